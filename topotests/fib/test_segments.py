# SPDX-License-Identifier: GPL-2.0-or-later
"""Replication segments, and the trees that VPNs send into and receive from."""

import pytest

from mvpnlab import wait_for
from mvpnlab.fib_client import ANY_TUNNEL, Branch, Kind, SegmentBranch, Tree
from mvpnlab.fib_rig import GROUPS, build  # noqa: F401
from mvpnlab.frames import OUTER_SOURCE, datagram, labelled, steered, tunnels

GROUP = GROUPS[0]
TREE, OTHER_TREE = Tree("192.0.2.1", 7), Tree("192.0.2.9", 7)
P0, P1, P1_V6 = "10.0.10.2", "10.0.11.2", "2001:db8:11::2"
SOURCE, OWN_END, OWN = "fc00:0:1::1", "fc00:0:1::", "fc00:0:1:f001::"
# The first is routed to p0, the second not at all.
FAR, NEAR, SERVICE = "fc00:0:2:f002::", "fc00:0:3:f003::", "fc00:0:9:5::"
S1, S2 = "fc00:0:2:a::", "fc00:0:8:b::"

MPLS_BRANCHES = [SegmentBranch(P0, 101), SegmentBranch("192.0.2.3", 102, P1, segments=[51, 52])]
SRV6_BRANCHES = [
    SegmentBranch("192.0.2.2", FAR),
    SegmentBranch("192.0.2.3", NEAR, P1_V6),
    SegmentBranch("192.0.2.4", NEAR, segments=[S1, S2]),
]
DELIVERED = {"one": [""]}

both_families = pytest.mark.parametrize("group", GROUPS)
both_planes = pytest.mark.parametrize("sid", [100, OWN])


def segment(rig, sid, branches=(), tree=TREE, **options):
    assert rig.fib.segment(tree, sid, branches, **options) == ""
    if branches:
        rig.fib.await_resolved(tree, options.get("instance_id", 1))


def wrap(stream, *sids, ttl=64):
    return (labelled if isinstance(sids[0], int) else steered)(datagram(stream), *sids, ttl=ttl)


def received(rig, group=GROUP, **options):
    """A stream that the test brings from the core, for `one` in red and `other` in blue."""
    rig.fib.flow(rig.red, None, group, ANY_TUNNEL, ["ce1"])
    rig.fib.flow(rig.blue, None, group, ANY_TUNNEL, ["ce3"])
    return rig.sender.stream(group, **options)


def rooted(rig, branch, group=GROUP):
    rig.fib.branches(rig.red, 1, [branch])
    rig.fib.flow(rig.red, None, group, list_id=1)
    return rig.sender.stream(group)


def unshared(sid):
    return 0 if isinstance(sid, int) else "::"


@both_families
def test_a_root_pushes_labels(rig, group):
    segment(rig, 0, MPLS_BRANCHES, active=True)
    assert rig.sent(rooted(rig, Branch(None, 0, tree=TREE), group)) == {
        "p0": ["<101/255>"],
        "p1": ["<51/255, 52/255, 102/255>"],
    }
    assert rig.sent(rooted(rig, Branch(None, 30, 40, tree=TREE), group)) == {
        "p0": ["<101/255, 30/255, 40/255>"],
        "p1": ["<51/255, 52/255, 102/255, 30/255, 40/255>"],
    }


@both_families
def test_a_root_makes_one_ipv6_header(rig, group):
    segment(rig, "::", SRV6_BRANCHES, active=True)
    assert rig.sent(rooted(rig, Branch(None, tree=TREE), group)) == {
        "p0": [f"({SOURCE}, {S1})/64({NEAR}, {S2}; SL=2)", f"({SOURCE}, {FAR})/64"],
        "p1": [f"({SOURCE}, {NEAR})/64"],
    }
    assert rig.sent(rooted(rig, Branch(SERVICE, tree=TREE), group)) == {
        "p0": [
            f"({SOURCE}, {S1})/64({SERVICE}, {NEAR}, {S2}; SL=3)",
            f"({SOURCE}, {FAR})/64({SERVICE}; SL=1)",
        ],
        "p1": [f"({SOURCE}, {NEAR})/64({SERVICE}; SL=1)"],
    }


def test_the_longest_headers(rig):
    sids = [f"fc00:0:2:{n}::" for n in range(1, 9)]
    segment(rig, "::", [SegmentBranch(P0, NEAR, segments=sids)], active=True)
    listed = ", ".join([SERVICE, NEAR, *sids[:0:-1]])
    assert rig.sent(rooted(rig, Branch(SERVICE, inner_label=40, tree=TREE))) == {
        "p0": [f"({SOURCE}, {sids[0]})/64({listed}; SL=9)<40/255>"]
    }
    segment(rig, 0, [SegmentBranch(P0, 101, P0, segments=range(51, 59))], active=True)
    (copy,) = rig.send(rooted(rig, Branch(None, 30, tree=TREE)))["p0"]
    assert copy.labels == (*range(51, 59), 101, 30)


