# SPDX-License-Identifier: GPL-2.0-or-later
"""Tunnels that run from PE to PE across three ASes, whose ASBRs have no instance."""

import pytest

from mvpnlab import wait_for
from mvpnlab.inter_as import ASBRS, PES, InterAs

VARIANTS = ["b-ipv4", "c-ipv6"]
SOURCE_JOIN = 7
families = pytest.mark.parametrize("group", ["232.1.1.1", "ff3e::8000:1"], ids=["ipv4", "ipv6"])


def build(lab):
    option, family = lab.variant.split("-")
    lab.net = net = InterAs(lab, family, option)
    net.connect_everything()
    lines = ["inclusive-tunnel ingress-replication srv6", "asm-without-rp 238.0.0.0/8"]
    lines += ["selective-tunnel 232.2.0.0/16 ingress-replication srv6"]
    for n in PES:
        net.add_instance(n, *lines)


def joins(router):
    """The RD and Source AS of each Source Tree Join that the router has received."""
    return [
        (route["rd"], route["sourceAs"])
        for family in ("ipv4", "ipv6")
        for route in router.json(f"show bgp {family} mvpn")["routes"].values()
        if route["routeType"] == SOURCE_JOIN and any("peerId" in path for path in route["paths"])
    ]


@families
def test_the_inclusive_tunnel_reaches_every_pe(lab, group):
    stream = lab.hosts["source"].stream(group)
    lab.net.expect(stream, lab.hosts["h3"].join(stream), borders=[3, 2])
    assert ("192.0.2.2:1", 65001) in joins(lab.routers["pe2"])


def test_a_selective_tunnel_finds_its_leaves_though_next_hops_change(lab):
    stream = lab.hosts["source"].stream("232.2.1.1")
    far = lab.hosts["h4"].join(stream)
    lab.net.expect(stream, far, borders=[1, 1])
    lab.net.expect(stream, far, lab.hosts["h5"].join(stream), borders=[2, 1])


def test_untargeted_joins_name_their_pes_in_any_as(lab):
    members = {n: lab.hosts[f"h{n}"].join("238.1.1.1") for n in (2, 3)}
    lab.net.expect(lab.hosts["h2"].stream("238.1.1.1"), members[3], borders=[1, 1])
    lab.net.expect(lab.hosts["h3"].stream("238.1.1.1"), members[2], borders=[1, 1])
    lab.net.expect(lab.hosts["h5"].stream("238.1.1.1"), *members.values(), borders=[1, 1])


def test_joins_that_follow_ad_routes_go_to_no_other_as(lab):
    net = lab.net
    line = "inter-as-joins follow-ad-routes"
    with net.configured(PES, "instance red", line), net.configured(ASBRS, "", line):
        stream = lab.hosts["source"].stream("232.2.1.2")
        net.expect(stream, lab.hosts["h5"].join(stream), borders=[1, 0])
        wait_for(lambda: joins(lab.routers["pe2"]) == [("192.0.2.2:1", 0)], "only that join")
        wait_for(lambda: not joins(lab.routers["asbr9"]), "AS 65003 to have no join")

        # Untargeted joins are held back too, and must be passed on to all.
        member = lab.hosts["h4"].join("238.1.1.2")
        net.expect(lab.hosts["h2"].stream("238.1.1.2"), member, borders=[1, 1])
