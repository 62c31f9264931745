# SPDX-License-Identifier: GPL-2.0-or-later
"""The frames on an interface, and the encapsulation of a stream's packets among them."""

import errno
import ipaddress
import socket
import struct
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .node import LabError, Node, pending
from .stream import Stream, identify

ETH_P_ALL = 0x0003
ETH_P_IPV6 = 0x86DD
ETH_P_MPLS = 0x8847
ETH_P_VLAN = 0x8100
IPPROTO_ROUTING = 43
SOL_PACKET = 263
PACKET_STATISTICS = 6
BIER_START = 0x50  # the nibble and the version


class Bier(NamedTuple):
    """A BIER header (RFC 8296), with the TTL of the label before it and the labels after it."""

    ttl: int
    length: int
    bits: tuple[int, ...]  # their positions, from 1: in set 0, the BFR-ids
    bfir_id: int
    proto: int
    entropy: int
    labels: tuple[int, ...]


def _pop_labels(data: bytes) -> tuple[tuple[int, ...], bytes]:
    entries: list[int] = []
    while not entries or not entries[-1] & 0x100:
        entries += struct.unpack_from("!I", data, 4 * len(entries))
    return tuple(entry >> 12 for entry in entries), data[4 * len(entries):]


def _pop_bier(data: bytes, ttl: int) -> tuple[Bier, bytes]:
    first, proto, bfir_id = struct.unpack_from("!IHH", data)
    length = 32 << (first >> 20 & 0xF)
    end = 8 + length // 8
    string = int.from_bytes(data[8:end], "big")
    bits = tuple(n + 1 for n in range(length) if string >> n & 1)
    labels, rest = _pop_labels(data[end:])
    return Bier(ttl, length, bits, bfir_id, proto & 0x3F, first & 0xFFFFF, labels), rest


@dataclass
class Copy:
    """One packet of a stream as it crossed a link."""

    number: int
    outgoing: bool
    frame: bytes
    labels: tuple[int, ...] = ()  # outermost first
    outer_source: str | None = None  # of an SRv6 packet
    sid: str | None = None
    segments: tuple[str, ...] = ()  # of its SRH, the last segment first
    segments_left: int = 0
    ttl: int = 0  # of the customer's packet
    bier: Bier | None = None  # if it has one, `labels` ends with the BIER label

    def __post_init__(self) -> None:
        ethertype, rest = int.from_bytes(self.frame[12:14], "big"), self.frame[14:]
        while ethertype == ETH_P_VLAN:
            ethertype, rest = int.from_bytes(rest[2:4], "big"), rest[4:]
        if ethertype == ETH_P_MPLS:
            self.labels, rest = _pop_labels(rest)
            if rest[0] == BIER_START:
                self.bier, rest = _pop_bier(rest, self.frame[-len(rest) - 1])
        if ethertype == ETH_P_IPV6 and rest[24] != 0xFF:
            self.outer_source = str(ipaddress.IPv6Address(rest[8:24]))
            self.sid = str(ipaddress.IPv6Address(rest[24:40]))
            end = 40
            if rest[6] == IPPROTO_ROUTING:
                end, self.segments_left = 48 + 8 * rest[41], rest[43]
                places = range(48, 48 + 16 * (rest[44] + 1), 16)
                self.segments = tuple(str(ipaddress.IPv6Address(rest[n:n + 16])) for n in places)
            rest = rest[end:]
        self.ttl = rest[8] if rest[0] >> 4 == 4 else rest[7]


class Capture:
    """Records both directions of an interface, or of all, from now until it is closed."""

    def __init__(self, node: Node, interface: str | None = None) -> None:
        self.node = node
        self._frames: list[bytes] = []
        self._copies: dict[int, list[Copy]] = {}
        protocol = 0 if interface else socket.htons(ETH_P_ALL)
        self._socket = node.open_socket(socket.AF_PACKET, socket.SOCK_RAW, protocol)
        if interface:
            self._socket.bind((interface, ETH_P_ALL))

    def __enter__(self) -> "Capture":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """What was recorded stays readable."""
        self._read()
        self._socket.close()

    def frames(self) -> list[bytes]:
        self._read()
        return self._frames

    def copies(self, stream: Stream, numbers: range | None = None) -> list[Copy]:
        self._read()
        copies = self._copies.get(stream.id, [])
        return [copy for copy in copies if numbers is None or copy.number in numbers]

    def save(self, path: Path) -> Path:
        """Writes a pcap file, without times."""
        with open(path, "wb") as file:
            file.write(struct.pack("IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65536, 1))
            for frame in self.frames():
                file.write(struct.pack("8xII", len(frame), len(frame)) + frame)
        return path

    def dissect(self, pcap: Path, condition: str, *fields: str) -> list[set[str]]:
        """Saves the frames, and gives each field's values in those that meet a tshark filter."""
        command = ["tshark", "-r", str(self.save(pcap)), "-Y", condition, "-T", "fields"]
        command += [word for field in fields for word in ("-e", field)]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        values: list[set[str]] = [set() for _ in fields]
        for line in output.splitlines():
            for found, column in zip(values, line.split("\t")):
                found.update(filter(None, column.split(",")))
        return values

    def _read(self) -> None:
        if self._socket.fileno() < 0:
            return
        # A link that went down is reported once, and does not end the capture.
        if self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR) not in (0, errno.ENETDOWN):
            raise LabError(f"the capture on {self.node.name} failed")
        for frame, address in pending(self._socket):
            self._frames.append(frame)
            if identity := identify(frame):
                copy = Copy(identity[1], address[2] == socket.PACKET_OUTGOING, frame)
                self._copies.setdefault(identity[0], []).append(copy)
        if struct.unpack("II", self._socket.getsockopt(SOL_PACKET, PACKET_STATISTICS, 8))[1]:
            raise LabError(f"the capture on {self.node.name} overflowed")
