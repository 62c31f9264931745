# SPDX-License-Identifier: GPL-2.0-or-later
"""A Fabric with a BIER core. Its LAN carries only BGP, and p1 and p2 run no bgpd.

    pe1 --- p1 --- pe2
     :      |
     :..... p2 --- pe3
            |
           pe4

No route uses the dotted link at first. Sub-domain 0 has IPv4 prefixes and bit strings of 64 and 128
bits, of which pe2 sends the longer; sub-domain 1 has IPv6 prefixes and 256 bits. A PE is configured
only with its neighbours, and learns the other PEs from their routes.
"""

from .backbone import CORE_MTU
from .evpn import Fabric
from .lab import Lab
from .links import Links

TREE = [("pe1", "p1"), ("p1", "pe2"), ("p1", "p2"), ("p2", "pe3"), ("p2", "pe4")]
LINKS = [*TREE, ("pe1", "p2")]
NUMBERS = {"pe1": 1, "pe2": 2, "pe3": 3, "pe4": 4, "p1": 11, "p2": 12}
BFR_IDS = [
    {"pe1": 1, "pe2": 2, "pe3": 64, "pe4": 70},
    {"pe1": 9, "pe2": 200, "pe3": 256, "pe4": 300},
]
LENGTHS = [{64: 2, 128: 1}, {256: 2}]  # and their sets
SUB_DOMAINS = range(2)


def prefix(name: str, sub_domain: int) -> str:
    return ("2001:db8:b::" if sub_domain else "198.51.100.") + str(NUMBERS[name])


def label(name: str, length: int, set_number: int = 0) -> int:
    return 800000 + 1000 * NUMBERS[name] + length + set_number


def neighbours(name: str, links: list[tuple[str, str]]) -> list[str]:
    return [far for pair in links if name in pair for far in pair if far != name]


def link_address(name: str, far: str, sub_domain: int) -> str:
    index = next(index for index, pair in enumerate(LINKS) if {name, far} == set(pair))
    return (f"2001:db8:c:{index}::" if sub_domain else f"10.0.{index}.") + str(NUMBERS[name])


def route(name: str, to: str, by: str, sub_domain: int) -> str:
    """A static route, which stands in for an IGP."""
    family, length = ("ipv6", 128) if sub_domain else ("ip", 32)
    return f"{family} route {prefix(to, sub_domain)}/{length} {link_address(by, name, sub_domain)}"


def _behind(name: str, came_from: str) -> list[str]:
    further = [far for far in neighbours(name, TREE) if far != came_from]
    return [name, *(each for far in further for each in _behind(far, name))]


def _blocks(name: str, sub_domain: int) -> str:
    lengths = LENGTHS[sub_domain].items()
    return " ".join(f"bsl {bits} label {label(name, bits)} sets {sets}" for bits, sets in lengths)


def _bier_lines(name: str, sub_domain: int) -> list[str]:
    ids, head = BFR_IDS[sub_domain], f"bier sub-domain {sub_domain}"
    own = f"bfr-id {ids[name]} prefix {prefix(name, sub_domain)}" if name in ids else ""
    ingress = "ingress-bsl 64" if name in ids and name != "pe2" and not sub_domain else ""
    lines = [f"{head} {own} {_blocks(name, sub_domain)} {ingress}"]
    for other in NUMBERS:
        words = [f"bfr-id {ids[other]}"] if other in ids and name not in ids else []
        if other in neighbours(name, LINKS):
            words += [_blocks(other, sub_domain), "address", link_address(other, name, sub_domain)]
        if words:
            lines.append(" ".join([head, "bfr", prefix(other, sub_domain), *words]))
    return lines


class BierFabric(Fabric):
    def __init__(self, lab: Lab) -> None:
        super().__init__(lab, "mpls", pes=4)
        for name in NUMBERS:
            if name not in lab.routers:
                lab.router(name, "", ["zebra -M mvpn", "mvpnd"])
        for near, far in LINKS:
            lab.link(f"{near}:{far}", f"{far}:{near}", CORE_MTU)
        for name in NUMBERS:
            lab.routers[name].daemons["staticd"] = []
            for sub_domain in SUB_DOMAINS:
                self._join(name, sub_domain)

    def links(self) -> Links:
        """Counts on every link, the LAN included, from now until the end of the test."""
        return Links(self.lab, [*LINKS, *((f"pe{n}", "core0") for n in self.numbers)])

    def _join(self, name: str, sub_domain: int) -> None:
        router = self.lab.routers[name]
        for far in neighbours(name, LINKS):
            address = link_address(name, far, sub_domain)
            router.ip(f"address add {address}/{64 if sub_domain else 24} dev {far}")
        routes = [
            route(name, to, by, sub_domain)
            for by in neighbours(name, TREE)
            for to in _behind(by, name)
        ]
        router.append_config("\n".join([*routes, "mvpn", *_bier_lines(name, sub_domain), "exit"]))
