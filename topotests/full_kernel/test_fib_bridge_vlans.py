# SPDX-License-Identifier: GPL-2.0-or-later
"""Instances on the VLANs of one bridge: a trunk to the sender, and access ports for one and two."""

import os
import select
import socket
import struct

import pytest

from mvpnlab import bridge_rig, wait_for
from mvpnlab.bridge_rig import (
    AFI_L2VPN, BLOCKED, GROUPS, NON_DF, P0, P1, BridgeRig, in_mpls, with_tag,
)
from mvpnlab.capture import ETH_P_VLAN
from mvpnlab.fib_client import Branch

VNI = 100
ETH_P_ALL, SOL_PACKET, PACKET_AUXDATA = 3, 263, 8
PROXY_MAC = bytes.fromhex("02006d76706e")


def build(lab):
    bridge_rig.build(lab, "vlan_filtering 1")
    # zebra does not free its own table of a VXLAN device's VNIs at exit.
    lab.routers["pe"].known_leaks |= {
        "Hash", "Hash Bucket", "Hash Index", "Link List", "Link Node", "Temporary memory"
    }
    lab.routers["pe"].run("""
        bridge vlan add dev ce0 vid 10
        bridge vlan add dev ce0 vid 20
        bridge vlan add dev ce1 vid 10 pvid untagged
        bridge vlan add dev ce2 vid 20 pvid untagged
        bridge vlan del dev ce1 vid 1
        bridge vlan del dev ce2 vid 1""")


@pytest.fixture
def rig(lab):
    rig = BridgeRig(lab)
    yield rig
    rig.close()


def test_each_vlan_is_an_instance_of_its_own(rig):
    rig.fib.bridge(rig.red, "br0")
    assert rig.bridge()["error"] == 'bridge br0 filters VLANs; name one with "vlan"'
    rig.fib.bridge(rig.red, "br0", vlan=10, tag=110, proxy=True)
    rig.fib.bridge(rig.blue, "br0", vlan=20)
    for name, instance, list_id, pe in ("red", rig.red, 1, P0), ("blue", rig.blue, 2, P1):
        rig.fib.branches(instance, list_id, [Branch(pe, 100)])
        rig.fib.send_to(instance, None, None, list_id)
        rig.fib.await_resolved(list_id)
        rig.await_forwarding(name)
    ports = rig.bridge()["ports"]
    assert {port["interface"]: port["tagged"] for port in ports} == {"ce0": True, "ce1": False}

    frame = rig.frame()
    seen = rig.cross(rig.sender, with_tag(frame, 10))
    assert list(seen) == ["one", "p0"] and seen["p0"][0].frame[18:] == with_tag(frame, 110)
    frame = rig.frame()
    seen = rig.cross(rig.sender, with_tag(frame, 20))
    assert list(seen) == ["two", "p1"] and seen["p1"][0].frame[18:] == frame
    assert rig.reach(rig.sender, rig.frame()) == []

    # The tag in the core is not believed, and the trunk's role differs by VLAN.
    red, blue = (rig.fib.termination(n, afi=AFI_L2VPN).label for n in (rig.red, rig.blue))
    rig.fib.es(rig.blue, "ce0", NON_DF, 500)
    assert rig.reach(rig.p0, in_mpls(with_tag(rig.frame(), 20), red)) == ["sender", "one"]
    assert rig.reach(rig.p0, in_mpls(rig.frame(), blue)) == ["two"]
    for group in GROUPS:
        rig.fib.member(rig.red, "ce0", None, group)
        assert rig.reach(rig.p0, in_mpls(rig.frame(group), red)) == ["sender"]

    rig.pe.run("bridge vlan add dev ce2 vid 10")
    wait_for(lambda: len(rig.bridge()["ports"]) == 3, "the port's new VLAN")
    assert rig.reach(rig.p0, in_mpls(rig.frame(GROUPS[0]), red)) == ["sender"]
    rig.pe.run("bridge vlan del dev ce2 vid 10")


def test_the_proxys_tagged_frames_are_not_the_native_vlans(rig):
    def arrivals():
        """Sends as mvpnd does. Returns each copy's VLAN, which the kernel reports beside it."""
        rig.fib.sync()
        frame, vlans = rig.frame(source=PROXY_MAC), []
        with (
            rig.pe.open_socket(socket.AF_PACKET, socket.SOCK_RAW) as raw,
            rig.sender.open_socket(socket.AF_PACKET, socket.SOCK_RAW) as wire,
        ):
            wire.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
            wire.bind((rig.sender.interface, ETH_P_ALL))
            with rig.stream.flushed():
                raw.sendto(with_tag(frame, 10), ("ce0", ETH_P_VLAN))
            while select.select([wire], [], [], 0)[0]:
                data, notes, _, _ = wire.recvmsg(2048, 64)
                if data == frame:
                    vlans += struct.unpack_from("16xH", notes[0][2])
        return vlans

    rig.pe.run("bridge vlan add dev ce0 vid 20 pvid untagged")
    rig.fib.bridge(rig.red, "br0", vlan=10, proxy=True)
    rig.fib.bridge(rig.blue, "br0", vlan=20)
    native = {"interface": "ce0", "tagged": False}.items()
    wait_for(lambda: any(native <= p.items() for p in rig.bridge("blue")["ports"]), "the new VLAN")
    rig.fib.es(rig.blue, "ce0", NON_DF, 500)
    assert arrivals() == [10]
    rig.fib.es(rig.blue, "ce0", 0, 500)
    rig.fib.es(rig.red, "ce0", BLOCKED, 501)
    # That is how a sender hears of a drop at egress.
    with pytest.raises(OSError, match="No buffer space"):
        arrivals()
    rig.pe.run("bridge vlan add dev ce0 vid 20")


def test_a_vni_on_a_shared_device_is_pruned_or_says_why_not(rig):
    rig.pe.ip("link add vx up master br0 type vxlan external dstport 4789 nolearning")
    rig.pe.run(f"""
        bridge link set dev vx vlan_tunnel on
        bridge vlan add dev vx vid 10
        bridge vlan add dev vx vid 10 tunnel_info id {VNI}
        bridge fdb append 00:00:00:00:00:00 dev vx dst {P0} src_vni {VNI} vni {VNI}
        bridge fdb append 00:00:00:00:00:00 dev vx dst {P1} src_vni {VNI} vni {VNI}""")
    rig.fib.bridge(rig.red, vni=VNI, proxy=True)
    rig.fib.vteps(rig.red, 1, VNI, P0)
    rig.fib.send_to(rig.red, None, GROUPS[0], 1)
    wait_for(lambda: rig.bridge().get("vlan") == 10, "zebra to find the VNI")
    wait_for(lambda: rig.reach(rig.one, rig.frame()) == ["sender", "p0", "p1"], "flooding")

    too_old = [int(part) for part in os.uname().release.split(".")[:2]] < [6, 4]
    assert ("needs Linux 6.4" in rig.bridge().get("error", "")) == too_old
    assert rig.reach(rig.one, rig.frame(GROUPS[0])) == (["p0", "p1"] if too_old else ["p0"])
    assert rig.fib.counters(rig.red, None, GROUPS[0])[0] == 1
