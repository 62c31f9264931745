# SPDX-License-Identifier: GPL-2.0-or-later
"""A backbone that carries EVPN. Its transport is one of Backbone's cores, or "vxlan" on a LAN.

Each PE has a bridge named after the EVI. All hosts of every EVI are in 10.2.0.0/24 and
2001:db8:2::/64.
"""

from collections.abc import Collection, Iterable
from typing import Any

from .backbone import REFLECTOR, Backbone
from .host import Host, Receiver
from .lab import Lab
from .node import wait_for
from .stream import Stream
from .tunnels import expect_across

TRANSPORTS = ["vxlan", "mpls", "srv6"]

# Hosts answer within half a second, and a leave takes effect in a fifth.
PROXY = """
    igmp-mld-proxy
    proxy query-max-response-time 5
    proxy last-member-query-interval 1"""


class Fabric(Backbone):
    def __init__(
        self, lab: Lab, transport: str, pes: int = 3, bgp: str = "", stock: Collection[int] = ()
    ) -> None:
        """The `stock` PEs are VTEPs that run neither mvpnd nor its modules."""
        self.vxlan, self.stock = transport == "vxlan", stock
        self._evis: dict[str, Collection[int]] = {}
        super().__init__(lab, "mpls" if self.vxlan else transport, pes, bgp)
        for n in stock:
            self.pe(n).daemons = {"mgmtd": [], "zebra": [], "bgpd": []}

    def vni(self, name: str) -> int:
        """Also the number in the EVI's route target."""
        return 100 + list(self._evis).index(name)

    def evi(
        self, name: str, lines: str = "", without_proxy: Collection[int] = (), tunnel: str = ""
    ) -> list[Host]:
        """Adds an EVI with more `lines` to each PE, with the host NAME1 on port NAME0 of pe1 etc.

        Without a `tunnel`, the inclusive one is ingress replication.
        """
        self._evis[name] = {*without_proxy, *self.stock}
        vni = self.vni(name)
        for n in self.numbers:
            self.pe(n).ip(f"link add {name} up type bridge")
            if self.vxlan:
                self.pe(n).ip(
                    f"link add vxlan{vni} up master {name} type vxlan id {vni}"
                    f" local {self.address(n)} dstport 4789 nolearning"
                )
                head = f"evi {name} vni {vni}"
            else:
                head = f"""evi {name} bridge {name}
                    route-target both 65000:{vni}
                    inclusive-tunnel {tunnel or "ingress-replication " + self.encapsulation}"""
            proxy = "" if n in without_proxy else PROXY
            if n not in self.stock:
                self.pe(n).append_config("\n".join(["mvpn", head, proxy, lines, "exit", "exit"]))
        return [self.attach(f"{name}{n}", n, name, f"{name}0", own=10 + n) for n in self.numbers]

    @property
    def encapsulation(self) -> str:
        return self.core.split("-")[0]

    def attach(self, name: str, n: int, evi: str, port: str, own: int) -> Host:
        """Adds a host with address `own` on a new port of the EVI's bridge on peN."""
        addresses = f"10.2.0.{own}/24", f"2001:db8:2::{own}/64"
        host = self.lab.host(name, f"pe{n}:{port}", *addresses)
        self.pe(n).ip(f"link set {port} master {evi}")
        return host

    def await_members(self, evi: str) -> None:
        """Until each PE knows all the others, and which of them have a proxy."""
        for n in set(self.numbers) - set(self.stock):
            others = [other for other in self.numbers if other != n]
            wanted = {self.address(other): other not in self._evis[evi] for other in others}

            def knows_all() -> bool:
                pes = self.pe(n).json("show mvpn pe")[evi]
                assert {pe["address"]: bool(pe["proxy"]) for pe in pes} == wanted, pes
                return True

            wait_for(knows_all, f"pe{n} to know the PEs of {evi}")

    def expect(
        self, stream: Stream, *receivers: Receiver, pes: Iterable[int], wires: Collection[Host] = ()
    ) -> set[object]:
        """expect_across(), with one copy for each of those PEs."""
        return expect_across(self, stream, *receivers, copies=dict.fromkeys(pes, 1), wires=wires)

    def flow(self, n: int, evi: str, group: str, source: str = "*") -> Any:
        """A row of `show mvpn flow` on peN; empty without one."""
        flows = self.pe(n).json("show mvpn flow")[evi]
        return next((f for f in flows if (f["source"], f["group"]) == (source, group)), {})

    def _router_bgp(self, n: int, peers: Iterable[int]) -> str:
        lines = ["router bgp 65000", " address-family l2vpn evpn", "  neighbor CORE activate"]
        if n == REFLECTOR:
            lines.append("  neighbor CORE route-reflector-client")
        elif self.vxlan:
            lines.append("  advertise-all-vni")
        lines += [" exit-address-family", "exit", ""]
        return super()._router_bgp(n, peers) + "\n".join(lines)
