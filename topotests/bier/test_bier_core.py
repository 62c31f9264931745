# SPDX-License-Identifier: GPL-2.0-or-later
"""MVPN and EVPN over BIER, with each packet counted on every link. mvpnlab.bier has the map.

red and green are MVPNs with the same addresses, in sub-domains 0 and 1. blue is an EVI in
sub-domain 0, with a host on both pe1 and pe2.
"""

import pytest

from mvpnlab import wait_for
from mvpnlab.bier import BierFabric, label, prefix, route
from mvpnlab.multihoming import Site
from mvpnlab.tunnels import configured, reflected

S_PMSI, LEAF = 3, 4
UPSTREAM_LABEL_FOLLOWS = 2
TO_PE2, TO_PE3 = "pe1>p1 p1>pe2", "pe1>p1 p1>p2 p2>pe3"
EVERYWHERE = f"{TO_PE2} {TO_PE3} p2>pe4"
IN_TWO_SETS = dict.fromkeys(EVERYWHERE.split(), 1) | {"pe1>p1": 2, "p1>p2": 2}

both_families = pytest.mark.parametrize("group", ["232.1.1.1", "ff3e::8000:1"], ids=["v4", "v6"])


def build(lab):
    lab.fabric = fabric = BierFabric(lab)
    fabric.vpn("red", """
        inclusive-tunnel bier
        bidir 239.0.0.0/8 rpa 10.9.9.9
        selective-timers switchover-delay 1""")
    fabric.vpn("green", "inclusive-tunnel bier sub-domain 1")
    fabric.evi("blue", tunnel="bier")
    lab.site = Site(fabric, "blue", "00:11:22:33:44:55:66:77:88:99")
    lab.site.declare()


@pytest.fixture
def links(lab):
    return lab.fabric.links()


def bits(copies):
    """For each link, its BIER labels with the bits under each."""
    return {
        link: {copy.labels[-1]: copy.bier.bits for copy in each} for link, each in copies.items()
    }


def vpn_labels(copies):
    return {copy.bier.labels for each in copies.values() for copy in each}


def tunnel(lab, n, instance, **wanted):
    rows = lab.fabric.pe(n).json("show mvpn tunnel")[instance]
    return next(row for row in rows if wanted.items() <= row.items())


def why(lab, n, instance, stream):
    return lab.fabric.pe(n).json(f"show mvpn why {instance} {stream.source} {stream.group}")


@both_families
def test_the_inclusive_tunnel_sends_one_packet_for_each_set(lab, links, group):
    stream = lab.hosts["red1"].stream(group)
    lab.hosts["green2"].join(stream)
    copies = links.expect(stream, lab.hosts["red4"].join(stream), on=IN_TWO_SETS)
    assert bits(copies) == {
        "pe1>p1": {label("p1", 64): (2, 64), label("p1", 64, 1): (6,)},
        "p1>pe2": {label("pe2", 64): (2,)},
        "p1>p2": {label("p2", 64): (64,), label("p2", 64, 1): (6,)},
        "p2>pe3": {label("pe3", 64): (64,)},
        "p2>pe4": {label("pe4", 64, 1): (6,)},
    }
    headers = {(copy.bier.bfir_id, copy.bier.proto) for copy in copies["p2>pe4"]}
    assert headers == {(1, UPSTREAM_LABEL_FOLLOWS)}

    family = "ipv6" if ":" in group else "ipv4"
    own = tunnel(lab, 1, "red", role="root", kind="inclusive", family=family)
    assert vpn_labels(copies) == {(own["treeLabel"],)}
    assert [(leaf["bfrId"], leaf["interface"]) for leaf in own["leaves"]] == [
        (2, "p1"), (64, "p1"), (70, "p1")
    ]
    for n in 1, 4:
        assert "reason" not in why(lab, n, "red", stream)


