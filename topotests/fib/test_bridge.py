# SPDX-License-Identifier: GPL-2.0-or-later
"""A bridge's frames to and from MPLS, SRv6 and VXLAN, with the test standing in for mvpnd."""

import ipaddress
import json
import socket
import struct

import pytest

from mvpnlab import wait_for
from mvpnlab.bridge_rig import (  # noqa: F401
    AFI_L2VPN, BLOCKED, BROADCAST, ES_DELETE, GROUPS, MEMBER_DELETE, NO_COPY, NON_DF, P0, P1,
    ANY_SEGMENT, COMMON, BridgeRig, Peer,
    build, ethernet, group_mac, in_mpls, in_srv6, in_vxlan, with_tag,
)
from mvpnlab.fib_client import Branch, Kind, SegmentBranch, Tree
from mvpnlab.frames import checksum, ip
from mvpnlab.stream import PORT

SID = "fc00:0:2:1::"
ARGUMENT = (64, 16)
VNI = 100
ALL = ["one", "two", "p0", "p1"]
UNKNOWN, REMOTE, MULTIHOMED = (bytes([2, 0, 0, 0, 1, n]) for n in range(3))
UDP_SEGMENT = 103
both_families = pytest.mark.parametrize("group", GROUPS)


@pytest.fixture
def rig(lab):
    rig = BridgeRig(lab)
    yield rig
    rig.close()
    rig.pe.ip("link set br0 type bridge fdb_flush")


def connect(rig, **options):
    """Floods to p0 over SRv6 and to p1 over MPLS. Returns our label and SID."""
    rig.fib.bridge(rig.red, "br0", **options)
    rig.fib.branches(rig.red, 1, [Branch(SID), Branch(P1, 100)])
    rig.fib.send_to(rig.red, None, None, 1)
    label, sid = (rig.fib.termination(rig.red, name, AFI_L2VPN) for name in ("", "main"))
    rig.fib.await_resolved(1)
    rig.await_forwarding()
    return label.label, sid.sid


@pytest.fixture
def vxlan(rig):
    """A VNI as FRR leaves it, which floods to p0 and p1."""
    rig.pe.ip(f"link add vx up master br0 type vxlan id {VNI} dstport 4789 nolearning")
    for vtep in P0, P1:
        rig.pe.run(f"bridge fdb append 00:00:00:00:00:00 dev vx dst {vtep}")
    rig.fib.bridge(rig.red, vni=VNI, proxy=True)
    wait_for(lambda: rig.bridge().get("corePort") == "vx", "zebra to find the VNI")
    wait_for(lambda: rig.reach(rig.sender, rig.frame()) == ALL, "the VNI to flood")
    yield rig
    rig.pe.ip("link del vx")


def needs_database(rig):
    if "error" in rig.bridge():
        pytest.skip(rig.bridge()["error"])


def plus(sid, argument):
    return str(ipaddress.IPv6Address(sid) + (argument << 48))


def membership_message(rig, group, query=False):
    """IGMPv2 or MLDv1, which ends in what tells where it went."""
    mark = rig.frame(group)[-100:]
    if ":" in group:
        body = bytes([130 if query else 131]) + bytes(7) + ipaddress.ip_address(group).packed
        packet = ip("fe80::9", group, 0, bytes([58, 0, 5, 2, 0, 0, 1, 0]) + body + mark, 1)
    else:
        head, rest = bytes([0x11 if query else 0x16, 10]), socket.inet_aton(group) + mark
        packet = ip("10.0.0.9", group, socket.IPPROTO_IGMP, head + checksum(head + rest) + rest, 1)
    frame = bytearray(ethernet(group_mac(group), packet))
    if ":" in group:
        message = frame[62:]
        frame[64:66] = checksum(frame[22:54] + struct.pack("!II", len(message), 58) + message)
    return bytes(frame)


def router_ports(rig):
    links = json.loads(rig.pe.run("bridge -json -details link show"))
    return {link["ifname"] for link in links if link.get("mcast_router") == 2}


