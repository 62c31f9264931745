# SPDX-License-Identifier: GPL-2.0-or-later
"""Three autonomous systems in a row, each of them one LAN.

              AS 65001             AS 65002            AS 65003
    source -+- pe1 -+                                         +- pe3 - h3
            +- pe2 -+- asbr6 == asbr7 -+- asbr8 == asbr9 -----+- pe4 - h4
               pe2 - h2                +- pe5 - h5

    option b          The ASBRs peer with each other. asbr6, asbr7 and asbr9 are the reflectors.
    option c          Those reflectors peer with each other, and keep the next hops.
    option multihop   asbr7 and asbr8 peer with the reflectors pe1 and pe4, and asbr6 and asbr9
                      only route (RFC 9572 section 6.1).

A router reaches only its neighbors and their locators, unless connect_everything() adds the rest.
"""

from .host import Receiver
from .lab import Lab
from .lans import Lans, PeerGroup
from .stream import Stream

PES = range(1, 6)
ASBRS = range(6, 10)
ROUTERS = range(1, 10)
KEEP_NEXT_HOP = "attribute-unchanged next-hop"


class InterAs(Lans):
    # An AS's LAN has the AS's number.
    links = {1: [6, 1, 2], 12: [6, 7], 2: [7, 8, 5], 23: [8, 9], 3: [9, 3, 4]}
    names = {n: f"pe{n}" if n in PES else f"asbr{n}" for n in ROUTERS}
    homes = {1: 1, 2: 1, 6: 1, 5: 2, 7: 2, 8: 2, 3: 3, 4: 3, 9: 3}

    def __init__(self, lab: Lab, family: str, option: str = "b") -> None:
        self.option = option
        self.reflectors = {1: 1, 2: 7, 3: 4} if option == "multihop" else {1: 6, 2: 7, 3: 9}
        super().__init__(lab, family, tree_lan=2)
        lab.switch("site", "pe1:dual0", "pe2:dual0")
        lab.host("source", "site:source", "10.1.9.10/24", "2001:db8:1:9::10/64")
        for n in 1, 2:
            self._add_site(n, "dual0", 9, own=n)
        for n in 2, 3, 4, 5:
            self.add_host(n)

    def asn(self, n: int) -> int:
        return 65000 + self.homes[n]

    def prefer(self, n: int, upstream: int) -> None:
        """Makes that PE's route to the source the installed one on peN."""
        self.router(n).append_config(f"""
            bgp community-list standard NEAR permit 65000:{upstream}
            route-map NEAR permit 1
             match community NEAR
             set local-preference 200
            exit
            route-map NEAR permit 2
            exit
            router bgp {self.asn(n)}
             address-family ipv4 vpn
              neighbor INSIDE route-map NEAR in
             exit-address-family
             address-family ipv6 vpn
              neighbor INSIDE route-map NEAR in
             exit-address-family
            exit""")

    def expect(self, stream: Stream, *receivers: Receiver, borders: list[int]) -> None:
        """Lab.expect(), and that a packet crosses each of the two borders just so many times."""
        copies = dict(zip(["asbr6:link12", "asbr8:link23"], borders))
        self.expect_on(stream, *receivers, copies=copies)

    def _outside(self, n: int) -> PeerGroup:
        session = ["remote-as external"]
        if self.option == "b":
            link = 12 if n in self.links[12] else 23
            peers = [self.address(m, link) for m in self.links[link] if m != n and n in ASBRS]
            return PeerGroup(peers, session)
        session.append("ebgp-multihop")
        if self.option == "c":
            reflectors = self.reflectors.values()
            peers = [self.address(m) for m in reflectors if n in reflectors and m != n]
            return PeerGroup(peers, [*session, f"update-source {self.address(n)}"], [KEEP_NEXT_HOP])
        ends = {1: (7, 12), 7: (1, 1), 4: (8, 23), 8: (4, 3)}
        peers = [self.address(*ends[n])] if n in ends else []
        return PeerGroup(peers, session, [KEEP_NEXT_HOP] * (n in PES))

    def _peer_groups(self, n: int) -> dict[str, PeerGroup]:
        reflector = self.reflectors[self.homes[n]]
        clients = [m for m in self.links[self.homes[n]] if m != reflector]
        inside = PeerGroup([self.address(m) for m in (clients if n == reflector else [reflector])])
        inside.families += ["route-reflector-client"] * (n == reflector)
        inside.families += ["next-hop-self"] * (n in ASBRS and self.option != "c")
        return {"INSIDE": inside, "OUTSIDE": self._outside(n)}
