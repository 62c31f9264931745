# SPDX-License-Identifier: GPL-2.0-or-later
"""What the IGMP and MLD proxy says on the wire: to hosts, to routers, and not to the core.

blue1 and `router` are on pe1, blue2 on pe2.
"""

import ipaddress
import itertools
import os
import socket
import struct
import subprocess

import pytest

from mvpnlab import wait_for
from mvpnlab.bridge_rig import ethernet, group_mac
from mvpnlab.evpn import Fabric
from mvpnlab.frames import checksum, ip
from mvpnlab.host import Receiver

PROXY_MAC = bytes.fromhex("02006d76706e")
TO_IN, TO_EX = 3, 4

both_families = pytest.mark.parametrize("group", ["239.1.1.1", "ff0e::1:1"], ids=["ipv4", "ipv6"])


def build(lab):
    fabric = lab.fabric = Fabric(lab, "vxlan", 2)
    fabric.evi("blue", "proxy igmp-querier 10.2.0.254")
    fabric.attach("router", 1, "blue", "blue1", own=99)
    fabric.pe(2).ip("address add 10.2.0.2/24 dev blue", "address add 2001:db8:2::2/64 dev blue")


@pytest.fixture(scope="module", autouse=True)
def members(module_lab):
    module_lab.fabric.await_members("blue")


def proxy(lab, n):
    return lab.fabric.pe(n).json("show mvpn proxy")["blue"]


def heard(lab, n, group):
    return {m["port"] for m in proxy(lab, n)["memberships"] if m["group"] == group and "heard" in m}


def record(kind, group):
    return bytes([kind, 0, 0, 0]) + ipaddress.ip_address(group).packed


def reports(capture, kind, group):
    """The senders of the reports that have this record."""
    return {frame[6:12] for frame in capture.frames() if record(kind, group) in frame}


def say_hello(host, hold_time):
    body = struct.pack("!HHH", 1, 2, hold_time)
    message = b"\x20\0" + checksum(b"\x20\0" + body) + body
    packet = ip(host.address("0.0.0.0"), "224.0.0.13", socket.IPPROTO_PIM, message, 1)
    with host.open_socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
        raw.sendto(ethernet(group_mac("224.0.0.13"), packet), (host.interface, 0))


@both_families
def test_no_report_or_query_reaches_the_core_or_another_host(lab, group):
    core, other = lab.capture("pe1:core0"), lab.capture("router:eth0")
    host, own = lab.hosts["blue1"], lab.capture("blue1:eth0")
    with host.join(group):
        wait_for(lambda: heard(lab, 1, group) == {"blue0"}, "the report")
    wait_for(lambda: not heard(lab, 1, group), "the leave")

    assert reports(own, TO_EX, group) and reports(own, TO_IN, group)
    queries = [frame for frame in own.frames() if frame[:12] == group_mac(group) + PROXY_MAC]
    assert len(queries) >= 2
    assert ":" in group or queries[0][26:30] == socket.inet_aton("10.2.0.254")
    for capture in core, other:
        assert not reports(capture, TO_EX, group) | reports(capture, TO_IN, group)
        assert not any(PROXY_MAC in frame for frame in capture.frames())


def test_a_pim_router_hears_of_every_member_until_it_falls_silent(lab):
    router, groups = lab.hosts["router"], ["239.2.2.2", "ff0e::2:2"]
    wire, other = lab.capture("router:eth0"), lab.capture("blue1:eth0")
    stream = lab.hosts["blue2"].stream("239.9.9.9")

    def until(condition, what):
        wait_for(lambda: say_hello(router, 2) or condition(), what)

    until(lambda: stream.send() and router.seen(stream), "the router to get every group")
    for group in groups:
        with lab.hosts["blue2"].join(group):
            until(lambda: reports(wire, TO_EX, group) == {PROXY_MAC}, "the remote join")
        until(lambda: reports(wire, TO_IN, group) == {PROXY_MAC}, "the remote leave")
        assert not reports(other, TO_EX, group)
        with lab.hosts["blue1"].join(group):
            until(lambda: reports(wire, TO_EX, group) - {PROXY_MAC}, "the local join")
    lab.expect(stream)
    assert not proxy(lab, 1)["ports"]["blue1"]["multicastRouter"]


