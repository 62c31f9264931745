# SPDX-License-Identifier: GPL-2.0-or-later
"""How fast a reflector passes on one join, and 200,000 routes."""

import ipaddress
import statistics
import time
from collections.abc import Callable

from bgp_speakers import SENDER, Cost, Speaker, bgpd, cost_of, gobgp, least_costs, running
from mvpnlab import bgp_wire as wire
from mvpnlab.bench import Row
from mvpnlab.bgp_peer import BgpPeer

JOINS = 40
JOIN_TARGET_MS = 3
# Each UPDATE is one VPN, with its own RD, route target and label.
VPNS, ROUTES_PER_VPN = 2000, 100
ROUTES = VPNS * ROUTES_PER_VPN
FIRST_GROUP = ipaddress.IPv4Address("232.0.0.0")


def join(rd: str, number: int) -> bytes:
    return wire.join(rd, 65000, "10.1.1.2", str(FIRST_GROUP + number))


def spmsi(rd: str, number: int) -> bytes:
    return wire.spmsi(rd, "10.1.1.2", str(FIRST_GROUP + number), SENDER)


def imet(rd: str, number: int) -> bytes:
    return wire.imet(rd, SENDER, number)


def median_delay_ms(speaker: Speaker, route: Callable[[str, int], bytes]) -> float:
    delays = []
    with running(speaker) as reflector:
        for number in range(JOINS + 1):
            nlri = route("65000:1", number)
            target = wire.communities(wire.target("192.0.2.9:1"))
            message = reflector.sender.announcement(speaker.family, nlri, target)
            delays.append(1000 * reflector.reflect(message, len(nlri)))
            time.sleep(0.02)  # so that the reflector is idle again
    return statistics.median(delays[1:])


def table(sender: BgpPeer, vpn: int) -> tuple[bytes, int]:
    family = sender.capabilities.families[0]
    route = imet if family == wire.EVPN else spmsi
    routes = b"".join(route(f"65000:{vpn}", number) for number in range(ROUTES_PER_VPN))
    target = wire.communities(wire.target(f"65000:{vpn}"))
    tunnel = wire.ingress_replication(SENDER, 16 + vpn)
    return sender.announcement(family, routes, target, tunnel), len(routes)


def table_row(what: str, value: Callable[[Cost], float], unit: str, costs: list[Cost]) -> Row:
    mvpn, evpn, other = map(value, costs)
    return Row(
        f"Reflecting {ROUTES:,} S-PMSI routes: {what}",
        unit.format(mvpn),
        f"IMET routes: {unit.format(evpn)}; GoBGP: {unit.format(other)}",
        "no more than IMET",
        mvpn <= evpn,
    )


def run() -> list[Row]:
    delay = median_delay_ms(bgpd(wire.MVPN4), join)
    batched, other = median_delay_ms(bgpd(wire.EVPN), imet), median_delay_ms(gobgp(), imet)
    costs = least_costs([(bgpd(wire.MVPN4), table), (bgpd(wire.EVPN), table)], VPNS, runs=3)
    costs.append(cost_of(gobgp(), table, VPNS))
    return [
        Row(
            "One reflection of a join, median",
            f"{delay:.2f} ms",
            f"an IMET route: {batched:.1f} ms; GoBGP: {other:.2f} ms",
            f"{JOIN_TARGET_MS} ms",
            delay <= JOIN_TARGET_MS,
        ),
        table_row("time", lambda cost: cost.seconds, "{:.2f} s", costs),
        table_row("CPU time", lambda cost: cost.cpu_seconds, "{:.2f} s", costs),
        table_row("memory per route", lambda cost: cost.memory / ROUTES, "{:.0f} B", costs),
    ]
