# SPDX-License-Identifier: GPL-2.0-or-later
"""What our patches cost unicast routes. The first run builds a stock bgpd, which takes minutes."""

import struct
import subprocess
import sys

from bgp_speakers import SENDER, bgpd, least_costs
from mvpnlab import bgp_wire as wire
from mvpnlab.bench import Row
from mvpnlab.bgp_peer import BgpPeer
from mvpnlab.router import TOP

# Few routes share their attributes, as in the Internet's table.
UPDATES, ROUTES_PER_UPDATE = 40000, 5
ROUTES = UPDATES * ROUTES_PER_UPDATE
FIRST_NETWORK = 0x0B0000
TOLERANCE = 1.03


def table(sender: BgpPeer, number: int) -> tuple[bytes, int]:
    first = FIRST_NETWORK + number * ROUTES_PER_UPDATE
    routes = b"".join(b"\x18" + (first + n).to_bytes(3, "big") for n in range(ROUTES_PER_UPDATE))
    attributes = sender.mandatory()
    attributes += wire.attribute(wire.NEXT_HOP, wire.address(SENDER), wire.TRANSITIVE)
    attributes += wire.attribute(wire.COMMUNITIES, struct.pack("!HH", 65000, number))
    return wire.update(attributes, routes=routes), len(routes)


def row(what: str, ours: float, stock: float, unit: str) -> Row:
    return Row(
        f"Reflecting {ROUTES:,} unicast routes: {what}",
        f"{unit.format(ours)} ({ours / stock - 1:+.1%})",
        f"stock bgpd: {unit.format(stock)}",
        "within 3%",
        ours <= TOLERANCE * stock,
    )


def run() -> list[Row]:
    subprocess.run([TOP / "tools/lib/stock-frr", "bgpd/bgpd"], check=True, stdout=sys.stderr)
    speakers = bgpd(wire.UNICAST4), bgpd(wire.UNICAST4, TOP / "build/frr-stock/bgpd/bgpd")
    ours, stock = least_costs([(speaker, table) for speaker in speakers], UPDATES, runs=9)
    return [
        row("CPU time", ours.cpu_seconds, stock.cpu_seconds, "{:.3f} s"),
        row("memory per route", ours.memory / ROUTES, stock.memory / ROUTES, "{:.0f} B"),
    ]