@pytest.mark.parametrize("to", [BROADCAST, UNKNOWN, "224.0.0.251", "ff02::fb", *GROUPS])
def test_a_flooded_frame_goes_whole_to_each_branch(rig, to):
    connect(rig)
    frame = rig.frame(to)
    seen = rig.cross(rig.sender, frame)
    assert list(seen) == ALL
    (srv6,), (mpls,) = seen["p0"], seen["p1"]
    assert (mpls.labels, mpls.frame[18:]) == ((100,), frame)
    assert (srv6.sid, srv6.frame[54:]) == (SID, frame)
    assert struct.unpack("!HB", srv6.frame[18:21]) == (len(frame), 143)


def test_a_frame_from_the_core_reaches_the_ports_and_never_the_core(rig):
    label, sid = connect(rig)
    rig.pe.ip(f"link set mvpn{rig.red} type bridge_slave hairpin on")
    for wrap in lambda f: in_mpls(f, label), lambda f: in_srv6(f, sid):
        for to in BROADCAST, UNKNOWN, *GROUPS:
            frame = rig.frame(to, REMOTE)
            seen = rig.cross(rig.p0, wrap(frame))
            assert {name: [c.frame for c in copies] for name, copies in seen.items()} == {
                name: [frame] for name in ("sender", "one", "two")
            }
    rig.pe.ip(f"link set mvpn{rig.red} type bridge_slave hairpin off")
    assert rig.reach(rig.sender, rig.frame(REMOTE)) == ["p0", "p1"]


def test_short_and_broken_frames(rig):
    label, _ = connect(rig)
    runt = ethernet(BROADCAST, (0x88B5, b"runt"))
    rig.frame()
    with rig.dropping(malformed=1):
        rig.cross(rig.p0, in_mpls(runt, label))
        rig.cross(rig.p0, in_mpls(runt[:10], label))
    assert runt.ljust(60, b"\0") in rig.one.wire.frames()


def test_offloads_end_before_the_tunnel(rig):
    connect(rig)
    stream = rig.sender.stream(GROUPS[0])
    stream.socket.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 1000)
    with stream.flushed():
        stream.socket.sendto(b"a train " * 625, (stream.group, PORT))
    packets = [frame[32:] for frame in rig.p1.wire.frames() if b"a train " in frame]
    assert [len(packet) for packet in packets] == [1028] * 5
    for packet in packets:
        assert checksum(packet[12:20] + struct.pack("!HH", 17, 1008) + packet[20:]) == b"\xff\xff"


def test_the_customers_tags_pass_under_the_ethernet_tag(rig):
    label, _ = connect(rig)
    for tag in 0, 7:
        rig.fib.bridge(rig.red, "br0", tag=tag)
        frame = with_tag(with_tag(rig.frame(), 5), 6)
        in_core = with_tag(frame, tag) if tag else frame
        assert rig.cross(rig.sender, frame)["p1"][0].frame[18:] == in_core
    frame = rig.frame()
    assert rig.cross(rig.p0, in_mpls(with_tag(frame, 9), label))["one"][0].frame == frame


@both_families
def test_the_most_specific_flow_chooses_the_list(rig, group):
    connect(rig)
    rig.fib.branches(rig.red, 2, [Branch(SID)])
    rig.fib.branches(rig.red, 3, [Branch(P1, 100)])
    flows = [
        (None, "::" if ":" in group else "0.0.0.0", 0, []),
        (None, group, 2, ["p0"]),
        (rig.sender.address(group), group, 3, ["p1"]),
    ]
    for source, to, list_id, expected in flows:
        rig.fib.send_to(rig.red, source, to, list_id)
        assert rig.reach(rig.sender, rig.frame(group)) == ["one", "two", *expected]
        assert rig.fib.counters(rig.red, source, to)[0] == 1
        assert rig.reach(rig.sender, rig.frame("224.0.0.5")) == ALL


@both_families
def test_a_group_leaves_by_its_members_and_routers(rig, group):
    label, _ = connect(rig, proxy=True)
    source = rig.sender.address(group)

    def ports():
        local = rig.reach(rig.sender, rig.frame(group))
        assert local == rig.reach(rig.p0, in_mpls(rig.frame(group), label)) + ["p0", "p1"]
        return local[:-2]

    assert ports() == []
    rig.fib.member(rig.red, "ce1", None, group)
    rig.fib.member(rig.red, "ce2", source, group)
    assert ports() == ["one", "two"]
    rig.fib.member(rig.red, "ce1", source, group, excluded=True)
    rig.fib.member(rig.red, "ce2", source, group, kind=MEMBER_DELETE)
    assert ports() == []
    rig.fib.member(rig.red, "ce2", None, None)
    assert ports() == ["two"]
    # The proxy does not hear that VLAN.
    assert rig.reach(rig.sender, with_tag(rig.frame(group), 5)) == ALL
    assert rig.reach(rig.sender, rig.frame("224.0.0.5")) == ALL


