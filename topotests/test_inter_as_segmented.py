# SPDX-License-Identifier: GPL-2.0-or-later
"""Segmented tunnels across three ASes: MPLS in the first, SRv6 trees in the second, SRv6 in the
third. The source is dual-homed, as in section 1.4 of the C-multicast draft. The IPv4 backbone has
Route Target Constraint on every session.
"""

from contextlib import contextmanager

import pytest

from mvpnlab import Tally, wait_for
from mvpnlab.inter_as import ASBRS, PES, ROUTERS, InterAs
from mvpnlab.lans import TIMERS

VARIANTS = ["ipv4", "ipv6"]
TUNNELS = {1: "ingress-replication mpls", 2: "sr-p2mp srv6", 3: "ingress-replication srv6"}
INTRA_AS, INTER_AS, SOURCE_JOIN = 1, 2, 7
FOLLOW = "inter-as-joins follow-ad-routes"
families = pytest.mark.parametrize("group", ["232.1.1.1", "ff3e::8000:1"], ids=["ipv4", "ipv6"])


def build(lab):
    lab.net = net = InterAs(lab, lab.variant)
    for n in ROUTERS:
        tunnel = TUNNELS[net.homes[n]]
        lines = [f"inclusive-tunnel {tunnel}", f"selective-tunnel 232.2.0.0/16 {tunnel}"]
        net.add_instance(n, *lines, TIMERS, "asm-without-rp 238.0.0.0/8")
    for n in ASBRS:
        net.add_region(n, "inside", "aggregate")
        net.add_region(n, "outside", "tunnel ingress-replication mpls")
    if lab.variant == "ipv4":
        net.constrain_targets()
    net.prefer(3, upstream=1)
    net.prefer(4, upstream=2)


def routes(router, kind):
    table = router.json("show bgp ipv4 mvpn")["routes"].values()
    return [route for route in table if route["routeType"] == kind]


@families
def test_the_inclusive_tunnel_crosses_each_border_once(lab, group):
    stream = lab.hosts["source"].stream(group)
    receivers = [lab.hosts[f"h{n}"].join(stream) for n in (2, 3, 4, 5)]
    lab.net.expect(stream, *receivers, borders=[1, 1])

    pe3 = lab.routers["pe3"]
    assert len(routes(pe3, INTRA_AS)) == 3
    assert {route["sourceAs"] for route in routes(pe3, INTER_AS)} == {65001, 65002}
    for router in "pe3", "asbr7":
        assert lab.routers[router].json(f"show mvpn why red {stream.source} {group}")["forwarded"]


def test_a_selective_tunnel_goes_only_as_far_as_its_leaves(lab):
    stream = lab.hosts["source"].stream("232.2.1.1")
    transit = lab.hosts["h5"].join(stream)
    lab.net.expect(stream, transit, borders=[1, 0])
    far = [lab.hosts[name].join(stream) for name in ("h3", "h4")]
    lab.net.expect(stream, transit, *far, borders=[1, 1])

    tunnels = lab.routers["asbr9"].json("show mvpn region")["red"]["tunnels"]
    (selective,) = (tunnel for tunnel in tunnels if "232.2.1.1" in tunnel["route"])
    leaves = {leaf["address"] for leaf in selective["downstream"][0]["leaves"]}
    assert leaves == {lab.net.address(3), lab.net.address(4)}
    assert f"under label {selective['label']}" in lab.routers["asbr9"].vtysh("show mvpn region")

    for receiver in far:
        receiver.leave()
    lab.net.expect(stream, transit, borders=[1, 0])


def test_untargeted_joins_cross_the_segments(lab):
    members = {n: lab.hosts[f"h{n}"].join("238.1.1.1") for n in (2, 3)}
    lab.net.expect(lab.hosts["h2"].stream("238.1.1.1"), members[3], borders=[1, 1])
    lab.net.expect(lab.hosts["h3"].stream("238.1.1.1"), members[2], borders=[1, 1])
    lab.net.expect(lab.hosts["h5"].stream("238.1.1.1"), *members.values(), borders=[1, 1])


