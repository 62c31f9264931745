# SPDX-License-Identifier: GPL-2.0-or-later
"""A host on pe2 in the west and pe4 in the east, with an ESI label from a common block."""

from types import SimpleNamespace

import pytest

from mvpnlab import wait_for
from mvpnlab.multihoming import Site
from mvpnlab.regions import PES, Regions

VARIANTS = ["per-pe", "aggregated"]
LINK_LOCAL = "224.0.0.251"


def build(lab):
    lab.net = Regions(lab, aggregated=lab.variant == "aggregated")
    fabric = SimpleNamespace(lab=lab, pe=lab.net.router)
    lab.site = Site(fabric, "blue", "00:11:22:33:44:55:66:77:88:99", pes=(2, 4))
    lab.site.declare("esi-label 70001")


@pytest.fixture
def site(lab):
    def elected():
        states = [lab.site.state(n) for n in (2, 4)]
        roles = [each["role"] for state in states for each in state["instances"]]
        assert roles == ["forwarder", "non-forwarder"], states
        assert all(len(state["pes"]) == 2 for state in states), states
        assert not any("problem" in state["instances"][0] for state in states), states
        return True

    wait_for(elected, "the election")
    return lab.site


def expect(lab, stream, *receivers, wires=()):
    def settled():
        if lab.net.trees.build():
            return False
        lab.verify(stream, stream.send(), *receivers, wires=wires)
        return True

    wait_for(settled, "the tunnels to settle")
    lab.expect(stream, *receivers, wires=wires, settle=False)


def test_the_host_gets_one_copy(lab, site):
    site.send_by(4)
    receiver = site.host.join("238.1.1.1")
    for n in 1, 4, 5:
        expect(lab, lab.hosts[f"blue{n}"].stream("238.1.1.1"), receiver)
    others = [site.host, *(lab.hosts[f"blue{n}"] for n in PES if n != 4)]
    expect(lab, lab.hosts["blue4"].stream(LINK_LOCAL), wires=others)


@pytest.mark.parametrize("by", [2, 4])
def test_the_host_never_gets_its_own(lab, site, by):
    site.send_by(by)
    others = [lab.hosts[f"blue{n}"] for n in PES]
    expect(lab, site.host.stream(LINK_LOCAL), wires=others)
    group = f"238.1.2.{by}"
    receiver = site.host.join(group)
    expect(lab, lab.hosts["blue3"].stream(group), receiver)
    expect(lab, site.host.stream(group), *(host.join(group) for host in others))
