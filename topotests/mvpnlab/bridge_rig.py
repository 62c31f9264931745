# SPDX-License-Identifier: GPL-2.0-or-later
"""The PE of fib_rig.py with its customer ports in a bridge, and the records of fib_bridge.h."""

import socket
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

from . import fib_rig
from .capture import ETH_P_VLAN, Copy
from .fib_client import FibClient, Kind, _address, _text
from .frames import Packet, datagram, ip, labelled
from .host import Host
from .lab import Lab
from .node import wait_for

BRIDGE_SET, BRIDGE_DELETE, MEMBER_SET, MEMBER_DELETE, ES_SET, ES_DELETE = range(48, 54)
NON_DF, BLOCKED, COMMON = 1, 2, 4
ANY_SEGMENT = 0x10
NO_COPY = 0xFFFFFFFF
VXLAN = 3
AFI_L2VPN = 3
IPPROTO_ETHERNET = 143

BROADCAST = b"\xff" * 6
STRANGER = bytes.fromhex("020000000099")
CUSTOMERS = ["sender", "one", "two"]
P0, P1 = "10.0.10.2", "10.0.11.2"
GROUPS = ["239.129.1.1", "ff0e::8000:1"]


class Peer(NamedTuple):
    pe: str
    endpoint: str
    label: int = 0
    argument: tuple[int, int] = (0, 0)  # offset and length


def build(lab: Lab, options: str = "") -> None:
    fib_rig.build(lab)
    pe = lab.routers["pe"]
    pe.ip(f"link add br0 up type bridge {options}")
    for name in CUSTOMERS:
        pe.ip(f"addr flush dev {fib_rig.PORTS[name]}", f"link set {fib_rig.PORTS[name]} master br0")


def ethernet(destination: bytes, packet: Packet, source: bytes = STRANGER) -> bytes:
    return destination + source + struct.pack("!H", packet[0]) + packet[1]


def group_mac(group: str) -> bytes:
    if ":" in group:
        return b"\x33\x33" + socket.inet_pton(socket.AF_INET6, group)[12:]
    low = int.from_bytes(socket.inet_aton(group), "big") & 0x7FFFFF
    return (0x01005E000000 | low).to_bytes(6, "big")


def with_tag(frame: bytes, vlan: int) -> bytes:
    return frame[:12] + struct.pack("!HH", ETH_P_VLAN, vlan) + frame[12:]


def in_mpls(frame: bytes, *labels: int) -> Packet:
    return labelled((0, frame), *labels)


def in_srv6(frame: bytes, sid: str) -> Packet:
    return ip("2001:db8:ffff::1", sid, IPPROTO_ETHERNET, frame)


def in_vxlan(frame: bytes, vtep: str, vni: int) -> Packet:
    udp = struct.pack("!HHHxxII", 49152, 4789, 16 + len(frame), 1 << 27, vni << 8)
    return ip(vtep, "10.0.10.1", socket.IPPROTO_UDP, udp + frame)


class BridgeClient(FibClient):
    def bridge(
        self,
        instance: int,
        name: str = "",
        *,
        vni: int = 0,
        vlan: int = 0,
        tag: int = 0,
        proxy: bool = False,
        learning_time: int = 0,
    ) -> None:
        options = struct.pack("!HH?I", vlan, tag, proxy, learning_time)
        self.put(BRIDGE_SET, struct.pack("!HI", instance, vni) + _text(name) + options)
        self.sync()

    def delete_bridge(self, instance: int) -> None:
        self.put(BRIDGE_DELETE, struct.pack("!HI", instance, 0) + _text("") + bytes(9))

    def member(
        self,
        instance: int,
        port: str,
        source: str | None,
        group: str | None,
        excluded: bool = False,
        kind: int = MEMBER_SET,
    ) -> None:
        """Without a group, a multicast router."""
        head = struct.pack("!HI", instance, self.router.ifindex(port))
        self.put(kind, head + _address(source) + _address(group) + bytes([excluded]))

    def es(
        self,
        instance: int,
        port: str,
        flags: int = 0,
        label: int = 0,
        peers: Sequence[Peer] = (),
        argument: tuple[int, int] = (0, 0),
        kind: int = ES_SET,
    ) -> None:
        ifindex = self.router.ifindex(port)
        body = struct.pack("!HIBIBBB", instance, ifindex, flags, label, *argument, len(peers))
        for peer in peers:
            body += _address(peer.pe) + _address(peer.endpoint)
            body += struct.pack("!IBB", peer.label, *peer.argument)
        self.put(kind, body)

    def vteps(self, instance: int, list_id: int, vni: int, *vteps: str) -> None:
        rest = bytes(4) + _address(None) + bytes(10)
        branches = [struct.pack("!BI", VXLAN, vni) + _address(vtep) + rest for vtep in vteps]
        self._pieces(Kind.LIST_SET, struct.pack("!HI", instance, list_id), branches)

    def send_to(self, instance: int, source: str | None, group: str | None, list_id: int) -> None:
        """A flow of a bridge. Without a group it takes everything."""
        self.flow(instance, source, group or "", 0, list_id=list_id)


class BridgeRig(fib_rig.Rig):
    fib: BridgeClient

    def connect(self, stale_time: int = 600) -> bool:
        self.fib = BridgeClient(self.pe)
        return self.fib.hello(stale_time)

    def add_instances(self) -> None:
        self.red, self.blue = self.fib.instance("red"), self.fib.instance("blue")

    def bridge(self, instance: str = "red") -> Any:
        return self.show(instance)["bridge"]

    def await_forwarding(self, instance: str = "red") -> None:
        """The bridge takes a moment to notice that the core port is up."""
        command = f"bridge link show dev {self.bridge(instance)['corePort']}"
        wait_for(lambda: "state forwarding" in self.pe.run(command), "the core port to forward")

    def frame(self, to: str | bytes = BROADCAST, source: bytes = STRANGER) -> bytes:
        """One that tells where it went: to a MAC address, or from the sender to a group."""
        self.stream = self.sender.stream(to if isinstance(to, str) else GROUPS[0])
        return ethernet(group_mac(to) if isinstance(to, str) else to, datagram(self.stream), source)

    def cross(self, host: Host, sent: bytes | Packet) -> dict[str, list[Copy]]:
        """Sends the last frame(), bare or in a tunnel. Returns the copies on each link."""
        self.fib.sync()
        if not isinstance(sent, bytes):
            sent = ethernet(self.mac(fib_rig.PORTS[host.name]), sent)
        with host.open_socket(socket.AF_PACKET, socket.SOCK_RAW) as raw, self.stream.flushed():
            raw.sendto(sent, (host.interface, 0))
        return self.arrivals(self.stream)

    def reach(self, host: Host, sent: bytes | Packet) -> list[str]:
        """As cross(), with a host's name for each copy."""
        return [name for name, copies in self.cross(host, sent).items() for _ in copies]
