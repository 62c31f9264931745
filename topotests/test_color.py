# SPDX-License-Identifier: GPL-2.0-or-later
"""Colored ingress replication over SRv6: pe2 asks for color 10, and pe3 for none.

The kernel need not know SRv6: a policy's packets reach pe2 if its only segment is in pe2's locator.
"""

from contextlib import contextmanager

import pytest

from mvpnlab import wait_for
from mvpnlab.backbone import Backbone
from mvpnlab.tunnels import configured

PE2 = "2001:db8::2"
END = "fc00:0:2:ff00::"
OTHER_END = "fc00:0:2:ff01::"


def build(lab):
    lab.backbone = Backbone(lab, "srv6")
    lab.backbone.vpn("red")
    ask_for = "mvpn\ninstance red\ninclusive-tunnel ingress-replication srv6 color 10\nexit\nexit"
    lab.backbone.pe(2).append_config(ask_for)


@contextmanager
def policy(lab, color, endpoint, segments):
    name = f"srv6-policy color {color} endpoint {endpoint}"
    lab.backbone.pe(1).configure(f"mvpn\n{name} segments {segments}")
    try:
        yield
    finally:
        lab.backbone.pe(1).configure(f"mvpn\nno {name}")


@pytest.fixture
def flow(lab):
    stream = lab.hosts["red1"].stream("232.1.1.1")
    receivers = [lab.hosts[name].join(stream) for name in ("red2", "red3")]
    lab.expect(stream, *receivers)
    return stream, *receivers


def leaves(lab, kind="inclusive"):
    tunnels = lab.backbone.pe(1).json("show mvpn tunnel")["red"]
    return next((tunnel["leaves"] for tunnel in tunnels if tunnel["kind"] == kind), [])


def expect_steering(lab, flow, first_segment, kind="inclusive"):
    """pe2's copy goes to that segment, or with None straight to its SID; pe3's always does."""
    stream = flow[0]

    def destinations(numbers):
        pe2, pe3 = (leaf["sid"] for leaf in leaves(lab, kind))
        got = sorted(copy.sid for copy in core.copies(stream, numbers))
        assert got == sorted([first_segment or pe2, pe3] * len(numbers))
        return True

    with lab.capture("pe1:core0") as core:
        wait_for(lambda: len(leaves(lab, kind)) == 2 and destinations(stream.send()), "steering")
        destinations(lab.expect(*flow, settle=False))


def test_the_header_is_that_of_the_rfcs_example(lab, flow):
    """RFC 10018 section 3.3.2: (PE1, S1) (S10, S3, S2; SL=3)"""
    stream, s10 = flow[0], leaves(lab)[0]["sid"]
    s1, s2, s3 = (f"fc00:0:99:{n}::" for n in (1, 2, 3))
    core = lab.capture("pe1:core0")
    with policy(lab, 10, PE2, f"{s1} {s2} {s3}"):
        wait_for(lambda: leaves(lab)[0].get("policyColor") == 10, "the policy")
        copies = [copy for copy in core.copies(stream, stream.send(100)) if copy.sid == s1]
    assert len(copies) == 100
    assert {(copy.segments, copy.segments_left) for copy in copies} == {((s10, s3, s2), 3)}
    assert all(copy.outer_source.startswith("fc00:0:1:") for copy in copies)


def test_a_copy_is_best_effort_while_its_policy_is_down(lab, flow):
    pe1, stream = lab.backbone.pe(1), flow[0]
    question = f"show mvpn why red {stream.source} {stream.group}"
    expect_steering(lab, flow, None)
    assert "no policy of color 10 is up" in pe1.json(question)["reason"]

    first = stream.sent
    with policy(lab, 10, PE2, END):
        expect_steering(lab, flow, END)
        assert "reason" not in pe1.json(question)
        pe1.configure(f"ipv6 route {END}/64 blackhole")
        expect_steering(lab, flow, None)
        pe1.configure(f"no ipv6 route {END}/64 blackhole")
        expect_steering(lab, flow, END)
    expect_steering(lab, flow, None)
    lab.verify(stream, range(first, stream.sent), *flow[1:])


def test_the_color_only_type_widens_the_choice(lab, flow):
    def ask_for(words):
        tunnel = f"inclusive-tunnel ingress-replication srv6 color 10 {words}"
        lab.backbone.pe(2).configure(f"mvpn\ninstance red\n{tunnel}")

    with policy(lab, 10, "2001:db8::77", OTHER_END):
        ask_for("color-only any-endpoint")
        expect_steering(lab, flow, OTHER_END)
        with policy(lab, 10, "::", END):
            expect_steering(lab, flow, END)
            ask_for("")
            expect_steering(lab, flow, None)
            ask_for("color-only null-endpoint")
            expect_steering(lab, flow, END)
        expect_steering(lab, flow, None)
    ask_for("")


def test_a_leaf_route_has_the_color_of_its_rule(lab, flow):
    rule = "selective-tunnel 232.1.1.0/24 TUNNEL"
    with (
        policy(lab, 20, PE2, END),
        configured(lab.backbone, f"{rule} color 20", pes=[2]),
        configured(lab.backbone, rule, "selective-timers switchover-delay 1", pes=[1]),
    ):
        expect_steering(lab, flow, END, "selective")
