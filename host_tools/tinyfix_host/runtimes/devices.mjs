// Scripted devices on the emulated Pico's I2C and SPI. Each byte takes the time that its bus would.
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
