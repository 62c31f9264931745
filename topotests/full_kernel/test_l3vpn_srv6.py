# SPDX-License-Identifier: GPL-2.0-or-later
"""An L3VPN over SRv6 locators that IS-IS distributes gains multicast."""

import l3vpn
from mvpnlab import wait_for
from mvpnlab.bidir_router import BidirRouter
from mvpnlab.state import fib
from mvpnlab.topotest import wait_for_json


def build(lab):
    l3vpn.build_unicast(lab, srv6=True)
    l3vpn.add_multicast(lab, srv6=True)


def test_multicast_works_beside_unicast(lab):
    l3vpn.expect_both_ways(lab, "red1", "red2")
    l3vpn.expect_unicast(lab, srv6=True)


def test_copies_go_to_a_sid_in_the_locator_that_isis_learnt(lab):
    wait_for_json(lab.routers["pe1"], "show ipv6 route", {"fc00:0:2::/48": [{"protocol": "isis"}]})
    links = l3vpn.copies_on(lab, "pe1:core0", "pe2:core0")
    (own,) = fib(lab.routers["pe2"], "red")["terminations"]
    assert own["sid"].startswith("fc00:0:2:")
    assert {copy.sid for copies in links for copy in copies} == {own["sid"]}
    # isisd and bgpd take their SIDs from the same locator, and install them as routes.
    assert f"{own['sid']}/128" not in lab.routers["pe2"].json("show ipv6 route")


def test_a_bidir_pim_router_in_the_vrf(lab):
    group, rpa, pe2 = "239.1.1.1", "10.9.9.9", lab.routers["pe2"]
    for n in 1, 2:
        lab.routers[f"pe{n}"].configure(f"mvpn\ninstance red\nbidir 239.0.0.0/8 rpa {rpa}")
    pe2.configure("interface red0\nmvpn bidir-pim")
    route = {f"{rpa}/32": [{"protocol": "mvpn", "installed": True}]}
    wait_for_json(pe2, "show ip route vrf red", route)
    router = BidirRouter(lab.hosts["red2"], "10.1.2.100", rpa)
    router.join(router.ask_for_df(), group)
    lab.expect(lab.hosts["red1"].stream(group), wires=[router.host])
    pe2.configure("interface red0\nno mvpn bidir-pim")
    wait_for(lambda: f"{rpa}/32" not in pe2.json("show ip route vrf red"), "the route to go")


def test_copies_follow_a_link_failure(lab):
    l3vpn.expect_reroute(lab)