def test_a_new_proxy_floods_until_it_has_learnt(rig):
    connect(rig, proxy=True, learning_time=600000)
    assert rig.reach(rig.sender, rig.frame(GROUPS[0])) == ALL
    rig.fib.bridge(rig.red, "br0")
    rig.fib.bridge(rig.red, "br0", proxy=True, learning_time=100)
    wait_for(lambda: rig.reach(rig.sender, rig.frame(GROUPS[0])) == ["p0", "p1"], "pruning")


@both_families
def test_a_proxy_keeps_reports_to_routers_and_queries_off_the_core(rig, group):
    connect(rig)
    assert rig.reach(rig.sender, membership_message(rig, group)) == ALL
    rig.fib.bridge(rig.red, "br0", proxy=True)
    rig.fib.member(rig.red, "ce1", None, group)
    rig.fib.member(rig.red, "ce2", None, None)
    assert rig.reach(rig.sender, membership_message(rig, group)) == ["two"]
    assert rig.reach(rig.sender, membership_message(rig, group, query=True)) == ["one", "two"]


def test_a_snooping_bridge_still_serves_the_core_and_the_segments(rig):
    connect(rig, proxy=True)
    rig.fib.es(rig.red, "ce1")
    rig.fib.member(rig.red, "ce1", None, GROUPS[0])
    for option in "mcast_query_response_interval 1", "mcast_querier 1":
        rig.pe.ip(f"link set br0 type bridge {option}")
    try:
        rig.fib.bridge(rig.red, "br0")
        # Without the proxy, only the bridge can keep the group from the last port.
        wait_for(lambda: "two" not in rig.reach(rig.sender, rig.frame(GROUPS[0])), "snooping")
        rig.fib.bridge(rig.red, "br0", proxy=True)
        assert rig.reach(rig.sender, rig.frame(GROUPS[0])) == ["one", "p0", "p1"]
    finally:
        rig.pe.ip("link set br0 type bridge mcast_querier 0")


def test_a_segments_frames_carry_each_peers_label(rig):
    connect(rig)
    rig.fib.branches(rig.red, 1, [Branch(SID), Branch(P1, 100), Branch(P0, 101)])
    rig.fib.await_resolved(1)
    peers = [Peer("192.0.2.2", SID, 0x1234, ARGUMENT), Peer("192.0.2.3", P1, 600)]
    rig.fib.es(rig.red, "ce0", label=500, peers=peers)

    def marks(host):
        frame = rig.frame()
        seen = rig.cross(host, frame)
        copies = seen.get("p0", []) + seen.get("p1", [])
        assert all(copy.frame.endswith(frame) for copy in copies)
        return sorted(str(copy.sid or copy.labels) for copy in copies)

    assert marks(rig.sender) == ["(100, 600)", "(101,)", plus(SID, 0x1234)]
    assert marks(rig.one) == ["(100,)", "(101,)", SID]
    rig.fib.es(rig.red, "ce0", peers=[Peer("192.0.2.2", SID, NO_COPY)])
    assert marks(rig.sender) == ["(100,)", "(101,)"]


def test_our_label_keeps_a_frame_from_its_segment(rig):
    label, sid = connect(rig)
    rig.fib.es(rig.red, "ce0", label=500)
    rig.fib.es(rig.red, "ce1", label=7, argument=ARGUMENT)
    assert rig.reach(rig.p0, in_mpls(rig.frame(), label, 500)) == ["one", "two"]
    assert rig.reach(rig.p0, in_mpls(rig.frame(UNKNOWN), label, 500)) == ["one", "two"]
    assert rig.reach(rig.p0, in_srv6(rig.frame(), plus(sid, 7))) == ["sender", "two"]
    assert rig.reach(rig.p0, in_mpls(rig.frame(), label)) == ["sender", "one", "two"]
    # RFC 7432 section 8.3.1.1
    with rig.dropping(wrongTunnel=1):
        assert rig.reach(rig.p0, in_mpls(rig.frame(), label, 501)) == []


