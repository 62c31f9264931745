# SPDX-License-Identifier: GPL-2.0-or-later
"""What the forwarding program does with each kind of packet."""

import socket
import struct

import pytest

from mvpnlab import frames
from mvpnlab.fib_client import ANY_TUNNEL, INCLUSIVE, Branch
from mvpnlab.fib_rig import GROUPS, build  # noqa: F401
from mvpnlab.frames import datagram, labelled, tagged, to_sid
from mvpnlab.stream import HEADER, MAGIC, PORT

UDP_SEGMENT = 103
P0, P1, SID = "10.0.10.2", "10.0.11.2", "fc00:0:2:5::"

both_families = pytest.mark.parametrize("group", GROUPS)


def counts(arrivals):
    return {name: len(copies) for name, copies in arrivals.items()}


def replicated(rig, group, branches, ports=(), **stream_options):
    stream = rig.sender.stream(group, **stream_options)
    rig.fib.branches(rig.red, 1, branches)
    rig.fib.flow(rig.red, stream.source, group, "ce0", ports, list_id=1)
    rig.fib.await_resolved(1)
    return stream


def terminated(rig, group, accept=INCLUSIVE, **stream_options):
    """A stream whose packets the test brings from the core, for the host `one`."""
    stream = rig.sender.stream(group, **stream_options)
    rig.fib.flow(rig.red, stream.source, group, accept, ["ce1"])
    return stream, rig.fib.termination(rig.red), rig.fib.termination(rig.red, "main")


def assert_checksums_hold(packet):
    ipv4 = packet[0] >> 4 == 4
    addresses, udp = (packet[12:20], packet[20:]) if ipv4 else (packet[8:40], packet[40:])
    assert int.from_bytes(udp[4:6], "big") == len(udp)
    assert frames.checksum(addresses + struct.pack("!HH", 17, len(udp)) + udp) == b"\xff\xff"
    assert not ipv4 or frames.checksum(packet[:20]) == b"\xff\xff"


@both_families
def test_local_ports_get_one_routed_copy(rig, group):
    stream = rig.sender.stream(group)
    rig.fib.flow(rig.red, stream.source, group, ports=["ce0", "ce1"])
    rig.fib.sync()
    with rig.dropping():
        rig.lab.expect(stream, rig.one.join(stream), count=10, settle=False)
    copy = rig.arrivals(stream)["one"][0]
    group_mac = "333380000001" if ":" in group else "01005e010101"
    assert copy.frame[:12] == bytes.fromhex(group_mac) + rig.mac("ce1")
    assert copy.ttl == 15

    rig.fib.flow(rig.red, stream.source, group, ports=["ce2"])
    assert counts(rig.send(stream)) == {"two": 1}
    assert rig.fib.counters(rig.red, stream.source, group) == (11, 11 * len(copy.frame[14:]), 0)


@both_families
def test_a_source_of_its_own_overrides_any_source(rig, group):
    stream = rig.sender.stream(group)
    with rig.dropping(noFlow=1):
        assert not rig.send(stream)
    rig.fib.flow(rig.red, None, group, ports=["ce1"])
    assert counts(rig.send(stream)) == {"one": 1}
    rig.fib.flow(rig.red, stream.source, group, ports=["ce2"])
    assert counts(rig.send(stream)) == {"two": 1}
    rig.fib.delete_flow(rig.red, stream.source, group)
    assert counts(rig.send(stream)) == {"one": 1}


def test_instances_are_apart(rig):
    rig.fib.flow(rig.red, None, GROUPS[0], ports=["ce1", "ce3"])
    assert not rig.send(rig.other.stream(GROUPS[0]))
    with rig.dropping(sendFailed=1):
        assert counts(rig.send(rig.sender.stream(GROUPS[0]))) == {"one": 1}


