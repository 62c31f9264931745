# SPDX-License-Identifier: GPL-2.0-or-later
"""zebra's module with transport labels and stacked interfaces. No mvpnd runs here."""

import pytest

from mvpnlab import wait_for
from mvpnlab.fib_client import ANY_TUNNEL, INCLUSIVE, Bfr, Branch, SegmentBranch, Tree
from mvpnlab.fib_rig import GROUPS, Rig, build  # noqa: F401
from mvpnlab.frames import datagram, labelled, steered, tagged, to_sid, with_bier

IMPLICIT_NULL = 3


@pytest.fixture(scope="module")
def rig(module_lab):
    rig = Rig(module_lab)
    yield rig
    rig.close()


def test_copies_follow_the_labels_of_their_route(rig):
    stream = rig.sender.stream(GROUPS[0])
    rig.fib.branches(rig.red, 1, [Branch("192.0.2.1", 100), Branch("10.0.10.2", 101)])
    rig.fib.flow(rig.red, None, stream.group, list_id=1)
    for route, labels in ("16001/16002", (16001, 16002, 100)), ("16003", (16003, 100)):
        rig.pe.configure(f"ip route 192.0.2.1/32 10.0.10.2 label {route}")
        wait_for(
            lambda: [copy.labels for copy in rig.send(stream).get("p0", [])] == [(101,), labels],
            f"the labels {route}",
        )


def test_labels_that_end_at_another_router_are_no_lsp(rig):
    rig.pe.configure(
        """ip route 198.51.100.0/24 10.0.10.2 label 16004
        ip route 192.0.2.8/32 10.0.10.2 label 16008
        ip route 192.0.2.9/32 192.0.2.8"""
    )
    rig.fib.branches(rig.red, 2, [Branch("198.51.100.1", 100), Branch("192.0.2.9", 100)])
    wait_for(lambda: ["no LSP" in e for e in rig.fib.branch_errors(2)] == [True] * 2, "the errors")


@pytest.mark.parametrize("group", GROUPS)
def test_tunnels_end_also_under_our_node_label(rig, group):
    rig.pe.sysctl("mpls/platform_labels", 20000)
    rig.pe.sysctl("mpls/conf/core0/input", 1)
    rig.pe.run("ip -M route replace 16009 dev lo")
    stream = rig.sender.stream(group, size=16)
    label, sid = rig.fib.termination(rig.red).label, rig.fib.termination(rig.red, "main").sid
    rig.fib.flow(rig.red, stream.source, group, INCLUSIVE, ["ce1"])
    with rig.one.join(stream) as receiver:
        stacks = [label], [0, label], [16009, label]
        packets = [labelled(datagram(stream), *stack) for stack in stacks]
        rig.inject(rig.p0, *packets, to_sid(datagram(stream), sid))
        rig.lab.verify(stream, range(4), receiver)


def test_a_bud_reaches_distant_nodes_by_node_sid_and_segment_list(rig):
    tree, stream = Tree("192.0.2.7", 1), rig.sender.stream("232.5.5.5", size=16)
    rig.pe.sysctl("mpls/platform_labels", 20000)
    rig.pe.configure("ip route 192.0.2.5/32 10.0.10.2 label 16005\nmpls lsp 51 10.0.11.2 61")
    branches = [SegmentBranch("192.0.2.5", 101), SegmentBranch("192.0.2.6", 102, segments=[51, 52])]
    assert rig.fib.segment(tree, 51, branches) == "label 51 is taken by a static LSP"
    assert not rig.fib.segment(tree, 100, branches, leaf=True)
    rig.fib.termination(rig.red, given=0, tree=tree)
    rig.fib.flow(rig.red, None, stream.group, ANY_TUNNEL, ["ce1"])
    others = {"p0": ["<16005/63, 101/63>"], "one": [""]}

    def await_copies(**listed):
        wait_for(
            lambda: rig.relayed(stream, labelled(datagram(stream), 100)) == others | listed,
            f"the copies {listed}",
        )

    await_copies(p1=["<61/63, 52/63, 102/63>"])
    rig.pe.configure("no mpls lsp 51")
    await_copies()
    rig.pe.configure("mpls lsp 51 10.0.11.2 implicit-null")
    await_copies(p1=["<52/63, 102/63>"])


