# SPDX-License-Identifier: GPL-2.0-or-later
"""zebra's module follows routes, neighbors, interfaces and locators, and takes bad records."""

import json

import pytest

from mvpnlab import LabError, wait_for
from mvpnlab.fib_client import INCLUSIVE, Branch, FibClient, Kind
from mvpnlab.fib_rig import GROUPS, LOCATOR, build  # noqa: F401
from mvpnlab.frames import datagram, labelled, to_sid

GROUP = GROUPS[0]
IN_SRV6 = "segment-routing\nsrv6\n"


def replicated(rig, *branches):
    rig.fib.branches(rig.red, 1, branches)
    rig.fib.flow(rig.red, None, GROUP, list_id=1)
    return rig.sender.stream(GROUP)


def await_error(rig, text):
    wait_for(lambda: text in rig.fib.branch_errors(1)[0], f"the branch error '{text}'")


def await_path(rig, stream, host):
    wait_for(lambda: list(rig.send(stream)) == [host], f"copies to go to {host}")


def core_interfaces(rig):
    return {entry["interface"] for entry in rig.pe.json("show mvpn fib")["coreInterfaces"]}


def test_a_branch_follows_its_route(rig):
    stream = replicated(rig, Branch("fc00:0:3:1::"))
    await_error(rig, "no route")
    with rig.dropping(unresolved=1):
        assert not rig.send(stream)
    rig.pe.configure("ipv6 route fc00:0:3::/48 2001:db8:10::2")
    await_path(rig, stream, "p0")
    rig.pe.configure("ipv6 route fc00:0:3:1::/64 2001:db8:11::2")
    await_path(rig, stream, "p1")
    rig.pe.ip("link set core1 down")
    await_path(rig, stream, "p0")
    rig.pe.ip("link set core1 up")
    await_path(rig, stream, "p1")

    rig.fib.branches(rig.red, 1, [])
    assert not rig.send(stream)
    assert "fc00:0:3:1::" not in rig.pe.vtysh("show ipv6 nht")


def test_nothing_is_lost_while_a_new_next_hop_is_resolved(rig):
    def move(address, distance):
        rig.pe.configure(f"ipv6 route fc00:0:5::/48 {address} {distance}")
        wait_for(lambda: address in rig.pe.vtysh("show mvpn fib"), f"the path by {address}")

    stream = replicated(rig, Branch("fc00:0:5:1::"))
    rig.fib.sync()
    move("2001:db8:10::2", 100)
    await_path(rig, stream, "p0")
    first = stream.sent
    with rig.dropping(), stream.running(rate=5000):
        for n in range(1, 9):
            rig.p0.ip(f"address add 2001:db8:10::5:{n}/64 dev eth0 nodad")
            move(f"2001:db8:10::5:{n}", 100 - n)
    numbers = range(first, stream.sent)
    assert sorted(copy.number for copy in rig.arrivals(stream, numbers)["p0"]) == list(numbers)
    for n in range(1, 9):
        rig.p0.ip(f"address del 2001:db8:10::5:{n}/64 dev eth0")


def test_flows_spread_over_equal_paths(rig):
    rig.pe.configure("\n".join(f"ipv6 route fc00:0:4::/48 2001:db8:{n}::2" for n in (10, 11)))
    rig.fib.branches(rig.red, 1, [Branch("fc00:0:4:1::")])
    rig.fib.sync()
    wait_for(lambda: len(rig.show()["lists"][0]["branches"][0]["paths"]) == 2, "both paths")
    hosts, flow_labels = set(), set()
    for n in range(32):
        stream = rig.sender.stream(f"232.1.1.{n}")
        rig.fib.flow(rig.red, None, stream.group, list_id=1)
        ((host, copies),) = rig.send(stream, 2).items()
        assert len(copies) == 2 and copies[0].frame[14:18] == copies[1].frame[14:18]
        hosts.add(host)
        flow_labels.add(copies[0].frame[14:18])
    assert hosts == {"p0", "p1"} and len(flow_labels) > 28


def test_a_branch_says_why_it_is_unresolved(rig):
    rig.pe.configure("ip route 192.0.2.1/32 10.0.10.2\nip route 192.0.2.2/32 blackhole")
    for branch, error in (
        (Branch("192.0.2.1", 100), "no LSP"),
        (Branch("192.0.2.2", 100), "blackhole"),
        (Branch("10.0.10.1", 100), "this router"),
        (Branch("10.0.10.9", 100), "not answered ARP"),
        (Branch("10.0.10.2", 3), "reserved"),
        (Branch("232.0.0.1", 100), "not a unicast"),
        (Branch("10.0.10.2"), "not an IPv6"),
    ):
        stream = replicated(rig, branch)
        await_error(rig, error)
        assert error in rig.pe.vtysh("show mvpn fib")
        assert not rig.send(stream)


