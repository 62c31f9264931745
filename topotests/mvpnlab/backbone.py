# SPDX-License-Identifier: GPL-2.0-or-later
"""The provider network that most tests use: pe1, pe2, ... and the route reflector rr.

It needs no VRF, MPLS routing or SRv6 in the kernel. Each PE faces the core by core0, which is:

    mpls        one IPv4 LAN, so that no transport label is needed
    mpls-ipv6   the same with IPv6 only
    srv6        a link to rr, which is also the plain IPv6 router between the locators

Site N has the subnets 10.1.N.0/24 and 2001:db8:1:N::/64 in every VPN.
"""

from collections.abc import Iterable

from .host import Host
from .lab import Lab
from .router import Router

CORES = ["mpls", "mpls-ipv6", "srv6"]
CORE_MTU = 1600
FAMILIES = ["ipv4 vpn", "ipv6 vpn", "ipv4 mvpn", "ipv6 mvpn"]
REFLECTOR = 99


class Backbone:
    def __init__(self, lab: Lab, core: str, pes: int = 3, bgp: str = "") -> None:
        """`bgp` has more lines for each `router bgp`."""
        self.lab, self.core, self.bgp = lab, core, bgp
        self.numbers = range(1, pes + 1)
        self._vpns: list[str] = []

        daemons = ["zebra", "staticd", "bgpd"] if core == "srv6" else ["zebra", "bgpd"]
        lab.router("rr", self._router_bgp(REFLECTOR, self.numbers), daemons)
        for n in self.numbers:
            config = f"mvpn\n router-address {self.address(n)}\nexit\n"
            config += self._router_bgp(n, [REFLECTOR])
            lab.router(f"pe{n}", config + (self._srv6(n) if core == "srv6" else ""))
        if core == "srv6":
            self._build_routed_core()
        else:
            self._build_lan_core()

    def address(self, n: int) -> str:
        """The address by which the other PEs know peN."""
        return f"192.0.2.{n}" if self.core == "mpls" else f"2001:db8::{n}"

    def pe(self, n: int) -> Router:
        return self.lab.routers[f"pe{n}"]

    def rd(self, n: int, vpn: str) -> str:
        return f"192.0.2.{n}:{self._vpns.index(vpn) + 1}"

    def vpn(self, name: str, lines: str = "", port_lines: str = "") -> list[Host]:
        """Adds an instance with more `lines` to each PE, with the host NAME1 on pe1 and so on."""
        self._vpns.append(name)
        hosts = []
        for n in self.numbers:
            self.pe(n).append_config(f"""
                mvpn
                 instance {name}
                  rd {self.rd(n, name)}
                  route-target both 65000:{len(self._vpns)}
                  inclusive-tunnel ingress-replication {self.core.split("-")[0]}
                  {lines}
                 exit
                exit""")
            self.port(n, name, f"{name}0", site=n, lines=port_lines)
            hosts.append(self.host(f"{name}{n}", f"pe{n}:{name}0", site=n))
        return hosts

    def port(self, n: int, vpn: str, name: str, site: int, own: int = 1, lines: str = "") -> None:
        """Configures a customer port of peN with address `own` of a site, and announces that."""
        self.pe(n).append_config(f"""
            interface {name}
             ip address 10.1.{site}.{own}/24
             ipv6 address 2001:db8:1:{site}::{own}/64
             mvpn instance {vpn}
             mvpn last-member-query-interval 1
             {lines}
            exit""")
        self.pe(n).append_config(self.announcement(n, vpn, site))

    def announcement(self, n: int, vpn: str, site: int, no: str = "", options: str = "") -> str:
        """The configuration by which peN announces a site's subnets, or with "no" stops to."""
        rest = f"rd {self.rd(n, vpn)} label 3 {options}"
        return f"""
            router bgp 65000
             address-family ipv4 vpn
              {no} network 10.1.{site}.0/24 {rest}
             exit-address-family
             address-family ipv6 vpn
              {no} network 2001:db8:1:{site}::/64 {rest}
             exit-address-family
            exit"""

    def host(self, name: str, port: str, site: int, own: int = 10) -> Host:
        return self.lab.host(name, port, f"10.1.{site}.{own}/24", f"2001:db8:1:{site}::{own}/64")

    def route(self, n: int, other: int) -> str:
        """peN's static route to another router of the srv6 core. It stands in for an IGP."""
        return f"ipv6 route {self.address(other)}/128 2001:db8:c:{n}::1"

    def _router_bgp(self, n: int, peers: Iterable[int]) -> str:
        lines = [
            "router bgp 65000",
            f" bgp router-id 192.0.2.{n}",
            " no bgp default ipv4-unicast",
            " coalesce-time 0",
            f" {self.bgp}",
            " neighbor CORE peer-group",
            " neighbor CORE remote-as 65000",
            f" neighbor CORE update-source {self.address(n)}",
            " neighbor CORE timers connect 1",
        ]
        # One end connects, since bgpd can hang for minutes when two connections collide. But under
        # graceful restart, bgpd waits for the end that has restarted to do so.
        if n == REFLECTOR and "graceful-restart" not in self.bgp:
            lines.append(" neighbor CORE passive")
        if self.core != "mpls":
            lines.append(" neighbor CORE capability extended-nexthop")
        for family in FAMILIES:
            lines += [f" address-family {family}", "  neighbor CORE activate"]
            if n == REFLECTOR:
                lines.append("  neighbor CORE route-reflector-client")
            lines.append(" exit-address-family")
        lines += [f" neighbor {self.address(peer)} peer-group CORE" for peer in peers]
        return "\n".join([*lines, "exit", ""])

    def _build_lan_core(self) -> None:
        self.lab.switch("core")
        for name, n in [("rr", REFLECTOR), *((f"pe{n}", n) for n in self.numbers)]:
            self.lab.link(f"{name}:core0", f"core:{name}", CORE_MTU)
            length = 24 if self.core == "mpls" else 64
            self.lab.routers[name].ip(f"address add {self.address(n)}/{length} dev core0")

    def _build_routed_core(self) -> None:
        rr = self.lab.routers["rr"]
        rr.ip(f"address add {self.address(REFLECTOR)}/128 dev lo")
        for n in self.numbers:
            self.lab.link(f"pe{n}:core0", f"rr:pe{n}", CORE_MTU)
            self.pe(n).ip(
                f"address add {self.address(n)}/128 dev lo",
                f"address add 2001:db8:c:{n}::2/64 dev core0",
            )
            rr.ip(f"address add 2001:db8:c:{n}::1/64 dev pe{n}")
            for prefix in f"{self.address(n)}/128", f"fc00:0:{n}::/48":
                rr.append_config(f"ipv6 route {prefix} 2001:db8:c:{n}::2")

    def _srv6(self, n: int) -> str:
        return "\n".join([
            *(self.route(n, other) for other in [*self.numbers, REFLECTOR] if other != n),
            f"ipv6 route fc00::/32 2001:db8:c:{n}::1",
            self._locator(n),
        ])

    def _locator(self, n: int) -> str:
        return "\n".join([
            "segment-routing",
            " srv6",
            "  locators",
            "   locator main",
            f"    prefix fc00:0:{n}::/48 block-len 32 node-len 16 func-bits 16",
            "   exit",
            "  exit",
            " exit",
            "exit",
            "mvpn",
            " srv6-locator main",
            "exit",
        ])
