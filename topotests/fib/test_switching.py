# SPDX-License-Identifier: GPL-2.0-or-later
"""What a border router does with a tunnel's packets, and what a flow may ask of them."""

import time

import pytest

from mvpnlab.fib_client import (
    ANY_PORT, ANY_TUNNEL, INCLUSIVE, TUNNEL_TO_LIST, Branch, Kind, SegmentBranch, Tree,
)
from mvpnlab.fib_rig import GROUPS, build  # noqa: F401
from mvpnlab.frames import ETH_P_TEB, datagram, frame, labelled, steered, tagged

GROUP = GROUPS[0]
P0, P1, SID, SOURCE = "10.0.10.2", "10.0.11.2", "fc00:0:2:5::", "fc00:0:1::1"
TREE = Tree("192.0.2.1", 7)
AFI_L2VPN = 3

both_planes = pytest.mark.parametrize("locator", ["", "main"])


def under(termination, packet, *inner, ttl=64):
    if termination.label:
        return labelled(packet, termination.label, *inner, ttl=ttl)
    return steered(labelled(packet, *inner) if inner else packet, termination.sid, ttl=ttl)


def branches(rig, instance, list_id, *wanted):
    rig.fib.branches(instance, list_id, wanted)
    rig.fib.await_resolved(list_id)


@both_planes
@pytest.mark.parametrize("group", GROUPS)
def test_either_plane_is_switched_to_both(rig, locator, group):
    rig.fib.put(Kind.GOODBYE)
    branches(rig, 0, 1, Branch(P1, 200), Branch(SID))
    termination = rig.fib.termination(0, locator, list_id=1)
    stream = rig.sender.stream(group)
    assert rig.relayed(stream, under(termination, datagram(stream))) == {
        "p0": [f"({SOURCE}, {SID})/63"],
        "p1": ["<200/63>"],
    }
    assert rig.relayed(stream, under(termination, datagram(stream), 40)) == {
        "p0": [f"({SOURCE}, {SID})/63<40/64>"],
        "p1": ["<200/63, 40/64>"],
    }
    assert {copy.ttl for copy in rig.arrivals(stream)["p1"]} == {16}
    with rig.dropping("", ttlExpired=1):
        assert not rig.relayed(stream, under(termination, datagram(stream), ttl=1))
    assert rig.fib.termination(0, locator, kind=Kind.GET_TERMINATION).packets == 3
    assert rig.fib.termination(0, locator, owner=b"none", kind=Kind.GET_TERMINATION).id == 0


@both_planes
def test_a_termination_delivers_switches_or_only_counts(rig, locator):
    branches(rig, rig.red, 1, Branch(P1, 200))
    rig.fib.flow(rig.red, None, GROUP, INCLUSIVE, ["ce1"])
    stream = rig.sender.stream(GROUP)
    answers = set()
    for options, hosts in (
        ({"list_id": 1}, ["one", "p1"]),
        ({"list_id": 1, "deliver": False}, ["p1"]),
        ({"as_is": True}, ["p1"]),
        ({"deliver": False}, []),
        ({}, ["one"]),
    ):
        termination = rig.fib.termination(rig.red, locator, owner=b"a route", **options)
        assert list(rig.relayed(stream, under(termination, datagram(stream)))) == hosts, options
        answers.add(termination)
    assert len(answers) == 1 and rig.show()["terminations"][0]["packets"] == 5
    other = rig.fib.termination(rig.red, locator, owner=b"another")
    assert (other.label, other.sid) != (termination.label, termination.sid)


def test_one_tree_is_switched_into_another(rig):
    ours = Tree("192.0.2.5", 1)
    rig.fib.segment(TREE, 100, [SegmentBranch(P1, 101)], leaf=True)
    rig.fib.segment(ours, "::", [SegmentBranch(P0, "fc00:0:2:f::")], active=True)
    rig.fib.await_resolved(TREE)
    branches(rig, rig.red, 1, Branch(SID, tree=ours))
    rig.fib.termination(rig.red, given=30, tree=TREE, list_id=1)
    rig.fib.flow(rig.red, None, GROUP, 0, ["ce1"], root=TREE.root)
    stream = rig.sender.stream(GROUP)
    assert rig.relayed(stream, labelled(datagram(stream), 100, 30)) == {
        "one": [""],
        "p0": [f"({SOURCE}, fc00:0:2:f::)/63({SID}; SL=1)"],
        "p1": ["<101/63, 30/64>"],
    }


@both_planes
def test_a_branch_adds_an_inner_label_unless_there_is_one(rig, locator):
    branches(rig, rig.red, 1, Branch(P1, 200, 41), Branch(SID, inner_label=42), Branch(P0, 201))
    rig.fib.flow(rig.red, None, GROUP, list_id=1)
    stream = rig.sender.stream(GROUP)
    assert rig.sent(stream) == {
        "p0": [f"({SOURCE}, {SID})/64<42/255>", "<201/255>"],
        "p1": ["<200/255, 41/255>"],
    }
    termination = rig.fib.termination(rig.red, locator, list_id=1, deliver=False)
    assert rig.relayed(stream, under(termination, datagram(stream)))["p1"] == ["<200/63, 41/255>"]
    copies = rig.relayed(stream, under(termination, datagram(stream), 40))
    assert copies["p1"] == ["<200/63, 40/64>"]


