# SPDX-License-Identifier: GPL-2.0-or-later
"""EVPN by ingress replication, with packets counted at each PE and each host.

pe4 has no proxy; over VXLAN it runs neither mvpnd nor its modules. blue5 shares pe2 with blue2.
The EVI green has the same addresses and only blue's transport in common.
"""

import re
import socket
import struct
import threading
from contextlib import contextmanager

import pytest

from mvpnlab import wait_for
from mvpnlab.evpn import TRANSPORTS, Fabric
from mvpnlab.host import sockaddr_storage
from mvpnlab.node import PATIENCE

VARIANTS = TRANSPORTS
MCAST_BLOCK_SOURCE = 43

both_families = pytest.mark.parametrize("group", ["239.1.1.1", "ff0e::1:1"], ids=["ipv4", "ipv6"])


def build(lab):
    fabric = lab.fabric = Fabric(lab, lab.variant, 4, stock=[4] if lab.variant == "vxlan" else [])
    fabric.evi("blue", without_proxy=[4])
    fabric.evi("green", without_proxy=[4])
    fabric.attach("blue5", 2, "blue", "blue1", own=15)
    fabric.attach("blue6", 1, "blue", "blue1", own=16)


@pytest.fixture(scope="module", autouse=True)
def members(module_lab):
    module_lab.fabric.await_members("blue")
    if "Linux 6.4" in module_lab.fabric.pe(1).vtysh("show mvpn instance blue"):
        pytest.skip("this kernel has no VXLAN multicast database")


def expect(lab, stream, *receivers, pes):
    """Those PEs get one copy each, and pe4's bridge floods it."""
    return lab.fabric.expect(stream, *receivers, pes=[*pes, 4], wires=[lab.hosts["blue4"]])


@contextmanager
def configured(lab, n, line, undo=""):
    lab.fabric.pe(n).configure(f"mvpn\nevi blue\n{line}")
    try:
        yield
    finally:
        lab.fabric.pe(n).configure(f"mvpn\nevi blue\n{undo or 'no ' + line}")


def why(lab, n, stream):
    return lab.fabric.pe(n).json(f"show mvpn why blue {stream.source} {stream.group}")


@both_families
def test_a_group_goes_to_the_pes_that_ask_and_to_that_without_a_proxy(lab, group):
    stream = lab.hosts["blue1"].stream(group)
    two = lab.hosts["blue2"].join(group)
    expect(lab, stream, two, pes=[2])
    three, local = lab.hosts["blue3"].join(group), lab.hosts["blue6"].join(group)
    expect(lab, stream, two, three, local, pes=[2, 3])
    for receiver in two, local:
        receiver.leave()
    expect(lab, stream, three, pes=[3])
    three.leave()
    expect(lab, stream, pes=[])


@pytest.mark.parametrize("group", ["232.1.1.1", "ff3e::8000:1"], ids=["ipv4", "ipv6"])
def test_a_join_for_one_source_brings_no_other(lab, group):
    wanted, other = (lab.hosts[name].stream(group) for name in ("blue1", "blue6"))
    expect(lab, wanted, lab.hosts["blue2"].join(wanted), pes=[2])
    expect(lab, other, pes=[])


@both_families
def test_an_excluded_source_stays_away(lab, group):
    blocked, other = (lab.hosts[name].stream(group) for name in ("blue1", "blue6"))
    host = lab.hosts["blue3"]
    receiver = host.join(group)
    expect(lab, blocked, receiver, pes=[3])
    request = struct.pack("I0P", host.ifindex(host.interface))
    request += sockaddr_storage(group) + sockaddr_storage(blocked.source)
    level = socket.IPPROTO_IPV6 if ":" in group else socket.IPPROTO_IP
    receiver.socket.setsockopt(level, MCAST_BLOCK_SOURCE, request)
    expect(lab, blocked, pes=[])
    expect(lab, other, receiver, pes=[3])
    assert "exclude" in lab.fabric.flow(3, "blue", group, blocked.source)["smetFlags"]


