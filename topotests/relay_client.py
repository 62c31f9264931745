# SPDX-License-Identifier: GPL-2.0-or-later
"""Stands in for mvpnd: speaks the records of lib-ext/zapi/bgp.h to a router's bgpd.

It can do what mvpnd does only in large networks or at unlucky moments. RDs and route targets are
written as the number N of 65000:N, and the usual route is the Intra-AS I-PMSI A-D route.
"""

import io
import re
import socket
import struct
from ipaddress import ip_address

from mvpnlab import wait_for
from mvpnlab.router import TOP

(HELLO, GOODBYE, STALE_TIME, VPN_SET, VPN_DELETE, ANNOUNCE, WITHDRAW, HOLD, TRACK, UNTRACK, SYNC,
 ORIGINATED, SWEEP) = range(1, 14)
READY, WELCOME, SPEAKER, VRF, PATH_SET, PATH_DELETE, UPSTREAM, SYNCED, REPLAYED = range(64, 73)
INHERITED = 77
ALL, PEER_GROUP, NEIGHBOR = range(3)
TO_BGPD, TO_MVPND = 0x4D560001, 0x4D560002

FRR_LIB = TOP / "build/frr/lib"
ZAPI_HEADER = struct.Struct("!HBBIH")
_enum = re.search(r"enum {([^}]*)} zebra_message_types_t", (FRR_LIB / "zclient.h").read_text())
ZAPI = {name: number for number, name in enumerate(re.findall(r"ZEBRA_(\w+),", _enum[1]))}
_protocol = re.search(r"ZEBRA_ROUTE_MVPN +(\d+)", (FRR_LIB / "route_types.h").read_text())
IDENTITY = struct.pack("!BHI", int(_protocol[1]), 0, 0)


def zapi(command, body):
    return ZAPI_HEADER.pack(ZAPI_HEADER.size + len(body), 254, 6, 0, ZAPI[command]) + body


def expect(get, value):
    def equal():
        assert (got := get()) == value, got
        return True

    wait_for(equal, repr(value))


def communities(router, family, prefix):
    """Those of the first path, of both sizes; None without a route."""
    route = router.json(f"show bgp {family} {prefix}")
    if family.endswith("vpn"):
        route = next(iter(route.values()), {})
    for path in route.get("paths", []):
        keys = "extendedCommunity", "extendedIpv6Community"
        return " ".join(path[key]["string"] for key in keys if key in path)
    return None


def sized(data):
    return bytes([len(data)]) + data


def string(text):
    return sized(text.encode() + b"\0")


def address(text):
    return sized(ip_address(text).packed)


def rd(number):
    return struct.pack("!HHI", 0, 65000, number)


def targets(numbers):
    items = [sized(struct.pack("!HHI", 2, 65000, number)) for number in numbers]
    return struct.pack("!H", len(items)) + b"".join(items)


class Reader(io.BytesIO):
    def number(self, size):
        return int.from_bytes(self.read(size), "big")

    def sized(self):
        return self.read(self.number(1))

    def string(self):
        return self.sized()[:-1].decode()

    def address(self):
        packed = self.sized()
        return str(ip_address(packed)) if packed else None

    def rd(self):
        return self.number(8) & 0xFFFFFFFF

    def targets(self):
        return [int.from_bytes(self.sized()[4:], "big") for _ in range(self.number(2))]