def test_longer_bit_strings_and_another_sub_domain(lab, links):
    stream = lab.hosts["red2"].stream("232.1.1.2")
    on = "pe2>p1 p1>pe1 p1>p2 p2>pe3 p2>pe4"
    copies = links.expect(stream, lab.hosts["red4"].join(stream), on=on)
    assert bits(copies)["pe2>p1"] == {label("p1", 128): (1, 64, 70)}

    stream = lab.hosts["green1"].stream("232.1.1.2")
    copies = links.expect(stream, lab.hosts["green3"].join(stream), on=IN_TWO_SETS)
    assert bits(copies)["pe1>p1"] == {label("p1", 256): (200, 256), label("p1", 256, 1): (44,)}
    assert {copy.bier.length for copy in copies["p2>pe3"]} == {256}


@pytest.mark.parametrize("rule", ["232.0.0.0/8 bier", "all bier sub-domain 1 per-flow-tracking"])
def test_a_flow_moves_to_a_selective_tunnel_without_loss(lab, links, rule):
    stream, other = (lab.hosts["red1"].stream(f"232.1.2.{n}") for n in (1, 2))
    receiver, other_receiver = lab.hosts["red3"].join(stream), lab.hosts["red2"].join(other)
    inclusive = vpn_labels(links.expect(stream, receiver, on=IN_TWO_SETS))

    def moved():
        flows = lab.fabric.pe(1).json("show mvpn flow")["red"]
        return all(flow["copies"] == 1 for flow in flows)

    first = stream.sent
    with configured(lab.fabric, f"selective-tunnel {rule}", pes=[1]):
        with stream.running():
            wait_for(moved, "the flows to move")
        lab.verify(stream, range(first, stream.sent), receiver)
        selective = vpn_labels(links.expect(stream, receiver, on=TO_PE3))
        others = vpn_labels(links.expect(other, other_receiver, on=TO_PE2))
        assert selective != inclusive
        assert (selective == others) == rule.startswith("all")
    links.expect(stream, receiver, on=IN_TWO_SETS)


def test_joins_give_the_bits_of_a_bidirectional_group(lab, links):
    hosts, group = lab.hosts, "239.1.1.1"
    two, three = hosts["red2"].join(group), hosts["red3"].join(group)
    stream = hosts["red1"].stream(group)
    copies = links.expect(stream, two, three, on=f"{TO_PE2} {TO_PE3}")
    own = tunnel(lab, 1, "red", role="root", kind="inclusive", family="ipv4")
    assert vpn_labels(copies) == {(own["treeLabel"],)}
    links.expect(hosts["red3"].stream(group), two, on="pe3>p2 p2>p1 p1>pe2")
    assert not reflected(lab.fabric, S_PMSI) + reflected(lab.fabric, LEAF)
    assert "reason" not in why(lab, 1, "red", stream)
    two.leave()
    links.expect(stream, three, on=TO_PE3)


@both_families
def test_smet_routes_give_the_bits_of_an_evi(lab, links, group):
    lab.fabric.await_members("blue")
    stream = lab.hosts["blue1"].stream(group)
    three = lab.hosts["blue3"].join(stream)
    links.expect(stream, three, on=TO_PE3)
    four = lab.hosts["blue4"].join(stream)
    links.expect(stream, three, four, on={"pe1>p1": 2, "p1>p2": 2, "p2>pe3": 1, "p2>pe4": 1})
    assert {row["kind"] for row in lab.fabric.pe(3).json("show mvpn tunnel")["blue"]} == {
        "inclusive"
    }
    for n in 1, 3:
        assert "reason" not in why(lab, n, "blue", stream)
    three.leave()
    links.expect(stream, four, on="pe1>p1 p1>p2 p2>pe4")