def test_the_route_has_the_versions_of_all_hosts(lab):
    group = "239.2.2.2"
    lab.hosts["blue5"].sysctl("ipv4/conf/eth0/force_igmp_version", 2)
    try:
        old = lab.hosts["blue5"].join(group)
        stream = lab.hosts["blue1"].stream(group)
        expect(lab, stream, old, pes=[2])
        assert lab.fabric.flow(2, "blue", group)["smetFlags"] == ["v2"]
        expect(lab, stream, old, lab.hosts["blue2"].join(group), pes=[2])
        assert lab.fabric.flow(2, "blue", group)["smetFlags"] == ["v2", "v3", "exclude"]
        old.leave()
    finally:
        lab.hosts["blue5"].sysctl("ipv4/conf/eth0/force_igmp_version", 0)


def test_a_multicast_router_gets_every_group(lab):
    streams = [lab.hosts["blue1"].stream(group) for group in ("239.3.3.3", "ff0e::3:3")]
    wires = [lab.hosts["blue3"], lab.hosts["blue4"]]
    with configured(lab, 3, "proxy router-port blue0"):
        for stream in streams:
            lab.fabric.expect(stream, pes=[3, 4], wires=wires)
    for stream in streams:
        expect(lab, stream, pes=[])


@both_families
def test_a_pe_without_a_proxy_floods(lab, group):
    stream = lab.hosts["blue4"].stream(group)
    lab.fabric.expect(stream, lab.hosts["blue2"].join(group), pes=[1, 2, 3])


@pytest.mark.parametrize("group", ["224.0.0.251", "ff02::fb"], ids=["ipv4", "ipv6"])
def test_link_local_groups_are_flooded(lab, group):
    others = [lab.hosts[f"blue{n}"] for n in range(2, 7)]
    lab.fabric.expect(lab.hosts["blue1"].stream(group), pes=[2, 3, 4], wires=others)


@pytest.mark.parametrize("address", ["10.2.0.12", "2001:db8:2::12"], ids=["ipv4", "ipv6"])
def test_hosts_reach_each_other(lab, address):
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    data = bytes(range(256)) * 400
    with (
        lab.hosts["green2"].open_socket(family, socket.SOCK_STREAM) as server,
        lab.hosts["green1"].open_socket(family, socket.SOCK_STREAM) as client,
    ):
        for each in server, client:
            each.settimeout(PATIENCE)
        server.bind((address, 0))
        server.listen()
        client.connect(server.getsockname())
        sender = threading.Thread(target=client.sendall, args=[data])
        sender.start()
        with server.accept()[0] as connection, connection.makefile("rb") as received:
            connection.settimeout(PATIENCE)
            assert received.read(len(data)) == data
        sender.join()


def test_without_its_proxy_a_pe_is_flooded_again(lab):
    stream = lab.hosts["blue1"].stream("239.4.4.4")
    with configured(lab, 3, "no igmp-mld-proxy", undo="igmp-mld-proxy"):
        wait_for(lambda: not lab.fabric.pe(1).json("show mvpn pe")["blue"][1]["proxy"], "pe3")
        receiver = lab.hosts["blue3"].join(stream.group)
        expect(lab, stream, receiver, pes=[3])
    lab.fabric.await_members("blue")
    expect(lab, stream, receiver, pes=[3])
    receiver.leave()
    expect(lab, stream, pes=[])


def test_a_removed_evi_leaves_the_bridge_as_it_was(lab):
    pe, stream = lab.fabric.pe(1), lab.hosts["green1"].stream("239.9.9.9")
    receiver, wires = lab.hosts["green2"].join(stream.group), [lab.hosts["green4"]]
    lab.fabric.expect(stream, receiver, pes=[2, 4], wires=wires)
    lines = re.search(r" evi green .*? exit\n", pe.vtysh("show running-config"), re.DOTALL)[0]
    pe.configure("mvpn\nno evi green")
    if lab.fabric.vxlan:
        lab.fabric.expect(stream, receiver, pes=[2, 3, 4], wires=wires)
    else:
        lab.fabric.expect(stream, pes=[])
    pe.configure(f"mvpn\n{lines}")
    lab.fabric.expect(stream, receiver, pes=[2, 4], wires=wires)