@both_families
def test_the_pe_itself_is_a_host(lab, group):
    pe, stream = lab.fabric.pe(2), lab.hosts["blue1"].stream(group)
    pe.interface = "blue"
    with Receiver(pe, group, None) as receiver:
        wait_for(lambda: receiver.tally(stream, stream.send()).exact, "the group to reach pe2")
        # A new proxy learns of it only by asking.
        pe.configure("mvpn\nevi blue\nno igmp-mld-proxy")
        hosts = lab.capture("blue2:eth0")
        pe.configure("mvpn\nevi blue\nigmp-mld-proxy\nproxy query-max-response-time 5")
        wait_for(lambda: heard(lab, 2, group) == {"blue"}, "the PE to answer the query")
        lab.fabric.await_members("blue")
        assert receiver.tally(stream, stream.send(10)).exact
        assert not reports(hosts, 2, group)
    wait_for(lambda: not heard(lab, 2, group), "the leave")


def test_a_port_that_goes_down_is_forgotten_and_asked_again(lab):
    group, pe = "239.3.3.3", lab.fabric.pe(1)
    receiver, stream = lab.hosts["blue1"].join(group), lab.hosts["blue2"].stream(group)
    lab.expect(stream, receiver)
    rows = [line.split() for line in pe.vtysh("show mvpn instance blue proxy").splitlines()]
    assert ["*", group, "blue0", "v3", "exclude", "-"] in rows
    assert {"source": "*", "group": group, "fromBgp": "v3 exclude"} in proxy(lab, 2)["memberships"]
    pe.ip("link set blue0 down")
    wait_for(lambda: not heard(lab, 1, group), "the membership to end")
    assert "blue0" not in proxy(lab, 1)["ports"]
    pe.ip("link set blue0 up")
    lab.expect(stream, receiver)


def test_a_port_that_cannot_be_heard_gets_every_group(lab):
    pe, host = lab.fabric.pe(1), lab.hosts["blue1"]
    wanted, unwanted = (lab.hosts["blue2"].stream(f"239.4.4.{n}") for n in (1, 2))
    receiver, pid = host.join(wanted.group), pe.processes["mvpnd"].pid
    lab.expect(wanted, receiver)

    def descriptors():
        return {int(name) for name in os.listdir(f"/proc/{pid}/fd")}

    def prlimit(*options):
        """As the daemon's own user, which needs no capability."""
        command = ["prlimit", f"--pid={pid}", *options]
        return subprocess.check_output(command, user="frr", group="frr", text=True).strip()

    before = descriptors()
    pe.ip("link set blue0 down")
    wait_for(lambda: descriptors() < before, "the port's socket to close")
    first_free = next(n for n in itertools.count() if n not in descriptors())
    limit = prlimit("--nofile", "--noheadings", "--output=SOFT")
    prlimit(f"--nofile={first_free}:")
    try:
        pe.ip("link set blue0 up")
        lab.expect(unwanted, wires=[host])
        lab.expect(wanted, receiver)
    finally:
        prlimit(f"--nofile={limit}:")

    def is_pruned():
        members = pe.json("show mvpn fib")["instances"]["blue"]["bridge"]["members"]
        return not any(m["interface"] == "blue0" and m["group"] == "*" for m in members)

    first = wanted.sent
    with wanted.running(rate=50):
        # A change saves the wait for the next attempt.
        pe.configure("mvpn\nevi blue\nproxy robustness 3")
        wait_for(is_pruned, "the port to be pruned again")
    assert receiver.tally(wanted, range(first, wanted.sent)).exact
    lab.expect(unwanted)
