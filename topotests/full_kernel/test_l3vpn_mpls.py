# SPDX-License-Identifier: GPL-2.0-or-later
"""An L3VPN over IS-IS SR-MPLS gains multicast, on every kind of customer port.

Besides red there is the VRF blue, with the same addresses. pe2 has more ports, each with one host.
"""

import pytest

import l3vpn
from mvpnlab import wait_for
from mvpnlab.state import fib, mvpn_routes

PE2_PREFIX_SID, P_PREFIX_SID = 16002, 16009
GROUP = l3vpn.GROUPS[0]


def build(lab):
    l3vpn.build_unicast(lab, srv6=False)
    l3vpn.add_vrf(lab, False, "blue", 2)
    add_vlans(lab)
    add_bond(lab)
    add_bridge(lab)
    lab.routers["pe1"].daemons["pathd"] = []
    l3vpn.add_multicast(lab, srv6=False)
    for name in "pe1", "pe2":
        lab.routers[name].configure(l3vpn.port("blue0", name[-1], "blue"))
        lab.routers[name].configure("mvpn\ninstance blue vrf blue")


def add_port(lab, name, kind, site, vrf="red"):
    pe2 = lab.routers["pe2"]
    pe2.ip(f"link add {name} {kind}", f"link set {name} master {vrf} up")
    pe2.append_config(l3vpn.port(name, site, vrf))


def add_vlans(lab):
    """One trunk, with a VLAN in each VRF. A switch takes the tags off."""
    switch = lab.switch("trunk", "pe2:trunk0")
    switch.ip("link set port0 nomaster")
    for vlan, vrf in (10, "red"), (20, "blue"):
        add_port(lab, f"trunk0.{vlan}", f"link trunk0 type vlan id {vlan}", 3, vrf)
        l3vpn.host(lab, f"vlan{vlan}", f"trunk:host{vlan}", 3)
        switch.ip(
            f"link add br{vlan} up type bridge mcast_snooping 0",
            f"link add tagged{vlan} link port0 master br{vlan} up type vlan id {vlan}",
            f"link set host{vlan} master br{vlan}",
        )


def add_bond(lab):
    """The switch floods to both members, of which one is active."""
    add_port(lab, "bond0", "type bond mode active-backup", 4)
    lab.switch("bonded", "pe2:member0", "pe2:member1")
    for member in "member0", "member1":
        lab.routers["pe2"].ip(f"link set {member} down", f"link set {member} master bond0")
    l3vpn.host(lab, "bond", "bonded:host", 4)


def add_bridge(lab):
    """It snoops, as by default, but only once a query's response time has passed."""
    add_port(lab, "br0", "type bridge", 5)
    l3vpn.host(lab, "bridge", "pe2:bridged0", 5)
    lab.routers["pe2"].ip("link set bridged0 master br0")
    lab.routers["pe2"].append_config("interface br0\nmvpn query-max-response-time 1\nexit")


def test_multicast_works_beside_unicast(lab):
    l3vpn.expect_both_ways(lab, "red1", "red2")
    l3vpn.expect_unicast(lab, srv6=False)


def test_the_rd_and_targets_are_the_vrfs(lab):
    def discovery():
        routes = lab.routers["pe1"].json("show bgp ipv4 mvpn")["routes"].values()
        return {
            (route["rd"], community)
            for route in routes
            for path in route["paths"]
            if route["routeType"] == 1
            for community in path["extendedCommunity"]["string"].split()
        }

    wanted = {(f"192.0.2.{n}:{vpn}", f"RT:65000:{vpn}") for n in (1, 2) for vpn in (1, 2)}
    wait_for(lambda: discovery() == wanted, "the PEs' discovery routes")


def test_copies_carry_the_transport_label(lab):
    first_hop, last_hop = l3vpn.copies_on(lab, "pe1:core0", "pe2:core0")
    (own,) = fib(lab.routers["pe2"], "red")["terminations"]
    assert {copy.labels for copy in first_hop} == {(PE2_PREFIX_SID, own["label"])}
    assert {copy.labels for copy in last_hop} == {(own["label"],)}


