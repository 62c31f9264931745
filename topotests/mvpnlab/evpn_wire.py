# SPDX-License-Identifier: GPL-2.0-or-later
"""The EVPN routes and communities of multicast as bytes (RFC 7432, RFC 9251, RFC 9572)."""

import struct

from .bgp_wire import address, rd, sized, target, typed

V1, V2, V3, EXCLUDE = 1, 2, 4, 8
VXLAN, MPLS = 8, 10
PER_SEGMENT = 0xFFFFFFFF


def esi(text: str) -> bytes:
    return bytes.fromhex(text.replace(":", ""))


def _flow(tag: int, source: str, group: str, originator: str) -> bytes:
    return struct.pack("!I", tag) + sized(source) + sized(group) + sized(originator)


def ethernet_ad(distinguisher: str, segment: str, tag: int = PER_SEGMENT, label: int = 0) -> bytes:
    rest = struct.pack("!I", tag) + label.to_bytes(3, "big")
    return typed(1, rd(distinguisher), esi(segment), rest)


def ethernet_segment(distinguisher: str, segment: str, originator: str) -> bytes:
    return typed(4, rd(distinguisher), esi(segment), sized(originator))


def smet(distinguisher: str, source: str, group: str, pe: str, flags: int, tag: int = 0) -> bytes:
    return typed(6, rd(distinguisher), _flow(tag, source, group, pe), bytes([flags]))


def report_sync(
    distinguisher: str, segment: str, source: str, group: str, pe: str, flags: int
) -> bytes:
    return typed(7, rd(distinguisher), esi(segment), _flow(0, source, group, pe), bytes([flags]))


def leave_sync(
    distinguisher: str, segment: str, source: str, group: str, pe: str, flags: int, tenths: int
) -> bytes:
    rest = bytes(4) + bytes([tenths, flags])
    return typed(8, rd(distinguisher), esi(segment), _flow(0, source, group, pe), rest)


def region_ipmsi(distinguisher: str, area: str, tag: int = 0) -> bytes:
    return typed(9, rd(distinguisher), struct.pack("!I", tag), b"\1\0" + address(area) + bytes(2))


def spmsi(distinguisher: str, source: str, group: str, pe: str, tag: int = 0) -> bytes:
    return typed(10, rd(distinguisher), _flow(tag, source, group, pe))


def leaf(key: bytes, originator: str) -> bytes:
    return typed(11, key, sized(originator))


def encapsulation(kind: int) -> bytes:
    return struct.pack("!BB4xH", 3, 12, kind)


def multicast_flags(flags: int) -> bytes:
    return struct.pack("!BBH4x", 6, 9, flags)


def es_import(segment: str) -> bytes:
    return b"\6\2" + esi(segment)[1:7]


def evi_rt(text: str) -> bytes:
    value = target(text)
    return bytes([6, 10 + value[0]]) + value[2:]
