# SPDX-License-Identifier: GPL-2.0-or-later
"""A scripted BGP speaker, which can send any bytes and keeps what it is sent as it came.

It connects to the router, which should be `passive`. Its hold time is zero and it reads only when
asked, so it needs no thread. A host with several addresses can be as many peers.
"""

import ipaddress
import socket
import struct
from collections.abc import Sequence
from dataclasses import dataclass

from . import bgp_wire as wire
from .bgp_wire import Family
from .node import PATIENCE, LabError, Node, wait_for

BGP_PORT = 179
AS_TRANS = 23456


@dataclass
class Route:
    nexthop: str  # without the RD of a VPN route
    attributes: dict[int, bytes]  # values by type
    flags: dict[int, int]


@dataclass
class Capabilities:
    families: Sequence[Family] = (wire.MVPN4, wire.MVPN6)
    addpath: bool = False  # in both directions
    restart_time: int = 0  # graceful restart, with forwarding state kept
    extended_messages: bool = False
    hold_time: int = 0  # for a speaker that cannot do without; no keepalives are sent

    def pack(self, asn: int) -> bytes:
        items = [(1, struct.pack("!HxB", *family)) for family in self.families]
        items += [(2, b""), (65, struct.pack("!I", asn))]
        if self.addpath:
            items.append((69, b"".join(family.pack() + b"\x03" for family in self.families)))
        if self.restart_time:
            kept = b"".join(family.pack() + b"\x80" for family in self.families)
            items.append((64, struct.pack("!H", self.restart_time) + kept))
        if self.extended_messages:
            items.append((6, b""))
        return b"".join(bytes([code, len(value)]) + value for code, value in items)


