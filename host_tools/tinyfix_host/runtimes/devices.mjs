// Scripted devices on the emulated Pico's I2C and SPI. Each byte takes the time that its bus would.
import { readFileSync } from "node:fs";

const BLOCK_BYTES = 512;
const I2C_BYTE_NANOS = 9e9 / 400e3;
const I2C_QUEUE_IS_EMPTY = 1 << 4;

// A chip with registers and a FIFO, as chips.py describes it. `lose` is told of each sample that finds the FIFO full.
export class Imu {
  constructor(description, lose) {
    Object.assign(this, description, { lose, registers: new Uint8Array(128), fifo: [], pointer: null, hasBeenRead: false });
  }

  push(bytes) {
    if (!this.needs.every(([register, value]) => this.registers[register] === value)) return;
    this.fifo.push(...bytes);
    if (this.fifo.length > this.capacity) {
      this.fifo.splice(0, this.fifo.length - this.capacity);
      if (this.hasBeenRead) this.lose();
    }
  }

  select() {
    this.pointer = null;
  }

  write(byte) {
    if (this.pointer === null) {
      this.pointer = byte & 127;
      this.isRead = byte > 127;
      return;
    }
    const does = ([register, value]) => this.pointer === register && byte === value;
    if (does(this.reset) || does(this.flush)) this.fifo = [];
    if (does(this.reset)) this.registers.fill(0);
    else this.registers[this.pointer] = byte;
    this.pointer++;
  }

  read() {
    if (this.pointer === this.data) {
      this.hasBeenRead = true;
      return this.fifo.shift() ?? 255;
    }
    const register = this.pointer++;
    if (register === this.count) this.latched = this.fifo.length / (this.word ?? 1);
    // A chip that counts words has the low byte first.
    if (register === this.count + (this.word ? 1 : 0)) return this.latched >> 8;
    if (register === this.count + (this.word ? 0 : 1)) return this.latched & 255;
    return register === this.identity[0] ? this.identity[1] : this.registers[register];
  }

  exchange(byte) {
    if (this.pointer !== null && this.isRead) return this.read();
    this.write(byte);
    return 0;
  }
}

// An SD card of high capacity, with the content of a file. `wrote` is told each block, after its number.
// It is busy for a millisecond after a block, and for `stallMs` after every `stallEvery`th.
export class Card {
  constructor(description, clock, wrote) {
    Object.assign(this, description, { clock, wrote, content: readFileSync(description.image), heard: [], answer: [] });
    Object.assign(this, { isIdle: true, busyUntil: 0, blocks: 0, target: null });
  }

  select() {
    this.heard = [];
    this.answer = [];
  }

  exchange(byte) {
    if (this.answer.length) return this.answer.shift();
    if (this.clock.nanos < this.busyUntil) return 0;
    if (this.heard.length || byte !== 255) this.heard.push(byte);
    if (this.target === null && this.heard.length === 6) this.obey(Buffer.from(this.heard.splice(0)));
    else if (this.heard.length === 1 + BLOCK_BYTES + 2) this.store(Buffer.from(this.heard.splice(0)));
    return 255;
  }

  obey(command) {
    const [index, argument] = [command[0] & 63, command.readUInt32BE(1)];
    const at = BLOCK_BYTES * argument;
    if (index === 41) this.isIdle = false;
    this.answer = [255, Number(this.isIdle)];
    if (index === 8) this.answer.push(0, 0, 1, argument & 255);
    if (index === 58) this.answer.push(0xc0, 0xff, 0x80, 0);
    if (index === 17) this.answer.push(255, 0xfe, ...this.content.subarray(at, at + BLOCK_BYTES), 0, 0);
    if (index === 24) this.target = argument;
  }

  store(packet) {
    const [block, number] = [packet.subarray(1, 1 + BLOCK_BYTES), Buffer.alloc(4)];
    block.copy(this.content, BLOCK_BYTES * this.target);
    number.writeUInt32BE(this.target);
    this.wrote(Buffer.concat([number, block]));
    this.busyUntil = this.clock.nanos + 1e6 * (++this.blocks % this.stallEvery ? 1 : this.stallMs);
    [this.answer, this.target] = [[0xe5], null];
  }
}

export function attach(mcu, device) {
  const [kind, number, ...pins] = device.wires;
  let finish;
  const alarm = mcu.clock.createAlarm(() => finish());
  const after = (nanos, action) => {
    finish = action;
    alarm.schedule(nanos);
  };
  if (kind === "spi") {
    const [spi, select] = [mcu.spi[number], mcu.gpio[pins[3]]];
    select.addListener(() => select.outputValue || device.select());
    spi.onTransmit = (byte) => {
      const answer = select.outputValue ? 255 : device.exchange(byte);
      after(8e9 / spi.clockFrequency, () => spi.completeTransmit(answer));
    };
    return;
  }
  const i2c = mcu.i2c[number];
  i2c.onConnect = (address, isRead) => {
    if (!isRead) device.select();
    after(I2C_BYTE_NANOS, () => {
      i2c.completeConnect(address === device.address);
      // An address that nobody answers empties the queue, which rp2040js does not tell the firmware.
      if (address !== device.address) i2c.setInterrupts(I2C_QUEUE_IS_EMPTY);
    });
  };
  i2c.onWriteByte = (byte) => {
    device.write(byte);
    i2c.completeWrite(true); // MicroPython does not wait for the last byte, so a write cannot be made to take time.
  };
  i2c.onReadByte = () => after(I2C_BYTE_NANOS, () => i2c.completeRead(device.read()));
}
