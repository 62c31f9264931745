# SPDX-License-Identifier: GPL-2.0-or-later
"""EVPN and MVPN across three regions with different tunnels, and two routers at one border."""

import pytest

from mvpnlab import wait_for
from mvpnlab.regions import PES, Regions

VARIANTS = ["per-pe", "aggregated"]
vpns = pytest.mark.parametrize("hosts", ["h", "blue"], ids=["mvpn", "evpn"])


def build(lab):
    lab.net = Regions(lab, aggregated=lab.variant == "aggregated")


def expect(lab, stream, *receivers, pes):
    """The PEs of the west and the east that get a copy, or send the one to their border."""
    ends = {n: f"pe{n}:link{lab.net.homes[n]}" for n in (2, 4, 5)}
    lab.net.expect_on(stream, *receivers, copies={end: int(n in pes) for n, end in ends.items()})


def test_a_flooded_frame_reaches_every_pe_once(lab):
    for sender in 1, 3:
        stream = lab.hosts[f"blue{sender}"].stream("224.0.0.251")
        receivers = [lab.hosts[f"blue{n}"].join(stream.group) for n in PES if n != sender]
        expect(lab, stream, *receivers, pes=[2, 4, 5])
        lab.close_sockets()


def test_a_source_tree_crosses_on_the_inclusive_tunnels(lab):
    for group in "232.1.1.1", "ff3e::8000:1":
        stream = lab.hosts["h1"].stream(group)
        expect(lab, stream, *(lab.hosts[f"h{n}"].join(stream) for n in (3, 5)), pes=[2, 4, 5])


@vpns
def test_a_group_goes_only_to_the_pes_that_want_it(lab, hosts):
    stream = lab.hosts[f"{hosts}1"].stream("238.1.1.1")
    east = lab.hosts[f"{hosts}5"].join(stream.group)
    expect(lab, stream, east, pes=[5])
    core = lab.hosts[f"{hosts}3"].join(stream.group)
    expect(lab, stream, east, core, pes=[5])

    west = lab.hosts[f"{hosts}2"].join(stream.group)
    back = lab.hosts[f"{hosts}4"].stream(stream.group)
    copies = {"pe1:link1": 0, "pe2:link1": 1, "pe4:link3": 2, "pe5:link3": 1}
    lab.net.expect_on(back, west, core, east, copies=copies)

    east.leave()
    expect(lab, stream, west, core, pes=[2])
    for receiver in west, core:
        receiver.leave()
    expect(lab, stream, pes=[])

    def unwound():
        regions = [lab.routers[name].json("show mvpn region") for name in ("rbr6", "rbr7", "rbr8")]
        tunnels = [each for vpns in regions for vpn in vpns.values() for each in vpn["tunnels"]]
        return not any(stream.group in tunnel["route"] for tunnel in tunnels)

    wait_for(unwound, "the border routers to forget the group")


def test_per_pe_routes_stay_at_home_only_with_aggregation(lab):
    def knows_pe1():
        pes = lab.routers["pe5"].json("show mvpn pe")["blue"]
        return lab.net.address(1) in {pe["address"] for pe in pes}

    stream = lab.hosts["blue1"].stream("238.1.1.2")
    expect(lab, stream, lab.hosts["blue5"].join(stream.group), pes=[5])
    assert knows_pe1() == (lab.variant == "per-pe")


def test_either_border_router_may_fail(lab):
    flows = []
    for hosts in "h", "blue":
        for sender, member in (1, 5), (5, 1):
            stream = lab.hosts[f"{hosts}{sender}"].stream(f"238.1.2.{sender}")
            flows.append((stream, lab.hosts[f"{hosts}{member}"].join(stream.group)))

    def expect_all():
        for stream, receiver in flows:
            lab.net.expect_on(stream, receiver, copies={"pe2:link1": 0, "pe4:link3": 0})

    def regions_of_rbr7():
        return lab.routers["rbr7"].json("show mvpn region")["red"]["regions"]

    expect_all()
    lab.routers["rbr7"].kill("bgpd")
    expect_all()

    # For a while after its return both send, and the old parent's copies have to be discarded.
    stream, receiver = flows[0]
    first = stream.sent
    with stream.running():
        lab.routers["rbr7"].start("bgpd")
        wait_for(lambda: all(region["members"] for region in regions_of_rbr7()), "its routes")
        for other, member in flows[1:]:
            lab.net.expect_on(other, member, copies={"pe2:link1": 0})
    assert not receiver.tally(stream, range(first, stream.sent)).duplicated

    lab.routers["rbr6"].kill("bgpd")
    lab.routers["rbr6"].ip("link set link1 down", "link set link2 down")
    expect_all()