@both_families
def test_a_list_mixes_encapsulations(rig, group):
    rig.pe.execute("ethtool", "-K", "core0", "tx", "off")
    branches = [Branch(SID), Branch(P0, 100), Branch("2001:db8:11::2", 101)]
    stream = replicated(rig, group, branches, ["ce1"])
    stream.socket.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, 46 << 2)
    if ":" in group:
        stream.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_TCLASS, 46 << 2)
    with rig.dropping():
        arrivals = rig.send(stream)
    assert counts(arrivals) == {"one": 1, "p0": 2, "p1": 1}
    assert {copy.ttl for copies in arrivals.values() for copy in copies} == {15}
    assert arrivals["p1"][0].labels == (101,)

    mpls, srv6 = arrivals["p0"]
    assert mpls.frame[6:18] == rig.mac("core0") + struct.pack("!HI", 0x8847, 100 << 12 | 0xBFF)
    assert_checksums_hold(mpls.frame[18:])
    assert (srv6.outer_source, srv6.sid) == ("fc00:0:1::1", SID)
    first_word, length, protocol = struct.unpack_from("!IHB", srv6.frame, 14)
    assert first_word >> 20 == 0x600 | 46 << 2
    assert (length, protocol) == (len(srv6.frame) - 54, 41 if ":" in group else 4)
    assert_checksums_hold(srv6.frame[54:])


def test_each_branch_of_a_long_list_gets_its_copy(rig):
    backlog = open("/proc/sys/net/core/netdev_max_backlog")
    with backlog:
        # One packet's copies wait in that queue together.
        count = min(900, int(backlog.read()) - 50)
    stream = replicated(rig, GROUPS[0], [Branch(P0, 16 + n) for n in range(count)])
    copies = rig.send(stream)["p0"]
    assert sorted(copy.labels[0] for copy in copies) == list(range(16, 16 + count))

    rig.fib.branches(rig.red, 1, [Branch("192.0.2.1", 16 + n) for n in range(5000)])
    with rig.dropping(unresolved=5000):
        assert not rig.send(stream)


def test_a_packet_sees_a_list_wholly_old_or_wholly_new(rig):
    lists = [[Branch(P0, first + n) for n in range(20)] for first in (100, 200)]
    stream = replicated(rig, GROUPS[0], lists[0])
    with stream.running():
        while stream.sent < 200:
            lists.reverse()
            rig.fib.branches(rig.red, 1, lists[0])
            rig.fib.sync()
    labels = {number: [] for number in range(stream.sent)}
    for copy in rig.arrivals(stream)["p0"]:
        labels[copy.number] += copy.labels
    assert {tuple(sorted(seen)) for seen in labels.values()} == {
        tuple(branch.label for branch in branches) for branches in lists
    }


