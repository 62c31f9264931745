# SPDX-License-Identifier: GPL-2.0-or-later
"""Packets that no ordinary socket would send: tunnelled, tagged or broken ones."""

import socket
import struct
from collections.abc import Iterable

from .capture import BIER_START, ETH_P_IPV6, ETH_P_MPLS, ETH_P_VLAN, IPPROTO_ROUTING
from .stream import HEADER, MAGIC, PORT, Stream

ETH_P_IP = 0x0800
ETH_P_TEB = 0x6558  # a whole Ethernet frame
NEXT_HEADERS = {ETH_P_IP: 4, ETH_P_IPV6: 41, ETH_P_MPLS: 137, ETH_P_TEB: 143}
OUTER_SOURCE = "2001:db8:ffff::1"

# An EtherType and what follows it.
Packet = tuple[int, bytes]


def checksum(data: bytes) -> bytes:
    total = int.from_bytes(data + bytes(len(data) % 2), "big") % 0xFFFF
    return struct.pack("!H", 0xFFFF - total)


def ip(source: str, destination: str, protocol: int, payload: bytes, ttl: int = 16) -> Packet:
    if ":" in destination:
        addresses = b"".join(socket.inet_pton(socket.AF_INET6, a) for a in (source, destination))
        header = struct.pack("!IHBB", 6 << 28, len(payload), protocol, ttl)
        return ETH_P_IPV6, header + addresses + payload
    addresses = socket.inet_aton(source) + socket.inet_aton(destination)
    header = struct.pack("!BxH4xBB", 0x45, 20 + len(payload), ttl, protocol)
    return ETH_P_IP, header + checksum(header + addresses) + addresses + payload


def datagram(stream: Stream, ttl: int = 16) -> Packet:
    """The stream's next packet."""
    payload = HEADER.pack(MAGIC, stream.id, stream.sent).ljust(stream.size, b"\0")
    stream.sent += 1
    header = struct.pack("!HHH", PORT, PORT, 8 + len(payload))
    addresses = b"".join(
        socket.inet_pton(stream.socket.family, a) for a in (stream.source, stream.group)
    )
    pseudo_header = addresses + struct.pack("!HH", socket.IPPROTO_UDP, 8 + len(payload))
    udp = header + checksum(pseudo_header + header + payload) + payload
    return ip(stream.source, stream.group, socket.IPPROTO_UDP, udp, ttl)


def labelled(packet: Packet, *labels: int, ttl: int = 64) -> Packet:
    entries = [label << 12 | ttl for label in labels]
    entries[-1] |= 0x100
    return ETH_P_MPLS, struct.pack(f"!{len(entries)}I", *entries) + packet[1]


def with_bier(
    packet: Packet, bits: Iterable[int], length: int, bfir_id: int, proto: int = 2, entropy: int = 0
) -> Packet:
    """Behind a BIER header, less its label. Bits count from 1."""
    first = BIER_START << 24 | (length.bit_length() - 6) << 20 | entropy
    string = sum(1 << bit - 1 for bit in bits).to_bytes(length // 8, "big")
    return ETH_P_MPLS, struct.pack("!IHH", first, proto, bfir_id) + string + packet[1]


def to_sid(packet: Packet, sid: str, segments_left: int | None = None) -> Packet:
    """With a segment routing header if `segments_left` is given."""
    protocol: int = socket.IPPROTO_IPIP if packet[0] == ETH_P_IP else socket.IPPROTO_IPV6
    payload = packet[1]
    if segments_left is not None:
        header = struct.pack("!BBBBB3x", protocol, 4, 4, segments_left, 1)
        payload = header + 2 * socket.inet_pton(socket.AF_INET6, sid) + payload
        protocol = IPPROTO_ROUTING
    return ip(OUTER_SOURCE, sid, protocol, payload)


def steered(packet: Packet, *sids: str, ttl: int = 64) -> Packet:
    """Inside an IPv6 header that visits the SIDs in turn, as H.Encaps.Red makes it."""
    protocol, payload = NEXT_HEADERS[packet[0]], packet[1]
    if left := len(sids) - 1:
        header = struct.pack("!BBBBB3x", protocol, 2 * left, 4, left, left - 1)
        listed = b"".join(socket.inet_pton(socket.AF_INET6, sid) for sid in sids[:0:-1])
        protocol, payload = IPPROTO_ROUTING, header + listed + payload
    return ip(OUTER_SOURCE, sids[0], protocol, payload, ttl)


def tunnels(wire: bytes) -> str:
    """The tunnel headers of a frame, each with its TTL, in the notation of the RFCs.

    Such as "<100/63, 17/64>" and "(2001:db8::1, fc00::1)/63(fc00::3, fc00::2; SL=2)".
    """
    def address(offset: int) -> str:
        return socket.inet_ntop(socket.AF_INET6, rest[offset:offset + 16])

    protocol, rest, text = NEXT_HEADERS[int.from_bytes(wire[12:14], "big")], wire[14:], ""
    while protocol == socket.IPPROTO_IPV6 and rest[24] != 0xFF:
        assert int.from_bytes(rest[4:6], "big") == len(rest) - 40, "wrong payload length"
        text += f"({address(8)}, {address(24)})/{rest[7]}"
        protocol, rest = rest[6], rest[40:]
        if protocol == IPPROTO_ROUTING:
            assert rest[1:3] == bytes([2 * rest[4] + 2, 4]), "malformed SRH"
            listed = ", ".join(address(8 + 16 * n) for n in range(rest[4] + 1))
            text += f"({listed}; SL={rest[3]})"
            protocol, rest = rest[0], rest[8 + 8 * rest[1]:]
    if protocol != NEXT_HEADERS[ETH_P_MPLS]:
        assert protocol != socket.IPPROTO_IPIP or rest[0] >> 4 == 4, "wrong next header"
        return text
    entries: list[int] = []
    while not entries or not entries[-1] & 0x100:
        entries += struct.unpack_from("!I", rest, 4 * len(entries))
    return text + "<" + ", ".join(f"{entry >> 12}/{entry & 0xFF}" for entry in entries) + ">"


def tagged(packet: Packet, vlan: int) -> Packet:
    return ETH_P_VLAN, struct.pack("!HH", vlan, packet[0]) + packet[1]


def frame(destination: bytes, packet: Packet) -> bytes:
    return destination + bytes.fromhex("020000000099") + struct.pack("!H", packet[0]) + packet[1]
