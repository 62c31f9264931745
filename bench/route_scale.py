# SPDX-License-Identifier: GPL-2.0-or-later
"""What one bidirectional group costs when every PE joins: MVPN-RPL against S-PMSI and Leaf routes.

The PEs are the real state machines in the simulation of tests/core, which also checks that a
packet reaches each of them once.
"""

from mvpnlab.bench import Row, simulate


def run() -> list[Row]:
    rows = []
    for pes in 10, 100, 1000:
        results = zip(*(simulate("route_scale", str(pes), by) for by in ("joins", "leaf-routes")))
        for what, (ours, theirs) in zip(["BGP routes", "FIB entries"], results):
            measure = f"{what} for a bidirectional group on {pes:,} PEs"
            baseline = f"{theirs:,} by Leaf routes"
            rows.append(Row(measure, f"{ours:,}", baseline, "linear", ours == pes))
    return rows