@both_families
@pytest.mark.parametrize("size", [16, 1400])
def test_an_mpls_bud_replicates_and_delivers(rig, group, size):
    segment(rig, 100, MPLS_BRANCHES, leaf=True)
    rig.fib.termination(rig.red, given=30, tree=TREE)
    stream = received(rig, group, size=size)
    receiver = rig.one.join(stream)
    assert rig.relayed(stream, wrap(stream, 100, 30)) == {
        "p0": ["<101/63, 30/64>"],
        "p1": ["<51/63, 52/63, 102/63, 30/64>"],
        **DELIVERED,
    }
    assert receiver.numbers(stream) == [0]
    assert [copies[0].ttl for copies in rig.arrivals(stream).values()] == [15, 16, 16]


@both_families
@pytest.mark.parametrize("size", [16, 1400])
def test_an_srv6_bud_replicates_and_delivers(rig, group, size):
    segment(rig, OWN, SRV6_BRANCHES, leaf=True)
    rig.fib.termination(rig.red, given=SERVICE, tree=TREE)
    stream = received(rig, group, size=size)
    receiver = rig.one.join(stream)
    srh = f"/63({SERVICE}; SL=1)"
    assert rig.relayed(stream, wrap(stream, OWN, SERVICE)) == {
        "p0": [
            f"({OUTER_SOURCE}, {FAR}){srh}",
            f"({SOURCE}, {S1})/64({S2}; SL=1)({OUTER_SOURCE}, {NEAR}){srh}",
        ],
        "p1": [f"({OUTER_SOURCE}, {NEAR}){srh}"],
        **DELIVERED,
    }
    assert receiver.numbers(stream) == [0]


@both_planes
def test_a_segment_changes_its_role_on_a_router_without_a_vpn(rig, sid):
    branch = MPLS_BRANCHES[0] if sid == 100 else SRV6_BRANCHES[0]
    stream = rig.sender.stream(GROUP)
    rig.fib.put(Kind.GOODBYE)
    segment(rig, sid, [branch])
    copy = {"p0": ["<101/63>" if sid == 100 else f"({OUTER_SOURCE}, {FAR})/63"]}
    assert rig.relayed(stream, wrap(stream, sid)) == copy

    rig.add_instances()
    received(rig)
    rig.fib.termination(rig.red, given=unshared(sid), tree=TREE)
    assert rig.relayed(stream, wrap(stream, sid)) == copy
    segment(rig, sid, [branch], leaf=True)
    assert rig.relayed(stream, wrap(stream, sid)) == copy | DELIVERED
    segment(rig, sid, leaf=True)
    assert rig.relayed(stream, wrap(stream, sid)) == DELIVERED
    assert [entry["packets"] for entry in rig.show("")["segments"]] == [4]
    rig.fib.delete_segment(TREE)
    assert not rig.relayed(stream, wrap(stream, sid))


@both_planes
def test_the_hop_limit_and_its_threshold(rig, sid):
    branches = MPLS_BRANCHES[:1] if sid == 100 else SRV6_BRANCHES[:1]
    segment(rig, sid, branches, leaf=True)
    rig.fib.termination(rig.red, given=unshared(sid), tree=TREE)
    stream = received(rig)
    frames_before = len(rig.p0.wire.frames())
    with rig.dropping("", ttlExpired=2):
        rig.inject(rig.p0, *(wrap(stream, sid, ttl=ttl) for ttl in (0, 1, 2)))
    segment(rig, sid, branches, leaf=True, threshold=10)
    with rig.dropping("", belowThreshold=1):
        rig.inject(rig.p0, *(wrap(stream, sid, ttl=ttl) for ttl in (9, 10)))
    assert {name: [c.number for c in copies] for name, copies in rig.arrivals(stream).items()} == {
        "one": [2, 4],
        "p0": [2, 4],
    }
    for frame in rig.p0.wire.frames()[frames_before:]:
        assert not (frame[12:14] == b"\x86\xdd" and frame[20] == 58 and frame[54] < 128)
    wait_for(lambda: "below its threshold of 10" in rig.pe.log("zebra"), "the log")