@both_families
def test_a_train_of_datagrams_is_split(rig, group):
    rig.pe.execute("ethtool", "-K", "core0", "tx", "off")
    stream = replicated(rig, group, [Branch(P0, 100), Branch(SID)], ["ce1"])
    receiver = rig.one.join(stream)
    parts = [HEADER.pack(MAGIC, stream.id, n).ljust(1000, bytes([n])) for n in range(40)]
    stream.socket.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 1000)
    with rig.dropping(), stream.flushed():
        stream.socket.sendto(b"".join(parts)[:-333], (group, PORT))
    parts[-1] = parts[-1][:-333]

    assert receiver.numbers(stream) == list(range(40))
    copies = rig.arrivals(stream)["p0"]
    assert [copy.number for copy in copies] == [n // 2 for n in range(80)]
    for copy in copies:
        packet = copy.frame[18 if copy.labels else 54:]
        assert packet.endswith(parts[copy.number])
        assert copy.labels or int.from_bytes(copy.frame[18:20], "big") == len(packet)
        assert_checksums_hold(packet)


@both_families
def test_fragments_are_forwarded(rig, group):
    stream = replicated(rig, group, [Branch(SID)], ["ce1"], size=5000)
    with rig.dropping():
        rig.lab.expect(stream, rig.one.join(stream), wires=[rig.p0], count=5, settle=False)
    assert rig.fib.counters(rig.red, stream.source, group)[0] == 20


def test_a_copy_that_does_not_fit_is_counted(rig):
    rig.pe.ip("link set core0 mtu 1504")
    try:
        stream = replicated(rig, GROUPS[0], [Branch(P0, 100), Branch(SID)], size=1472)
        with rig.dropping(tooBig=1):
            assert [copy.labels for copy in rig.send(stream)["p0"]] == [(100,)]
    finally:
        rig.pe.ip("link set core0 mtu 1600")
    stream, label, _ = terminated(rig, GROUPS[0], size=1473)
    with rig.dropping(tooBig=1):
        rig.inject(rig.p0, labelled(datagram(stream), label.label))


@both_families
def test_the_last_hop_is_not_forwarded(rig, group):
    with rig.dropping(ttlExpired=1):
        assert not rig.send(replicated(rig, group, [Branch(P0, 100)], ["ce1"], ttl=1))
    stream, label, _ = terminated(rig, group)
    with rig.dropping(ttlExpired=2):
        rig.inject(rig.p0, *(labelled(datagram(stream, ttl), label.label) for ttl in (0, 1, 2)))
    assert [(copy.number, copy.ttl) for copy in rig.arrivals(stream)["one"]] == [(2, 1)]


def test_the_wrong_port_is_refused(rig):
    stream = rig.sender.stream(GROUPS[0])
    for accept in "ce2", ANY_TUNNEL:
        rig.fib.flow(rig.red, stream.source, stream.group, accept, ["ce1"])
        with rig.dropping(wrongPort=1):
            assert not rig.send(stream)
    assert rig.fib.counters(rig.red, stream.source, stream.group) == (0, 0, 2)


@pytest.mark.parametrize("group", ["224.0.0.251", "ff02::fb", "ff12::1"])
def test_link_local_groups_reach_only_the_stack(rig, group):
    stream = rig.sender.stream(group)
    rig.fib.flow(rig.red, None, group, ports=["ce1"])
    with rig.pe.open_socket(stream.socket.family, socket.SOCK_DGRAM) as listener:
        listener.bind(("", PORT))
        listener.setblocking(False)
        address, index = socket.inet_pton(listener.family, group), rig.pe.ifindex("ce0")
        if ":" in group:
            request = struct.pack("16si", address, index)
            listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, request)
        else:
            request = struct.pack("4s4xi", address, index)
            listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
        with rig.dropping():
            assert not rig.send(stream)
        assert listener.recv(8) == MAGIC


def test_igmp_mld_and_link_local_sources_stay_local(rig):
    ipv4, ipv6 = GROUPS
    for group in GROUPS:
        rig.fib.flow(rig.red, None, group, ports=["ce1"])
    router_alert = bytes.fromhex("3a00050200000100")
    with rig.dropping():
        rig.inject(
            rig.sender,
            frames.ip("10.0.0.2", ipv4, socket.IPPROTO_IGMP, b"\x16" + bytes(7)),
            frames.ip("2001:db8::2", ipv6, 0, router_alert + b"\x83" + bytes(23)),
            frames.ip("169.254.0.2", ipv4, socket.IPPROTO_UDP, bytes(8)),
            frames.ip("fe80::2", ipv6, socket.IPPROTO_UDP, bytes(8)),
        )
    assert [flow["packets"] for flow in rig.show()["flows"]] == [0, 0]


@both_families
@pytest.mark.parametrize("size", [16, 1400])
def test_labels_and_sids_are_terminated(rig, group, size):
    stream, label, sid = terminated(rig, group, size=size)
    rig.fib.branches(rig.red, 1, [Branch(P1, 100)])
    rig.fib.flow(rig.red, stream.source, group, INCLUSIVE, ["ce1"], list_id=1)
    receiver = rig.one.join(stream)
    with rig.dropping():
        rig.inject(
            rig.p0,
            labelled(datagram(stream), label.label),
            labelled(datagram(stream), 0, label.label),
            labelled(datagram(stream), 2, label.label),
            tagged(labelled(datagram(stream), label.label), 0),
            to_sid(datagram(stream), sid.sid),
            to_sid(datagram(stream), sid.sid, segments_left=0),
            tagged(to_sid(datagram(stream), sid.sid), 0),
        )
    rig.lab.verify(stream, range(7), receiver)
    assert {copy.ttl for copy in rig.arrivals(stream)["one"]} == {15}
    assert [entry["packets"] for entry in rig.show()["terminations"]] == [4, 3]


