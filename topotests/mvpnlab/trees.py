# SPDX-License-Identifier: GPL-2.0-or-later
"""A Backbone for SR P2MP trees, with IS-IS and mvpn-controller.

    pe1 ------ p ------ pe2 ------ pe4
     |        / \\
     +-- rr -+   +----- pe3

Every link has the metric 10, and an interface has the name of the router that it leads to. The
cores "mpls" and "srv6" run on any kernel: with MPLS every router replicates, so that no branch
needs a transport label, and with SRv6 rr only routes. "sr-mpls" has node SIDs and an rr that only
switches labels, and needs the full kernel.
"""

from collections.abc import Sequence

from .backbone import CORE_MTU, REFLECTOR, Backbone
from .controller import Controller
from .lab import Lab
from .links import Links
from .node import PATIENCE, wait_for

PLANES = ["mpls", "srv6"]
LINKS = [("pe1", "p"), ("p", "pe2"), ("p", "pe3"), ("pe2", "pe4"), ("pe1", "rr"), ("rr", "p")]
FIRST_P = 50


class TreeBackbone(Backbone):
    def __init__(
        self, lab: Lab, core: str, links: Sequence[tuple[str, str]] = LINKS, settings: str = ""
    ) -> None:
        """`links` must name rr, and pe1 to peN. `settings` are the controller's."""
        self.lab, self.core, self.bgp, self.pairs = lab, core.removeprefix("sr-"), "", links
        self._vpns = []
        self._node_sids = core == "sr-mpls"
        names = sorted({name for pair in links for name in pair})
        self.numbers = range(1, sum(name.startswith("pe") for name in names) + 1)
        self.number_of = {name: FIRST_P + n for n, name in enumerate(names)}
        self.number_of |= {f"pe{n}": n for n in self.numbers} | {"rr": REFLECTOR}

        replicators = [name for name in names if name != "rr" or core == "mpls"]
        for name in names:
            self._add_router(name, name in replicators)
        for index, (near, far) in enumerate(links):
            lab.link(f"{near}:{far}", f"{far}:{near}", CORE_MTU)
            self._add_interface(near, far, index)
            self._add_interface(far, near, index)
        self.controller = Controller(lab, replicators, settings)

    def start(self) -> None:
        """Starts what is not running. Returns once every PE has its session to the reflector."""

        def established() -> bool:
            peers = self.lab.routers["rr"].json("show bgp ipv4 mvpn summary")["peers"].values()
            return all(peer["state"] == "Established" for peer in peers)

        self.lab.start()
        wait_for(established, "IS-IS and BGP to come up", 2 * PATIENCE)
        self.controller.start()

    def links(self) -> Links:
        """Counts on every link from now until the end of the test."""
        return Links(self.lab, self.pairs)

    def _add_router(self, name: str, replicates: bool) -> None:
        n = self.number_of[name]
        srv6 = self.core == "srv6"
        family, prefix = ("ipv6", f"{self.address(n)}/128") if srv6 else ("ip", f"192.0.2.{n}/32")
        lines = [
            f"hostname {name}",
            "interface lo",
            f" {family} address {prefix}",
            f" {family} router isis core",
            " isis passive",
            "exit",
            "router isis core",
            " lsp-gen-interval 1",
            " spf-interval 1",
            " is-type level-1",
            f" net 49.0001.0000.0000.{n:04}.00",
            " mpls-te on",
            f" mpls-te router-address 192.0.2.{n}",
        ]
        if self._node_sids:
            lines += [" segment-routing on", f" segment-routing prefix {prefix} index {n}"]
        if srv6 and replicates:
            lines += [" segment-routing srv6", "  locator main", " exit"]
        lines.append("exit")
        if srv6 and replicates:
            lines.append(self._locator(n))
        if replicates:
            lines += ["mvpn", f" router-address {self.address(n)}", "exit"]
        if n == REFLECTOR or n in self.numbers:
            lines.append(self._router_bgp(n, self.numbers if n == REFLECTOR else [REFLECTOR]))
        router = self.lab.router(name, "\n".join(lines))
        # Or bgpd refuses the IPv6 families on a loopback that has only IPv4.
        router.daemons["zebra"].append("--v6-with-v4-nexthops")
        if srv6 and replicates:
            # isisd wants this device for its own SIDs, and not every kernel has dummy ones.
            router.ip("link add sr0 up type bridge")
        if self._node_sids:
            router.sysctl("mpls/platform_labels", 100000)

    def _add_interface(self, near: str, far: str, index: int) -> None:
        n, router = self.number_of[near], self.lab.routers[near]
        srv6 = self.core == "srv6"
        prefix = f"2001:db8:c:{index}::{n}/64" if srv6 else f"10.0.{index}.{n}/24"
        router.ip(f"address add {prefix} dev {far}")
        router.append_config(f"""
            interface {far}
             {"mpls enable" if self._node_sids else ""}
             {"ipv6" if srv6 else "ip"} router isis core
             isis network point-to-point
             isis hello-interval 1
             isis hello-multiplier 60
             link-params
             exit-link-params
            exit""")