class Client:
    """What bgpd has said is in `speaker`, `vrfs`, `paths` and `upstreams`, as of the last poll."""

    def __init__(self, router, pe, stale_time=300):
        self.pe, self.stale_time = pe, stale_time
        self.speaker, self.vrfs, self.paths, self.upstreams = None, {}, {}, {}
        self.kinds = []  # of all records received
        self.inherited = []
        self._input = b""
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.connect(str(router.path("/run/frr/zserv.api")))
        self._zapi("HELLO", IDENTITY + b"\0")
        self._zapi("OPAQUE_REGISTER", struct.pack("!I", TO_MVPND) + IDENTITY)

    def close(self):
        self._socket.close()

    def hello(self):
        """As mvpnd does, says it again if bgpd connects to zebra only afterwards."""
        start = len(self.kinds)

        def welcomed():
            if READY in self.poll().kinds[start:]:
                self.kinds[start:] = [kind for kind in self.kinds[start:] if kind != READY]
                self.send(HELLO, struct.pack("!I", self.stale_time))
            return WELCOME in self.kinds[start:]

        self.send(HELLO, struct.pack("!I", self.stale_time))
        wait_for(welcomed, "WELCOME")
        return self.sync()

    def sync(self):
        count = self.kinds.count(SYNCED)
        self.send(SYNC, bytes(4))
        wait_for(lambda: self.poll().kinds.count(SYNCED) > count, "SYNCED")
        return self

    def set_vpn(self, number, own_rd=0, imports=(), exports=(), is_global=False, pe="", vrf=""):
        packed = ip_address(pe or self.pe).packed
        route_import = bytes([len(packed) == 4, 11]) + packed + struct.pack("!H", number)
        family = bytes([own_rd != 0]) + rd(own_rd) + targets(imports) + targets(exports)
        head = struct.pack("!H?", number, is_global) + string(vrf) + sized(route_import)
        self.send(VPN_SET, head + 2 * family)

    def delete_vpn(self, number):
        self.send(VPN_DELETE, struct.pack("!H", number))

    def announce(self, route_rd, route_targets, scope=ALL, name=""):
        attrs = address(self.pe) + bytes(4) + targets(route_targets)
        self.send(ANNOUNCE, self._route(route_rd, scope, name) + attrs)

    def announce_selective(self, route_rd, source, group, scope=ALL, name=""):
        """Returns the S-PMSI A-D route as a withdrawal would name it."""
        route = bytes([3, 0, 0, 1]) + rd(route_rd) + bytes(4) + address(source) + address(group)
        route += address(self.pe) + b"\0" + bytes([scope]) + string(name) + b"\0"
        self.send(ANNOUNCE, route + address(self.pe) + bytes(4) + targets([1]))
        return route

    def withdraw(self, route_rd, scope=ALL, name=""):
        self.send(WITHDRAW, self._route(route_rd, scope, name))

    def hold(self, group, types):
        self.send(HOLD, string(group) + struct.pack("!II", sum(1 << type_ for type_ in types), 0))

    def track(self, number, *sources, kind=TRACK):
        self.send(kind, *(struct.pack("!H", number) + address(source) for source in sources))

    def routes(self):
        """The route targets of the best path, by the route's RD."""
        return {key[0]: path["targets"] for key, path in self.poll().paths.items() if path["best"]}

    def send(self, kind, *bodies):
        records = [struct.pack("!BH", kind, len(body)) + body for body in bodies or [b""]]
        for first in range(0, len(records), 500):
            header = struct.pack("!IH", TO_BGPD, 0) + IDENTITY + b"\1"
            self._zapi("OPAQUE_MESSAGE", header + b"".join(records[first:][:500]))

    def poll(self):
        try:
            while data := self._socket.recv(1 << 22, socket.MSG_DONTWAIT):
                self._input += data
        except BlockingIOError:
            pass
        stream, left = Reader(self._input), len(self._input)
        while left >= ZAPI_HEADER.size:
            length, *_, command = ZAPI_HEADER.unpack(stream.read(ZAPI_HEADER.size))
            if left < length:
                break
            left -= length
            message = Reader(stream.read(length - ZAPI_HEADER.size))
            if command == ZAPI["OPAQUE_MESSAGE"]:
                message.read(6 + len(IDENTITY) + 1)
                while kind := message.number(1):
                    self._receive(kind, Reader(message.read(message.number(2))))
        self._input = self._input[len(self._input) - left:]
        return self

    def _zapi(self, command, body):
        self._socket.sendall(zapi(command, body))

    def _route(self, route_rd, scope, name):
        nlri = bytes([1, 0, 0, 1]) + rd(route_rd) + bytes(4 + 2) + address(self.pe) + b"\0"
        return nlri + bytes([scope]) + string(name) + b"\0"

    def _receive(self, kind, body):
        self.kinds.append(kind)
        if kind == WELCOME:  # each HELLO gets the whole replay
            self.inherited.clear()
        elif kind == SPEAKER:
            as_number, router_id, *counts, restart_time = struct.unpack("!I4s4H", body.read())
            self.speaker = (as_number, str(ip_address(router_id)), counts, restart_time)
        elif kind == VRF:
            name, has_rd, number = body.string(), body.number(1), body.rd()
            self.vrfs[name] = (number if has_rd else None, body.targets(), body.targets())
        elif kind in (PATH_SET, PATH_DELETE):
            self._receive_path(kind, body)
        elif kind == INHERITED:
            self.inherited.append(body.read())
        elif kind == UPSTREAM:
            self._receive_upstream(body)

    def _receive_path(self, kind, body):
        _, route_rd, _ = body.read(4), body.rd(), body.read(4)
        key = (route_rd, *(body.address() for _ in range(4)), body.number(8))
        if kind == PATH_DELETE:
            self.paths.pop(key, None)
            return
        path = {"best": body.number(1), "peer": body.string(), "group": body.string()}
        path |= {"external": body.number(1), "local": body.address()}
        _, path["nexthop"], _ = body.read(1), body.address(), body.read(4)
        self.paths[key] = path | {"targets": body.targets()}

    def _receive_upstream(self, body):
        """Keeps (length, announced locally, ["PE RD [IMPORT-NUMBER AS] [installed]", ...])."""
        key = (body.number(2), body.address())
        length, local, candidates = body.number(1), bool(body.number(1)), []
        for _ in range(body.number(1)):
            number, pe = body.rd(), body.address()
            import_number, as_number, tagged, installed = struct.unpack("!HI??", body.read(8))
            words = [pe, number] + tagged * [import_number, as_number] + installed * ["installed"]
            candidates.append(" ".join(map(str, words)))
        self.upstreams[key] = (length, local, candidates)
