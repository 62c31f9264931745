# SPDX-License-Identifier: GPL-2.0-or-later
"""Selective tunnels. Sites 1 to 3 each send and receive; site 9 is a LAN on pe1 and pe2."""

import pytest

from mvpnlab import wait_for
from mvpnlab.backbone import Backbone
from mvpnlab.tunnels import configured, expect_across, flow_of, reflected

VARIANTS = ["mpls", "srv6"]
SSM = ["232.1.1.2", "ff3e::8000:1"]
OTHER_SSM = ["232.2.2.2", "ff3e::9000:2"]
ASM = ["238.1.1.1", "ff0e::1:1"]
PREFIXES = ["232.1.1.0/24", "ff3e::8000:0/112"]
S_PMSI, LEAF = 3, 4


def build(lab):
    lab.backbone = backbone = Backbone(lab, lab.variant, pes=4)
    backbone.vpn("red", "selective-timers rate-interval 1 switchover-delay 0 parent-continues 2")
    lab.switch("lan", "pe1:lan0", "pe2:lan0")
    for n in 1, 2:
        backbone.port(n, "red", "lan0", site=9, own=n)
    backbone.host("dual", "lan:dual", site=9)


@pytest.fixture
def backbone(lab):
    yield lab.backbone
    lab.close_sockets()
    wait_for(lambda: not reflected(lab.backbone, S_PMSI), "the S-PMSI A-D routes to go")
    wait_for(lambda: not reflected(lab.backbone, LEAF), "the Leaf A-D routes to go")


def site(backbone, n):
    return backbone.lab.hosts[f"red{n}"]


def rules(prefixes, rest="TUNNEL"):
    return [f"selective-tunnel {prefix} {rest}" for prefix in prefixes]


def ring(backbone, groups):
    """Each of three sites sends to each group, and the next site joins."""
    flows = []
    for group in groups:
        for n in 1, 2, 3:
            stream = site(backbone, n).stream(group)
            flows.append((stream, site(backbone, n % 3 + 1).join(stream), n % 3 + 1))
    return flows


def expect_only_at_leaves(backbone, flows):
    for stream, receiver, n in flows:
        expect_across(backbone, stream, receiver, copies={n: 1})


def tunnels_of(backbone, n):
    """What peN advertises, as (source, group)."""
    tunnels = backbone.pe(n).json("show mvpn tunnel")["red"]
    return {(each["source"], each["group"]) for each in tunnels if each.get("advertised")}


def set_timers(backbone, switchover, switch_parents, parent_continues):
    for n in backbone.numbers:
        backbone.pe(n).configure(f"""
            mvpn
             instance red
              selective-timers switchover-delay {switchover} switch-parents-delay {switch_parents} \
                               parent-continues {parent_continues}""")


def test_policy_binds_each_flow_to_its_leaves(backbone):
    with configured(backbone, *rules(PREFIXES)):
        expect_only_at_leaves(backbone, ring(backbone, SSM))
        assert len(reflected(backbone, S_PMSI)) == len(reflected(backbone, LEAF)) == 6

        other = site(backbone, 1).stream(OTHER_SSM[0])
        expect_across(backbone, other, site(backbone, 2).join(other), copies={2: 1, 3: 1, 4: 1})


def test_a_leaf_that_leaves_gets_no_more_copies(backbone):
    stream = site(backbone, 1).stream(SSM[0])
    with configured(backbone, *rules(PREFIXES)):
        second, third = site(backbone, 2).join(stream), site(backbone, 3).join(stream)
        expect_across(backbone, stream, second, third, copies={2: 1, 3: 1})
        third.leave()
        expect_across(backbone, stream, second, copies={2: 1})


def test_wildcard_for_the_groups_of_a_source(backbone):
    with configured(backbone, *rules(["232.0.0.0/8", "ff3e::/32"], "TUNNEL wildcard group")):
        expect_only_at_leaves(backbone, ring(backbone, SSM + OTHER_SSM))
        assert tunnels_of(backbone, 1) == {("10.1.1.10", "*"), ("2001:db8:1:1::10", "*")}


def test_wildcard_for_the_sources_of_a_group(backbone):
    with configured(backbone, *rules(["238.0.0.0/8", "ff0e::/16"], "TUNNEL wildcard source")):
        expect_only_at_leaves(backbone, ring(backbone, ASM))
        assert tunnels_of(backbone, 1) == {("*", group) for group in ASM}


def test_wildcard_for_all_without_an_inclusive_tunnel(backbone):
    with configured(backbone, "selective-tunnel all TUNNEL", "inclusive-tunnel none"):
        expect_only_at_leaves(backbone, ring(backbone, SSM))
        assert tunnels_of(backbone, 1) == {("*", "*")}
        assert {pe["tunnelType"] for pe in backbone.pe(1).json("show mvpn pe")["red"]} == {"none"}

        # A leaf of the tunnel gets all its flows.
        other = site(backbone, 1).stream(OTHER_SSM[0])
        expect_across(backbone, other, site(backbone, 3).join(other), copies={2: 1, 3: 1})


def test_per_flow_tracking_prunes_a_wildcard_tunnel(backbone):
    with configured(backbone, "selective-tunnel all TUNNEL per-flow-tracking"):
        flows = ring(backbone, SSM)
        for group in OTHER_SSM:
            stream = site(backbone, 1).stream(group)
            flows.append((stream, site(backbone, 3).join(stream), 3))
        expect_only_at_leaves(backbone, flows)
        assert tunnels_of(backbone, 1) == {("*", "*")}


