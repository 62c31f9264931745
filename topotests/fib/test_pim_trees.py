# SPDX-License-Identifier: GPL-2.0-or-later
"""Both ends of a PIM provider tree. The test stands in for the kernel's multicast routing."""

import socket
import struct

import pytest

from mvpnlab import fib_rig, wait_for
from mvpnlab.bridge_rig import VXLAN, BridgeRig, ethernet, group_mac
from mvpnlab.capture import Capture
from mvpnlab.fib_client import ANY_PORT, UPSTREAM, Branch, Kind, _address, _text
from mvpnlab.fib_rig import GROUPS
from mvpnlab.frames import checksum, datagram, ip, labelled

GRE, SHARED_TREE, AFI_L2VPN = 5, 3, 3
OWN, ROOT, STRANGER = "10.0.10.1", "10.0.11.2", "10.0.11.3"
TREE = "232.9.0.1"
VNI = 100
UDP_SEGMENT = 103
RTM_GETMDB, NLM_F_DUMP = 86, 0x301  # with NLM_F_REQUEST

build = fib_rig.build


@pytest.fixture
def vni(lab):
    """Instance red is a VNI with the hosts sender and one."""
    pe = lab.routers["pe"]
    pe.ip(
        "link add br0 up type bridge mcast_snooping 0",
        f"link add vx up master br0 type vxlan id {VNI} local {OWN} dstport 4789 nolearning",
        *(f"link set {port} master br0" for port in ("ce0", "ce1")),
    )
    rig = BridgeRig(lab)
    rig.fib.bridge(rig.red, vni=VNI, proxy=True)
    rig.fib.member(rig.red, "ce0", None, None)
    rig.fib.member(rig.red, "ce1", None, None)
    wait_for(lambda: rig.bridge().get("corePort") == "vx", "zebra to find the VNI")
    rig.await_forwarding()
    yield rig
    rig.close()
    pe.ip("link delete vx", "link delete br0")


def root(rig, list_id, source=OWN, group=TREE, vni=0, inner_label=0):
    branch = struct.pack("!BI", VXLAN if vni else GRE, vni) + _address(group)
    branch += struct.pack("!I", inner_label) + _address(source) + bytes(10)
    rig.fib._pieces(Kind.LIST_SET, struct.pack("!HI", rig.red, list_id), [branch])


def join(rig, instance, group=TREE, source=ROOT, *, shared=False, vni=0, list_id=0, leave=False):
    key = struct.pack("!HBB", instance, *((VXLAN, AFI_L2VPN) if vni else (GRE, 0)))
    key += _address(source) + _address(None)
    key += struct.pack("!B4x4sx", SHARED_TREE if shared else UPSTREAM, socket.inet_aton(group))
    body = key + _text("") + struct.pack("!II24x", 0, vni) + _text("")
    body += struct.pack("!I22x", list_id)
    rig.fib.put(Kind.TERMINATION_DELETE if leave else Kind.TERMINATION_SET, body)
    answers = rig.fib.sync(Kind.TERMINATION)
    return rig.fib._termination(answers[-1]) if answers else None


def reported(frames):
    """The source or "*", and the group, in each current-state record (RFC 3376 section 4.2)."""
    found = set()
    for frame in frames:
        is_report = frame[23] == socket.IPPROTO_IGMP and frame[38:39] == b"\x22"
        records = frame[46:] if is_report else b""
        while records:
            kind, count = struct.unpack_from("!BxH", records)
            group, *sources = (socket.inet_ntoa(records[4 * n:][:4]) for n in range(1, count + 2))
            found |= {(source, group) for source in sources or "*" if kind in (1, 2)}
            records = records[8 + 4 * count:]
    return found


