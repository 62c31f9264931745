# SPDX-License-Identifier: GPL-2.0-or-later
"""Bidirectional groups with the backbone as the RP link, and any-source groups without an RP.

Every site sends. pe1 has a second port, with the host "near".
"""

import pytest

from mvpnlab import wait_for
from mvpnlab.backbone import Backbone
from mvpnlab.tunnels import configured, expect_across, reflected

VARIANTS = ["mpls", "srv6"]
BIDIR = ["239.1.1.1", "ff0e::1:1"]
WITHOUT_RP = ["238.1.1.1", "ff05::1:1"]
S_PMSI, LEAF, SOURCE_ACTIVE, SHARED_JOIN, SOURCE_JOIN = range(3, 8)


def build(lab):
    lab.backbone = backbone = Backbone(lab, lab.variant)
    backbone.vpn("red", """
        bidir 239.0.0.0/8 rpa 10.9.9.9
        bidir ff0e::/16 rpa 2001:db8:9::9
        asm-without-rp 238.0.0.0/8
        asm-without-rp ff05::/16
        selective-timers switchover-delay 0 parent-continues 2""")
    backbone.vpn("blue", "bidir 239.0.0.0/8 rpa 10.9.9.9")
    backbone.port(1, "red", "near0", site=4)
    backbone.host("near", "pe1:near0", site=4)


@pytest.fixture
def backbone(lab):
    yield lab.backbone
    lab.close_sockets()
    wait_for(lambda: not reflected(lab.backbone, SHARED_JOIN), "the joins to go")
    wait_for(lambda: not reflected(lab.backbone, S_PMSI), "the S-PMSI A-D routes to go")


def many_to_many(backbone, group, members=(1, 2)):
    """The sites in `members` join, and all three send. Returns the labels or SIDs used."""
    hosts = {n: backbone.lab.hosts[f"red{n}"] for n in backbone.numbers}
    sockets = {n: hosts[n].join(group) for n in members}
    labels = set()
    for sender, host in hosts.items():
        others = {n: socket for n, socket in sockets.items() if n != sender}
        copies = dict.fromkeys(others, 1)
        labels |= expect_across(backbone, host.stream(group), *others.values(), copies=copies)
    return labels


def count(backbone, *route_types):
    return sum(len(reflected(backbone, route_type)) for route_type in route_types)


@pytest.mark.parametrize(
    "group, rpa", zip(BIDIR + WITHOUT_RP, ["10.9.9.9", "2001:db8:9::9", "0.0.0.0", "::"])
)
def test_joins_alone_steer_the_copies(backbone, group, rpa):
    many_to_many(backbone, group)
    joins = reflected(backbone, SHARED_JOIN)
    assert sorted(join["rd"] for join in joins) == [backbone.rd(n, "red") for n in (1, 2)]
    for join in joins:
        assert (join["sourceAs"], join["source"], join["group"]) == (0, rpa, group)
    assert count(backbone, S_PMSI, LEAF, SOURCE_ACTIVE, SOURCE_JOIN) == 0
    for n in backbone.numbers:
        flows = backbone.pe(n).json("show mvpn flow")["red"]
        assert [(flow["source"], flow["group"]) for flow in flows] == [("*", group)]


@pytest.mark.parametrize("group", BIDIR)
def test_the_backbone_is_used_only_while_another_pe_has_joined(lab, backbone, group):
    stream = lab.hosts["red1"].stream(group)
    near = lab.hosts["near"].join(group)
    expect_across(backbone, stream, near, copies={})
    far = lab.hosts["red3"].join(group)
    expect_across(backbone, stream, near, far, copies={3: 1})
    far.leave()
    expect_across(backbone, stream, near, copies={})


def test_another_vpn_with_the_same_group_stays_apart(lab, backbone):
    blue = lab.hosts["blue3"].join(BIDIR[0])
    expect_across(backbone, lab.hosts["blue1"].stream(BIDIR[0]), blue, copies={3: 1})
    many_to_many(backbone, BIDIR[0])


def test_without_an_inclusive_tunnel_the_wildcard_route_has_the_label(backbone):
    inclusive = many_to_many(backbone, BIDIR[0])
    backbone.lab.close_sockets()
    with configured(backbone, "selective-tunnel all TUNNEL", "inclusive-tunnel none"):
        wait_for(
            lambda: all(
                pe["tunnelType"] == "none"
                for n in backbone.numbers
                for pe in backbone.pe(n).json("show mvpn pe")["red"]
            ),
            "the inclusive tunnels to go",
        )
        for group in BIDIR:
            assert many_to_many(backbone, group).isdisjoint(inclusive)
        wait_for(lambda: count(backbone, LEAF) == 0, "no Leaf A-D route to be needed")


def test_a_pe_that_gives_no_label_is_reached_by_leaf_routes(backbone):
    with configured(backbone, "bidir-leaves leaf-routes", "inclusive-tunnel none", pes=[2]):
        wait_for(lambda: "none" in backbone.pe(3).vtysh("show mvpn pe"), "pe2's tunnel to go")
        for group in BIDIR:
            many_to_many(backbone, group)
        assert count(backbone, LEAF) > 0


def test_the_wildcard_for_all_bidirectional_groups(backbone):
    with configured(backbone, "bidir-leaves leaf-routes", "selective-tunnel all-bidir TUNNEL"):
        for group in BIDIR:
            many_to_many(backbone, group, members=(1, 2, 3))
        wait_for(lambda: count(backbone, S_PMSI) == 6, "one tunnel for each PE and family")
        wait_for(lambda: count(backbone, LEAF) == 12, "one answer to each from the other PEs")


def test_the_originator_is_found_behind_a_rewritten_next_hop(lab, backbone):
    def next_hop_self(no):
        lines = [f"address-family {family} mvpn\n{no} neighbor CORE next-hop-self force\nexit"
                 for family in ("ipv4", "ipv6")]
        lab.routers["rr"].configure("\n".join(["router bgp 65000", *lines]))

    next_hop_self("")
    try:
        for group in BIDIR:
            many_to_many(backbone, group)
        routes = backbone.pe(3).json("show bgp ipv4 mvpn")["routes"].values()
        joins = [route for route in routes if route["routeType"] == SHARED_JOIN]
        hops = {path["nexthops"][0]["ip"] for join in joins for path in join["paths"]}
        assert hops == {backbone.address(99)}
    finally:
        next_hop_self("no")