def test_a_tree_carries_its_roots_label(rig):
    connect(rig)
    ours, theirs = Tree("192.0.2.1", 1), Tree("192.0.2.2", 1)
    assert not rig.fib.segment(ours, 0, [SegmentBranch(P1, 300)], active=True)
    assert not rig.fib.segment(theirs, 15000, leaf=True)
    rig.fib.termination(rig.red, afi=AFI_L2VPN, given=0, tree=theirs)
    rig.fib.branches(rig.red, 1, [Branch(None, 0, tree=ours)])
    rig.fib.await_resolved(ours)
    rig.fib.es(rig.red, "ce0", label=500, peers=[Peer(theirs.root, P0, 600)])

    assert [c.labels for c in rig.cross(rig.sender, rig.frame())["p1"]] == [(300, 500)]
    assert [c.labels for c in rig.cross(rig.one, rig.frame())["p1"]] == [(300,)]
    assert rig.reach(rig.p0, in_mpls(rig.frame(), 15000, 600)) == ["one", "two"]
    # RFC 7432 section 8.3.1.2: in that root's label space, ours is another segment's.
    assert rig.reach(rig.p0, in_mpls(rig.frame(), 15000, 500)) == ["sender", "one", "two"]


def test_a_common_label_is_on_every_copy_and_known_on_any_tunnel(rig):
    """RFC 9572 section 7"""
    label, _ = connect(rig)
    theirs = Tree("192.0.2.2", 1)
    assert not rig.fib.segment(theirs, 15000, leaf=True)
    rig.fib.termination(rig.red, afi=AFI_L2VPN, given=0, tree=theirs)
    rig.fib.es(rig.red, "ce0", COMMON, 70001)
    frame = rig.frame()
    seen = rig.cross(rig.sender, frame)
    (srv6,), (mpls,) = seen["p0"], seen["p1"]
    assert mpls.labels == (100, 70001)
    assert (srv6.sid, srv6.frame[20], srv6.frame[54:]) == (SID, 137, mpls.frame[18:])
    for outer in label, 15000:
        assert rig.reach(rig.p0, in_mpls(rig.frame(), outer, 70001)) == ["one", "two"]
    assert rig.reach(rig.p0, in_mpls(rig.frame(), label, 70002)) == []
    rig.fib.flow(rig.red, None, "", ANY_SEGMENT, list_id=1)
    assert rig.reach(rig.p0, in_mpls(rig.frame(), label, 70002)) == ["sender", "one", "two"]


def test_an_srv6_tree_carries_the_argument_in_its_service_sid(rig):
    connect(rig)
    ours, service = Tree("192.0.2.1", 1), "fc00:0:1:77::"
    assert not rig.fib.segment(ours, "::", [SegmentBranch(P0, SID)], active=True)
    rig.fib.branches(rig.red, 1, [Branch(service, tree=ours)])
    rig.fib.await_resolved(ours)
    rig.fib.es(rig.red, "ce0", label=7, argument=ARGUMENT)
    (copy,) = rig.cross(rig.sender, rig.frame())["p0"]
    assert (copy.sid, str(ipaddress.IPv6Address(copy.frame[62:78]))) == (SID, plus(service, 7))


def test_a_non_df_sends_only_what_the_df_will_not(rig):
    label, _ = connect(rig)
    rig.fib.es(rig.red, "ce1", NON_DF, 500)
    for to in BROADCAST, MULTIHOMED:
        assert rig.reach(rig.sender, rig.frame(to)) == ["two", "p0", "p1"]
        assert rig.reach(rig.p0, in_mpls(rig.frame(to, REMOTE), label)) == ["sender", "two"]
    assert rig.reach(rig.one, rig.frame(source=MULTIHOMED)) == ["sender", "two", "p0", "p1"]
    assert rig.reach(rig.sender, rig.frame(MULTIHOMED)) == ["one"]
    assert rig.reach(rig.p0, in_mpls(rig.frame(MULTIHOMED, REMOTE), label)) == []


def test_the_df_does_not_learn_its_own_host_in_the_core(rig):
    label, _ = connect(rig)
    rig.fib.es(rig.red, "ce1", label=500)
    rig.cross(rig.p0, in_mpls(rig.frame(source=MULTIHOMED), label, 500))
    assert "one" in rig.reach(rig.p0, in_mpls(rig.frame(MULTIHOMED, REMOTE), label))


