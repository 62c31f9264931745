# SPDX-License-Identifier: GPL-2.0-or-later
"""One PE without mvpnd or bgpd, for tests of zebra's module and the forwarding program.

    sender --ce0-+----+-core0-- p0     p0 and p1 are hosts, which record and craft
    one -----ce1-| pe |-core1-- p1     tunnelled packets
    two -----ce2-|    |
    other ---ce3-+----+                ce3 is in instance blue, the others in red
"""

import json
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .capture import Copy
from .fib_client import FibClient, Kind
from .frames import Packet, frame, tunnels
from .host import Host
from .lab import Lab
from .stream import Stream

LOCATOR = """
segment-routing
 srv6
  locators
   locator main
    prefix fc00:0:1::/48 block-len 32 node-len 16
   exit
  exit
 exit
exit
"""
ROUTES = "ipv6 route fc00:0:2::/48 2001:db8:10::2\n"
PORTS = {"sender": "ce0", "one": "ce1", "two": "ce2", "other": "ce3", "p0": "core0", "p1": "core1"}
GROUPS = ["232.129.1.1", "ff3e::8000:1"]


def build(lab: Lab) -> None:
    pe = lab.router("pe", LOCATOR + ROUTES, ["zebra -M mvpn", "staticd"])
    for (name, port), net in zip(PORTS.items(), (0, 1, 2, 3, 10, 11)):
        host = lab.host(name, f"pe:{port}", f"10.0.{net}.2/24", f"2001:db8:{net}::2/64")
        pe.ip(f"addr add 10.0.{net}.1/24 dev {port}", f"addr add 2001:db8:{net}::1/64 dev {port}")
        if net >= 10:
            pe.ip(f"link set {port} mtu 1600")
            host.ip("link set eth0 mtu 1600")


class Rig:
    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        self.pe = lab.routers["pe"]
        self.sender, self.one, self.two, self.other, self.p0, self.p1 = map(
            lab.hosts.__getitem__, PORTS
        )
        self.connect()
        self.add_instances()

    def connect(self, stale_time: int = 600) -> bool:
        self.fib = FibClient(self.pe)
        return self.fib.hello(stale_time)

    def add_instances(self) -> None:
        self.red = self.fib.instance("red", "ce0", "ce1", "ce2")
        self.blue = self.fib.instance("blue", "ce3")
        self.fib.sync()

    def close(self) -> None:
        self.fib.close()
        self.connect()
        self.fib.put(Kind.GOODBYE)
        self.fib.sync()
        self.fib.close()

    def mac(self, interface: str) -> bytes:
        (link,) = json.loads(self.pe.execute("ip", "-json", "link", "show", interface))
        return bytes.fromhex(link["address"].replace(":", ""))

    def show(self, instance: str = "red") -> Any:
        """For "", what belongs to no VPN."""
        if not instance:
            return self.pe.json("show mvpn fib")
        return self.pe.json(f"show mvpn instance {instance} fib")["instances"][instance]

    def inject(self, host: Host, *packets: Packet, to: bytes = b"") -> None:
        """Sends crafted packets to the PE, and waits until they have gone where they go."""
        destination = to or self.mac(PORTS[host.name])
        self.fib.sync()
        with host.open_socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
            raw.bind((host.interface, 0))
            with host.stream(GROUPS[0]).flushed():
                for packet in packets:
                    raw.send(frame(destination, packet))

    def send(self, stream: Stream, count: int = 1) -> dict[str, list[Copy]]:
        """Returns the copies of a burst that each host's link got."""
        self.fib.sync()
        return self.arrivals(stream, stream.send(count))

    def arrivals(self, stream: Stream, numbers: range | None = None) -> dict[str, list[Copy]]:
        seen = {
            name: [copy for copy in host.wire.copies(stream, numbers) if not copy.outgoing]
            for name, host in self.lab.hosts.items()
        }
        return {name: copies for name, copies in seen.items() if copies}

    def headers(self, stream: Stream) -> dict[str, list[str]]:
        """The tunnel headers of each copy of the stream's last packet; "" for a plain one."""
        last = self.arrivals(stream, range(stream.sent - 1, stream.sent))
        return {name: sorted(tunnels(copy.frame) for copy in last[name]) for name in last}

    def sent(self, stream: Stream) -> dict[str, list[str]]:
        """Likewise, of a packet that the stream's host sends now."""
        self.send(stream)
        return self.headers(stream)

    def relayed(self, stream: Stream, packet: Packet) -> dict[str, list[str]]:
        """Likewise, of its last packet, which p0 sends inside that one."""
        self.inject(self.p0, packet)
        return self.headers(stream)

    def restart_zebra(self, config: str) -> None:
        """Neither staticd nor the configuration gives the new zebra more than `config`."""
        self.pe.kill("zebra")
        self.fib.close()
        self.pe.stop("staticd", "mgmtd")
        self.pe.path("/etc/frr/frr.conf").write_text(config)
        self.pe.start()

    @contextmanager
    def dropping(self, instance: str = "red", **expected: int) -> Iterator[None]:
        """Exactly these drops, by their JSON keys, happen in the instance during the block."""
        before = self.show(instance)["drops"]
        yield
        after = self.show(instance)["drops"]
        counted = {key: after[key] - before[key] for key in after if after[key] != before[key]}
        assert counted == expected, counted
