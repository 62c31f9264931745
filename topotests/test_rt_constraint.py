# SPDX-License-Identifier: GPL-2.0-or-later
"""With Route Target Constraint, flows arrive and each PE hears only the routes that concern it."""

import pytest

from mvpnlab import wait_for
from mvpnlab.backbone import Backbone
from relay_client import expect
from test_outages import GRACEFUL_RESTART, QUERIES, is_fresh

SELECTIVE = "selective-tunnel 232.2.0.0/16 ingress-replication mpls"


def build(lab):
    lab.backbone = Backbone(lab, "mpls", bgp=GRACEFUL_RESTART)
    # As in test_outages.py, where the reason is.
    lab.routers["rr"].append_config(
        "router bgp 65000\n update-delay 60 3\n neighbor 192.0.2.4 peer-group CORE\nexit"
    )
    lab.backbone.vpn("red", SELECTIVE, QUERIES)
    lab.backbone.vpn("blue", port_lines=QUERIES)
    for name, router in lab.routers.items():
        client = "neighbor CORE route-reflector-client" if name == "rr" else ""
        router.append_config(f"""
            router bgp 65000
             address-family ipv4 rt-constraint
              neighbor CORE activate
              {client}
             exit-address-family
            exit""")


def received(pe):
    """The type and RD of each route from the reflector."""
    routes = pe.json("show bgp ipv4 mvpn neighbors 192.0.2.99 routes")["routes"].values()
    return sorted((route["routeType"], route.get("routeKey", route)["rd"]) for route in routes)


def test_joins_and_leaves_reach_only_the_upstream_pe(lab):
    stream = lab.hosts["red1"].stream("232.2.1.1")
    lab.expect(stream, lab.hosts["red2"].join(stream))
    pe1, pe3 = lab.backbone.pe(1), lab.backbone.pe(3)
    wait_for(lambda: {4, 7} <= {kind for kind, _ in received(pe1)}, "a join and a leaf at pe1")
    assert {kind for kind, _ in received(pe3)} == {1, 3}


def test_a_pe_hears_of_a_vpn_only_while_it_imports_it(lab):
    pe3, instance = lab.backbone.pe(3), "mvpn\ninstance blue\n"
    red, blue = ([(1, lab.backbone.rd(n, vpn)) for n in (1, 2)] for vpn in ("red", "blue"))
    expect(lambda: received(pe3), sorted(red + blue))
    pe3.configure(instance + "no route-target import 65000:2")
    expect(lambda: received(pe3), red)
    wait_for(lambda: "192.0.2.1:2" not in pe3.vtysh("show bgp ipv4 vpn"), "its VPN routes to go")

    pe3.configure(instance + "route-target import 65000:2")
    stream = lab.hosts["blue1"].stream("232.1.1.1")
    lab.expect(stream, lab.hosts["blue3"].join(stream))


@pytest.mark.parametrize(
    "name, daemons", [("pe1", "bgpd"), ("pe1", "mvpnd"), ("rr", "bgpd"), ("pe1", "mvpnd bgpd")]
)
def test_a_restart_loses_no_packet(lab, name, daemons):
    router, source, host = lab.routers[name], lab.hosts["red1"], lab.hosts["red2"]
    stream, later = source.stream("232.1.1.1"), source.stream("232.1.1.2")
    receiver = host.join(stream)
    first = lab.expect(stream, receiver).start
    with stream.running():
        for daemon in daemons.split():
            router.kill(daemon)
        router.start()
        lab.expect(later, host.join(later))
        wait_for(lambda: is_fresh(lab), "the stale state to go")
        expect(lambda: "default" in router.json("show bgp ipv4 rt-constraint")["routes"], False)
    lab.verify(stream, range(first, stream.sent), receiver)
