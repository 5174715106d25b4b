"""Words that MicroPython holds in ROM, for its own modules. As names of ours they take no heap.

They are those of version 1.25 on the Pico. On a build that lacks one, it costs what any other name does.
"""

FREE_NAMES = """
    acosh asinh atan atanh ceil cmath copysign cosh erf erfc expm1 fabs factorial fmod frexp gamma imag inf isclose
    isfinite isinf isnan ldexp lgamma log10 log2 modf nan real sinh tan tanh tau trunc abs_tol rel_tol center fromhex
    islower isspace isupper keepends rfind rsplit sep copy fromkeys popitem isdisjoint issubset issuperset
    difference_update intersection_update symmetric_difference symmetric_difference_update appendleft popleft deque
    namedtuple collections heapq heapify heappop heappush getrandbits randint randrange uniform chdir getcwd ilistdir
    listdir mkdir mkfs mount rename rmdir stat statvfs umount uname unlink dupterm nodename gmtime localtime mktime
    sleep sleep_us ticks_add ticks_cpu time_ns a2b_base64 unhexlify crc32 calcsize hashlib digest sha1 sha256 aes
    cryptolib decrypt encrypt deflate heap_lock heap_unlock mem_info opt_level qstr_info stack_use sysname addressof
    bytearray_at bytes_at sizeof uctypes blit ellipse fill_rect framebuf hline pixel poly rect scroll vline bootloader
    deepsleep disable_irq enable_irq lightsleep mem8 mem16 reset_cause soft_reset unique_id time_pulse_us addrsize
    firstbit memaddr miso mosi polarity readfrom readfrom_into readfrom_mem readfrom_mem_into sck scl sda
    write_readinto writeto writeto_mem writevto duty_ns duty_u16 read_u16 sendbreak timeout_char txdone asr clz cpsid
    cpsie ldr ldrb ldrex ldrh lsl lsr mov movt movw movwt mrs nop rbit sdiv strb strex strh udiv wfi vcmp vldr vmov
    vmrs vneg vsqrt vstr readbit readbyte writebit writebyte onewire readblocks writeblocks EACCES EADDRINUSE EBADF
    ECONNABORTED ECONNREFUSED ECONNRESET EEXIST EHOSTUNREACH EINVAL EIO EISDIR ENOBUFS ENODEV ENOENT ENOMEM EOPNOTSUPP
    EPERM ETIMEDOUT ARRAY BF_LEN BF_POS BFINT8 BFINT16 BFINT32 BFUINT8 BFUINT16 BFUINT32 FLOAT32 FLOAT64 INT INT8 INT16
    INT32 INT64 LONG LONGLONG PTR SHORT UINT UINT8 UINT16 UINT32 UINT64 ULONG USHORT VOID
""".split()  # noqa: SIM905
