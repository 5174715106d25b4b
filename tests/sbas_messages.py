"""Writes SBAS messages, as RTCA DO-229 lays them out."""

import struct

from tinyfix.common.kernels import crc24q
from tinyfix.wire.ubx.frame import frame
from tinyfix_host.encode.bitstring import Bits


def message(kind, data=None):
    data = data or Bits()
    bits = Bits().add(0x53, 8).add(kind, 6).add(data.value, data.length).pad_to(226)
    return bits.add(crc24q(bits.value.to_bytes(29, "big"), 0, 29), 24).to_bytes()


def mask(prns, issue=0):
    return message(1, Bits().add_each((prn in prns for prn in range(1, 211)), 1).add(issue, 2))


def fast(eighths_m, udreis, block=0, mask_issue=0, issue=0):
    data = Bits().add(issue, 2).add(mask_issue, 2).add_each([*eighths_m, *[0] * 13][:13], 12)
    return message(2 + block, data.add_each([*udreis, *[14] * 13][:13], 4))


def integrity(udreis, issue):
    return message(6, Bits().add_each([issue] * 4, 2).add_each(udreis, 4))


def degradation(indicator):
    return message(7, Bits().add(0, 8).add_each([indicator] * 51, 4))


def long_term(slot, orbit_issue, mask_issue=0):
    return message(25, Bits().add(0, 1).add(slot, 6).add(orbit_issue, 8).pad_to(103).add(mask_issue, 2))


def grid_mask(band, issue=0):
    return message(18, Bits().add(1, 4).add(band, 4).add(issue, 2).add(-1, 200).add(band != 8, 1))


def delays(band, block, eighths_m, givei=5, issue=0):
    data = Bits().add(band, 4).add(block, 4).add_each([eighths_m << 4 | givei] * 15, 13)
    return message(26, data.add(issue, 2))


def sfrbx(prn, data):
    return frame(2, 0x13, bytes((1, prn, 0, 0, 8, 0, 2, 0)) + struct.pack("<8I", *struct.unpack(">8I", data)))