def test_a_branch_follows_its_neighbor(rig):
    stream = replicated(rig, Branch("10.0.10.7", 100))
    await_error(rig, "ARP")
    rig.p0.ip("address add 10.0.10.7/24 dev eth0")
    await_path(rig, stream, "p0")

    # Nothing but the module's own probing can tell the kernel of these changes.
    for name, value in ("base_reachable_time_ms", 200), ("delay_first_probe_time", 0):
        rig.pe.sysctl(f"ipv4/neigh/core0/{name}", value)
    rig.pe.sysctl("ipv4/neigh/core0/retrans_time_ms", 100)
    rig.pe.ip("neighbor flush dev core0")
    assert rig.send(stream, 20).keys() == {"p0"} and not rig.fib.branch_errors(1)[0]
    rig.p0.ip("link set eth0 address 02:00:00:00:00:70")
    rig.pe.ip("link set core0 address 02:00:00:00:00:71")
    wait_for(
        lambda: [copy.frame[:12].hex() for copy in rig.send(stream).get("p0", [])]
        == ["020000000070020000000071"],
        "the new addresses",
    )
    rig.p0.ip("address del 10.0.10.7/24 dev eth0")
    await_error(rig, "ARP")

    rig.pe.ip("neighbor replace 10.0.10.7 lladdr 02:00:00:00:00:70 dev core0 nud permanent")
    await_path(rig, stream, "p0")
    assert "PERMANENT" in rig.pe.ip("neighbor show 10.0.10.7")


def test_only_routed_interfaces_terminate(rig):
    assert core_interfaces(rig) == {"lo", "core0", "core1"}
    stream = rig.sender.stream(GROUP)
    rig.fib.flow(rig.red, None, GROUP, INCLUSIVE, ["ce1"])
    label = rig.fib.termination(rig.red).label

    def delivers():
        number = stream.sent
        rig.inject(rig.p1, labelled(datagram(stream), label))
        return number in rig.one.seen(stream)

    assert delivers()
    rig.fib.port(0, "core1")
    assert not delivers()
    rig.fib.port(0, "core1", Kind.PORT_DELETE)
    assert delivers()

    rig.pe.ip("link add br0 up type bridge", "link set core1 master br0")
    wait_for(lambda: core_interfaces(rig) == {"lo", "core0", "br0"}, "the bridge to take over")
    rig.fib.port(rig.blue, "br0")
    assert not delivers()
    rig.pe.ip("link del br0")
    wait_for(delivers, "core1 to face the core again")

    rig.pe.run("tc qdisc del dev core1 clsact")
    wait_for(delivers, "the filter to return")


def test_a_trunk_without_an_address_does_not_face_the_core(rig):
    rig.pe.ip("link add trunk up type veth peer name far", "link add sub link trunk type macvlan")
    wait_for(lambda: {"trunk", "sub"} <= core_interfaces(rig), "the new interfaces")
    rig.fib.port(rig.red, "sub")
    rig.fib.sync()
    assert "trunk" not in core_interfaces(rig)
    rig.pe.ip("address add 10.0.12.1/24 dev trunk")
    wait_for(lambda: "trunk" in core_interfaces(rig), "the trunk to face the core")
    rig.pe.ip("link del trunk")


def test_a_burst_of_interfaces_leaves_the_filters_at_rest(rig):
    rig.pe.ip("link add many up type veth peer name far")
    rig.pe.ip(*(f"link add many{n} link many type macvlan" for n in range(300)))
    wait_for(lambda: len(core_interfaces(rig)) == 305, "the new interfaces")
    # All at once, so that the kernel's notifications overrun zebra's socket.
    rig.fib.put(Kind.GOODBYE)
    rig.fib.sync()
    rig.add_instances()
    rig.pe.vtysh("debug zebra mvpn")

    def at_rest():
        before = rig.pe.log("zebra").count("attaching")
        core_interfaces(rig)
        return rig.pe.log("zebra").count("attaching") == before

    wait_for(at_rest, "zebra to stop attaching filters")
    rig.pe.vtysh("no debug zebra mvpn")
    rig.pe.ip("link del many")


