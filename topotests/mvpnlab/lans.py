# SPDX-License-Identifier: GPL-2.0-or-later
"""What the networks with borders share: routers on LANs, with the MVPN red and the EVI blue.

Router N has an IPv4 and an IPv6 address on each of its LANs, and the locator fc00:0:N::/48. The
sessions and router addresses are of one family.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from .backbone import CORE_MTU, FAMILIES
from .evpn import PROXY
from .host import Receiver
from .lab import Lab
from .lan_trees import LanTrees
from .node import wait_for
from .router import Router
from .stream import Stream

ALL_FAMILIES = [*FAMILIES, "l2vpn evpn"]
# Quick enough for a test to see the old parent stop.
TIMERS = "selective-timers switchover-delay 0 switch-parents-delay 1 parent-continues 2"


@dataclass
class PeerGroup:
    peers: list[str]
    session: list[str] = field(default_factory=lambda: ["remote-as internal"])
    families: list[str] = field(default_factory=list)  # options in each address family


class Lans:
    # The routers on each LAN, from west to east; and the name and home LAN of each.
    links: Mapping[int, list[int]]
    names: Mapping[int, str]
    homes: Mapping[int, int]

    def __init__(self, lab: Lab, family: str, tree_lan: int) -> None:
        self.lab, self.family = lab, family
        for n, name in self.names.items():
            lab.router(name, self._router_bgp(n) + self._mvpn(n))
        for link, routers in self.links.items():
            self._build_link(link, routers)
        self.trees = LanTrees()
        for n in self.links[tree_lan]:
            self.trees.add(self.router(n), self.address(n), f"fc00:0:{n}")

    def router(self, n: int) -> Router:
        return self.lab.routers[self.names[n]]

    def asn(self, n: int) -> int:
        return 65000

    def address(self, n: int, link: int = 0, family: str = "") -> str:
        """On that LAN; by default the router address, which is on its home LAN."""
        link = link or self.homes[n]
        ipv4 = (family or self.family) == "ipv4"
        return f"10.0.{link}.{n}" if ipv4 else f"2001:db8:c:{link}::{n}"

    def add_instance(self, n: int, *lines: str) -> None:
        identity = f"rd 192.0.2.{n}:1", "route-target both 65000:1"
        self._add_section(n, "instance red", *identity, *lines)

    def add_evi(self, n: int, *lines: str, host: bool = True) -> None:
        """With the host blueN, unless the bridge is to be empty."""
        self.router(n).ip("link add blue up type bridge")
        self._add_section(n, "evi blue bridge blue", "route-target both 65000:100", PROXY, *lines)
        if host:
            addresses = f"10.2.0.{10 + n}/24", f"2001:db8:2::{10 + n}/64"
            self.lab.host(f"blue{n}", f"{self.names[n]}:blue0", *addresses)
            self.router(n).ip("link set blue0 master blue")

    def add_region(self, n: int, name: str, *lines: str) -> None:
        self._add_section(n, f"region {name} peer-group {name.upper()}", *lines)

    def add_host(self, n: int) -> None:
        """hN, on a site of its own in VPN red."""
        self.lab.host(f"h{n}", f"pe{n}:ce0", f"10.1.{n}.10/24", f"2001:db8:1:{n}::10/64")
        self._add_site(n, "ce0", n, own=1)

    def constrain_targets(self) -> None:
        """Turns Route Target Constraint on, on every session."""
        for n in self.names:
            lines = self._family("ipv4 rt-constraint", self._peer_groups(n))
            self.router(n).append_config("\n".join([f"router bgp {self.asn(n)}", *lines, "exit"]))

    def connect_everything(self) -> None:
        """Routes to all LANs and locators."""
        order = list(self.links)
        for n in self.names:
            own = [index for index, link in enumerate(order) if n in self.links[link]]
            for index, far in enumerate(order):
                if index < own[0]:
                    self._route_to(n, far, order[own[0]], order[own[0] - 1])
                elif index > own[-1]:
                    self._route_to(n, far, order[own[-1]], order[own[-1] + 1])

    @contextmanager
    def configured(self, routers: Iterable[int], node: str, *lines: str) -> Iterator[None]:
        """Adds lines under a node of `mvpn`, such as "instance red", for the block."""
        routers = list(routers)
        for n in routers:
            self.router(n).configure("\n".join(["mvpn", node, *lines]))
        try:
            yield
        finally:
            for n in routers:
                undo = [f"no {line}" for line in reversed(lines)]
                self.router(n).configure("\n".join(["mvpn", node, *undo]))

    def expect_on(self, stream: Stream, *receivers: Receiver, copies: Mapping[str, int]) -> None:
        """Lab.expect(), and that a packet passes each of those interfaces just so many times."""
        links = {end: self.lab.capture(end) for end in copies}

        def check(numbers: range) -> bool:
            self.lab.verify(stream, numbers, *receivers)
            seen = {end: link.copies(stream, numbers) for end, link in links.items()}
            counts = {end: len(each) / len(numbers) for end, each in seen.items()}
            assert counts == copies, f"{stream} passes {counts}, not {copies}"
            return True

        def probe() -> bool:
            # A join that is under way may ask for a tree while the packet takes the inclusive one.
            return not self.trees.build() and check(stream.send()) and not self.trees.build()

        try:
            wait_for(probe, "the tunnels to settle")
            check(stream.send(100))
        finally:
            for link in links.values():
                link.close()

    def _add_section(self, n: int, head: str, *lines: str) -> None:
        self.router(n).append_config("\n".join(["mvpn", head, *lines, "exit", "exit", ""]))

    def _route_to(self, n: int, far: int, link: int, beyond: int) -> None:
        gateway = min(set(self.links[link]) & set(self.links[beyond]))
        ipv4, ipv6 = (self.address(gateway, link, family) for family in ("ipv4", "ipv6"))
        near = {other for routers in self.links.values() if n in routers for other in routers}
        distant = [other for other in self.links[far] if other not in near]
        self.router(n).ip(
            f"route add 10.0.{far}.0/24 via {ipv4}",
            f"route add 2001:db8:c:{far}::/64 via {ipv6}",
            *(f"route replace fc00:0:{other}::/48 via {ipv6}" for other in distant),
        )

    def _build_link(self, link: int, routers: list[int]) -> None:
        self.lab.switch(f"lan{link}")
        for n in routers:
            self.lab.link(f"{self.names[n]}:link{link}", f"lan{link}:r{n}", CORE_MTU)
            self.router(n).ip(
                f"address add {self.address(n, link, 'ipv4')}/24 dev link{link}",
                f"address add {self.address(n, link, 'ipv6')}/64 dev link{link}",
                *(
                    f"route replace fc00:0:{other}::/48 via {self.address(other, link, 'ipv6')}"
                    for other in routers
                    if other != n
                ),
            )

    def _add_site(self, n: int, port: str, site: int, own: int) -> None:
        rest = f"rd 192.0.2.{n}:1 label 3 route-map MINE"
        self.router(n).append_config(f"""
            interface {port}
             ip address 10.1.{site}.{own}/24
             ipv6 address 2001:db8:1:{site}::{own}/64
             mvpn instance red
             mvpn last-member-query-interval 1
            exit
            route-map MINE permit 1
             set community 65000:{n}
            exit
            router bgp {self.asn(n)}
             address-family ipv4 vpn
              network 10.1.{site}.0/24 {rest}
             exit-address-family
             address-family ipv6 vpn
              network 2001:db8:1:{site}::/64 {rest}
             exit-address-family
            exit""")

    def _mvpn(self, n: int) -> str:
        lines = ["segment-routing", " srv6", "  locators", "   locator main"]
        lines += [f"    prefix fc00:0:{n}::/48 block-len 32 node-len 16 func-bits 16"]
        lines += ["   exit", "  exit", " exit", "exit"]
        lines += ["mvpn", f" router-address {self.address(n)}", " srv6-locator main", "exit", ""]
        return "\n".join(lines)

    def _peer_groups(self, n: int) -> dict[str, PeerGroup]:
        raise NotImplementedError

    def _family(self, family: str, groups: Mapping[str, PeerGroup]) -> list[str]:
        lines = [f" address-family {family}"]
        for name, group in groups.items():
            options = [each for each in group.families if "vpn" in family or "hop" not in each]
            lines += [f"  neighbor {name} {option}" for option in ["activate", *options]]
        return [*lines, " exit-address-family"]

    def _router_bgp(self, n: int) -> str:
        groups = self._peer_groups(n)
        lines = [f"router bgp {self.asn(n)}", f" bgp router-id 192.0.2.{n}", " coalesce-time 0"]
        lines += [" no bgp default ipv4-unicast", " no bgp ebgp-requires-policy"]
        for name, group in groups.items():
            options = ["peer-group", *group.session, "timers connect 1"]
            options += ["capability extended-nexthop"] * (self.family == "ipv6")
            lines += [f" neighbor {name} {option}" for option in options]
        for family in ALL_FAMILIES:
            lines += self._family(family, groups)
        for name, group in groups.items():
            lines += [f" neighbor {peer} peer-group {name}" for peer in group.peers]
            # One end connects, since bgpd can hang for minutes when two connections collide.
            lines += [f" neighbor {peer} passive" for peer in group.peers if int(peer[-1]) < n]
        return "\n".join([*lines, "exit", ""])