def test_a_label_has_its_meaning_in_its_roots_context(rig):
    segment(rig, 100, leaf=True)
    segment(rig, 200, tree=OTHER_TREE, leaf=True)
    for instance, tree, label, space in (
        (rig.red, TREE, 30, 0),
        (rig.blue, TREE, 31, 0),
        (rig.blue, OTHER_TREE, 30, 0),
        (rig.blue, TREE, 30, 20),
        (rig.red, None, 900, 0),
    ):
        assert not rig.fib.termination(
            instance, given=label, tree=tree, space_label=space, owner=bytes([space + 1])
        ).error
    ours = rig.fib.termination(rig.red).label
    stream = received(rig)
    with rig.dropping("", noService=3):
        for labels, hosts in (
            ((100, 30), ["one"]),
            ((100, 31), ["other"]),
            ((200, 30), ["other"]),
            ((100, 20, 30), ["other"]),
            ((200, 900), ["one"]),
            ((900,), ["one"]),
            ((30,), []),
            ((200, 31), []),
            ((100,), []),
            ((100, ours), []),
        ):
            assert list(rig.relayed(stream, wrap(stream, *labels))) == hosts, labels


def test_a_service_sid_has_its_meaning_in_its_tree(rig):
    other_own, blue = "fc00:0:1:f002::", "fc00:0:9:6::"
    segment(rig, OWN, leaf=True)
    segment(rig, other_own, tree=OTHER_TREE, leaf=True)
    rig.fib.termination(rig.red, given=SERVICE, tree=TREE)
    rig.fib.termination(rig.blue, given=blue, tree=TREE)
    rig.fib.termination(rig.blue, given=SERVICE, tree=OTHER_TREE)
    stream = received(rig)
    with rig.dropping("", noService=3):
        for sids, hosts in (
            ((OWN, SERVICE), ["one"]),
            ((OWN, blue), ["other"]),
            ((other_own, SERVICE), ["other"]),
            ((SERVICE,), []),
            ((other_own, blue), []),
            ((OWN,), []),
            ((OWN, S1, SERVICE), []),
        ):
            assert list(rig.relayed(stream, wrap(stream, *sids))) == hosts, sids
    assert "fc00:0:9" not in rig.pe.run("ip -6 route show table all")
    assert "fc00:0:9" not in rig.pe.vtysh("show ipv6 route")


def test_a_segment_list_may_end_in_our_end_sid(rig):
    segment(rig, OWN, SRV6_BRANCHES[:1], leaf=True)
    rig.fib.termination(rig.red, given=SERVICE, tree=TREE)
    ours = rig.fib.termination(rig.red, "main").sid
    stream = received(rig)
    assert rig.relayed(stream, wrap(stream, OWN_END, ours)) == DELIVERED
    assert rig.relayed(stream, wrap(stream, OWN_END, OWN, SERVICE)) == DELIVERED | {
        "p0": [f"({OUTER_SOURCE}, {FAR})/63({SERVICE}, {OWN}; SL=1)"]
    }
    assert rig.relayed(stream, steered(wrap(stream, OWN, SERVICE, ttl=9), OWN_END)) == DELIVERED | {
        "p0": [f"({OUTER_SOURCE}, {FAR})/8({SERVICE}; SL=1)"]
    }
    assert not rig.relayed(stream, wrap(stream, S2, OWN, SERVICE))
    assert not rig.relayed(stream, steered(wrap(stream, OWN, SERVICE), S2))


def test_a_customer_cannot_use_a_tree(rig):
    segment(rig, 100, MPLS_BRANCHES)
    segment(rig, OWN, SRV6_BRANCHES, tree=OTHER_TREE)
    stream = received(rig)
    attempts = [
        wrap(stream, 100),
        wrap(stream, OWN),
        wrap(stream, FAR, SERVICE),
        steered(labelled(datagram(stream), 40), FAR),
        steered(wrap(stream, FAR, SERVICE), "fc00:0:2::"),
    ]
    with rig.dropping(tunnelFromCustomer=len(attempts)):
        rig.inject(rig.sender, *attempts)
    assert not rig.arrivals(stream)


def test_a_change_of_instance_loses_nothing(rig):
    shapes = {n: [SegmentBranch(P0, 100 + n), SegmentBranch(P1, 200 + n)] for n in (1, 2)}
    stream = rooted(rig, Branch(None, 0, tree=TREE))
    assert "no active" in rig.fib.branch_errors(1)[0]
    with rig.dropping(unresolved=1):
        assert not rig.send(stream)
    segment(rig, 0, shapes[1], active=True)
    old, new = 1, 2
    with stream.running():
        while stream.sent < 100:
            segment(rig, 0, shapes[new], instance_id=new, active=True)
            rig.fib.delete_segment(TREE, old)
            old, new = new, old
    headers = {number: [] for number in range(1, stream.sent)}
    for copies in rig.arrivals(stream).values():
        for copy in copies:
            headers[copy.number].append(tunnels(copy.frame))
    assert set(map(" ".join, headers.values())) == {"<101/255> <201/255>", "<102/255> <202/255>"}

    segment(rig, 0, shapes[new], instance_id=new)
    assert rig.sent(stream)["p0"] == [f"<10{old}/255>"]
    rig.fib.delete_segment(TREE, old)
    assert not rig.sent(stream)