def test_the_senders_esi_label_keeps_a_frame_from_its_own_segment(lab, links):
    lab.fabric.await_members("blue")
    lab.site.await_roles(pe1="forwarder", pe2="non-forwarder")
    lab.site.send_by(2)
    others = [lab.hosts[f"blue{n}"].join("224.0.0.251") for n in lab.fabric.numbers]
    on = "pe2>p1 p1>pe1 p1>p2 p2>pe3 p2>pe4"
    (labels,) = vpn_labels(links.expect(lab.site.host.stream("224.0.0.251"), *others, on=on))
    assert len(labels) == 2

    stream = lab.hosts["blue2"].stream("224.0.0.251")
    receivers = [others[0], *others[2:], lab.site.host.join(stream.group)]
    assert vpn_labels(links.expect(stream, *receivers, on=on)) == {labels[:1]}


def test_a_transit_router_holds_nothing_for_a_flow(lab, links):
    def entries():
        maps = lab.routers["p1"].json("show mvpn fib")
        return maps["instances"], lab.routers["p1"].json("show mvpn bier")

    before = entries()
    with configured(lab.fabric, "selective-tunnel 232.0.0.0/8 bier", pes=[1]):
        streams = [lab.hosts["red1"].stream(f"232.1.3.{n}") for n in range(1, 6)]
        receivers = [lab.hosts["red3"].join(stream) for stream in streams]
        for stream, receiver in zip(streams, receivers):
            links.expect(stream, receiver, on=TO_PE3)
        assert entries() == before and not before[0]


def test_the_bits_follow_a_route_change(lab, links):
    stream = lab.hosts["red1"].stream("239.1.1.2")
    receivers = [lab.hosts[f"red{n}"].join(stream.group) for n in (2, 3)]
    links.expect(stream, *receivers, on=f"{TO_PE2} {TO_PE3}")
    usual, direct = (route("pe1", "pe3", by, 0) for by in ("p1", "p2"))
    for old, new, on in (usual, direct, "pe1>p2 p2>pe3"), (direct, usual, TO_PE3):
        lab.routers["pe1"].configure(f"{new}\nno {old}")
        links.expect(stream, *receivers, on=f"{TO_PE2} {on}")


def test_restarts_of_mvpnd_lose_nothing(lab, links):
    stream = lab.hosts["red1"].stream("232.1.4.1")
    receiver = lab.hosts["red3"].join(stream)
    links.expect(stream, receiver, on=IN_TWO_SETS)
    first = stream.sent
    with stream.running():
        for name in "p1", "pe1", "pe3":
            lab.routers[name].kill("mvpnd")
            lab.routers[name].start("mvpnd")
        for n in 1, 3:
            wait_for(lambda: "reason" not in why(lab, n, "red", stream), f"pe{n} to recover")
    lab.verify(stream, range(first, stream.sent), receiver)
    links.expect(stream, receiver, on=IN_TWO_SETS)


def test_a_duplicate_id_is_explained_and_spares_the_others(lab, links):
    pe4 = lab.routers["pe4"]
    stream = lab.hosts["red1"].stream("232.1.5.1")
    two, three = (lab.hosts[f"red{n}"].join(stream) for n in (2, 3))
    links.expect(stream, two, three, on=IN_TWO_SETS)
    lines = pe4.vtysh("show running-config").splitlines()
    own = next(line for line in lines if "bfr-id 70" in line)
    pe4.configure("mvpn\n" + own.replace("bfr-id 70", "bfr-id 64"))
    try:
        links.expect(stream, two, on=TO_PE2)
        answer, cause = why(lab, 1, "red", stream), "another router has the same BFR-id"
        assert answer["reason"] == f"its inclusive tunnel does not reach 192.0.2.3: {cause}"
        assert f"PE 192.0.2.4 gets no copy: {cause}" in [step["text"] for step in answer["steps"]]
        bfrs = lab.routers["pe1"].json("show mvpn bier")["subDomains"][0]["bfrs"]
        assert [bfr["prefix"] for bfr in bfrs if "problem" in bfr] == [
            prefix("pe3", 0), prefix("pe4", 0)
        ]
        assert "the same BFR-id" in lab.routers["pe1"].log("mvpnd")
    finally:
        pe4.configure(f"mvpn\n{own}")
    links.expect(stream, two, three, on=IN_TWO_SETS)
