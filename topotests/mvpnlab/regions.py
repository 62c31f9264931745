# SPDX-License-Identifier: GPL-2.0-or-later
"""Three regions of one AS in a row, each a LAN with its own kind of tunnel.

         west: MPLS        core: SRv6 trees      east: SRv6
    pe1 -+--------- rbr6 -+                     +- pe4
    pe2 -+--------- rbr7 -+- pe3 -+- rbr8 ------+- pe5

pe1, pe3 and pe4 are their regions' reflectors. PE N has the host hN in VPN red, and blueN.
"""

from .lab import Lab
from .lans import TIMERS, Lans, PeerGroup

PES = range(1, 6)
BORDERS = range(6, 9)
REFLECTORS = {1: 1, 2: 3, 3: 4}
NAMES = {1: "west", 2: "core", 3: "east"}
TUNNELS = {1: "ingress-replication mpls", 2: "sr-p2mp srv6", 3: "ingress-replication srv6"}


class Regions(Lans):
    links = {1: [1, 2, 6, 7], 2: [3, 6, 7, 8], 3: [4, 5, 8]}
    names = {n: f"pe{n}" if n in PES else f"rbr{n}" for n in [*PES, *BORDERS]}
    homes = {1: 1, 2: 1, 6: 1, 7: 1, 3: 2, 8: 2, 4: 3, 5: 3}

    def __init__(self, lab: Lab, aggregated: bool) -> None:
        super().__init__(lab, "ipv4", tree_lan=2)
        self.connect_everything()
        for n in PES:
            tunnel = f"inclusive-tunnel {TUNNELS[self.homes[n]]}"
            self.add_instance(n, tunnel, TIMERS, "asm-without-rp 238.0.0.0/8")
            self.add_host(n)
            self.add_evi(n, tunnel, TIMERS)
        for n in BORDERS:
            self.add_instance(n, TIMERS)
            self.add_evi(n, TIMERS, host=False)
            for link in self._links_of(n):
                lines = [f"aggregate area 0.0.0.{link}"] * aggregated
                self.add_region(n, NAMES[link], f"tunnel {TUNNELS[link]}", *lines)

    def _links_of(self, n: int) -> list[int]:
        return [link for link, routers in self.links.items() if n in routers]

    def _peer_groups(self, n: int) -> dict[str, PeerGroup]:
        groups = {}
        for link in self._links_of(n):
            reflector = REFLECTORS[link]
            peers = [m for m in self.links[link] if m != n] if n == reflector else [reflector]
            group = groups[NAMES[link].upper()] = PeerGroup([self.address(m, link) for m in peers])
            group.families += ["route-reflector-client"] * (n == reflector or n in BORDERS)
        return groups
