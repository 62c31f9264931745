# SPDX-License-Identifier: GPL-2.0-or-later
"""What a PE holds and sends in an EVPN of 1,000 PEs: flat, against ten regions.

The PEs and border routers are the real state machines in the simulation of tests/core, which also
checks that a broadcast reaches each PE once.
"""

from mvpnlab.bench import Row, simulate


def run() -> list[Row]:
    flat = simulate("region_scale", "flat")
    rows = []
    for kind in "per-pe", "aggregated":
        results = zip(simulate("region_scale", kind), flat)
        for what, (ours, theirs) in zip(["Routes", "Copies of a broadcast"], results):
            measure = f"{what} at one of 1,000 PEs in ten regions, {kind}"
            rows.append(Row(measure, f"{ours:,}", f"{theirs:,} flat"))
    return rows
