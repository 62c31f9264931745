# SPDX-License-Identifier: GPL-2.0-or-later
"""Colored branches follow SRv6 policies. Those of SR-MPLS are pathd's, and need the full kernel."""

from mvpnlab import wait_for
from mvpnlab.fib_client import Branch
from mvpnlab.fib_rig import GROUPS, build  # noqa: F401

PE2, SOURCE, S10 = "192.0.2.2", "fc00:0:1::1", "fc00:0:2:10::"
S1, S2, S3 = "fc00:0:6:1::", "fc00:0:7:2::", "fc00:0:8:3::"


def colored(rig, *colors):
    rig.fib.branches(rig.red, 1, [Branch(S10, node=PE2, colors=colors)])
    rig.fib.flow(rig.red, None, GROUPS[0], list_id=1)
    rig.fib.await_resolved(1)
    return rig.sender.stream(GROUPS[0])


def first_sid(rig, stream):
    (copy,) = rig.send(stream)["p0"]
    return copy.sid


def test_a_copy_follows_its_policy_while_that_is_valid(rig):
    best_effort = {"p0": [f"({SOURCE}, {S10})/64"]}
    steered = {"p1": [f"({SOURCE}, {S1})/64({S10}, {S3}, {S2}; SL=3)"]}
    route = "ipv6 route fc00:0:6::/48 2001:db8:11::2"
    stream = colored(rig, (1, 0))
    rig.fib.policy(1, PE2, [S1, S2, S3])
    assert rig.sent(stream) == best_effort
    assert "no route" in rig.show("")["policies"][0]["error"]

    def await_color(color):
        wait_for(lambda: rig.show()["lists"][0]["branches"][0].get("policyColor") == color, "it")

    other = rig.sender.stream(GROUPS[0])
    with other.running():
        rig.pe.configure(route)
        await_color(1)
        assert rig.sent(stream) == steered
        rig.pe.configure(f"no {route}")
        await_color(None)
        assert rig.sent(stream) == best_effort
    assert sorted(rig.p0.seen(other) + rig.p1.seen(other)) == list(range(other.sent))


def test_color_only_types_widen_the_search(rig):
    """RFC 9256 section 8.8.1"""
    endpoints = [PE2, "0.0.0.0", "::", "192.0.2.9", "2001:db8::9"]
    sids = [f"fc00:0:2:{n}::" for n in range(1, 6)]
    for endpoint, sid in zip(endpoints, sids):
        rig.fib.policy(1, endpoint, [sid])
    rig.fib.policy(1, "192.0.2.8", [S2])  # not valid
    for index, endpoint in enumerate(endpoints):
        found = [first_sid(rig, colored(rig, (1, color_only))) for color_only in range(4)]
        assert found == [sids[index] if index < reach else S10 for reach in (1, 3, 5, 1)]
        rig.fib.policy(1, endpoint, [])
    assert first_sid(rig, colored(rig, (1, 2))) == S10


def test_colors_are_tried_in_turn(rig):
    """RFC 9256 section 8.8.2"""
    policies = [(9, PE2), (9, "0.0.0.0"), (5, PE2), (5, "0.0.0.0")]
    for number, policy in enumerate(policies, 1):
        rig.fib.policy(*policy, [f"fc00:0:2:{number}::"])
    stream = colored(rig, (9, 1), (5, 1))
    for number, policy in enumerate(policies, 1):
        assert first_sid(rig, stream) == f"fc00:0:2:{number}::"
        rig.fib.policy(*policy, [])
    assert first_sid(rig, stream) == S10