def test_the_show_commands_explain_a_flow(lab):
    fabric, stream = lab.fabric, lab.hosts["blue1"].stream("239.5.5.5")
    expect(lab, stream, lab.hosts["blue2"].join(stream.group), pes=[2])
    summary = fabric.pe(1).json("show mvpn")["instances"]["blue"]
    assert (summary["proxy"], summary["pruning"], summary["warnings"]) == ("on", True, [])
    assert [(family["family"], family["pes"]) for family in summary["families"]] == [("evpn", 3)]
    flow = fabric.flow(1, "blue", stream.group)
    assert flow["interest"] == {fabric.address(2): "group", fabric.address(4): "no-proxy"}
    assert fabric.flow(2, "blue", stream.group)["ports"] == ["blue0"]

    answer = why(lab, 1, stream)
    assert answer["forwarded"] and "reason" not in answer, answer
    assert f"PE {fabric.address(3)} does not want it" in str(answer)
    assert "port blue0 has joined" in str(why(lab, 2, stream))
    for command in "", "pe", "flow", "tunnel", f"why blue * {stream.group}":
        assert "blue" in fabric.pe(1).vtysh(f"show mvpn {command}")


def test_a_smet_route_stands_in_for_a_leaf_route(lab):
    if lab.fabric.vxlan:
        pytest.skip("a VNI has no selective tunnels")
    fabric, stream = lab.fabric, lab.hosts["blue1"].stream("232.6.6.6")
    receiver = lab.hosts["blue2"].join(stream)
    expect(lab, stream, receiver, pes=[2])
    rule = f"selective-tunnel 232.6.0.0/16 ingress-replication {fabric.encapsulation}"

    def leaves():
        tunnels = fabric.pe(1).json("show mvpn tunnel")["blue"]
        return {leaf["address"]: leaf["state"] for leaf in tunnels[-1]["leaves"] if "state" in leaf}

    with configured(lab, 1, "selective-timers switchover-delay 1"), configured(lab, 1, rule):
        first = stream.sent
        with stream.running():
            wait_for(lambda: fabric.flow(1, "blue", stream.group, stream.source)
                     .get("outgoingSelector"), "the flow to move")
        lab.verify(stream, range(first, stream.sent), receiver, wires=[lab.hosts["blue4"]])
        assert leaves() == {fabric.address(2): "smet", fabric.address(4): "joined"}
        expect(lab, stream, receiver, pes=[2])


def test_a_color_steers_the_copies_to_its_pe(lab):
    if lab.variant != "srv6":
        pytest.skip("only SRv6 policies work on every kernel")
    fabric, stream = lab.fabric, lab.hosts["blue1"].stream("239.7.7.7")
    receiver, first_segment = lab.hosts["blue2"].join(stream.group), "fc00:0:2:ff00::"
    tunnel = "inclusive-tunnel ingress-replication srv6"
    policy = f"srv6-policy color 10 endpoint {fabric.address(2)}"
    fabric.pe(1).configure(f"mvpn\n{policy} segments {first_segment}")
    with configured(lab, 2, f"{tunnel} color 10", undo=tunnel):
        wait_for(lambda: first_segment in expect(lab, stream, receiver, pes=[2]), "steering")
    fabric.pe(1).configure(f"mvpn\nno {policy}")


@pytest.mark.parametrize("n", [1, 2], ids=["ingress", "egress"])
def test_a_restart_of_mvpnd_loses_nothing(lab, n):
    pe, stream = lab.fabric.pe(n), lab.hosts["blue1"].stream("239.8.8.8")
    receiver = lab.hosts["blue2"].join(stream.group)
    expect(lab, stream, receiver, pes=[2])
    first = stream.sent
    with stream.running():
        pe.kill("mvpnd")
        pe.start("mvpnd")
        wait_for(lambda: lab.fabric.flow(n, "blue", stream.group), "the flow to be relearnt")
        lab.fabric.await_members("blue")
    lab.verify(stream, range(first, stream.sent), receiver, wires=[lab.hosts["blue4"]])
    expect(lab, stream, receiver, pes=[2])
