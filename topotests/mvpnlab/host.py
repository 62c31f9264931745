# SPDX-License-Identifier: GPL-2.0-or-later
"""A customer's host. It joins with ordinary sockets, so its kernel speaks the IGMP and MLD."""

import ipaddress
import socket
import struct
from collections.abc import Sequence

from .capture import Capture
from .node import Node, pending
from .stream import PORT, Stream, Tally, family_of, identify

MCAST_JOIN_GROUP = 42
MCAST_JOIN_SOURCE_GROUP = 46


def sockaddr_storage(address: str) -> bytes:
    family = family_of(address)
    header = struct.pack("H6x" if family == socket.AF_INET6 else "H2x", family)
    return (header + socket.inet_pton(family, address)).ljust(128, b"\0")


class Receiver:
    """A socket that is a member of a group until leave(), or the end of its `with` block."""

    def __init__(self, host: "Host", group: str, source: str | None) -> None:
        self.host, self.group = host, str(ipaddress.ip_address(group))
        self._numbers: dict[int, list[int]] = {}

        index = host.ifindex(host.interface)
        self.socket = host.open_socket(family_of(group), socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        ipv6 = self.socket.family == socket.AF_INET6
        self.socket.bind((group, PORT, 0, index) if ipv6 else (group, PORT))
        addresses = [group, source] if source else [group]
        self.socket.setsockopt(
            socket.IPPROTO_IPV6 if ipv6 else socket.IPPROTO_IP,
            MCAST_JOIN_SOURCE_GROUP if source else MCAST_JOIN_GROUP,
            struct.pack("I0P", index) + b"".join(map(sockaddr_storage, addresses)),
        )

    def __enter__(self) -> "Receiver":
        return self

    def __exit__(self, *exception: object) -> None:
        self.leave()

    def leave(self) -> None:
        self._read()
        self.socket.close()

    def numbers(self, stream: Stream) -> list[int]:
        """The stream's packets that the socket got, in order of arrival."""
        self._read()
        return self._numbers.get(stream.id, [])

    def tally(self, stream: Stream, numbers: range) -> Tally:
        return Tally.of(self.numbers(stream), numbers)

    def _read(self) -> None:
        if self.socket.fileno() < 0:
            return
        for data, _ in pending(self.socket):
            if identity := identify(data):
                self._numbers.setdefault(identity[0], []).append(identity[1])


class Host(Node):
    def __init__(self, name: str, pid: int) -> None:
        super().__init__(name, pid)
        self.interface = "eth0"
        self.addresses: list[str] = []
        self.wire = Capture(self)
        self._receivers: list[Receiver] = []
        self._streams: list[Stream] = []

    def assign(self, prefixes: Sequence[str]) -> None:
        """Gives the interface its addresses. The first address of a subnet is the gateway."""
        commands = []
        for prefix in map(ipaddress.ip_interface, prefixes):
            self.addresses.append(str(prefix.ip))
            commands.append(f"address add {prefix} dev {self.interface}")
            commands.append(f"route replace default via {prefix.network[1]}")
        self.ip(*commands)

    def address(self, like: str) -> str:
        """The host's first address in the family of `like`."""
        return next(own for own in self.addresses if family_of(own) == family_of(like))

    def stream(self, group: str, source: str = "", ttl: int = 16, size: int = 100) -> Stream:
        """A new sender to `group`; `size` is that of the UDP payload."""
        stream = Stream(self, self.interface, source or self.address(group), group, ttl, size)
        self._streams.append(stream)
        return stream

    def join(self, what: Stream | str, source: str | None = None) -> Receiver:
        """Joins a stream's (S,G), or a group: from `source`, or without one from any."""
        group, source = (what.group, what.source) if isinstance(what, Stream) else (what, source)
        self._receivers.append(Receiver(self, group, source))
        return self._receivers[-1]

    def seen(self, stream: Stream, numbers: range | None = None) -> list[int]:
        """The stream's packets that reached the host's link, whether it joined or not."""
        return [copy.number for copy in self.wire.copies(stream, numbers) if not copy.outgoing]

    def groups(self) -> set[str]:
        """Those that it has joined since close_sockets(), whether or not it has left them."""
        return {receiver.group for receiver in self._receivers}

    def close_sockets(self) -> None:
        """Leaves every group and ends every stream."""
        while self._receivers:
            self._receivers.pop().leave()
        while self._streams:
            self._streams.pop().socket.close()
