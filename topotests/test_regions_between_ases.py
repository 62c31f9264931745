# SPDX-License-Identifier: GPL-2.0-or-later
"""The two layouts of RFC 9572 section 6.1: all ASBRs segment, or only those of the middle AS."""

import pytest

from mvpnlab.inter_as import ASBRS, PES, InterAs
from mvpnlab.lans import TIMERS

VARIANTS = ["b", "multihop"]
TUNNEL = "ingress-replication srv6"


def build(lab):
    lab.net = net = InterAs(lab, "ipv4", lab.variant)
    net.connect_everything()
    borders = ASBRS if lab.variant == "b" else (7, 8)
    for n in *PES, *borders:
        lines = [f"inclusive-tunnel {'sr-p2mp srv6' if net.homes[n] == 2 else TUNNEL}", TIMERS]
        net.add_instance(n, *lines, "asm-without-rp 238.0.0.0/8")
        net.add_evi(n, *lines, host=n in PES)
    for n in borders:
        net.add_region(n, "inside")
        net.add_region(n, "outside")


def test_a_flooded_frame_crosses_as_its_region_replicates(lab):
    stream = lab.hosts["blue2"].stream("224.0.0.251")
    receivers = [lab.hosts[f"blue{n}"].join(stream.group) for n in PES if n != 2]
    lab.net.expect(stream, *receivers, borders=[1, 1 if lab.variant == "b" else 2])


@pytest.mark.parametrize("hosts", ["h", "blue"], ids=["mvpn", "evpn"])
def test_a_group_goes_only_as_far_as_it_is_wanted(lab, hosts):
    stream = lab.hosts[f"{hosts}2"].stream("238.1.1.1")
    transit = lab.hosts[f"{hosts}5"].join(stream.group)
    lab.net.expect(stream, transit, borders=[1, 0])
    far = lab.hosts[f"{hosts}3"].join(stream.group)
    lab.net.expect(stream, transit, far, borders=[1, 1])
    transit.leave()
    far.leave()
    near = lab.hosts[f"{hosts}2"].join(stream.group)
    lab.net.expect(lab.hosts[f"{hosts}3"].stream(stream.group), near, borders=[1, 1])
