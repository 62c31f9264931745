# SPDX-License-Identifier: GPL-2.0-or-later
"""How fast a reflector passes on one join, and 200,000 routes."""

import ipaddress
import statistics
import time
from collections.abc import Callable

from bgp_speakers import SENDER, Cost, Speaker, Table, bgpd, cost_of, gobgp, least_costs, running
from mvpnlab import bgp_wire as wire
from mvpnlab.bench import Row
from mvpnlab.bgp_peer import BgpPeer

JOINS = 40
JOIN_TARGET_MS = 3
# Each UPDATE has its own route target and label.
UPDATES, ROUTES_PER_UPDATE = 2000, 100
ROUTES = UPDATES * ROUTES_PER_UPDATE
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


def table(routes_per_rd: int) -> Table:
    def update(sender: BgpPeer, number: int) -> tuple[bytes, int]:
        family = sender.capabilities.families[0]
        route = imet if family == wire.EVPN else spmsi
        serials = range(number * ROUTES_PER_UPDATE, (number + 1) * ROUTES_PER_UPDATE)
        routes = b"".join(route(f"65000:{n // routes_per_rd}", n % routes_per_rd) for n in serials)
        target = wire.communities(wire.target(f"65000:{number}"))
        tunnel = wire.ingress_replication(SENDER, 16 + number)
        return sender.announcement(family, routes, target, tunnel), len(routes)

    return update


def table_rows(routes_per_rd: int, other: Cost | None = None) -> list[Row]:
    contenders = [(bgpd(family), table(routes_per_rd)) for family in (wire.MVPN4, wire.EVPN)]
    mvpn, evpn = least_costs(contenders, UPDATES, runs=3)

    def row(what: str, value: Callable[[Cost], float], unit: str) -> Row:
        beside = f"; GoBGP: {unit.format(value(other))}" if other else ""
        return Row(
            f"Reflecting {ROUTES:,} S-PMSI routes, {routes_per_rd:,} to an RD: {what}",
            unit.format(value(mvpn)),
            f"IMET routes: {unit.format(value(evpn))}{beside}",
            "no more than IMET",
            value(mvpn) <= value(evpn),
        )

    return [
        row("time", lambda cost: cost.seconds, "{:.2f} s"),
        row("memory per route", lambda cost: cost.memory / ROUTES, "{:.0f} B"),
    ]


def run() -> list[Row]:
    delay = median_delay_ms(bgpd(wire.MVPN4), join)
    evpn, other = median_delay_ms(bgpd(wire.EVPN), imet), median_delay_ms(gobgp(), imet)
    return [
        Row(
            "One reflection of a join, median",
            f"{delay:.2f} ms",
            f"an IMET route: {evpn:.2f} ms; GoBGP: {other:.2f} ms",
            f"{JOIN_TARGET_MS} ms",
            delay <= JOIN_TARGET_MS,
        ),
        # EVPN has a table for each RD, so its cost depends on how the routes are spread.
        *table_rows(1),
        *table_rows(100, cost_of(gobgp(), table(100), UPDATES)),
        *table_rows(ROUTES),
    ]