def test_what_is_not_ours_is_left_alone(rig):
    stream, label, _ = terminated(rig, GROUPS[0])
    with rig.dropping():
        rig.inject(
            rig.p0,
            labelled(datagram(stream), 9999),
            labelled(datagram(stream), 9999, label.label),
            tagged(labelled(datagram(stream), label.label), 7),
            to_sid(datagram(stream), "fc00:0:1:999::"),
            datagram(stream),
        )
        rig.inject(rig.p0, labelled(datagram(stream), label.label), to=b"\2\0\0\0\0\7")
        rig.inject(rig.sender, tagged(datagram(stream), 7))
    assert not rig.arrivals(stream)


def test_the_wrong_tunnel_is_refused(rig):
    stream, inclusive, _ = terminated(rig, GROUPS[0])
    ours, theirs = (rig.fib.termination(rig.red, root=f"192.0.2.{n}") for n in (1, 2))
    ipv6_only, blue = rig.fib.termination(rig.red, afi=2), rig.fib.termination(rig.blue)
    tunnels = [inclusive, ours, theirs, ipv6_only, blue]
    for accept, expected in (INCLUSIVE, [0]), (ours, [1]), (ANY_TUNNEL, [0, 1, 2]), ("ce0", []):
        stream = rig.sender.stream(GROUPS[0])
        rig.fib.flow(rig.red, stream.source, stream.group, accept, ["ce1"])
        with rig.dropping(wrongTunnel=4 - len(expected)):
            rig.inject(rig.p0, *(labelled(datagram(stream), tunnel.label) for tunnel in tunnels))
        assert rig.one.seen(stream) == expected


@both_families
def test_broken_packets_are_counted(rig, group):
    stream, label, sid = terminated(rig, group, 1 | INCLUSIVE, size=16)
    ethertype, whole = datagram(stream)
    broken = [(ethertype, whole[:length]) for length in range(1, len(whole))]
    broken.append((ethertype, b"\x55" + whole[1:]))
    broken.append(frames.ip(group, group, socket.IPPROTO_UDP, whole))
    if ":" not in group:
        broken.append((ethertype, whole[:10] + b"\0\0" + whole[12:]))
        broken.append((ethertype, b"\x44" + whole[1:]))
    with rig.dropping(malformed=2 * len(broken) + 3):
        rig.inject(rig.p0, *(labelled(packet, label.label) for packet in broken))
        rig.inject(rig.p0, *(to_sid(packet, sid.sid) for packet in broken))
        rig.inject(
            rig.p0,
            labelled(datagram(stream), label.label, 17, 18),
            to_sid(datagram(stream), sid.sid, segments_left=1),
            labelled(frames.ip("10.0.0.2", "10.0.1.2", socket.IPPROTO_UDP, whole), label.label),
        )
    with rig.dropping(malformed=len(broken[40:])):
        rig.inject(rig.sender, *broken[40:])
    assert not rig.arrivals(stream)


@both_families
def test_a_customer_cannot_use_a_tunnel(rig, group):
    stream = rig.sender.stream(group)
    rig.fib.flow(rig.blue, stream.source, group, ANY_TUNNEL, ["ce3"])
    label, sid = rig.fib.termination(rig.blue), rig.fib.termination(rig.blue, "main")
    attempts = [
        labelled(datagram(stream), label.label),
        tagged(labelled(datagram(stream), label.label), 0),
        to_sid(datagram(stream), sid.sid),
        to_sid(datagram(stream), SID),
        to_sid(datagram(stream), SID, segments_left=1),
        frames.ip("2001:db8::2", sid.sid, socket.IPPROTO_UDP, bytes(8)),
    ]
    with rig.dropping(tunnelFromCustomer=len(attempts)):
        rig.inject(rig.sender, *attempts)
        rig.sender.execute("ping", "-c1", "2001:db8:1::2")
    assert not rig.arrivals(stream)