def test_tracking_without_a_tunnel(backbone):
    def tracked():
        tunnels = backbone.pe(1).json("show mvpn tunnel")["red"]
        return {
            (tunnel["group"], leaf["address"])
            for tunnel in tunnels
            if tunnel["kind"] == "tracking"
            for leaf in tunnel.get("leaves", [])
        }

    with configured(backbone, *rules(PREFIXES, "tracking-only")):
        flows = ring(backbone, SSM)
        expected = {(group, backbone.address(2)) for group in SSM}
        wait_for(lambda: tracked() == expected, "pe1 to know its leaves")
        for stream, receiver, n in flows:
            sender = (n + 1) % 3 + 1
            others = {pe: 1 for pe in backbone.numbers if pe != sender}
            expect_across(backbone, stream, receiver, copies=others)


def test_rate_moves_flows_there_and_back_without_loss(lab, backbone):
    def all_on(tunnel):
        return all(flow_of(backbone, 1, s).get("outgoingTunnel") == tunnel for s in streams)

    streams = [site(backbone, 1).stream(group, size=1000) for group in SSM]
    receivers = [site(backbone, 2).join(stream) for stream in streams]
    # The default timers, which leave a busy machine time enough.
    set_timers(backbone, 3, 30, 60)
    with configured(backbone, *rules(PREFIXES, "TUNNEL threshold 400")):
        for stream, receiver in zip(streams, receivers):
            lab.expect(stream, receiver)
        firsts = [stream.sent for stream in streams]
        third = lab.capture("pe3:core0")

        with streams[0].running(300), streams[1].running(300):
            wait_for(lambda: all_on("selective"), "the flows to move to selective tunnels")
        for stream in streams:
            assert not third.copies(stream, stream.send(10))
        with streams[0].running(20), streams[1].running(20):
            wait_for(lambda: all_on("inclusive"), "the flows to move back")
        for stream, receiver, first in zip(streams, receivers, firsts):
            assert len(third.copies(stream, stream.send(10))) == 10
            lab.verify(stream, range(first, stream.sent), receiver)
    set_timers(backbone, 0, 1, 2)


def test_a_flow_over_the_limit_stays_inclusive(backbone):
    first, second = (site(backbone, 1).stream(group) for group in SSM)
    with configured(backbone, "selective-tunnel-limit 1", *rules(PREFIXES)):
        early = site(backbone, 2).join(first)
        expect_across(backbone, first, early, copies={2: 1})
        late = site(backbone, 2).join(second)
        expect_across(backbone, second, late, copies={2: 1, 3: 1, 4: 1})
        assert "selective-tunnel-limit" in backbone.pe(1).vtysh("show mvpn")
        early.leave()
        expect_across(backbone, second, late, copies={2: 1})


@pytest.mark.parametrize("group", SSM, ids=["ipv4", "ipv6"])
def test_packets_from_the_wrong_pe_are_discarded(lab, backbone, group):
    """pe3 takes the dual-homed source from pe2 and pe4 from pe1, whose leaf pe3 is as well."""
    stream, other = lab.hosts["dual"].stream(group), site(backbone, 1).stream(group)
    with configured(backbone, "selective-tunnel all TUNNEL"):
        with configured(backbone, "upstream-selection hash", pes=[4]):
            lab.expect(other, site(backbone, 3).join(other))
            receivers = [site(backbone, n).join(stream) for n in (3, 4)]
            expect_across(backbone, stream, *receivers, copies={3: 2, 4: 1})
            assert flow_of(backbone, 3, stream)["upstreamPe"] == backbone.address(2)
            assert flow_of(backbone, 3, stream)["wrongIncoming"] >= 100


def test_a_new_next_hop_takes_a_new_label(lab, backbone):
    """pe2 takes pe4 for its parent. pe4 does not segment, so pe1 serves both labels."""
    pe2 = backbone.pe(2)
    stream = site(backbone, 1).stream(SSM[0])

    def answer_to(parent):
        tunnels = pe2.json("show mvpn tunnel")["red"]
        joined = [t for t in tunnels if t.get("joined") and t["parent"] == backbone.address(parent)]
        return joined and (joined[0].get("sid") or joined[0]["label"])

    def choose_parent(n):
        policy = f"{'no' if n == 1 else ''} neighbor CORE route-map PE4 in"
        pe2.configure(f"router bgp 65000\naddress-family ipv4 mvpn\n{policy}")
        return wait_for(lambda: answer_to(n), f"pe2 to answer pe{n}")

    next_hop = "ip next-hop" if lab.variant == "mpls" else "ipv6 next-hop global"
    pe2.configure(f"route-map PE4 permit 1\nset {next_hop} {backbone.address(4)}")
    set_timers(backbone, 0, 600, 700)
    with configured(backbone, *rules(PREFIXES)):
        receiver = site(backbone, 2).join(stream)
        labels = expect_across(backbone, stream, receiver, copies={2: 1})
        old, first = answer_to(1), stream.sent
        with stream.running():
            assert choose_parent(4) != old
            burst = site(backbone, 1).stream(SSM[0])
            assert expect_across(backbone, burst, receiver, copies={2: 2}) != labels
            assert choose_parent(1) == old
        lab.verify(stream, range(first, stream.sent), receiver)
    set_timers(backbone, 0, 1, 2)
