# SPDX-License-Identifier: GPL-2.0-or-later
"""For tests of provider tunnels: configuration that lasts for one test, and copies in the core."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from .backbone import Backbone
from .host import Host, Receiver
from .node import wait_for
from .stream import Stream


@contextmanager
def configured(
    backbone: Backbone, *lines: str, pes: Iterable[int] = (), instance: str = "red"
) -> Iterator[None]:
    """Adds lines to the instance on those PEs, or on all. TUNNEL in them is the core's kind."""
    tunnel = f"ingress-replication {backbone.core.split('-')[0]}"
    lines = tuple(line.replace("TUNNEL", tunnel) for line in lines)
    undo = [
        f"inclusive-tunnel {tunnel}" if line == "inclusive-tunnel none" else f"no {line}"
        for line in reversed(lines)
    ]
    routers = [backbone.pe(n) for n in pes or backbone.numbers]
    for router in routers:
        router.configure("\n".join(["mvpn", f"instance {instance}", *lines]))
    try:
        yield
    finally:
        for router in routers:
            router.configure("\n".join(["mvpn", f"instance {instance}", *undo]))


def expect_across(
    backbone: Backbone,
    stream: Stream,
    *receivers: Receiver,
    copies: dict[int, int],
    wires: Collection[Host] = (),
) -> set[object]:
    """Lab.expect(), and that each PE gets just so many copies of a packet from the core.

    Returns the labels or SIDs that they came under.
    """
    lab = backbone.lab
    links = {n: lab.capture(f"pe{n}:core0") for n in backbone.numbers}

    def check(numbers: range) -> set[object]:
        lab.verify(stream, numbers, *receivers, wires=wires)
        arrived = {
            n: [copy for copy in link.copies(stream, numbers) if not copy.outgoing]
            for n, link in links.items()
        }
        counts = {n: len(got) / len(numbers) for n, got in arrived.items() if got}
        assert counts == copies, f"copies of {stream} by PE are {counts}, not {copies}"
        return {copy.sid or copy.labels for got in arrived.values() for copy in got}

    try:
        wait_for(lambda: check(stream.send()) is not None, "the tunnels to settle")
        return check(stream.send(100))
    finally:
        for link in links.values():
            link.close()


def reflected(backbone: Backbone, route_type: int) -> list[Any]:
    """The reflector's routes of one type, of both families."""
    return [
        route
        for family in ("ipv4", "ipv6")
        for route in backbone.lab.routers["rr"].json(f"show bgp {family} mvpn")["routes"].values()
        if route["routeType"] == route_type
    ]


def flow_of(backbone: Backbone, n: int, stream: Stream, instance: str = "red") -> Any:
    """The stream's row in `show mvpn flow` on peN; empty without one."""
    flows = backbone.pe(n).json("show mvpn flow")[instance]
    wanted = [(stream.source, stream.group), ("*", stream.group)]
    return next((flow for flow in flows if (flow["source"], flow["group"]) in wanted), {})
