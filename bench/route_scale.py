# SPDX-License-Identifier: GPL-2.0-or-later
"""What one bidirectional group costs when every PE joins: MVPN-RPL against S-PMSI and Leaf routes.

The PEs are the real state machines in the simulation of tests/core, which also checks that a
packet reaches each of them once.
"""

import subprocess

from mvpnlab.bench import Row
from mvpnlab.router import TOP

OBJECTS = TOP / "build/mvpn"
PROGRAM = "tests/core/route_scale"


def simulate(pes: int, leaves: str) -> list[int]:
    output = subprocess.check_output([OBJECTS / PROGRAM, str(pes), leaves], text=True)
    return [int(number) for number in output.split()]


def run() -> list[Row]:
    subprocess.run(["make", "-s", "-C", OBJECTS, PROGRAM], check=True)
    rows = []
    for pes in 10, 100, 1000:
        results = zip(simulate(pes, "joins"), simulate(pes, "leaf-routes"))
        for what, (ours, theirs) in zip(["BGP routes", "FIB entries"], results):
            measure = f"{what} for a bidirectional group on {pes:,} PEs"
            baseline = f"{theirs:,} by Leaf routes"
            rows.append(Row(measure, f"{ours:,}", baseline, "linear", ours == pes))
    return rows
