# SPDX-License-Identifier: GPL-2.0-or-later
"""How soon a new leaf of an SR P2MP tree receives, and how long a failed link stops the tree."""

import random
import statistics
import time

from mvpnlab import Lab, wait_for
from mvpnlab.bench import WORK, Row
from mvpnlab.trees import TreeBackbone

JOINS = 10
RATE = 500
TARGET_SECONDS = 2
# The controller's default. Joins come at any moment between two of its polls.
POLL_INTERVAL = 0.5


def run() -> list[Row]:
    with Lab(WORK / "tree_join") as lab:
        core = TreeBackbone(lab, "srv6")
        sender, _, member, newcomer = core.vpn("red", """
            inclusive-tunnel none
            selective-tunnel 232.0.0.0/8 sr-p2mp srv6
            selective-timers switchover-delay 0 switch-parents-delay 1 parent-continues 2""")
        core.start()
        stream = sender.stream("232.1.1.1")
        links, steady = core.links(), member.join(stream)
        links.expect(stream, steady, on="pe1>p p>pe3")

        first, times = stream.sent, []
        for _ in range(JOINS):
            with stream.running(RATE):
                time.sleep(random.uniform(0, POLL_INTERVAL))
                start = time.perf_counter()
                with newcomer.join(stream) as receiver:
                    wait_for(lambda: receiver.numbers(stream), "the new leaf to receive")
                    times.append(time.perf_counter() - start)
            links.expect(stream, steady, on="pe1>p p>pe3")
        tally = steady.tally(stream, range(first, stream.sent))

        first = stream.sent
        with stream.running(RATE):
            lab.routers["p"].ip("link set pe1 down")
            failed = stream.sent
            wait_for(lambda: steady.numbers(stream)[-1] > failed, "the repair")
        outage = len(steady.tally(stream, range(first, stream.sent)).lost) / RATE
    return [
        Row(
            "Join to first packet at a new leaf of a tree, two routers from it",
            f"median {statistics.median(times):.2f} s, at most {max(times):.2f} s",
            target=f"{TARGET_SECONDS} s",
            met=max(times) <= TARGET_SECONDS,
        ),
        Row(
            f"Packets that another leaf lost or got twice in {JOINS} joins and leaves",
            f"{len(tally.lost) + len(tally.duplicated)} of {tally.received}",
            target="0",
            met=tally.exact,
        ),
        Row("Outage until IS-IS and the controller have repaired a failed link", f"{outage:.2f} s"),
    ]
