// Runs an RP2040 with a given flash image, and plays bytes into its UARTs in emulated time.
//
//   node pico.mjs RP2040JS_FOLDER BOOTROM FLASH_IMAGE DEVICES [usb]
//
// stdin holds records: port (1 byte), milliseconds since the board first spoke (4), length (2), bytes.
// They are played one after another, each no sooner than its time. The ports are listed in emulator.py.
// A record for PIN starts with a pin (1) and a baud rate (3). It goes onto that pin's own line, and holds no other up.
// SAMPLE and PULSE start with the microsecond (6) at which the rest goes into the FIFO, or names a pin that rises.
// DEVICES is a list in JSON, of those in devices.mjs.
// stdout has a line for each event: its name, the time in milliseconds, and bytes in hexadecimal.
//   begun, played   a record's first byte starts, and its last has come
//   lost            a byte found a FIFO full
//   lost_sample     the inertial sensor found its FIFO full
//   block           the card has been given this block, whose number (4) comes first
//   uart            these bytes have left UART 1, at the baud rate that the firmware set
//   usb             these bytes have reached the terminal
import { readFileSync, readSync, writeSync } from "node:fs";
import { createRequire } from "node:module";
import { Card, Imu, attach } from "./devices.mjs";

const [library, bootromFile, flashFile, devices, cable] = process.argv.slice(2);
const { Simulator, ConsoleLogger, LogLevel, USBCDC } = createRequire(import.meta.url)(library);
const LONGEST_SILENCE_NANOS = 20e9;

const { rp2040: mcu, clock } = new Simulator();
mcu.logger = new ConsoleLogger(LogLevel.Error, false);
mcu.loadBootrom(new Uint32Array(new Uint8Array(readFileSync(bootromFile)).buffer));
mcu.flash.set(readFileSync(flashFile));
mcu.core.PC = 0x10000000;

// rp2040js raises the transmit interrupt again as soon as it is cleared, which hangs MicroPython in
// its handler. A real UART raises it only when a byte has left.
for (const uart of mcu.uart) {
  uart.checkInterrupts = () => mcu.setInterrupt(uart.irq, !!(uart.interruptStatus & uart.interruptMask));
}

function retrying(call) {
  for (;;) {
    try {
      return call();
    } catch (error) {
      if (error.code !== "EAGAIN") throw error;
    }
  }
}

function write(descriptor, bytes) {
  const buffer = Buffer.from(bytes);
  for (let at = 0; at < buffer.length; ) at += retrying(() => writeSync(descriptor, buffer, at));
}

function read(count) {
  const buffer = Buffer.alloc(count);
  for (let at = 0; at < count; ) {
    const got = retrying(() => readSync(0, buffer, at, count - at));
    if (!got) return null;
    at += got;
  }
  return buffer;
}

function fail(message) {
  write(2, `\n${message}\n`);
  process.exit(1);
}

let startNanos = null;
let spokeNanos = 0;

function tell(name, bytes = [], nanos = clock.nanos) {
  write(1, `${name} ${((nanos - (startNanos ?? nanos)) / 1e6).toFixed(2)} ${Buffer.from(bytes).toString("hex")}\n`);
}

function noteSpeech() {
  spokeNanos = clock.nanos;
  if (startNanos === null) {
    startNanos = clock.nanos;
    wire.schedule(1);
  }
}

// A host with a terminal open. It starts a frame each millisecond, and hands typed bytes over when asked.
const SUSPENDED = 1 << 4;
const usb = mcu.usbCtrl;
const typed = [];
let isPlugged = cable === "usb";
let isAsked = false;
const frames = clock.createAlarm(() => {
  if (!isPlugged) return;
  usb.sofFrameNumber++;
  if (isAsked && typed.length) {
    isAsked = false;
    usb.endpointReadDone(terminal.outEndpoint, Uint8Array.from(typed.splice(0, 64)));
  }
  frames.schedule(1e6);
});
const terminal = isPlugged ? new USBCDC(usb) : null;
if (terminal) {
  terminal.onSerialData = (bytes) => {
    noteSpeech();
    if (isPlugged) tell("usb", bytes);
  };
  usb.onEndpointRead = (endpoint) => (isAsked ||= endpoint === terminal.outEndpoint);
  frames.schedule(1e6);
  // rp2040js does not let the firmware clear this flag.
  const writeRegister = usb.writeUint32.bind(usb);
  usb.writeUint32 = (offset, value) => {
    if (offset === 0x50) usb.sieStatus &= ~(usb.rawWriteValue & SUSPENDED);
    writeRegister(offset, value);
  };
}

// To a board with power of its own, a pulled cable looks like a suspended bus.
function unplug() {
  isPlugged = false;
  usb.sieStatus |= SUSPENDED;
  usb.sieStatusUpdated();
}

// rp2040js runs PIO on a timer of Node's, apart from the clock. Here it runs for as long as a byte passes its pin.
const [pio] = mcu.pio;
pio.run = () => {};