def test_other_filters_are_left_alone(rig):
    def qdiscs():
        found = json.loads(rig.pe.run("tc -json qdisc show"))
        return {qdisc["dev"] for qdisc in found if qdisc["kind"] == "clsact"}

    assert "ALLMULTI" in rig.pe.ip("link show ce0")
    rig.pe.run("tc filter add dev ce0 ingress u32 match u32 0 0")
    rig.fib.put(Kind.GOODBYE)
    rig.fib.sync()
    assert qdiscs() == {"ce0"}
    filters = rig.pe.run("tc filter show dev ce0 ingress")
    assert "u32" in filters and "bpf" not in filters
    assert "ALLMULTI" not in rig.pe.ip("link show")
    rig.pe.run("tc qdisc del dev ce0 clsact")


def test_what_was_freed_is_not_reused_soon(rig):
    seen = []
    for _ in range(3):
        number = rig.fib.instance("green")
        label, sid = rig.fib.termination(number), rig.fib.termination(number, "main")
        seen.append((number, label.id, label.label, sid.id, sid.sid))
        rig.fib.delete_instance("green")
    assert all(len(set(values)) == 3 for values in zip(*seen))


def test_a_sid_follows_its_locator(rig):
    stream = rig.sender.stream(GROUP)
    first = rig.fib.termination(rig.red, "late")
    assert "locator late does not exist" in first.error
    rig.fib.flow(rig.red, None, GROUP, first, ["ce1"])

    def after(commands):
        before = rig.fib.terminations[first.id]
        rig.pe.configure(f"{IN_SRV6}locators\n{commands}")
        wait_for(lambda: rig.fib.sync() or rig.fib.terminations[first.id] != before, "an answer")
        return rig.fib.terminations[first.id]

    one = after("locator late\nprefix fc00:1:1::/48 block-len 32 node-len 16")
    two = after("locator late\nprefix fc00:2:1::/48 block-len 32 node-len 16")
    three = after("locator late\nformat usid-f3216")
    assert [one.sid, two.sid, three.sid] == ["fc00:1:1:1::", "fc00:2:1:1::", "fc00:2:1:e000::"]
    rig.inject(rig.p0, *(to_sid(datagram(stream), answer.sid) for answer in (one, two, three)))
    assert rig.one.seen(stream) == [2]

    assert "does not exist" in after("no locator late").error
    rig.inject(rig.p0, to_sid(datagram(stream), three.sid))
    assert rig.one.seen(stream) == [2]


def test_a_full_locator_is_an_error(rig):
    prefix = "prefix fc00:3:1::/48 block-len 32 func-bits 2"
    rig.pe.configure(f"{IN_SRV6}locators\nlocator tiny\n{prefix}")
    answers = [rig.fib.termination(rig.red, "tiny", root=f"192.0.2.{n}") for n in range(4)]
    assert len({answer.sid for answer in answers[:3]}) == 3
    assert "no SID left" in answers[3].error
    rig.pe.configure(f"{IN_SRV6}locators\nno locator tiny")


def test_the_outer_source_follows_the_configuration(rig):
    stream = replicated(rig, Branch("fc00:0:2:1::"))
    rig.fib.await_resolved(1)
    rig.pe.configure(f"{IN_SRV6}encapsulation\nsource-address 2001:db8:99::1")
    assert rig.send(stream)["p0"][0].outer_source == "2001:db8:99::1"
    rig.pe.configure(f"{IN_SRV6}encapsulation\nno source-address")
    assert rig.send(stream)["p0"][0].outer_source == "fc00:0:1::1"
    rig.pe.configure("segment-routing\nno srv6")
    await_error(rig, "no SRv6 source")
    rig.pe.configure(LOCATOR)
    await_path(rig, stream, "p0")


def test_bad_records_are_refused(rig):
    rig.fib.branches(rig.blue, 1, [])
    rig.fib.flow(rig.red, None, GROUP, list_id=1)
    rig.fib.branches(rig.red, 1, [])
    rig.fib.flow(rig.red, "2001:db8::1", GROUP)
    rig.fib.flow(rig.red, None, "10.0.0.1")
    rig.fib.flow(60000, None, GROUP)
    rig.fib.port(rig.red, "lo")
    rig.fib.put(Kind.FLOW_SET, b"\0")
    rig.fib.put(200)
    rig.fib.sync()
    assert len(rig.fib.failures) == 6, rig.fib.failures
    with pytest.raises(LabError, match="another instance"):
        rig.fib.counters(rig.red, None, GROUP)


def test_another_session_may_only_ask(rig):
    rig.fib.flow(rig.red, None, GROUP)
    rig.fib.sync()
    other = FibClient(rig.pe)
    other.put(Kind.GOODBYE)
    assert other.counters(rig.red, None, GROUP) == (0, 0, 0)
    other.close()
    assert not rig.show()["stale"]
