"""What each port's `machine` refuses, from MicroPython's ports/*/machine_uart.c and ESP-IDF's uart.c."""


def check_uart(platform, options):
    sizes = [options[name] for name in ("rxbuf", "txbuf") if name in options]
    if platform == "esp32" and any(0 < size <= 128 for size in sizes):
        raise OSError(-1, "ESP_FAIL")
    if platform == "rp2" and any(size > 32766 for size in sizes):
        raise ValueError("buffer too large")
    if platform == "pyboard" and any(name in options for name in ("txbuf", "tx", "rx")):
        raise TypeError("extra keyword arguments given")


def check_interrupts(platform, options):
    """With a pause that is shorter than a character, an ESP32 interrupts for every byte."""
    assert platform != "esp32" or options.get("timeout_char", 0) >= 12000 // 4800 + 1


def check_clock(platform, hertz):
    if (platform == "esp32" and hertz // 1000000 not in (20, 40, 80, 160, 240)) or hertz < 20000000:
        raise ValueError("cannot change frequency")
