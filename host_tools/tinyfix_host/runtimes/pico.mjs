// Runs an RP2040 with a given flash image, and plays bytes into its UARTs in emulated time.
//
//   node pico.mjs RP2040JS_FOLDER BOOTROM FLASH_IMAGE
//
// stdin holds records: UART (1 byte), milliseconds since the board first spoke (4), length (2), bytes.
// They are sent one after another, each no sooner than its time, at the baud rate that the firmware
// set. A record for UART 2 ends the run at its time. What the board writes to UART 1 goes to stdout.
// The run also ends when the board writes a 0 byte there. USB is not plugged in, as in flight.
// A byte that finds the UART's FIFO full is lost, and gives the line "lost".
import { readFileSync, readSync, writeSync } from "node:fs";
import { createRequire } from "node:module";

const [library, bootromFile, flashFile] = process.argv.slice(2);
const { Simulator, ConsoleLogger, LogLevel } = createRequire(import.meta.url)(library);
const NANOS_PER_CYCLE = 8;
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
let sending = { uart: null, bytes: [], at: 0 };

const wire = clock.createAlarm(() => {
  const { uart, bytes } = sending;
  if (uart === undefined) process.exit(0);
  if (sending.at < bytes.length) {
    if (uart.rxFIFO.full) write(1, "lost\n");
    else uart.feedByte(bytes[sending.at]);
    sending.at++;
    wire.schedule(10e9 / uart.baudRate);
    return;
  }
  const head = read(7);
  if (!head) return;
  sending = { uart: mcu.uart[head[0]], bytes: read(head.readUInt16BE(5)), at: 0 };
  wire.schedule(Math.max(startNanos + 1e6 * head.readUInt32BE(1) - clock.nanos, 1));
});

let line = [];
mcu.uart[1].onByte = (byte) => {
  spokeNanos = clock.nanos;
  if (startNanos === null) {
    startNanos = clock.nanos;
    wire.schedule(1);
  }
  if (byte === 0) process.exit(0);
  line.push(byte);
  if (byte === 10) write(1, line.splice(0));
};
mcu.peripherals[0x40058].onWatchdogTrigger = () => fail("the watchdog reset the board");

const { core } = mcu;
while (clock.nanos - spokeNanos < LONGEST_SILENCE_NANOS) {
  if (core.waiting) {
    clock.tick(clock.nanosToNextAlarm || 1e6);
  } else {
    // The clock is told every few instructions, which is quicker and still within a microsecond.
    let cycles = 0;
    while (cycles < 64 && !core.waiting) cycles += core.executeInstruction();
    clock.tick(cycles * NANOS_PER_CYCLE);
  }
}
fail("the board fell silent");