def test_a_color_steers_copies_into_pathds_policy(lab):
    """RFC 10018 section 3.3.1: <L1, L2, L3, L10>. This policy visits pe2, p and pe2 again."""
    pe1, pe2 = lab.routers["pe1"], lab.routers["pe2"]
    tunnel = "mvpn\ninstance red vrf red\ninclusive-tunnel ingress-replication mpls"
    segments = PE2_PREFIX_SID, P_PREFIX_SID, PE2_PREFIX_SID
    policy = "policy color 10 endpoint 192.0.2.2"
    stream = lab.hosts["red1"].stream(GROUP)
    receiver, link = lab.hosts["red2"].join(stream), lab.capture("pe1:core0")
    lab.expect(stream, receiver)
    (own,) = fib(pe2, "red")["terminations"]

    def listed(*labels):
        lines = [f"index {n} mpls label {label}" for n, label in enumerate(labels, 1)]
        return "\n".join(["segment-list detour", *lines, "exit"])

    def after(commands, transport):
        def stacks(numbers):
            return {copy.labels for copy in link.copies(stream, numbers)}

        pe1.configure(f"segment-routing\ntraffic-eng\n{commands}")
        wanted = {(*transport, own["label"])}
        wait_for(lambda: stacks(stream.send()) == wanted, f"the labels {wanted}")
        assert stacks(lab.expect(stream, receiver, settle=False)) == wanted

    pe2.configure(f"{tunnel} color 10")
    candidate = "candidate-path preference 1 name detour explicit segment-list detour"
    after(f"{listed(*segments)}\n{policy}\n{candidate}", segments)
    # No LSP has this label, so the policy goes down.
    after(listed(16077), [PE2_PREFIX_SID])
    # p's own label is not sent to it.
    after(listed(P_PREFIX_SID, *segments), segments)
    after(f"no {policy}", [PE2_PREFIX_SID])
    pe2.configure(tunnel)


def test_copies_follow_a_link_failure(lab):
    l3vpn.expect_reroute(lab)


@pytest.mark.parametrize(
    "remote, local",
    [("red1", "vlan10"), ("blue1", "vlan20"), ("red1", "bond"), ("red1", "bridge")],
)
def test_each_kind_of_port_sends_and_receives(lab, remote, local):
    l3vpn.expect_both_ways(lab, remote, local)


def test_a_bond_changes_its_active_member(lab):
    stream = lab.hosts["red1"].stream(GROUP)
    receiver = lab.hosts["bond"].join(stream)
    for member in "member1", "member0":
        lab.routers["pe2"].ip(f"link set bond0 type bond active_slave {member}")
        link = lab.capture(f"pe2:{member}")
        numbers = lab.expect(stream, receiver)
        assert sum(copy.outgoing for copy in link.copies(stream, numbers)) == len(numbers)


def test_a_port_appears_vanishes_and_returns(lab):
    pe2, stream = lab.routers["pe2"], lab.hosts["red1"].stream(GROUP)
    steady = lab.hosts["red2"].join(stream)
    pe2.configure(l3vpn.port("late0", 6, "red"))
    for name in "late", "later":
        late = l3vpn.host(lab, name, "pe2:late0", 6)
        pe2.ip("link set late0 master red")
        lab.expect(stream, steady, late.join(stream))
        l3vpn.expect_both_ways(lab, "red1", name, [l3vpn.GROUPS[1]])
        pe2.ip("link delete late0")
        lab.expect(stream, steady, settle=False)
        wait_for(lambda: flow_ports(pe2, stream) == ["red0"], "the port to leave the flow")


def flow_ports(router, stream):
    flows = fib(router, "red")["flows"]
    key = (stream.source, stream.group)
    return [port for f in flows if (f["source"], f["group"]) == key for port in f["ports"]]


def test_a_port_moves_to_another_vrf(lab):
    pe2, host = lab.routers["pe2"], lab.hosts["bridge"]
    streams = {vrf: lab.hosts[f"{vrf}1"].stream(GROUP) for vrf in ("red", "blue")}
    receiver = host.join(streams["red"])
    lab.expect(streams["red"], receiver)
    for old, new in ("red", "blue"), ("blue", "red"):
        # While its VRF and its instance disagree, the port serves neither.
        pe2.ip(f"link set br0 master {new}")
        lab.expect(streams[old])
        lab.expect(streams[new], settle=False)
        pe2.configure(l3vpn.port("br0", 5, new))
        lab.expect(streams[new], receiver)
        lab.expect(streams[old], settle=False)


def test_a_vrf_vanishes_and_returns(lab):
    pe2 = lab.routers["pe2"]
    red, blue = (lab.hosts[name].stream(GROUP) for name in ("red1", "blue1"))
    steady, receiver = lab.hosts["red2"].join(red), lab.hosts["blue2"].join(blue)
    first = lab.expect(red, steady).start
    lab.expect(blue, receiver)
    with red.running(rate=50):
        pe2.ip("link delete blue")
        lab.expect(blue)
        wait_for(lambda: len(joins(lab)) == 1, "blue's join to be withdrawn")
        pe2.ip(
            "link add blue up type vrf table 2",
            "link set blue0 master blue",
            "link set trunk0.20 master blue",
        )
        lab.expect(blue, receiver)
    lab.verify(red, range(first, red.sent), steady)
    l3vpn.expect_both_ways(lab, "blue1", "blue2", [l3vpn.GROUPS[1]])


def joins(lab):
    return [path for path in mvpn_routes(lab.routers["pe1"], "192.0.2.2") if "pmsi" not in path]
