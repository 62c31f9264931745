# SPDX-License-Identifier: GPL-2.0-or-later
"""BIER at the ingress, in transit and at the egress, with the test standing in for mvpnd.

p0 and p1 are the neighbors. 192.0.2.0/25 is behind p0, 192.0.2.128/25 behind p1, and
198.51.100.0/24 behind both.
"""

import json

import pytest

from mvpnlab import fib_rig, wait_for
from mvpnlab.bridge_rig import AFI_L2VPN, P0, P1, BridgeRig, Peer, in_mpls
from mvpnlab.fib_client import ANY_TUNNEL, TUNNEL_TO_LIST, Bfr, Branch, Kind, Tree
from mvpnlab.fib_rig import GROUPS
from mvpnlab.frames import datagram, labelled, steered, with_bier

ROUTES = f"""
ip route 192.0.2.0/25 {P0}
ip route 192.0.2.128/25 {P1}
ip route 198.51.100.0/24 {P0}
ip route 198.51.100.0/24 {P1}
"""
GROUP = GROUPS[0]
SID = "fc00:0:2:5::"
LENGTHS = 64, 128, 256
SETS = 17


def blocks(base):
    return {length: (base + length, SETS) for length in LENGTHS}


OWN = Bfr("203.0.113.1", 5, blocks(1000))
LEFT = Bfr("192.0.2.100", 0, blocks(2000), [P0])
RIGHT = Bfr("192.0.2.200", 0, blocks(3000), [P1])
A, B, C = Bfr("192.0.2.1", 1), Bfr("192.0.2.2", 64), Bfr("192.0.2.129", 9)

each_length = pytest.mark.parametrize("length", LENGTHS)


def build(lab):
    fib_rig.build(lab)
    lab.routers["pe"].append_config(ROUTES)


def populate(rig, *others):
    assert not rig.fib.sub_domain(OWN)
    rig.fib.bfrs(LEFT, RIGHT, A, B, C, *others)
    rig.fib.sync()
    wait_for(lambda: not any("error" in bfr for bfr in rig.show("")["bfrs"]), "the neighbors")


@pytest.fixture
def rig(rig):
    populate(rig)
    return rig


def send_to(rig, *branches):
    rig.fib.branches(rig.red, 1, branches)
    rig.fib.flow(rig.red, None, GROUP, list_id=1)
    return rig.sender.stream(GROUP)


def packet(stream, *bits, length=64, label=0, ttl=64, labels=(30,), bfir=A.id, **header):
    inner = with_bier(labelled(datagram(stream), *labels), bits, length, bfir, **header)
    return labelled(inner, label or 1000 + length, ttl=ttl)


def summary(copies):
    """For each host, the labels and the bits of each copy."""
    return {
        name: sorted((*copy.labels, *(copy.bier.bits if copy.bier else ())) for copy in each)
        for name, each in copies.items()
    }


def relay(rig, stream, crafted):
    rig.inject(rig.p0, crafted)
    return rig.arrivals(stream, range(stream.sent - 1, stream.sent))


def receive(rig, **options):
    termination = rig.fib.termination(rig.red, given=30, bfir=A, **options)
    rig.fib.flow(rig.red, None, GROUP, termination, ["ce1"])
    return rig.sender.stream(GROUP)