def await_memberships(rig, *wanted):
    """Asks as pimd would."""
    query = bytes([0x11, 1]), bytes(4) + bytes([2, 125, 0, 0])
    query = query[0] + checksum(b"".join(query)) + query[1]
    packet = ip("169.254.77.85", "224.0.0.1", socket.IPPROTO_IGMP, query, ttl=1)

    def joined():
        assert "bpf" in rig.pe.run("tc filter show dev mvpn-pim-leaf ingress")
        with Capture(rig.pe, "mvpn-pim") as capture:
            with rig.pe.open_socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
                raw.sendto(ethernet(group_mac("224.0.0.1"), packet), ("mvpn-pim", 0))
            assert wait_for(lambda: reported(capture.frames()), "a report", 1) == set(wanted)
        return True

    wait_for(joined, "the memberships")


def in_gre(packet, source=ROOT, group=TREE, flags=0, options=b""):
    header = struct.pack("!HH", flags, packet[0]) + options
    return ip(source, group, socket.IPPROTO_GRE, header + packet[1])


def arrive(rig, stream, packet):
    """Returns a host's name for each copy of the stream's last packet."""
    rig.fib.sync()
    with rig.pe.open_socket(socket.AF_PACKET, socket.SOCK_RAW) as raw, stream.flushed():
        raw.sendto(ethernet(group_mac(TREE), packet), ("mvpn-pim", 0))
    last = rig.arrivals(stream, range(stream.sent - 1, stream.sent))
    return [name for name, copies in last.items() for _ in copies]


def check_outer_header(frame, protocol, source=OWN, ttl=64):
    assert frame[:6] + frame[12:15] == group_mac(TREE) + b"\x08\x00\x45"
    assert struct.unpack_from("!H2xHBB", frame, 16) == (len(frame) - 14, 0x4000, ttl, protocol)
    assert frame[24:26] == checksum(frame[14:24] + frame[26:34])
    assert frame[26:34] == socket.inet_aton(source) + socket.inet_aton(TREE)


@pytest.mark.parametrize("group", GROUPS)
def test_the_root_sends_one_gre_packet_from_where_its_address_is(rig, group):
    stream = rig.sender.stream(group)
    level = (socket.IPPROTO_IPV6, socket.IPV6_TCLASS) if ":" in group else (0, socket.IP_TOS)
    stream.socket.setsockopt(*level, 0xB8)
    root(rig, 1)
    rig.fib.flow(rig.red, None, group, ANY_PORT, ["ce1"], 1)
    seen = rig.send(stream)
    assert {name: len(copies) for name, copies in seen.items()} == {"one": 1, "p0": 1}
    frame, plain = seen["p0"][0].frame, seen["one"][0].frame
    check_outer_header(frame, socket.IPPROTO_GRE)
    assert frame[15] == 0xB8 and frame[34:] == bytes(2) + plain[12:]

    root(rig, 1, inner_label=77)
    assert rig.send(stream)["p0"][0].frame[36:41] == bytes.fromhex("88470004db")

    root(rig, 1, "192.0.2.1")
    assert "add it to lo" in rig.fib.branch_errors(1)[0]
    with rig.dropping(unresolved=1):
        rig.send(stream)
    rig.pe.ip("address add 192.0.2.1/32 dev lo")
    rig.fib.await_resolved(1)
    loopback = rig.lab.capture("pe:lo")
    assert list(rig.send(stream)) == ["one"]
    (copy,) = [copy for copy in loopback.copies(stream) if not copy.outgoing]
    check_outer_header(copy.frame, socket.IPPROTO_GRE, "192.0.2.1")
    rig.pe.ip("address delete 192.0.2.1/32 dev lo")