def test_an_asbr_loses_nothing_while_its_mvpnd_restarts(lab):
    asbr = lab.routers["asbr9"]
    streams = [lab.hosts["source"].stream(group) for group in ("232.1.1.2", "232.2.1.2")]
    receivers = [lab.hosts["h3"].join(stream) for stream in streams]
    for stream, receiver in zip(streams, receivers):
        lab.net.expect(stream, receiver, borders=[1, 1])
    first = [stream.sent for stream in streams]
    with streams[0].running(), streams[1].running():
        asbr.kill("mvpnd")
        asbr.start("mvpnd")
        # Only a running mvpnd gives the new receiver its branch.
        late = lab.hosts["h4"].join(streams[1])
        wait_for(lambda: late.numbers(streams[1]), "the new mvpnd to add a leaf")
    for stream, receiver, start in zip(streams, receivers, first):
        assert receiver.tally(stream, range(start, stream.sent)).exact


@contextmanager
def disagreeing(lab, group):
    """pe3 takes the source from pe1, and pe4 from pe2."""
    with lab.net.configured((3, 4), "instance red", "upstream-selection installed-route"):
        stream = lab.hosts["source"].stream(group)
        yield stream, [lab.hosts[name].join(stream) for name in ("h3", "h4")]


def await_copies(lab, stream, receivers, wanted):
    """Until a burst reaches the receivers so many times, in any order."""

    def arrives(count):
        numbers = stream.send(count)
        tallies = [Tally.of(receiver.numbers(stream), numbers) for receiver in receivers]
        assert sorted(tally.received / count for tally in tallies) == wanted, tallies
        return True

    wait_for(lambda: not lab.net.trees.build() and arrives(1), "the fault to show")
    arrives(100)


def test_rfc_6514_leaves_a_black_hole_that_ordinary_joins_cure(lab):
    net = lab.net
    with disagreeing(lab, "232.2.1.3") as (stream, receivers):
        with net.configured(ROUTERS, "instance red", FOLLOW):

            def one_join():
                joins = routes(lab.routers["asbr6"], SOURCE_JOIN)
                keys = [(join["rd"], join["sourceAs"]) for join in joins]
                return keys == [("192.0.2.6:1", 65001)]

            wait_for(one_join, "the two joins to merge into one")
            await_copies(lab, stream, receivers, [0, 1])
        net.expect(stream, *receivers, borders=[2, 2])


def test_an_inclusive_tunnel_duplicates_until_the_pes_agree(lab):
    with disagreeing(lab, "232.1.1.3") as (stream, receivers):
        await_copies(lab, stream, receivers, [2, 2])
        remedy = "upstream-selection installed-route local-as-only"
        with lab.net.configured((3, 4), "instance red", remedy):
            lab.net.expect(stream, *receivers, borders=[1, 1])


@families
def test_pe_labels_cure_the_duplicates(lab, group):
    net = lab.net
    labels = [f"pe-label {net.address(n)} {9000 + n}" for n in (1, 2)]
    with disagreeing(lab, group) as (stream, receivers):
        await_copies(lab, stream, receivers, [2, 2])
        with net.configured([6], "region inside", *labels):
            net.expect(stream, *receivers, borders=[2, 2])
            link = lab.capture("asbr8:link23")
            stacks = {copy.labels[1:] for copy in link.copies(stream, stream.send())}
            assert stacks == {(9001,), (9002,)}


def test_a_filtering_asbr_cures_the_duplicates(lab):
    net = lab.net
    with disagreeing(lab, "232.1.1.4") as (stream, receivers):
        await_copies(lab, stream, receivers, [2, 2])
        with net.configured([*PES, 6], "instance red", "asbr-filtering"):
            net.expect(stream, *receivers, borders=[1, 1])
            why = lab.routers["asbr6"].json(f"show mvpn why red {stream.source} {stream.group}")
            assert why["forwarded"], why