def test_a_blocked_port_passes_nothing(rig):
    connect(rig)
    rig.fib.es(rig.red, "ce1", BLOCKED)
    assert rig.reach(rig.one, rig.frame()) == []
    assert rig.reach(rig.sender, rig.frame()) == ["two", "p0", "p1"]
    rig.fib.es(rig.red, "ce1", kind=ES_DELETE)
    assert rig.reach(rig.sender, rig.frame()) == ALL

    rig.fib.es(rig.red, "ce1", label=0x10000, argument=ARGUMENT)
    assert rig.reach(rig.one, rig.frame()) == []
    assert "does not fit" in rig.fib.failures[0]


def test_a_customer_cannot_use_our_labels(rig):
    label, _ = connect(rig)
    for interface in "br0", f"mvpn{rig.red}-core":
        packet = in_mpls(rig.frame(source=REMOTE), label)
        rig.cross(rig.sender, ethernet(rig.mac(interface), packet))
    assert [termination["packets"] for termination in rig.show()["terminations"]] == [0, 0]


def test_a_bridge_that_cannot_be_used_says_why(rig):
    connect(rig)
    for name, options, error in [
        ("br9", {}, "there is no interface br9"),
        ("ce3", {}, "ce3 is not a bridge"),
        ("br0", {"vlan": 5}, "bridge br0 has no VLANs; set vlan_filtering on it"),
        ("", {"vni": 5}, "no bridge has a VXLAN device with VNI 5"),
        ("br0", {}, "bridge br0 is already used by instance red"),
    ]:
        rig.fib.bridge(rig.blue, name, **options)
        assert rig.bridge("blue")["error"] == error
        assert error in rig.pe.vtysh("show mvpn fib")
    assert rig.reach(rig.sender, rig.frame()) == ALL
    rig.fib.delete_bridge(rig.red)
    rig.fib.sync()
    assert rig.bridge("blue")["corePort"] == f"mvpn{rig.blue}"


def test_it_follows_ports_and_repairs_its_own(rig):
    connect(rig, proxy=True)
    rig.pe.ip("link set ce3 master br0", f"link del mvpn{rig.red}")
    rig.pe.run("tc qdisc del dev ce1 clsact")
    wait_for(lambda: rig.reach(rig.sender, rig.frame(GROUPS[0])) == ["p0", "p1"], "the repair")
    assert rig.reach(rig.sender, rig.frame()) == ["one", "two", "other", "p0", "p1"]
    rig.pe.ip("link set ce3 nomaster")
    wait_for(lambda: "bpf" not in rig.pe.run("tc filter show dev ce3 egress"), "ce3 to be freed")


@both_families
def test_a_vni_sends_a_group_to_the_vteps_of_its_flow(vxlan, group):
    rig, source = vxlan, vxlan.sender.address(group)
    needs_database(rig)
    others = "::" if ":" in group else "0.0.0.0"

    def vteps():
        return rig.reach(rig.sender, rig.frame(group))

    assert vteps() == ["p0", "p1"]
    rig.fib.vteps(rig.red, 1, VNI, P0)
    rig.fib.vteps(rig.red, 2, VNI + 1, P1)
    rig.fib.send_to(rig.red, None, others, 0)
    assert vteps() == []
    assert rig.reach(rig.sender, rig.frame("224.0.0.5")) == ALL
    assert rig.reach(rig.sender, rig.frame(UNKNOWN)) == ALL
    rig.fib.send_to(rig.red, None, group, 1)
    assert vteps() == ["p0"]
    rig.fib.send_to(rig.red, source, group, 2)
    (copy,) = rig.cross(rig.sender, rig.frame(group))["p1"]
    assert int.from_bytes(copy.frame[46:49], "big") == VNI + 1
    rig.fib.vteps(rig.red, 2, VNI, P1, P0)
    assert vteps() == ["p0", "p1"]
    assert rig.fib.counters(rig.red, source, group)[0] == 2
    assert rig.reach(rig.sender, membership_message(rig, group)) == []

    for flow, expected in ((source, group), ["p0"]), ((None, group), []):
        rig.fib.delete_flow(rig.red, *flow)
        assert vteps() == expected
    rig.fib.delete_bridge(rig.red)
    assert vteps() == ALL


