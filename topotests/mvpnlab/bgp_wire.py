# SPDX-License-Identifier: GPL-2.0-or-later
"""BGP messages, attributes and routes as bytes, written apart from the product's own codecs."""

import ipaddress
import struct
from collections.abc import Iterator
from typing import NamedTuple

OPEN, UPDATE, NOTIFICATION, KEEPALIVE, ROUTE_REFRESH = range(1, 6)
HEADER_SIZE = 19

ORIGIN, AS_PATH, NEXT_HOP, MED, LOCAL_PREF = range(1, 6)
COMMUNITIES, ORIGINATOR_ID, CLUSTER_LIST = 8, 9, 10
MP_REACH, MP_UNREACH, EXT_COMMUNITIES, PMSI, IPV6_EXT_COMMUNITIES = 14, 15, 16, 22, 25
PE_LABELS, PREFIX_SID = 27, 40
OPTIONAL, TRANSITIVE, PARTIAL, EXTENDED = 0x80, 0x40, 0x20, 0x10

ALL_BIDIR = "*-bidir"


class Family(NamedTuple):
    afi: int
    safi: int

    def pack(self) -> bytes:
        return struct.pack("!HB", *self)


UNICAST4, MVPN4, MVPN6 = Family(1, 1), Family(1, 5), Family(2, 5)
VPN4, VPN6, EVPN = Family(1, 128), Family(2, 128), Family(25, 70)
RTC = Family(1, 132)


def address(text: str) -> bytes:
    return ipaddress.ip_address(text).packed


def message(kind: int, body: bytes = b"") -> bytes:
    return b"\xff" * 16 + struct.pack("!HB", HEADER_SIZE + len(body), kind) + body


def attribute(kind: int, value: bytes, flags: int = OPTIONAL | TRANSITIVE) -> bytes:
    if len(value) > 255:
        return struct.pack("!BBH", flags | EXTENDED, kind, len(value)) + value
    return struct.pack("!BBB", flags, kind, len(value)) + value


def update(*attributes: bytes, routes: bytes = b"") -> bytes:
    """`routes` are IPv4 unicast ones; those of other families are in an attribute."""
    joined = b"".join(attributes)
    return message(UPDATE, struct.pack("!HH", 0, len(joined)) + joined + routes)


def reach(family: Family, nexthop: bytes, routes: bytes) -> bytes:
    value = family.pack() + bytes([len(nexthop)]) + nexthop + b"\0" + routes
    return attribute(MP_REACH, value, OPTIONAL)


def unreach(family: Family, routes: bytes = b"") -> bytes:
    return attribute(MP_UNREACH, family.pack() + routes, OPTIONAL)


def attributes_of(body: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The flags, type and value of each attribute in the body of an UPDATE."""
    at = 2 + int.from_bytes(body[:2], "big")
    end = at + 2 + int.from_bytes(body[at:at + 2], "big")
    at += 2
    while at < end:
        flags, kind = body[at:at + 2]
        start = at + (4 if flags & EXTENDED else 3)
        at = start + int.from_bytes(body[at + 2:start], "big")
        yield flags, kind, body[start:at]


def split_reach(value: bytes) -> tuple[Family, bytes, bytes]:
    """The family, next hop and routes of an MP_REACH_NLRI attribute."""
    afi, safi, length = struct.unpack_from("!HBB", value)
    return Family(afi, safi), value[4:4 + length], value[5 + length:]


def split_routes(family: Family, data: bytes, addpath: bool = False) -> Iterator[tuple[int, bytes]]:
    """The path ID, 0 without ADD-PATH, and the NLRI of each route."""
    at = 0
    while at < len(data):
        start = at + (4 if addpath else 0)
        typed = family in (MVPN4, MVPN6, EVPN)
        end = start + (2 + data[start + 1] if typed else 1 + (data[start] + 7) // 8)
        yield int.from_bytes(data[at:start], "big"), data[start:end]
        at = end


def route_key(family: Family, nlri: bytes) -> bytes:
    """The NLRI without its labels, flags and timers."""
    if family.safi == 128:
        return nlri[:1] + nlri[4:]
    others = {1: 3, 6: 1, 7: 1, 8: 6}.get(nlri[0], 0) if family == EVPN else 0
    return nlri[:len(nlri) - others]


def _number(text: str) -> tuple[int, bytes]:
    """The layout and the octets of ADMINISTRATOR:NUMBER."""
    administrator, number = text.rsplit(":", 1)
    if not administrator.isdigit():
        return 1, address(administrator) + struct.pack("!H", int(number))
    if int(administrator) > 0xFFFF:
        return 2, struct.pack("!IH", int(administrator), int(number))
    return 0, struct.pack("!HI", int(administrator), int(number))


def rd(text: str) -> bytes:
    layout, value = _number(text)
    return bytes([0, layout]) + value


def community(subtype: int, text: str) -> bytes:
    """8 octets, or 20 if the administrator is an IPv6 address."""
    layout, value = _number(text)
    return bytes([layout if len(value) == 6 else 0, subtype]) + value


def target(text: str) -> bytes:
    return community(0x02, text)


def route_import(text: str) -> bytes:
    return community(0x0B, text)


def source_as(number: int) -> bytes:
    return community(0x09, f"{number}:0")


def communities(*values: bytes) -> bytes:
    """One or both of the extended community attributes."""
    sizes = {EXT_COMMUNITIES: 8, IPV6_EXT_COMMUNITIES: 20}
    sets = {kind: b"".join(v for v in values if len(v) == size) for kind, size in sizes.items()}
    return b"".join(attribute(kind, value) for kind, value in sets.items() if value)


def ingress_replication(endpoint: str, label: int, flags: int = 0) -> bytes:
    """A PMSI Tunnel attribute."""
    return attribute(PMSI, bytes([flags, 6]) + (label << 4).to_bytes(3, "big") + address(endpoint))


def typed(kind: int, *fields: bytes) -> bytes:
    """An MVPN or EVPN route."""
    value = b"".join(fields)
    return bytes([kind, len(value)]) + value


def sized(text: str) -> bytes:
    value = {"*": b"", ALL_BIDIR: b"\0"}.get(text)
    value = address(text) if value is None else value
    return bytes([8 * len(value)]) + value


def intra_as(distinguisher: str, originator: str) -> bytes:
    return typed(1, rd(distinguisher), address(originator))


def inter_as(distinguisher: str, asn: int) -> bytes:
    return typed(2, rd(distinguisher), struct.pack("!I", asn))


def spmsi(distinguisher: str, source: str, group: str, originator: str) -> bytes:
    return typed(3, rd(distinguisher), sized(source), sized(group), address(originator))


def leaf(key: bytes, originator: str) -> bytes:
    return typed(4, key, address(originator))


def source_active(distinguisher: str, source: str, group: str) -> bytes:
    return typed(5, rd(distinguisher), sized(source), sized(group))


def join(distinguisher: str, asn: int, source: str, group: str, shared: bool = False) -> bytes:
    fields = rd(distinguisher), struct.pack("!I", asn), sized(source), sized(group)
    return typed(6 if shared else 7, *fields)


def imet(distinguisher: str, originator: str, tag: int = 0) -> bytes:
    return typed(3, rd(distinguisher), struct.pack("!I", tag), sized(originator))


def vpn_route(distinguisher: str, prefix: str, label: int = 16) -> bytes:
    network = ipaddress.ip_network(prefix)
    octets = network.network_address.packed[:(network.prefixlen + 7) // 8]
    head = bytes([88 + network.prefixlen]) + (label << 4 | 1).to_bytes(3, "big")
    return head + rd(distinguisher) + octets