@each_length
@pytest.mark.parametrize("group", GROUPS)
def test_the_ingress_sends_one_copy_to_a_neighbor_for_each_set(rig, length, group):
    last, next_set = Bfr("192.0.2.3", SETS * length), Bfr("192.0.2.130", length + 1)
    rig.fib.bfrs(last, next_set, Bfr("192.0.2.4", 2))
    send_to(rig, *(bfr.branch(30, length) for bfr in (A, C, last, B, next_set)))
    rig.fib.flow(rig.red, None, group, ports=["ce1"], list_id=1)
    copies = rig.send(rig.sender.stream(group))
    assert summary(copies) == {
        "one": [()],
        "p0": [(2000 + length, 1, 64), (2000 + length + SETS - 1, length)],
        "p1": [(3000 + length, 9), (3001 + length, 1)],
    }
    (header,) = {copy.bier._replace(bits=()) for copy in copies["p0"] + copies["p1"]}
    assert header._replace(entropy=0) == (255, length, (), OWN.id, 2, 0, (30,))
    payload = copies["one"][0].frame[14:]
    assert {copy.frame[30 + length // 8:] for copy in copies["p0"] + copies["p1"]} == {payload}


def test_many_neighbors_and_full_sets(rig):
    near = [Bfr(f"10.0.11.{n}", n, {256: (10 * n, 1)}) for n in range(100, 170)]
    far = [Bfr(f"2001:db8:99::{n:x}", n) for n in range(257, 16 * 256 + 1)]
    mac = "lladdr 02:00:00:00:00:01 dev core1 nud permanent"
    rig.pe.ip(*(f"neighbor replace {bfr.prefix} {mac}" for bfr in near))
    rig.pe.configure("ipv6 route 2001:db8:99::/64 2001:db8:10::2")
    rig.fib.bfrs(LEFT._replace(addresses=[P0, "2001:db8:10::2"]), *near, *far)
    stream = send_to(rig, *(bfr.branch(30, 256) for bfr in near + far))
    rig.fib.await_resolved(1)
    to_near = [(10 * bfr.id, bfr.id) for bfr in near]
    to_far = [(2256 + number, *range(1, 257)) for number in range(1, 16)]
    assert summary(rig.send(stream)) == {"p0": to_far, "p1": to_near}
    crafted = packet(stream, *range(100, 170), length=256)
    assert summary(relay(rig, stream, crafted)) == {"p1": to_near}


def test_a_list_may_mix_labels_lengths_and_encapsulations(rig):
    bier = A.branch(30, 256), B.branch(31, 256), C.branch(30, 64, inner_label=40)
    stream = send_to(rig, *bier, Branch(SID), Branch(P1, 100))
    rig.fib.await_resolved(1)
    copies = rig.send(stream)
    assert summary(copies) == {"p0": [(), (2256, 1), (2256, 64)], "p1": [(100,), (3064, 9)]}
    labels = {c.bier.bits: c.bier.labels for c in copies["p0"] + copies["p1"] if c.bier}
    assert labels == {(1,): (30,), (64,): (31,), (9,): (30, 40)}


@each_length
def test_transit_applies_each_neighbors_mask(rig, length):
    rig.fib.delete_instance("red")
    rig.fib.delete_instance("blue")
    rig.fib.bfrs(Bfr("192.0.2.3", 15 * length + 5), Bfr("192.0.2.130", 16 * length))
    stream = rig.sender.stream(GROUP)
    sent = packet(stream, 1, 9, 64, length=length, entropy=77, proto=4)
    copies = relay(rig, stream, sent)
    assert summary(copies) == {"p0": [(2000 + length, 1, 64)], "p1": [(3000 + length, 9)]}
    for (copy,) in copies.values():
        assert copy.bier._replace(bits=()) == (63, length, (), A.id, 4, 77, (30,))
        assert copy.frame[26 + length // 8:] == sent[1][12 + length // 8:]

    with rig.dropping(""):
        in_set_15 = packet(stream, 5, length, length=length, label=1015 + length)
        assert summary(relay(rig, stream, in_set_15)) == {
            "p0": [(2015 + length, 5)], "p1": [(3015 + length, length)]
        }
        assert not relay(rig, stream, packet(stream, length=length))
    with rig.dropping("", unresolved=1):
        copies = relay(rig, stream, packet(stream, 2, 3, 9, length=length))
        assert summary(copies) == {"p1": [(3000 + length, 9)]}


@each_length
def test_the_egress_finds_the_label_in_its_bfirs_context(rig, length):
    stream = receive(rig)
    rig.fib.flow(rig.blue, None, GROUP, 0, ["ce3"], root=C.prefix)
    rig.fib.termination(rig.blue, given=30, bfir=C)
    rig.fib.termination(rig.blue, given=31, bfir=B._replace(sub_domain=1))

    def reached(*bits, **options):
        return summary(relay(rig, stream, packet(stream, *bits, length=length, **options)))

    assert reached(OWN.id) == {"one": [()]}
    assert reached(OWN.id, bfir=C.id) == {"other": [()]}
    assert reached(OWN.id, 9) == {"one": [()], "p1": [(3000 + length, 9)]}
    assert reached(9) == {"p1": [(3000 + length, 9)]}
    with rig.dropping("", noService=2):
        assert not reached(OWN.id, labels=[31], bfir=B.id)
        assert reached(OWN.id, 9, labels=[32]) == {"p1": [(3000 + length, 9)]}
    assert {copy.ttl for copy in rig.one.wire.copies(stream)} == {15}
    assert not relay(rig, stream, labelled(datagram(stream), 30))


def test_common_labels_and_label_spaces(rig):
    rig.fib.termination(rig.red, given=70000)
    rig.fib.termination(rig.red, given=30, bfir=C, space_label=900, owner=b"space")
    own_label = rig.fib.termination(rig.red).label
    rig.fib.flow(rig.red, None, GROUP, 0, ["ce1"], root=C.prefix)
    stream = rig.sender.stream(GROUP)
    with rig.dropping(wrongTunnel=1), rig.dropping("", noService=2):
        cases = ([70000], C.id), ([900, 30], C.id), ([70000], A.id), ([70000], 2), ([own_label], 9)
        rig.inject(rig.p0, *(packet(stream, OWN.id, labels=ls, bfir=bfir) for ls, bfir in cases))
    assert rig.one.seen(stream) == [0, 1]


def test_ttl(rig):
    """RFC 8296 section 2.1.1.2"""
    stream = receive(rig)
    for ttl, bits, hosts, expired in (
        (2, [OWN.id, 9], ["one", "p1"], {}),
        (1, [OWN.id], ["one"], {}),
        (1, [OWN.id, 1, 9], ["one"], {"ttlExpired": 1}),
        (0, [OWN.id, 9], [], {"ttlExpired": 1}),
    ):
        with rig.dropping("", **expired):
            assert list(relay(rig, stream, packet(stream, *bits, ttl=ttl))) == hosts
    assert [copy.bier.ttl for copy in rig.p1.wire.copies(stream)] == [1]


def test_bad_headers_are_discarded(rig):
    stream = receive(rig)

    def altered(offset, value):
        ethertype, data = packet(stream, OWN.id, 9)
        return ethertype, data[:offset] + bytes([value]) + data[offset + 1:]

    with rig.dropping("", badBierHeader=5, malformed=2):
        bottom_clear = altered(2, packet(stream)[1][2] & 0xFE)
        wrong = altered(4, 0x40), altered(4, 0x51), altered(5, 0x20), altered(5, 0), bottom_clear
        short = [(ethertype, data[:n]) for ethertype, data in [packet(stream, 9)] for n in (8, 19)]
        rig.inject(rig.p0, *wrong, *short)
    assert not rig.one.seen(stream) and not rig.p1.seen(stream)

    with rig.dropping("", unknownBierPayload=3, badBierHeader=1):
        others = [packet(stream, OWN.id, 9, proto=proto) for proto in (1, 4, 63)]
        rig.inject(rig.p0, *others, packet(stream, OWN.id, 9, bfir=0))
    assert not rig.one.seen(stream) and len(rig.p1.seen(stream)) == 4
    wait_for(lambda: "BIER packets for their nibble" in rig.pe.log("zebra"), "a line in the log")

    with rig.dropping(tunnelFromCustomer=1):
        rig.inject(rig.sender, packet(stream, OWN.id, 9))
    assert len(rig.p1.seen(stream)) == 4
    # The OAM, reserved and DSCP bits mean nothing.
    assert list(relay(rig, stream, altered(8, 0xFF))) == ["one", "p1"]


def test_mtu(rig):
    send_to(rig, A.branch(30, 256), C.branch(30, 64))
    rig.pe.ip("link set core0 mtu 1400")
    try:
        rig.fib.sync()
        wait_for(lambda: "BIER label 2256, mtu 1352" in rig.pe.vtysh("show mvpn fib"), "the MTU")
        assert list(rig.send(rig.sender.stream(GROUP, size=1352 - 28))) == ["p0", "p1"]
        stream = rig.sender.stream(GROUP, size=1353 - 28)
        with rig.dropping(tooBig=1):
            assert list(rig.send(stream)) == ["p1"]
        for size, expected in (1352, {}), (1353, {"tooBig": 1}):
            stream = rig.sender.stream(GROUP, size=size - 28)
            with rig.dropping("", **expected):
                rig.inject(rig.p1, packet(stream, 1, length=256))
            assert bool(rig.p0.seen(stream)) != bool(expected)
    finally:
        rig.pe.ip("link set core0 mtu 1600")


def test_a_border_switches_between_bier_and_other_tunnels(rig):
    rig.fib.branches(rig.red, 1, [Branch(P1, 200), Branch(SID)])
    rig.fib.branches(rig.red, 2, [A.branch(50, 128), C.branch(50, 128)])
    rig.fib.await_resolved(1)
    stream = receive(rig, list_id=1)
    copies = relay(rig, stream, packet(stream, OWN.id, 9, length=256))
    assert summary(copies) == {"one": [()], "p0": [()], "p1": [(200,), (3256, 9)]}
    assert copies["p0"][0].sid == SID

    into_bier = {"p0": [(2128, 1)], "p1": [(3128, 9)]}
    label, sid = (rig.fib.termination(rig.red, n, list_id=2, deliver=False) for n in ("", "main"))
    rig.fib.termination(rig.red, given=31, bfir=A, list_id=2, deliver=False, owner=b"other")
    for make, inner in (
        (lambda: labelled(datagram(stream), label.label), ()),
        (lambda: labelled(datagram(stream), label.label, 40), (40,)),
        (lambda: steered(datagram(stream), sid.sid), ()),
        (lambda: packet(stream, OWN.id, labels=[31, 40]), (40,)),
    ):
        copies = relay(rig, stream, make())
        assert summary(copies) == into_bier
        header = copies["p1"][0].bier
        assert (header.ttl, header.bfir_id, header.labels) == (63, OWN.id, (50, *inner))

    rig.fib.termination(rig.red, given=30, bfir=A)
    rig.fib.flow(rig.red, None, GROUP, ANY_TUNNEL, list_id=2, flags=TUNNEL_TO_LIST)
    assert summary(relay(rig, stream, packet(stream, OWN.id))) == into_bier


def test_equal_paths_share_the_flows_and_each_bfer_gets_one_copy(rig):
    either = Bfr("198.51.100.1", 20)
    rig.fib.bfrs(either)
    send_to(rig, *(bfr.branch(30, 64) for bfr in (A, C, either)))
    outcomes = [
        {"p0": [(2064, 1, 20)], "p1": [(3064, 9)]}, {"p0": [(2064, 1)], "p1": [(3064, 9, 20)]}
    ]
    at_ingress, in_transit = set(), set()
    for n in range(32):
        stream = rig.sender.stream(f"232.1.1.{n}")
        rig.fib.flow(rig.red, None, stream.group, list_id=1)
        (first,) = {outcomes.index(summary(rig.send(stream))) for _ in range(2)}
        at_ingress.add(first)
        crafted = packet(stream, 1, 9, 20, entropy=n)
        in_transit.add(outcomes.index(summary(relay(rig, stream, crafted))))
    assert at_ingress == in_transit == {0, 1}


def test_the_tables_follow_routes_and_routers(rig):
    stream = send_to(rig, A.branch(30, 64), B.branch(30, 64))

    def both(expected):
        rig.fib.sync()
        sent = summary(rig.send(stream)), summary(relay(rig, stream, packet(stream, 1, 64)))
        return sent == (expected, expected)

    rig.pe.configure(f"ip route {A.prefix}/32 {P1}")
    wait_for(lambda: both({"p0": [(2064, 64)], "p1": [(3064, 1)]}), "the new route")
    rig.pe.configure(f"no ip route {A.prefix}/32 {P1}")
    wait_for(lambda: both({"p0": [(2064, 1, 64)]}), "the old route")
    rig.fib.bfrs(LEFT._replace(blocks=blocks(4000)))
    assert both({"p0": [(4064, 1, 64)]})
    rig.fib.bfrs(B, kind=Kind.BFR_DELETE)
    assert both({"p0": [(4064, 1)]})
    rig.fib.bfrs(B, A._replace(id=65))
    assert both({"p0": [(4064, 64)]})
    rig.fib.bfrs(LEFT, kind=Kind.BFR_DELETE)
    assert both({})
    rig.fib.bfrs(Bfr(P0, 0, blocks(5000)))
    assert both({"p0": [(5064, 64)]})
    rig.fib.bfrs(OWN, kind=Kind.SUB_DOMAIN_DELETE)
    assert both({}) and not rig.show("")["bifts"]


def test_a_branch_says_why_it_is_unresolved(rig):
    for bfr, error in (
        (Bfr("203.0.113.9", 20), "no route"),
        (Bfr("192.0.2.20", A.id), "another router has its BFR-id"),
        (Bfr("192.0.2.20", OWN.id), "another router has its BFR-id"),
        (Bfr("192.0.2.20", 0), "no BFR-id"),
        (Bfr("192.0.2.20", 64 * SETS + 1), "neither it nor its next hop"),
        (Bfr("192.0.2.20", 64 * SETS + 1, {64: (500, SETS + 1)}), "no LSP past"),
        (Bfr("192.0.2.20", 20, sub_domain=1), "this router has no BFR-id"),
    ):
        rig.fib.bfrs(bfr)
        stream = send_to(rig, bfr.branch(30, 64), C.branch(30, 64))
        assert error in rig.fib.branch_errors(1)[0] and error in rig.pe.vtysh("show mvpn fib")
        with rig.dropping(unresolved=1):
            assert list(rig.send(stream)) == ["p1"]
    send_to(rig, Bfr("192.0.2.21", 21).branch(30, 64), C.branch(0, 64))
    unknown, reserved = rig.fib.branch_errors(1)
    assert "no router with its prefix" in unknown and "reserved" in reserved
    assert "upstream-assigned" in rig.fib.termination(rig.red, given=0, bfir=A).error


def test_labels_collide_with_nothing(rig):
    tree, other = Tree("192.0.2.1", 1), Bfr(OWN.prefix, 5, {64: (6000, 2)}, sub_domain=1)
    taken = "label 1065 is taken by BIER sub-domain 0, length 64, set 1"
    assert rig.fib.segment(tree, 1065) == taken
    assert rig.fib.sub_domain(other._replace(blocks={64: (1065, 1)})) == taken
    assert "20 bits" in rig.fib.sub_domain(other._replace(blocks={64: (0xFFFFF, 2)}))
    assert not rig.fib.segment(tree, 6001)
    assert "label 6001 is taken by replication-segment" in rig.fib.sub_domain(other)
    rig.fib.delete_segment(tree)
    wait_for(lambda: not rig.fib.sync() and not rig.fib.sub_domain_errors[1], "the label")
    assert not rig.fib.sub_domain(other._replace(blocks={64: (6001, 2)}))
    chunks = rig.pe.json("show debugging label-table")["chunks"]
    assert {1064, 1256 + SETS - 1, 6002} <= {chunk["start"] for chunk in chunks}


def test_show(rig):
    stream = receive(rig)
    rig.fib.branches(rig.red, 1, [C.branch(31, 128)])
    relay(rig, stream, packet(stream, 1))
    bifts = rig.show("")["bifts"]
    assert len(bifts) == 3 * SETS and (bifts[0]["packets"], bifts[0]["bytes"]) == (1, 148)
    assert sorted((n["bfrIds"], n["bierLabel"], n["prefix"]) for n in bifts[0]["neighbors"]) == [
        ([1, 64], 2064, LEFT.prefix), ([9], 3064, RIGHT.prefix)
    ]
    text = rig.pe.vtysh("show mvpn fib")
    for line in (
        "sub-domain 0 203.0.113.1 bfr-id 5, this router\n",
        "sub-domain 0 length 64 set 0, label 1064, 1 packets, 148 bytes\n",
        f"bfr-ids 1 64 to {LEFT.prefix}\n        via {P0}, core0, BIER label 2064, mtu 1596\n",
        "bier label 30, upstream, root 192.0.2.1 sub-domain 0 bfr-id 1,",
        f"{C.prefix} label 31, BIER sub-domain 0 length 128 bfr-id 9\n",
    ):
        assert line in text


def test_frames_carry_the_esi_label(lab, rig):
    """RFC 9624 sections 4.1.1 and 4.2.1"""
    ports = "ce0", "ce1", "ce2"
    rig.fib.put(Kind.GOODBYE)
    rig.fib.sync()
    rig.pe.ip("link add br0 up type bridge", *(f"link set {port} master br0" for port in ports))
    evpn = BridgeRig(lab)
    try:
        populate(evpn)
        evpn.fib.bridge(evpn.red, "br0")
        evpn.fib.branches(evpn.red, 1, [bfr.branch(30, 256) for bfr in (A, B, C)])
        evpn.fib.send_to(evpn.red, None, None, 1)
        evpn.fib.termination(evpn.red, afi=AFI_L2VPN, given=31, bfir=A)
        evpn.fib.es(evpn.red, "ce0", label=500, peers=[Peer(A.prefix, A.prefix, 600)])
        evpn.await_forwarding()
        for host, labels in (evpn.sender, (30, 500)), (evpn.one, (30,)):
            frame = evpn.frame()
            copies = evpn.cross(host, frame)
            assert summary(copies)["p0"] == [(2256, 1, 64)]
            (copy,) = copies["p1"]
            assert (copy.bier.labels, copy.frame[58 + 4 * len(labels):]) == (labels, frame)
        everywhere = ["sender", "one", "two", "p1"]
        for esi, hosts in ([], everywhere), ([600], everywhere[1:]), ([500], everywhere):
            inner = with_bier(in_mpls(evpn.frame(), 31, *esi), [OWN.id, 9], 64, A.id)
            assert evpn.reach(evpn.p0, labelled(inner, 1064)) == hosts
    finally:
        evpn.close()
        rig.pe.ip("link del br0")


@pytest.mark.parametrize("zebra_too", [False, True])
def test_restarts_lose_nothing(rig, zebra_too):
    def install(*bfers):
        rig.fib.termination(rig.red, given=30, bfir=A)
        rig.fib.flow(rig.red, None, GROUPS[1], ANY_TUNNEL, ["ce1"])
        return send_to(rig, *(bfr.branch(30, 64) for bfr in bfers))

    def forwards():
        return summary(relay(rig, incoming, packet(incoming, 1, OWN.id, 9, 64)))

    stream, incoming = install(A, C), rig.sender.stream(GROUPS[1])
    before = forwards()
    assert before == {"one": [()], "p0": [(2064, 1, 64)], "p1": [(3064, 9)]}
    with stream.running():
        # The new zebra has no routes so far.
        if zebra_too:
            rig.restart_zebra("")
        rig.fib.close()
        assert rig.connect() and all(bift["stale"] for bift in rig.show("")["bifts"])
        assert forwards() == before
        chunks = rig.pe.json("show debugging label-table")["chunks"]
        assert 1064 in {chunk["start"] for chunk in chunks}

        rig.add_instances()
        assert not rig.fib.sub_domain(OWN)
        rig.fib.bfrs(LEFT, RIGHT, A, C)
        install(A, C)
        assert forwards() == before
        rig.fib.put(Kind.SWEEP)
        assert forwards() == before | {"p0": [(2064, 1)]}
        rig.pe.configure(fib_rig.LOCATOR + fib_rig.ROUTES + ROUTES)
    assert rig.p0.seen(stream) == rig.p1.seen(stream) == list(range(stream.sent))
    assert rig.show("")["bifts"][0]["packets"] == 4
    assert '"stale": true' not in json.dumps(rig.show(""))