def test_local_bias(vxlan):
    """RFC 8365 section 8.3.1"""
    rig = vxlan
    rig.fib.es(rig.red, "ce1", peers=[Peer(P0, P0)])
    for to in BROADCAST, UNKNOWN:
        assert rig.reach(rig.p0, in_vxlan(rig.frame(to, REMOTE), P0, VNI)) == ["sender", "two"]
        assert "one" in rig.reach(rig.p1, in_vxlan(rig.frame(to, REMOTE), P1, VNI))

    rig.fib.es(rig.red, "ce1", NON_DF, peers=[Peer(P0, P0)])
    assert rig.reach(rig.p1, in_vxlan(rig.frame(source=REMOTE), P1, VNI)) == ["sender", "two"]
    assert rig.reach(rig.sender, rig.frame()) == ALL
    rig.cross(rig.one, rig.frame(source=MULTIHOMED))
    for host, vtep in (rig.p0, P0), (rig.p1, P1):
        assert rig.reach(host, in_vxlan(rig.frame(MULTIHOMED, REMOTE), vtep, VNI)) == ["one"]

    # Known on another segment's port, it is flooded as far as this one is concerned.
    rig.fib.es(rig.red, "ce2", peers=[Peer(P0, P0)])
    rig.pe.ip("link set br0 type bridge fdb_flush")
    assert rig.reach(rig.p0, in_vxlan(rig.frame(MULTIHOMED, REMOTE), P0, VNI)) == ["sender", "one"]


def restart_zebra(rig):
    rig.pe.kill("zebra")
    rig.fib.close()
    rig.pe.stop("staticd", "mgmtd")
    rig.pe.start()


def assert_clean(rig):
    rig.fib.put(Kind.GOODBYE)
    rig.fib.sync()
    assert "mvpn" not in rig.pe.ip("link show") and not router_ports(rig)
    assert "bpf" not in rig.pe.run("for i in br0 ce0 ce1; do tc filter show dev $i egress; done")


def test_a_new_zebra_adopts_the_bridge(rig):
    label, _ = connect(rig, proxy=True)
    rig.fib.member(rig.red, "ce1", None, GROUPS[0])
    rig.fib.es(rig.red, "ce2", label=500)
    rig.fib.sync()
    stream = rig.sender.stream(GROUPS[0])
    with stream.running():
        restart_zebra(rig)
        assert rig.connect()
        assert rig.bridge()["stale"] and rig.bridge()["members"][0]["stale"]
        rig.add_instances()
        assert connect(rig, proxy=True)[0] == label
    rig.lab.verify(stream, range(stream.sent), wires=[rig.one, rig.p0, rig.p1])
    assert rig.reach(rig.p0, in_mpls(rig.frame(), label, 500)) == ["sender", "one"]
    assert router_ports(rig) == {"ce2", f"mvpn{rig.red}"}

    rig.fib.put(Kind.SWEEP)
    assert rig.reach(rig.sender, rig.frame(GROUPS[0])) == ["p0", "p1"]
    assert rig.bridge()["segments"] == []
    assert_clean(rig)


def test_a_new_zebra_adopts_the_multicast_database(vxlan):
    rig = vxlan
    needs_database(rig)
    rig.fib.vteps(rig.red, 1, VNI, P0)
    for group in GROUPS:
        rig.fib.send_to(rig.red, None, group, 1)
    rig.fib.sync()
    stream = rig.sender.stream(GROUPS[0])
    with stream.running():
        restart_zebra(rig)
        rig.connect()
        rig.add_instances()
        rig.fib.bridge(rig.red, vni=VNI, proxy=True)
        rig.fib.vteps(rig.red, 1, VNI, P0)
        rig.fib.send_to(rig.red, None, GROUPS[0], 1)
        assert rig.reach(rig.sender, rig.frame(GROUPS[1])) == ["p0"]
        rig.fib.put(Kind.SWEEP)
        assert rig.reach(rig.sender, rig.frame(GROUPS[1])) == ["p0", "p1"]
    rig.lab.verify(stream, range(stream.sent), wires=[rig.p0])
    assert_clean(rig)
    assert rig.reach(rig.sender, rig.frame(GROUPS[0])) == ALL