def test_branches_follow_the_underlay(rig):
    branches = [SegmentBranch(P0, "fc00:0:5:1::"), SegmentBranch(P0, NEAR, "10.0.12.2")]
    rig.fib.segment(TREE, OWN, branches, active=True)
    stream = rooted(rig, Branch(None, tree=TREE))

    def await_hosts(*hosts):
        wait_for(lambda: tuple(rig.sent(stream)) == hosts, f"the root to reach {hosts}")
        assert tuple(rig.relayed(stream, wrap(stream, OWN))) == hosts

    await_hosts()
    rig.pe.configure("ipv6 route fc00:0:5::/48 2001:db8:10::2")
    await_hosts("p0")
    rig.p1.ip("address add 10.0.12.2/24 dev eth0")
    rig.pe.ip("address add 10.0.12.1/24 dev core1")
    await_hosts("p0", "p1")
    rig.pe.configure("no ipv6 route fc00:0:5::/48 2001:db8:10::2")
    await_hosts("p1")
    rig.pe.ip("address del 10.0.12.1/24 dev core1")
    await_hosts()
    segment(rig, OWN, [SegmentBranch(P0, NEAR, P1, "core1")], active=True)
    await_hosts("p1")


def test_a_branch_says_why_it_is_unresolved(rig):
    for branch, error in (
        (SegmentBranch("192.0.2.77", 101), "no route"),
        (SegmentBranch(P0, 3), "reserved"),
        (SegmentBranch(P0, 101, segments=[3]), "reserved"),
        (SegmentBranch(P0, 101, segments=[51]), "show mpls table"),
        (SegmentBranch(P0, 101, "fe80::1"), "needs an interface"),
        (SegmentBranch(P0, 101, P0, "absent"), "not in the default VRF"),
        (SegmentBranch(P0, 101, "198.51.100.1"), "no connected subnet"),
    ):
        rig.fib.segment(TREE, 100, [branch])
        assert error in rig.fib.branch_errors(TREE)[0]
        assert error in rig.pe.vtysh("show mvpn fib")
    stream = rooted(rig, Branch(None, tree=TREE))
    with rig.dropping("", unresolved=1):
        assert not rig.relayed(stream, wrap(stream, 100))
    segment(rig, 0, MPLS_BRANCHES, active=True)
    assert "other data plane" in rig.fib.branch_errors(1)[0]


def test_a_sid_that_is_taken_is_refused_with_its_owner(rig):
    label, sid = rig.fib.termination(rig.red).label, rig.fib.termination(rig.red, "main").sid
    rig.pe.configure("ipv6 route fc00:0:1:77::/128 blackhole")
    wait_for(lambda: "fc00:0:1:77::" in rig.pe.run("ip -6 route"), "the route")
    segment(rig, 100, tree=OTHER_TREE)
    for taken, error in (
        (label, f"label {label} is taken by instance red"),
        (sid, f"SID {sid} is taken by instance red"),
        ("fc00:0:1:77::", "SID fc00:0:1:77:: is taken by static"),
        ("2001:db8:10::1", "SID 2001:db8:10::1 is taken by an interface, as its address"),
        (3, "its label is a reserved one"),
        ("ff3e::1", "its SID is not a unicast address"),
        (100, "label 100 is taken by replication-segment root 192.0.2.9 tree-id 7 instance-id 1"),
    ):
        assert rig.fib.segment(TREE, taken, MPLS_BRANCHES[:1] if taken == 100 else ()) == error
    assert "taken by replication-segment" in rig.fib.termination(rig.blue, given=100).error
    rig.fib.termination(rig.blue, given=100, kind=Kind.TERMINATION_DELETE)
    stream = rig.sender.stream(GROUP)
    assert not rig.relayed(stream, wrap(stream, 100))

    rig.fib.delete_segment(OTHER_TREE)
    wait_for(lambda: rig.fib.sync() or not rig.fib.segment_errors[TREE, 1], "it to be free")
    rig.fib.await_resolved(TREE)
    assert list(rig.relayed(stream, wrap(stream, 100))) == ["p0"]
    rig.pe.configure("no ipv6 route fc00:0:1:77::/128 blackhole")


def test_the_managers_keep_a_segments_sid_from_others(rig):
    label, sid = (rig.fib.termination(rig.blue, name) for name in ("", "main"))
    function = int(sid.sid.split(":")[3], 16)
    next_ones = [label.label + 2, f"fc00:0:1:{function + 2:x}::"]
    for number, value in enumerate(next_ones):
        segment(rig, value, instance_id=number)
    for name, value in zip(("", "main"), next_ones):
        for n in range(4):
            answer = rig.fib.termination(rig.red, name, root=f"192.0.2.{n}")
            assert not answer.error and value not in (answer.label, answer.sid)