class BgpPeer:
    """Established once it is made. `local` is an address of `node`."""

    socket: socket.socket
    ended: bool
    _buffer: bytearray

    def __init__(
        self,
        node: Node,
        local: str,
        remote: str,
        asn: int = 65000,
        capabilities: Capabilities = Capabilities(),
    ) -> None:
        self.node, self.local, self.remote, self.asn = node, local, remote, asn
        self.capabilities = capabilities
        self.router_id = str(ipaddress.IPv4Address(b"\x0a" + wire.address(local)[-3:]))
        self.connect()

    def __enter__(self) -> "BgpPeer":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def connect(self) -> None:
        """Starts a new session, and forgets all of the last."""
        wait_for(self._open, f"a BGP session from {self.local} to {self.remote}")

    def close(self) -> None:
        """Ends the session without a notification, as a crash would."""
        self.socket.close()

    def send(self, data: bytes) -> None:
        self.socket.sendall(data)

    def mandatory(self) -> bytes:
        """The attributes that every announcement needs."""
        external = self.asn != self.remote_asn
        path = struct.pack("!BBI", 2, 1, self.asn) if external else b""
        values = {wire.ORIGIN: b"\0", wire.AS_PATH: path}
        if not external:
            values[wire.LOCAL_PREF] = struct.pack("!I", 100)
        return b"".join(wire.attribute(*item, wire.TRANSITIVE) for item in values.items())

    def announcement(
        self, family: Family, routes: bytes, *attributes: bytes, nexthop: str = ""
    ) -> bytes:
        """An UPDATE. With ADD-PATH, `routes` holds the path IDs too."""
        hop = (bytes(8) if family.safi == 128 else b"") + wire.address(nexthop or self.local)
        return wire.update(self.mandatory(), wire.reach(family, hop, routes), *attributes)

    def announce(
        self, family: Family, routes: bytes, *attributes: bytes, nexthop: str = ""
    ) -> None:
        self.send(self.announcement(family, routes, *attributes, nexthop=nexthop))

    def withdraw(self, family: Family, routes: bytes) -> None:
        self.send(wire.update(wire.unreach(family, routes)))

    def end_of_rib(self, *families: Family) -> None:
        for family in families or self.capabilities.families:
            self.withdraw(family, b"")

    def paths(self, family: Family, nlri: bytes) -> dict[int, Route]:
        """What the router now announces for one NLRI, by path ID."""
        self.read()
        return self.table.get((family, nlri), {})

    def routes(self, family: Family) -> set[bytes]:
        self.read()
        return {nlri for own, nlri in self.table if own == family}

    def expect(self, family: Family, nlri: bytes) -> Route:
        """Waits for a route, and returns its first path."""
        paths = wait_for(lambda: self.paths(family, nlri), f"{self.local} to get {nlri.hex()}")
        return next(iter(paths.values()))

    def expect_gone(self, family: Family, nlri: bytes) -> None:
        wait_for(lambda: not self.paths(family, nlri), f"{self.local} to lose {nlri.hex()}")
        if self.ended:
            raise LabError(f"the session of {self.local} ended: {self.notification}")

    def expect_end_of_rib(self) -> None:
        """Waits until the router has sent its table in every family."""

        def complete() -> bool:
            self.read()
            return self.ends_of_rib >= set(self.capabilities.families)

        wait_for(complete, f"{self.local} to get End-of-RIB")

    def expect_notification(self) -> tuple[int, int]:
        """Waits for the router to end the session, and returns its code and subcode."""

        def notified() -> tuple[int, int] | None:
            self.read()
            return self.notification

        return wait_for(notified, f"{self.local} to get a notification")

    def read(self) -> None:
        """Takes in all that has arrived."""
        while self.receive(socket.MSG_DONTWAIT):
            pass

    def receive(self, flags: int = 0) -> bool:
        """Waits for data and takes it in. False if none came."""
        try:
            data = self.socket.recv(1 << 20, flags)
        except BlockingIOError:
            return False
        except ConnectionError:
            data = b""
        self.ended = not data
        self._buffer += data
        while len(self._buffer) >= wire.HEADER_SIZE:
            length, kind = struct.unpack_from("!HB", self._buffer, 16)
            if len(self._buffer) < length:
                break
            self._take(kind, bytes(self._buffer[wire.HEADER_SIZE:length]))
            del self._buffer[:length]
        return bool(data)

    def _open(self) -> bool:
        self.table: dict[tuple[Family, bytes], dict[int, Route]] = {}
        self._spellings: dict[tuple[Family, bytes, int], bytes] = {}  # by key and path ID
        self.updates: list[bytes] = []  # the bodies, End-of-RIB markers among them
        self.ends_of_rib: set[Family] = set()
        self.notification: tuple[int, int] | None = None
        self.ended = self._confirmed = False
        self._buffer = bytearray()

        family = socket.AF_INET6 if ":" in self.local else socket.AF_INET
        self.socket = self.node.open_socket(family, socket.SOCK_STREAM)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # Not settimeout(), which would make every read wait.
        for option in socket.SO_RCVTIMEO, socket.SO_SNDTIMEO:
            self.socket.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", int(PATIENCE), 0))
        self.socket.bind((self.local, 0))
        try:
            self.socket.connect((self.remote, BGP_PORT))
            self.send(self._open_message() + wire.message(wire.KEEPALIVE))
            while not self._confirmed and self.receive():
                pass
        except ConnectionError:
            pass
        if not self._confirmed:
            self.close()
        return self._confirmed

    def _open_message(self) -> bytes:
        capabilities = self.capabilities.pack(self.asn)
        short_asn = self.asn if self.asn <= 0xFFFF else AS_TRANS
        head = struct.pack("!BHH", 4, short_asn, self.capabilities.hold_time)
        options = bytes([len(capabilities) + 2, 2, len(capabilities)]) + capabilities
        return wire.message(wire.OPEN, head + wire.address(self.router_id) + options)

    def _take(self, kind: int, body: bytes) -> None:
        if kind == wire.OPEN:
            self.remote_asn = int.from_bytes(body[1:3], "big")
        elif kind == wire.KEEPALIVE:
            self._confirmed = True
        elif kind == wire.NOTIFICATION:
            self.notification = body[0], body[1]
        elif kind == wire.UPDATE:
            self.updates.append(body)
            self._take_update(body)

    def _take_update(self, body: bytes) -> None:
        """IPv4 unicast routes outside MP_REACH_NLRI are not kept."""
        found = list(wire.attributes_of(body))
        values = {kind: value for _, kind, value in found}
        if len(values) != len(found):
            raise LabError(f"{self.local} got an attribute twice in {body.hex()}")
        if body == bytes(4):
            self.ends_of_rib.add(wire.UNICAST4)
        if gone := values.pop(wire.MP_UNREACH, None):
            self._take_withdrawal(Family(*struct.unpack_from("!HB", gone)), gone[3:])
        if new := values.pop(wire.MP_REACH, None):
            family, hop, routes = wire.split_reach(new)
            nexthop = str(ipaddress.ip_address(hop[8 if family.safi == 128 else 0:][:16]))
            route = Route(nexthop, values, {kind: flags for flags, kind, _ in found})
            for path_id, nlri in wire.split_routes(family, routes, self.capabilities.addpath):
                self._forget(family, nlri, path_id)
                self._spellings[family, wire.route_key(family, nlri), path_id] = nlri
                self.table.setdefault((family, nlri), {})[path_id] = route

    def _take_withdrawal(self, family: Family, routes: bytes) -> None:
        if not routes:
            self.ends_of_rib.add(family)
        for path_id, nlri in wire.split_routes(family, routes, self.capabilities.addpath):
            self._forget(family, nlri, path_id)

    def _forget(self, family: Family, nlri: bytes, path_id: int) -> None:
        known = self._spellings.pop((family, wire.route_key(family, nlri), path_id), None)
        if known and self.table.get((family, known), {}).pop(path_id, None):
            if not self.table[family, known]:
                del self.table[family, known]
