# SPDX-License-Identifier: GPL-2.0-or-later
"""100,000 (S,G) flows joined at once on one port: the time until all are forwarded, and memory."""

import os
import time
from pathlib import Path

from mvpnlab import Lab
from mvpnlab.bench import Row
from two_sites import Wire, group, packet, probe, reports, two_sites

FLOWS = 100_000
TARGET_SECONDS = 5
TARGET_BYTES = 1024
ROLES = {"pe1": "ingress", "pe2": "egress"}


def resident_bytes(lab: Lab) -> dict[tuple[str, str], int]:
    page = os.sysconf("SC_PAGE_SIZE")
    return {
        (name, daemon): int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * page
        for name, router in lab.routers.items()
        for daemon, process in router.processes.items()
    }


def time_row(sender: Wire, receiver: Wire) -> Row:
    """The clock stops when every flow has delivered a packet, so it includes sending them.

    Until a sample of the flows is through, only that is tried, to leave the routers the CPUs.
    """
    groups = [group(number) for number in range(FLOWS)]
    burst = reports(groups)
    packets = {each: packet(each) for each in groups}
    sample = {each: packets[each] for each in groups[::-1000]}

    start = time.monotonic()
    receiver.send(burst)
    probe(sender, receiver, sample, 0.02)
    sampled = time.monotonic() - start
    probe(sender, receiver, packets, 0.02)
    complete = time.monotonic() - start

    start = time.monotonic()
    probe(sender, receiver, packets, 0.02)
    return Row(
        f"{FLOWS:,} flows joined at once, until each has delivered a packet",
        f"{complete:.1f} s (every 1,000th flow: {sampled:.1f} s)",
        f"{time.monotonic() - start:.1f} s with the flows in place",
        f"{TARGET_SECONDS} s",
        complete <= TARGET_SECONDS,
    )


def run() -> list[Row]:
    with two_sites("flow_scale") as (lab, wires):
        before = resident_bytes(lab)
        rows = [time_row(wires["sender"], wires["far"])]
        each = {key: (size - before[key]) // FLOWS for key, size in resident_bytes(lab).items()}
    return rows + [
        Row(
            f"mvpnd's memory for each flow, at the {role} PE",
            f"{each[pe, 'mvpnd']} bytes",
            f"bgpd {each[pe, 'bgpd']}, zebra {each[pe, 'zebra']}",
            f"{TARGET_BYTES} bytes",
            each[pe, "mvpnd"] <= TARGET_BYTES,
        )
        for pe, role in ROLES.items()
    ]