@both_planes
def test_a_termination_implies_an_inner_label(rig, locator):
    branches(rig, rig.red, 1, Branch(P1, 200, 41))
    termination = rig.fib.termination(rig.red, locator, list_id=1, inner_label=43)
    stream = rig.sender.stream(GROUP)
    for wanted, delivered in (43, {"one": [""]}), (44, {}):
        rig.fib.flow(rig.red, None, GROUP, INCLUSIVE, ["ce1"], inner_label=wanted)
        copies = rig.relayed(stream, under(termination, datagram(stream)))
        assert copies == {"p1": ["<200/63, 43/255>"], **delivered}
    copies = rig.relayed(stream, under(termination, datagram(stream), 44))
    assert copies == {"p1": ["<200/63, 44/64>"], "one": [""]}


@both_planes
def test_a_flow_checks_root_and_inner_label(rig, locator):
    ours, theirs = (rig.fib.termination(rig.red, locator, root=f"192.0.2.{n}") for n in (1, 2))
    rig.fib.flow(rig.red, None, GROUP, 0, ["ce1"], root="192.0.2.1", inner_label=40)
    stream = rig.sender.stream(GROUP)
    with rig.dropping(wrongTunnel=2):
        rig.inject(
            rig.p0,
            under(ours, datagram(stream)),
            under(ours, datagram(stream), 40),
            under(ours, datagram(stream), 41),
            under(theirs, datagram(stream), 40),
        )
    assert rig.one.seen(stream) == [0, 1]


@both_planes
def test_a_flow_may_lead_back_to_the_core(rig, locator):
    branches(rig, rig.red, 1, Branch(P1, 200), Branch(SID))
    termination = rig.fib.termination(rig.red, locator)
    rig.fib.flow(rig.red, None, GROUP, ANY_TUNNEL, ["ce1"], 1, flags=TUNNEL_TO_LIST)
    stream = rig.sender.stream(GROUP)
    assert rig.relayed(stream, under(termination, datagram(stream))) == {
        "one": [""],
        "p0": [f"({SOURCE}, {SID})/64"],
        "p1": ["<200/255>"],
    }
    assert {copies[0].ttl for copies in rig.arrivals(stream).values()} == {15}


@both_planes
@pytest.mark.parametrize("payload", ["ip", "frame", "tagged frame"])
def test_source_and_group_choose_the_list(rig, locator, payload):
    for number in range(1, 6):
        branches(rig, 0, number, Branch(P1, 200 + number))
    afi = 0 if payload == "ip" else AFI_L2VPN
    termination = rig.fib.termination(0, locator, afi, list_id=5, context=9)

    def chosen(group):
        stream = rig.sender.stream(group)
        packet = datagram(stream)
        if afi:
            packet = packet if payload == "frame" else tagged(packet, 5)
            packet = ETH_P_TEB, frame(b"\xff" * 6, packet)
        rig.inject(rig.p0, under(termination, packet))
        return [copy.labels[0] - 200 for copy in rig.p1.wire.copies(stream)]

    source = rig.sender.stream(GROUP).source
    lookups = [(source, GROUP), (None, GROUP), (None, "0.0.0.0"), (None, None)]
    for number, key in enumerate(lookups, 1):
        rig.fib.lookup(0, 9, *key, number)
    rig.fib.lookup(0, 8, None, GROUPS[1], 1)
    rig.fib.lookup(0, 9, None, "232.0.0.1", 0)
    assert [chosen(group) for group in (GROUPS[1], "224.0.0.251", "232.0.0.1")] == [[4], [4], []]
    assert f"context 9: ({source}, {GROUP}) to list" in rig.pe.vtysh("show mvpn fib")
    for number, key in enumerate(lookups, 1):
        assert chosen(GROUP) == [number]
        rig.fib.lookup(0, 9, *key, None)
    assert chosen(GROUP) == [5]


def test_a_port_stands_by_in_its_elections(rig):
    rig.fib.flow(rig.red, None, GROUP, ANY_PORT, ["ce1", "ce2"], election=63)
    stream = rig.sender.stream(GROUP)
    now = int(time.monotonic() * 1000)
    for port, standby, until, hosts in (
        ("ce1", 1 << 62, 0, ["one", "two"]),
        ("ce1", 1 << 63, 0, ["two"]),
        ("ce1", 0, now - 1000, ["two"]),
        ("ce1", 0, now + 3_600_000, ["one", "two"]),
        ("ce0", 1 << 63, 0, []),
    ):
        rig.fib.port(rig.red, port, Kind.PORT_ROLE, standby, until)
        assert list(rig.sent(stream)) == hosts