function shiftIn(pin, baud, byte) {
  const machine = pio.machines.find((each) => each.enabled && each.inBase === pin);
  if (!machine || machine.rxFIFO.full) return tell("lost");
  const bitCycles = mcu.clkSys / (machine.clockDivInt + machine.clockDivFrac / 256) / baud;
  const levels = 0x200 | (byte << 1);
  mcu.gpio[pin].setInputValue(true);
  machine.step();
  const start = machine.cycles;
  for (let bit = 0; bit < 10; bit++) {
    const end = start + (bit + 1) * bitCycles;
    mcu.gpio[pin].setInputValue(!!((levels >> bit) & 1));
    while (machine.cycles < end && !machine.waiting) machine.step();
    machine.cycles = Math.max(machine.cycles, end);
  }
}

const pinLines = new Map();

function playOnPin(bytes) {
  const [pin, baud] = [bytes[0], bytes.readUIntBE(1, 3)];
  if (!pinLines.has(pin)) {
    const queue = [];
    const alarm = clock.createAlarm(() => {
      shiftIn(pin, baud, queue.shift());
      if (queue.length) alarm.schedule(10e9 / baud);
    });
    pinLines.set(pin, { queue, alarm });
  }
  const { queue, alarm } = pinLines.get(pin);
  if (!queue.length && bytes.length > 4) alarm.schedule(10e9 / baud);
  queue.push(...bytes.subarray(4));
}

let imu = null;

function connect(description) {
  if (description.kind === "card") return attach(mcu, new Card(description, clock, (bytes) => tell("block", bytes)));
  imu = new Imu(description, () => tell("lost_sample"));
  attach(mcu, imu);
}

// These come ahead of their time, so that no busy UART holds them up.
function later(bytes, action) {
  const nanos = startNanos + 1e3 * bytes.readUIntBE(0, 6) - clock.nanos;
  clock.createAlarm(() => action(bytes.subarray(6))).schedule(Math.max(nanos, 1));
}

function pulse([pin]) {
  mcu.gpio[pin].setInputValue(true);
  clock.createAlarm(() => mcu.gpio[pin].setInputValue(false)).schedule(1e8);
}

const [END, USB, UNPLUG, PIN, SAMPLE, PULSE] = [2, 3, 4, 5, 6, 7];
for (const description of JSON.parse(devices)) connect(description);
let playing = null;
const wire = clock.createAlarm(() => {
  if (playing) {
    const { port, bytes } = playing;
    const uart = mcu.uart[port];
    if (port === END) process.exit(0);
    if (port === SAMPLE) later(bytes, (sample) => imu.push(sample));
    else if (port === PULSE) later(bytes, pulse);
    else if (playing.at === 0) tell("begun");
    if (port === USB) typed.push(...bytes);
    if (port === UNPLUG) unplug();
    if (port === PIN) playOnPin(bytes);
    if (uart && playing.at < bytes.length) {
      if (uart.rxFIFO.full) tell("lost");
      else uart.feedByte(bytes[playing.at]);
      playing.at++;
      wire.schedule(10e9 / uart.baudRate);
      return;
    }
    if (port < SAMPLE) tell("played");
  }
  const head = read(7);
  if (!head) return;
  playing = { port: head[0], bytes: read(head.readUInt16BE(5)), at: 0 };
  wire.schedule(Math.max(startNanos + 1e6 * head.readUInt32BE(1) - clock.nanos, 1));
});

// rp2040js sends in no time, so the time that the line takes is kept here.
const leaving = [];
let lineFreeNanos = 0;
const tellLeft = () => leaving.length && tell("uart", leaving.splice(0), lineFreeNanos);
const pause = clock.createAlarm(tellLeft);
mcu.uart[1].onByte = (byte) => {
  noteSpeech();
  lineFreeNanos = Math.max(lineFreeNanos, clock.nanos) + 10e9 / mcu.uart[1].baudRate;
  leaving.push(byte);
  if (byte === 10) tellLeft();
  else pause.schedule(1e5);
};

// rp2040js has no voltage regulator. Beyond 133 MHz, a real chip needs its setting for 1.15 V or more.
let voltageStep = 0b1011;
mcu.peripherals[0x40064].writeUint32 = (offset, value) => offset || (voltageStep = (value >> 4) & 15);
mcu.addClockListener((hertz) => hertz > 133e6 && voltageStep < 0b1100 && fail("the clock is too fast for 1.10 V"));

mcu.peripherals[0x40058].onWatchdogTrigger = () => fail("the watchdog reset the board");

const { core } = mcu;
while (clock.nanos - spokeNanos < LONGEST_SILENCE_NANOS) {
  if (core.waiting) {
    clock.tick(clock.nanosToNextAlarm || 1e6);
  } else {
    // The clock is told every few instructions, which is quicker and still within a microsecond.
    let cycles = 0;
    while (cycles < 64 && !core.waiting) cycles += core.executeInstruction();
    clock.tick((cycles * 1e9) / mcu.clkSys);
  }
}
fail("the board fell silent");
