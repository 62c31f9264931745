# SPDX-License-Identifier: GPL-2.0-or-later
"""Global Table Multicast (RFC 7716): the sites' routes are ordinary unicast routes."""

import pytest

from mvpnlab.backbone import Backbone
from mvpnlab.tunnels import expect_across, reflected

VARIANTS = ["mpls", "srv6"]
SHARED_JOIN, SOURCE_JOIN = 6, 7


def unicast(lines):
    families = [f"address-family {family} unicast\n{more}\nneighbor CORE activate\nexit"
                for family, more in lines.items()]
    return "\n".join(["router bgp 65000", *families, "exit"])


def build(lab):
    lab.backbone = backbone = Backbone(lab, lab.variant)
    client = "neighbor CORE activate\nneighbor CORE route-reflector-client"
    lab.routers["rr"].append_config(unicast({"ipv4": client, "ipv6": client}))
    for n in backbone.numbers:
        backbone.pe(n).append_config(f"""
            interface ce0
             ip address 10.1.{n}.1/24
             ipv6 address 2001:db8:1:{n}::1/64
             mvpn instance internet
             mvpn last-member-query-interval 1
            exit
            mvpn
             instance internet
              global-table
              inclusive-tunnel none
              selective-tunnel all ingress-replication {lab.variant}
              bidir 239.0.0.0/8 rpa 10.9.9.9
              bidir ff0e::/16 rpa 2001:db8:9::9
             exit
            exit""")
        networks = {"ipv4": f"network 10.1.{n}.0/24", "ipv6": f"network 2001:db8:1:{n}::/64"}
        backbone.pe(n).append_config(unicast(networks))
        backbone.host(f"h{n}", f"pe{n}:ce0", site=n)


@pytest.mark.parametrize("group", ["232.1.1.1", "ff3e::8000:1"])
def test_source_specific_groups_use_rd_zero(lab, group):
    for n in 1, 2, 3:
        stream = lab.hosts[f"h{n}"].stream(group)
        receiver = lab.hosts[f"h{n % 3 + 1}"].join(stream)
        expect_across(lab.backbone, stream, receiver, copies={n % 3 + 1: 1})
    joins = [join for join in reflected(lab.backbone, SOURCE_JOIN) if join["group"] == group]
    assert [join["rd"] for join in joins] == ["0:0"] * 3


@pytest.mark.parametrize("group", ["239.1.1.1", "ff0e::1:1"])
def test_bidirectional_joins_have_an_rd_of_their_own(lab, group):
    sockets = {n: lab.hosts[f"h{n}"].join(group) for n in (1, 2, 3)}
    for sender in sockets:
        others = {n: socket for n, socket in sockets.items() if n != sender}
        stream = lab.hosts[f"h{sender}"].stream(group)
        expect_across(lab.backbone, stream, *others.values(), copies=dict.fromkeys(others, 1))
    joins = [join for join in reflected(lab.backbone, SHARED_JOIN) if join["group"] == group]
    assert sorted(join["rd"] for join in joins) == [f"192.0.2.{n}:0" for n in (1, 2, 3)]
