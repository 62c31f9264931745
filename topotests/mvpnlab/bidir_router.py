# SPDX-License-Identifier: GPL-2.0-or-later
"""A customer's BIDIR-PIM router in one address family, which says what a test tells it to."""

import ipaddress
import socket
import struct
from dataclasses import dataclass

from .frames import checksum, frame, ip
from .host import Host
from .node import wait_for

PIM = 103
HELLO, JOIN_PRUNE, ELECTION = 0, 3, 10
OFFER, WINNER, BACKOFF, PASS = range(1, 5)
HOLD_TIME, GENERATION, BIDIR_CAPABLE = 1, 20, 22
INFINITE = (0x7FFFFFFF, 0xFFFFFFFF)


@dataclass
class Message:
    sender: str
    kind: int
    subtype: int
    body: bytes

    def options(self) -> dict[int, bytes]:
        """Of a Hello."""
        options, rest = {}, self.body
        while rest:
            kind, length = struct.unpack_from("!HH", rest)
            options[kind], rest = rest[4:4 + length], rest[4 + length:]
        return options

    def bids(self) -> list[tuple[str, int, int]]:
        """Of an election: the RPA with the sender's metrics, then any target with its own."""
        size = len(ipaddress.ip_address(self.sender).packed)
        bids = []
        for at in range(0, len(self.body) - size - 9, size + 10):
            address, preference, metric = struct.unpack_from(f"!2x{size}sII", self.body, at)
            bids.append((str(ipaddress.ip_address(address)), preference, metric))
        return bids


def _encoded(address: str, flags: int | None = None) -> bytes:
    parsed = ipaddress.ip_address(address)
    mask = b"" if flags is None else bytes([flags, parsed.max_prefixlen])
    return bytes([1 if parsed.version == 4 else 2, 0]) + mask + parsed.packed


class BidirRouter:
    """Speaks from `address` on the host's link, whose counts stand for all that is behind it."""

    def __init__(self, host: Host, address: str, rpa: str) -> None:
        self.host, self.address, self.rpa = host, address, rpa
        self.ipv6 = ":" in address
        self._first = len(host.wire.frames())

    def send(self, kind: int, body: bytes, subtype: int = 0, spoilt: bool = False) -> None:
        """With `spoilt`, the checksum is wrong."""
        to = "ff02::d" if self.ipv6 else "224.0.0.13"
        head, pseudo = bytes([0x20 | kind, subtype << 4]), b""
        if self.ipv6:
            pseudo = b"".join(ipaddress.ip_address(end).packed for end in (self.address, to))
            pseudo += struct.pack("!II", 4 + len(body), PIM)
        payload = head + checksum(pseudo + head + bytes([0, spoilt]) + body) + body
        mac = bytes.fromhex("33330000000d" if self.ipv6 else "01005e00000d")
        with self.host.open_socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
            packet = ip(self.address, to, PIM, payload, ttl=1)
            raw.sendto(frame(mac, packet), (self.host.interface, 0))

    def hello(self, hold_time: int = 105, bidir: bool = True) -> None:
        body = struct.pack("!HHHHHI", HOLD_TIME, 2, hold_time, GENERATION, 4, 1)
        self.send(HELLO, body + (struct.pack("!HH", BIDIR_CAPABLE, 0) if bidir else b""))

    def elect(self, subtype: int, metrics: tuple[int, int], target: str = "") -> None:
        """The target of a Backoff or Pass is given the metrics of a PE."""
        body = _encoded(self.rpa) + struct.pack("!II", *metrics)
        if target:
            body += _encoded(target) + bytes(8)
        if subtype == BACKOFF:
            body += struct.pack("!H", 1000)
        self.send(ELECTION, body, subtype)

    def join_prune(self, upstream: str, group: str, join: bool, hold_time: int = 210) -> bytes:
        """The body of a (*,G) join or prune."""
        return b"".join([
            _encoded(upstream),
            struct.pack("!xBH", 1, hold_time),
            _encoded(group, 0),
            struct.pack("!HH", join, not join),
            _encoded(self.rpa, 0x07),
        ])

    def join(self, upstream: str, group: str, hold_time: int = 210) -> None:
        self.send(JOIN_PRUNE, self.join_prune(upstream, group, True, hold_time))

    def prune(self, upstream: str, group: str) -> None:
        self.send(JOIN_PRUNE, self.join_prune(upstream, group, False))

    def forget(self) -> None:
        """heard() starts anew."""
        self._first = len(self.host.wire.frames())

    def heard(self, kind: int, subtype: int = 0) -> list[Message]:
        """What other routers have sent of that kind."""
        ethertype, protocol, source, size, start = (
            (b"\x86\xdd", 20, 22, 16, 54) if self.ipv6 else (b"\x08\x00", 23, 26, 4, 34)
        )
        messages = []
        for data in self.host.wire.frames()[self._first:]:
            if data[12:14] != ethertype or data[protocol] != PIM:
                continue
            sender = str(ipaddress.ip_address(data[source:source + size]))
            message = Message(sender, data[start] & 15, data[start + 1] >> 4, data[start + 4:])
            if sender != self.address and (message.kind, message.subtype) == (kind, subtype):
                messages.append(message)
        return messages

    def await_message(self, kind: int, subtype: int = 0) -> Message:
        return wait_for(lambda: self.heard(kind, subtype), f"PIM message {kind}/{subtype}")[-1]

    def ask_for_df(self) -> str:
        """Starts as a router whose route to the RPA leads onto this link. Returns who answers."""

        def answer() -> list[Message]:
            self.hello()
            self.elect(OFFER, INFINITE)
            return self.heard(ELECTION, WINNER)

        self.forget()
        return wait_for(answer, "a DF to answer")[-1].sender