@pytest.mark.parametrize("group", GROUPS)
def test_a_leaf_delivers_only_the_trees_that_it_has_joined(rig, group):
    stream = rig.sender.stream(group)
    join(rig, rig.red)
    join(rig, rig.red, source=STRANGER, group="239.9.0.1", shared=True)
    await_memberships(rig, (ROOT, TREE), ("*", "239.9.0.1"))
    rig.fib.flow(rig.red, None, group, 0, ["ce1"], root=ROOT)
    rig.fib.flow(rig.blue, None, group, 0, ["ce3"], root=ROOT)
    assert arrive(rig, stream, in_gre(datagram(stream))) == ["one"]
    assert arrive(rig, stream, in_gre(datagram(stream), flags=0x9000, options=bytes(8))) == ["one"]

    with rig.dropping("", noService=2):
        assert not arrive(rig, stream, in_gre(datagram(stream), STRANGER))
        assert not arrive(rig, stream, in_gre(datagram(stream), group="239.9.0.1"))
    with rig.dropping(wrongTunnel=1, malformed=3):
        assert not arrive(rig, stream, in_gre(datagram(stream), STRANGER, "239.9.0.1"))
        assert not arrive(rig, stream, in_gre(datagram(stream), flags=0x2000, options=bytes(4)))
        assert not arrive(rig, stream, in_gre((0x6558, datagram(stream)[1])))
        assert not arrive(rig, stream, ip(ROOT, TREE, socket.IPPROTO_GRE, b""))
    # Only multicast routing knows the interface that a tree may come by.
    for host in rig.p0, rig.two:
        rig.inject(host, in_gre(datagram(stream)), to=group_mac(TREE))
        assert not rig.headers(stream)

    assert join(rig, rig.blue).error == "the tree is not shared, and is taken by instance red"
    assert "routable" in join(rig, rig.red, "224.0.0.5").error
    join(rig, rig.red, leave=True)
    wait_for(lambda: arrive(rig, stream, in_gre(datagram(stream))) == ["other"], "blue's turn")
    join(rig, rig.blue, leave=True)
    await_memberships(rig, ("*", "239.9.0.1"))


def test_a_border_switches_between_a_tree_and_labels(rig):
    stream = rig.sender.stream(GROUPS[1])
    rig.fib.branches(rig.red, 1, [Branch("10.0.11.2", 500)])
    rig.fib.await_resolved(1)
    join(rig, rig.red, list_id=1)
    await_memberships(rig, (ROOT, TREE))
    assert arrive(rig, stream, in_gre(datagram(stream))) == ["p1"]
    assert rig.headers(stream) == {"p1": ["<500/15>"]}

    root(rig, 2)
    label = rig.fib.termination(rig.red, list_id=2, deliver=False).label
    packet = datagram(stream)
    rig.inject(rig.p1, labelled(packet, label))
    (copy,) = rig.arrivals(stream, range(stream.sent - 1, stream.sent))["p0"]
    check_outer_header(copy.frame, socket.IPPROTO_GRE, ttl=63)
    assert copy.frame[36:] == b"\x86\xdd" + packet[1]


def test_memberships_outnumber_a_socket_and_outlive_the_pair_and_zebra(rig):
    trees = [(f"10.0.11.{source}", f"232.9.1.{n}") for n in range(25) for source in range(2, 14)]
    for source, group in trees:
        join(rig, rig.red, group, source)
    join(rig, rig.blue, "239.9.0.1", shared=True)
    trees.append(("*", "239.9.0.1"))
    await_memberships(rig, *trees)
    rig.pe.ip("link delete mvpn-pim")
    await_memberships(rig, *trees)
    rig.restart_zebra(fib_rig.LOCATOR + fib_rig.ROUTES)
    await_memberships(rig, *trees)
    assert rig.connect()
    (entry,) = rig.show("blue")["terminations"]
    assert entry["providerGroup"] == "239.9.0.1" and entry["anySource"] and entry["stale"]


def test_trees_beyond_the_limit_wait_for_room(rig):
    def errors():
        return [entry["error"] for entry in rig.show()["terminations"] if "error" in entry]

    rig.pe.sysctl("ipv4/igmp_max_memberships", 1)
    trees = [(ROOT, f"232.9.{n // 200}.{n % 200}") for n in range(260)]
    for source, group in trees:
        join(rig, rig.red, group, source)
    wait_for(lambda: ["too many trees" in error for error in errors()] == [True] * 4, "4 errors")
    await_memberships(rig, *trees[:256])
    rig.pe.sysctl("ipv4/igmp_max_memberships", 20)
    await_memberships(rig, *trees)
    assert not errors()


