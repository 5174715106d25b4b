"""u-blox's UBX protocol."""
