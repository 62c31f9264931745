# SPDX-License-Identifier: GPL-2.0-or-later
"""Packets that no ordinary socket would send: tunnelled, tagged or broken ones."""

import socket
import struct

from .capture import ETH_P_IPV6, ETH_P_MPLS, ETH_P_VLAN, IPPROTO_ROUTING
from .stream import HEADER, MAGIC, PORT, Stream

ETH_P_IP = 0x0800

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


def labelled(packet: Packet, *labels: int) -> Packet:
    entries = [label << 12 | 64 for label in labels]
    entries[-1] |= 0x100
    return ETH_P_MPLS, struct.pack(f"!{len(entries)}I", *entries) + packet[1]


def to_sid(packet: Packet, sid: str, segments_left: int | None = None) -> Packet:
    """With a segment routing header if `segments_left` is given."""
    protocol: int = socket.IPPROTO_IPIP if packet[0] == ETH_P_IP else socket.IPPROTO_IPV6
    payload = packet[1]
    if segments_left is not None:
        header = struct.pack("!BBBBB3x", protocol, 4, 4, segments_left, 1)
        payload = header + 2 * socket.inet_pton(socket.AF_INET6, sid) + payload
        protocol = IPPROTO_ROUTING
    return ip("2001:db8:ffff::1", sid, protocol, payload)


def tagged(packet: Packet, vlan: int) -> Packet:
    return ETH_P_VLAN, struct.pack("!HH", vlan, packet[0]) + packet[1]


def frame(destination: bytes, packet: Packet) -> bytes:
    return destination + bytes.fromhex("020000000099") + struct.pack("!H", packet[0]) + packet[1]