@pytest.mark.parametrize("group", ["239.129.1.1", "ff0e::8000:1"])
def test_a_vni_sends_its_frames_into_a_tree(vni, group):
    rig = vni
    root(rig, 1, vni=VNI)
    rig.fib.send_to(rig.red, None, group, 1)
    frame = rig.frame(group)
    seen = rig.cross(rig.sender, frame)
    assert {name: len(copies) for name, copies in seen.items()} == {"one": 1, "p0": 1}
    sent = seen["p0"][0].frame
    check_outer_header(sent, socket.IPPROTO_UDP)
    assert sent[36:] == struct.pack("!HHxxII", 4789, len(sent) - 34, 1 << 27, VNI << 8) + frame

    # A train of datagrams leaves as so many packets.
    stream = rig.sender.stream(group)
    stream.socket.setsockopt(socket.SOL_UDP, UDP_SEGMENT, 1000)
    rig.pe.run("ip link set core0 gso_max_segs 1")
    with stream.flushed():
        stream.socket.sendto(b"train" * 600, (group, 5001))
    rig.pe.run("ip link set core0 gso_max_segs 65535")
    parts = [f for f in rig.p0.wire.frames() if f.endswith(b"train") and f[62] == frame[12]]
    assert len(parts) == 3
    for part in parts:
        check_outer_header(part, socket.IPPROTO_UDP)


def test_a_vni_takes_only_its_own_frames_from_a_tree(vni):
    rig = vni

    def reach(source=ROOT, number=VNI):
        frame = rig.frame("239.129.1.1")
        udp = struct.pack("!HHHxxII", 49152, 4789, 16 + len(frame), 1 << 27, number << 8)
        return arrive(rig, rig.stream, ip(source, TREE, socket.IPPROTO_UDP, udp + frame))

    join(rig, rig.red, vni=VNI)
    await_memberships(rig, (ROOT, TREE))
    assert reach() == ["sender", "one"]
    with rig.dropping("", noService=2):
        assert not reach(source=STRANGER) and not reach(number=VNI + 1)


def test_a_source_tree_leaves_the_shared_tree_of_its_group_joined(rig):
    group = "239.9.0.1"
    join(rig, rig.red, group, shared=True)
    join(rig, rig.blue, group, STRANGER)
    await_memberships(rig, ("*", group))
    join(rig, rig.red, group, shared=True, leave=True)
    await_memberships(rig, (STRANGER, group))


def test_a_restarted_zebra_does_not_take_a_tree_for_a_vtep(vni):
    rig, group, later = vni, "239.129.1.1", "239.129.1.2"

    def database():
        """As bytes: an older iproute2 does not show the VTEPs."""
        with rig.pe.open_socket(socket.AF_NETLINK, socket.SOCK_RAW) as netlink:
            netlink.send(struct.pack("=IHH8xB7x", 24, RTM_GETMDB, NLM_F_DUMP, socket.AF_BRIDGE))
            return netlink.recv(1 << 16)

    if "needs Linux 6.4" in rig.bridge().get("error", ""):
        pytest.skip("a VXLAN device has no multicast database before Linux 6.4")
    root(rig, 1, vni=VNI)
    rig.fib.send_to(rig.red, None, group, 1)
    rig.fib.sync()
    rig.restart_zebra(fib_rig.LOCATOR + fib_rig.ROUTES)
    assert rig.connect()
    rig.add_instances()
    rig.fib.bridge(rig.red, vni=VNI, proxy=True)
    rig.fib.vteps(rig.red, 1, VNI, ROOT)
    rig.fib.send_to(rig.red, None, later, 1)
    rig.fib.sync()
    wait_for(lambda: socket.inet_aton(later) in database(), "the new flow's entry")
    assert socket.inet_aton(group) in database() and socket.inet_aton(TREE) not in database()
    (copy,) = rig.cross(rig.sender, rig.frame(group))["p0"]
    check_outer_header(copy.frame, socket.IPPROTO_UDP)