def test_the_kernels_end_behavior_takes_our_segment_lists(rig):
    """p0 is the first segment, and sends each copy back to a leaf that this PE has too."""
    ours, theirs, service = Tree("192.0.2.7", 2), Tree("192.0.2.7", 3), "fc00:0:9:5::"
    transit, leaf, stream = "fc00:0:1:f001::", "fc00:0:1:f002::", rig.sender.stream("232.6.6.6")
    rig.p0.sysctl("ipv6/conf/all/forwarding", 1)
    rig.p0.ip(
        "route add fc00:0:2::/128 encap seg6local action End dev eth0",
        "route add fc00:0:1::/48 via 2001:db8:10::1",
    )
    branch = SegmentBranch("192.0.2.8", leaf, segments=["fc00:0:2::", "fc00:0:1::"])
    rig.fib.segment(ours, transit, [branch], active=True)
    rig.fib.segment(theirs, leaf, leaf=True)
    rig.fib.termination(rig.blue, given=service, tree=theirs)
    rig.fib.branches(rig.red, 3, [Branch(service, tree=ours)])
    rig.fib.flow(rig.red, None, stream.group, list_id=3)
    rig.fib.flow(rig.blue, None, stream.group, ANY_TUNNEL, ["ce3"])
    rig.fib.await_resolved(ours)
    with rig.other.join(stream) as receiver:
        stream.send()
        rig.inject(rig.p0, steered(datagram(stream), transit, service))
        wait_for(lambda: receiver.numbers(stream) == [0, 1], "the root's and the transit's copy")


def test_bier_crosses_a_router_that_has_none(rig):
    """RFC 8279 section 6.9. p0 has no BIER, and p1 is known by the implicit null to its prefix."""
    far, near = Bfr("192.0.2.21", 1, {256: (2000, 1)}), Bfr("192.0.2.22", 0, {256: (3000, 1)})
    behind = Bfr("192.0.2.23", 3)
    rig.pe.sysctl("mpls/platform_labels", 20000)
    rig.pe.sysctl("mpls/conf/core0/input", 1)
    rig.pe.run("ip -M route replace 16009 dev lo")
    rig.pe.configure(
        f"""ip route {far.prefix}/32 10.0.10.2 label 16021
        ip route {near.prefix}/32 10.0.11.2
        ip route {behind.prefix}/32 10.0.11.2 label 16023"""
    )
    wait_for(lambda: near.prefix in rig.pe.ip("route show"), "the route")
    rig.fib.bind_label(near.prefix, "10.0.11.2", "core1", IMPLICIT_NULL)
    assert not rig.fib.sub_domain(Bfr("192.0.2.20", 2, {256: (1000, 1)}))
    rig.fib.bfrs(far, near, behind)
    rig.fib.branches(rig.red, 4, [far.branch(30, 256), behind.branch(30, 256)])
    stream = rig.sender.stream("232.0.0.3")
    rig.fib.flow(rig.red, None, stream.group, list_id=4)
    rig.fib.await_resolved(4)
    assert rig.sent(stream) == {"p0": ["<16021/255, 2000/255>"], "p1": ["<3000/255>"]}
    for stack in [1000], [16009, 1000]:
        packet = labelled(with_bier(labelled(datagram(stream), 30), [1, 3], 256, 4), *stack)
        assert rig.relayed(stream, packet) == {"p0": ["<16021/255, 2000/63>"], "p1": ["<3000/63>"]}
    bits = {name: {c.bier.bits for c in each} for name, each in rig.arrivals(stream).items()}
    assert bits == {"p0": {(1,)}, "p1": {(3,)}}

    # A new zebra has no routes. Changing the router's id makes it write the table again.
    rig.restart_zebra("")
    assert rig.connect() and not rig.fib.sub_domain(Bfr("192.0.2.20", 5, {256: (1000, 1)}))
    rig.add_instances()
    packet = labelled(with_bier(labelled(datagram(stream), 30), [1, 3], 256, 4), 1000)
    assert rig.relayed(stream, packet) == {"p0": ["<16021/255, 2000/63>"], "p1": ["<3000/63>"]}


def test_a_vlan_on_a_bond_in_a_vrf_is_a_port(rig):
    rig.pe.ip(
        "link add vrf1 up type vrf table 1",
        "link add bond0 type bond mode active-backup",
        "link set core1 down",
        "link set core1 master bond0",
        "link set bond0 up",
        "link add vlan7 link bond0 up master vrf1 type vlan id 7",
    )
    wait_for(lambda: "vlan7" in rig.pe.json("show interface vrf vrf1"), "zebra to see the port")
    rig.fib.port(rig.red, "vlan7")
    rig.fib.flow(rig.red, None, "232.7.7.7", 1 | INCLUSIVE, ["ce1", "vlan7"])
    label = rig.fib.termination(rig.red).label

    stream = rig.p1.stream("232.7.7.7")
    with rig.dropping(tunnelFromCustomer=1):
        rig.inject(
            rig.p1,
            tagged(datagram(stream), 7),
            tagged(datagram(stream), 8),
            datagram(stream),
            tagged(labelled(datagram(stream), label), 7),
            labelled(datagram(stream), label),
        )
    assert rig.one.seen(stream) == [0] and not rig.p1.seen(stream)

    rig.p1.ip("link add vlan7 link eth0 up type vlan id 7")
    with rig.lab.capture("p1:vlan7") as capture:
        stream = rig.sender.stream("232.7.7.7")
        stream.send()
        assert len(capture.copies(stream)) == 1
