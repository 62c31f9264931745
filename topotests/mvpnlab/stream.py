# SPDX-License-Identifier: GPL-2.0-or-later
"""Numbered UDP packets from an ordinary socket, and the tally of those that arrived somewhere."""

import ipaddress
import itertools
import os
import socket
import struct
import threading
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from .node import Node

PORT = 5001
MAGIC = b"mvpn-lab"
HEADER = struct.Struct("!8sII")  # MAGIC, the stream, the packet's number
MAX_HOPS = 32


def family_of(address: str) -> int:
    return socket.AF_INET6 if ipaddress.ip_address(address).version == 6 else socket.AF_INET


def identify(data: bytes) -> tuple[int, int] | None:
    """The stream and number of the packet in `data`, under whatever headers."""
    start = data.find(MAGIC)
    if start < 0 or len(data) < start + HEADER.size:
        return None
    _, stream, number = HEADER.unpack_from(data, start)
    return stream, number


@dataclass
class Tally:
    received: int
    lost: list[int]
    duplicated: list[int]

    @classmethod
    def of(cls, arrived: Iterable[int], sent: range) -> "Tally":
        counts = Counter(number for number in arrived if number in sent)
        lost = [number for number in sent if number not in counts]
        return cls(counts.total(), lost, sorted(n for n, count in counts.items() if count > 1))

    @property
    def exact(self) -> bool:
        return not self.lost and not self.duplicated

    def __repr__(self) -> str:
        def some(numbers: list[int]) -> str:
            return f"{len(numbers)} (from {numbers[0]} to {numbers[-1]})" if numbers else "0"

        return f"{self.received} received, lost {some(self.lost)}, twice {some(self.duplicated)}"


class Stream:
    """Made by Host.stream()."""

    _ids = itertools.count(1)

    def __init__(self, host: Node, interface: str, source: str, group: str, ttl: int, size: int):
        self.host, self.source, self.group, self.size = host, source, group, size
        self.id = next(self._ids)
        self.sent = 0

        index = host.ifindex(interface)
        self.socket = host.open_socket(family_of(group), socket.SOCK_DGRAM)
        if self.socket.family == socket.AF_INET6:
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_IF, index)
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, ttl)
        else:
            request = struct.pack("8xi", index)
            self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, request)
            self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, ttl)
        self.socket.bind((source, 0))

    def __repr__(self) -> str:
        return f"({self.source}, {self.group}) from {self.host.name}"

    def send(self, count: int = 1) -> range:
        """Sends a burst, and returns its numbers once each packet has arrived or been dropped."""
        first = self.sent
        while self.sent < first + count:
            # In pieces, since the kernel's input queue is short and copies multiply.
            with self.flushed():
                for _ in range(min(20, first + count - self.sent)):
                    self._send_next()
        return range(first, self.sent)

    @contextmanager
    def running(self, rate: float = 500) -> Iterator[None]:
        """Sends `rate` packets a second in the background, from before the block until after it."""
        stop = threading.Event()
        errors: list[OSError] = []

        def pace() -> None:
            due = time.monotonic()
            try:
                with self.flushed():
                    while not stop.wait(due - time.monotonic()):
                        self._send_next()
                        due = max(due + 1 / rate, time.monotonic() - 0.01)
            except OSError as error:
                errors.append(error)

        self.send()
        thread = threading.Thread(target=pace)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
        if errors:
            raise errors[0]
        self.send()

    def _send_next(self) -> None:
        payload = HEADER.pack(MAGIC, self.id, self.sent).ljust(self.size, b"\0")
        self.socket.sendto(payload, (self.group, PORT))
        self.sent += 1

    @contextmanager
    def flushed(self) -> Iterator[None]:
        """Ends only when what the block sent is no longer in flight, which proves absence.

        All forwarding is the kernel's, and each hop over a veth or loopback device goes to the
        back of the sending CPU's one input queue. So whenever a marker has crossed the loopback
        device, every packet before it has moved on by a hop.
        """
        cpus = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {min(cpus)})
        try:
            yield
            with self.host.open_socket(socket.AF_INET, socket.SOCK_DGRAM) as marker:
                marker.bind(("127.0.0.1", 0))
                marker.connect(marker.getsockname())
                for _ in range(MAX_HOPS):
                    marker.send(b".")
                    marker.recv(1)
        finally:
            os.sched_setaffinity(0, cpus)
