# SPDX-License-Identifier: GPL-2.0-or-later
"""The time from a host's IGMP report to its first packet, for a flow that nobody had joined."""

import socket
import statistics
import time

from mvpnlab import Lab
from mvpnlab.bench import Row
from two_sites import Wire, group, packet, probe, reports, two_sites

SAMPLES = 60
TARGET_MS = 10
# Longer than any batching delay in the daemons, so that each join finds them idle.
REST = 0.12
# Between the sender's packets. It is the resolution of the result.
PAUSE = 0.0001


def join_times(sender: Wire, receiver: Wire, first: int) -> list[float]:
    times = []
    for joined in map(group, range(first, first + SAMPLES)):
        report, packets = reports([joined]), {joined: packet(joined)}
        time.sleep(REST)
        start = time.perf_counter()
        receiver.send(report)
        probe(sender, receiver, packets, PAUSE)
        times.append((time.perf_counter() - start) * 1000)
    return times


def round_trip_times(lab: Lab) -> list[float]:
    """Of a UDP packet from PE to PE and back: what the path itself costs."""
    times = []
    with (
        lab.routers["pe2"].open_socket(socket.AF_INET6, socket.SOCK_DGRAM) as client,
        lab.routers["pe1"].open_socket(socket.AF_INET6, socket.SOCK_DGRAM) as server,
    ):
        client.bind(("2001:db8::2", 0))
        server.bind(("2001:db8::1", 0))
        client.settimeout(5)
        server.settimeout(5)
        for _ in range(SAMPLES):
            time.sleep(REST / 10)
            start = time.perf_counter()
            client.sendto(b".", server.getsockname())
            server.sendto(*server.recvfrom(1))
            client.recv(1)
            times.append((time.perf_counter() - start) * 1000)
    return times


def summary(times: list[float]) -> str:
    ninetieth = statistics.quantiles(times, n=10)[-1]
    return f"median {statistics.median(times):.2f} ms, 90% within {ninetieth:.2f} ms"


def run() -> list[Row]:
    with two_sites("join_latency") as (lab, wires):
        far = join_times(wires["sender"], wires["far"], 0)
        near = join_times(wires["sender"], wires["near"], SAMPLES)
        round_trip = statistics.median(round_trip_times(lab))
    return [
        Row(
            "IGMP report to first packet, through PE, reflector and PE",
            summary(far),
            f"{round_trip:.2f} ms for a unicast round trip",
            f"median {TARGET_MS} ms",
            statistics.median(far) <= TARGET_MS,
        ),
        Row("IGMP report to first packet, on the sender's own PE", summary(near)),
    ]
