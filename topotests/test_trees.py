# SPDX-License-Identifier: GPL-2.0-or-later
"""SR P2MP trees from replication segments that are configured by hand, and their packets.

pe1's trees go pe1 > p > pe2 > pe3, so pe2 is a bud. p has no VPN and no bgpd. red has a tree of its
own; one and two share another by upstream-assigned labels or SIDs, and common has a global one.
"""

import json

import pytest

from mvpnlab import LabError, wait_for
from mvpnlab.backbone import CORE_MTU, Backbone
from mvpnlab.state import fib, mvpn_routes
from mvpnlab.tunnels import configured

VARIANTS = ["mpls", "srv6"]
P = 50
PATH = [1, P, 2, 3]
GROUPS = ["232.1.1.1", "ff3e::8000:1"]
COMMON = {"mpls": 700000, "srv6": "2001:db8:dcb::1"}


def build(lab):
    backbone = lab.backbone = Backbone(lab, lab.variant)
    tree = f"inclusive-tunnel sr-p2mp {lab.variant} tree-id"
    dcb = "dcb-label" if lab.variant == "mpls" else "dcb-sid"
    backbone.vpn("red", f"{tree} 7\nbidir 239.0.0.0/8 rpa 10.9.9.9")
    backbone.vpn("one", f"{tree} 8 shared")
    backbone.vpn("two", f"{tree} 8 shared\nsrv6-sid transposed")
    backbone.vpn("common", f"{tree} 9 shared {dcb} {COMMON[lab.variant]}")
    # FRR can take minutes over two connections that collide while it starts.
    lab.routers["rr"].append_config("router bgp 65000\n neighbor CORE passive\nexit")

    p = lab.router("p", f"mvpn\n router-address {backbone.address(P)}\nexit")
    if lab.variant == "mpls":
        lab.link("p:core0", "core:p", CORE_MTU)
        p.ip(f"address add {backbone.address(P)}/24 dev core0")
    else:
        lab.link("p:core0", "rr:p", CORE_MTU)
        p.ip(f"address add 2001:db8:c:{P}::2/64 dev core0")
        p.ip(f"route add fc00::/32 via 2001:db8:c:{P}::1")
        lab.routers["rr"].ip(f"address add 2001:db8:c:{P}::1/64 dev p")
        lab.routers["rr"].append_config(f"ipv6 route fc00:0:{P}::/48 2001:db8:c:{P}::2")
    for tree_id in 7, 8, 9:
        for n, text in chain(lab, PATH, tree_id, 1).items():
            router(lab, n).append_config(text)


def router(lab, n):
    return lab.routers["p" if n == P else f"pe{n}"]


def sid(lab, n, tree_id, instance=1):
    if lab.variant == "mpls":
        return 900000 + 1000 * n + 10 * tree_id + instance
    return f"fc00:0:{n}:e{tree_id:02}{instance}::"


def name(lab, root, tree_id, instance):
    return f"root {lab.backbone.address(root)} tree-id {tree_id} instance-id {instance}"


def chain(lab, path, tree_id, instance):
    """The configuration of each router of a tree that has no fork, the last leaf's first."""
    configs = {}
    for n, after in reversed(list(zip(path, [*path[1:], None]))):
        lines = ["mvpn", f"replication-segment {name(lab, path[0], tree_id, instance)}"]
        if after:
            to = sid(lab, after, tree_id, instance)
            lines.append(f"branch {lab.backbone.address(after)} sid {to}")
        if n not in (path[0], P):
            lines.append("leaf")
        if n != path[0]:
            lines.append(f"sid {lab.variant} {sid(lab, n, tree_id, instance)}")
        configs[n] = "\n".join([*lines, "exit", "exit"])
    return configs


def state(lab, n):
    command = "show yang operational-data /frr-sr-p2mp:sr-p2mp mvpnd"
    return json.loads(router(lab, n).vtysh(command))["frr-sr-p2mp:sr-p2mp"]


def segment(lab, n, tree_id, instance=1):
    segments = state(lab, n)["replication-segment"]
    return next(s for s in segments if (s["tree-id"], s["instance-id"]) == (tree_id, instance))


def policies(lab, n=1):
    return {policy["tree-id"]: policy for policy in state(lab, n)["policy"]}


def is_ready(node):
    segments = node.json("show mvpn sr-p2mp")["segments"]
    installed = all(each["status"] == "installed" for each in segments)
    return installed and all("nexthop" in to for each in segments for to in each["branches"])


@pytest.fixture
def add_tree(lab):
    """Builds more trees, for one test."""
    made = []

    def add(path, tree_id, instance=1):
        for n, text in chain(lab, path, tree_id, instance).items():
            router(lab, n).configure(text)
            made.append((n, name(lab, path[0], tree_id, instance)))
            wait_for(lambda: is_ready(router(lab, n)), f"the segment on router {n}")

    yield add
    for n, which in reversed(made):
        router(lab, n).configure(f"mvpn\nno replication-segment {which}")


def watched(lab, vpn, *pes, group=GROUPS[0]):
    stream = lab.hosts[f"{vpn}1"].stream(group)
    return stream, *(lab.hosts[f"{vpn}{n}"].join(stream) for n in pes)


def arrivals(lab, stream, *receivers):
    """Lab.expect(), and the one header under which each router got every packet, once."""
    links = {n: lab.capture(f"{router(lab, n).name}:core0") for n in PATH}
    numbers = lab.expect(stream, *receivers)
    found = {}
    for n, link in links.items():
        if copies := [copy for copy in link.copies(stream, numbers) if not copy.outgoing]:
            assert sorted(copy.number for copy in copies) == list(numbers)
            (found[n],) = {copy.labels or (copy.sid, *copy.segments) for copy in copies}
    return found


@pytest.mark.parametrize("group", GROUPS)
def test_a_packet_has_only_the_sid_of_each_segment(lab, group):
    flow = watched(lab, "red", 2, 3, group=group)
    assert arrivals(lab, *flow) == {n: (sid(lab, n, 7),) for n in PATH[1:]}
    shown = {n: router(lab, n).json("show mvpn sr-p2mp")["segments"][0] for n in PATH}
    assert [shown[n]["role"] for n in PATH] == ["root", "transit", "bud", "leaf"]
    assert shown[P]["packets"] >= 100 and shown[P]["branches"][0]["interface"] == "core0"
    assert ": transit, " in router(lab, P).vtysh("show mvpn sr-p2mp")


def test_the_advertised_label_or_sid_names_the_vpn_on_a_shared_tree(lab):
    flows = {"one": watched(lab, "one", 2), "two": watched(lab, "two", 3)}
    flows["common"] = watched(lab, "common", 2, 3)
    services = {}
    for vpn, flow in flows.items():
        headers = arrivals(lab, *flow)
        tunnels = router(lab, 3).json("show mvpn tunnel")[vpn]
        tunnel = next(each for each in tunnels if each["root"] == lab.backbone.address(1))
        services[vpn] = tunnel.get("treeLabel") or tunnel["treeSid"]
        assert headers == {n: (sid(lab, n, tunnel["treeId"]), services[vpn]) for n in PATH[1:]}
    assert services["common"] == COMMON[lab.variant] and services["one"] != services["two"]

    if lab.variant == "srv6":
        paths = mvpn_routes(lab.routers["rr"], lab.backbone.address(1))
        named = [path for path in paths if "srv6Service" in path]
        labels = {path["srv6Service"]["sid"]: bool(path["pmsi"]["label"]) for path in named}
        assert labels == {services[vpn]: vpn == "two" for vpn in services}
        routes = router(lab, 3).execute("ip", "-6", "route", "show", "table", "all")
        assert not any(service in routes for service in services.values())


def test_a_controller_reads_policies_with_leaves_and_constraints(lab):
    def leaves():
        return {tree_id: policy.get("leaf") for tree_id, policy in policies(lab).items()}

    others = [lab.backbone.address(n) for n in (2, 3)]
    wait_for(lambda: leaves() == dict.fromkeys((7, 8, 9), others), "the leaf sets")
    assert state(lab, P)["complete"] and "policy" not in state(lab, P)
    rule = f"selective-tunnel 232.2.0.0/16 sr-p2mp {lab.variant} tree-id 20 profile fast"
    with configured(lab.backbone, rule, pes=[1]):
        _, receiver = watched(lab, "red", 3, group="232.2.2.2")
        wait_for(lambda: leaves().get(20) == others[1:], "the selective policy")
        assert policies(lab)[20]["data-plane"] == lab.variant
        assert "candidate-path" not in policies(lab)[20]
        assert "its tree-profile is not configured" in router(lab, 1).vtysh("show mvpn sr-p2mp")

        constraints = "metric delay\naffinity exclude-any 0x11\nexclude-node 10.0.0.9"
        router(lab, 1).configure(f"mvpn\ntree-profile fast\n{constraints}")
        (path,) = policies(lab)[20]["candidate-path"]
        assert (path["metric"], path["exclude-any"]) == ("delay", 17)
        assert path["exclude-node"] == ["10.0.0.9"]
        receiver.leave()
        wait_for(lambda: 20 not in policies(lab), "the policy to go with its route")
    router(lab, 1).configure("mvpn\nno tree-profile fast")


def test_a_flow_moves_to_its_selective_tree_once_that_is_built(lab, add_tree):
    rule = f"selective-tunnel 232.3.0.0/16 sr-p2mp {lab.variant} tree-id 21"
    with configured(lab.backbone, rule, "selective-timers switchover-delay 1", pes=[1]):
        stream, receiver = watched(lab, "red", 3, group="232.3.3.3")
        question = f"show mvpn why red {stream.source} {stream.group}"
        assert set(arrivals(lab, stream, receiver)) == {P, 2, 3}
        assert "waits for its selective tree" in router(lab, 1).json(question)["reason"]
        wait_for(
            lambda: "no replication segment" in router(lab, 3).json(question).get("reason", ""),
            "the leaf to miss its segment",
        )

        first = stream.sent
        with stream.running():
            add_tree([1, 3], 21)
            wait_for(lambda: "leaves of tree-id 21: 1" in router(lab, 1).vtysh(question), "a move")
        lab.verify(stream, range(first, stream.sent), receiver)
        assert arrivals(lab, stream, receiver) == {3: (sid(lab, 3, 21),)}
        assert "it arrives on the selective tree" in router(lab, 3).vtysh(question)


def test_another_instance_takes_over_without_loss(lab, add_tree):
    stream, *receivers = watched(lab, "red", 2, 3)
    first = lab.expect(stream, *receivers).start
    with stream.running():
        add_tree([1, 3, 2], 7, instance=2)
        assert not segment(lab, 1, 7, 2)["active"]
        router(lab, 1).configure(f"mvpn\nactive-instance {name(lab, 1, 7, 2)}")
        wait_for(lambda: router(lab, 3).json("show mvpn sr-p2mp")["segments"][1]["packets"], "use")
    lab.verify(stream, range(first, stream.sent), *receivers)
    assert arrivals(lab, stream, *receivers) == {n: (sid(lab, n, 7, 2),) for n in (2, 3)}
    router(lab, 1).configure(f"mvpn\nno active-instance {name(lab, 1, 7, 2)}")


def test_a_bidirectional_group_takes_the_tree_of_each_sender(lab, add_tree):
    add_tree([3, 1, 2], 7, instance=3)
    receivers = {n: lab.hosts[f"red{n}"].join("239.1.1.1") for n in (1, 2)}
    stream = lab.hosts["red3"].stream("239.1.1.1")
    assert arrivals(lab, stream, *receivers.values()) == {n: (sid(lab, n, 7, 3),) for n in (1, 2)}
    receivers[1].leave()
    assert set(arrivals(lab, lab.hosts["red1"].stream("239.1.1.1"), receivers[2])) == {P, 2, 3}


def test_a_sid_that_is_taken_is_refused_with_its_owner(lab):
    pe1, which = router(lab, 1), name(lab, 2, 30, 1)
    command = f"mvpn\nreplication-segment {which}\nsid {lab.variant}"
    with pytest.raises(LabError, match=f"already used by replication-segment {name(lab, 1, 7, 1)}"):
        router(lab, P).configure(f"{command} {sid(lab, P, 7)}")

    own = wait_for(lambda: fib(pe1, "one")["terminations"], "the labels or SIDs of pe1")
    tunnel = pe1.json("show mvpn tunnel")["one"][0]
    taken = tunnel.get("treeLabel") or tunnel["treeSid"]
    assert taken in [each.get("label") or each.get("sid") for each in own]
    pe1.configure(f"{command} {taken}")
    wait_for(lambda: segment(lab, 1, 30)["status"] == "failed", "zebra's refusal")
    assert "instance one" in segment(lab, 1, 30)["error"]
    assert f"replication-segment {which} is refused" in pe1.log("mvpnd")
    lab.expect(*watched(lab, "one", 3))
    for n in 1, P:
        router(lab, n).configure(f"mvpn\nno replication-segment {which}")


def test_the_state_names_a_branch_until_it_can_be_sent_on(lab):
    p, which = router(lab, P), name(lab, 1, 31, 1)
    via, length = ("198.51.100.2", 24) if lab.variant == "mpls" else ("2001:db8:99::2", 64)
    branch = f"branch {lab.backbone.address(2)} sid {sid(lab, 2, 31)} via {via}"
    own = f"sid {lab.variant} {sid(lab, P, 31)}"
    p.configure(f"mvpn\nreplication-segment {which}\n{branch}\n{own}")
    wait_for(lambda: segment(lab, P, 31)["status"] == "installed", "the segment")
    assert segment(lab, P, 31)["unresolved"].startswith(f"branch {lab.backbone.address(2)}: ")
    p.ip(f"address add {via[:-1]}1/{length} dev core0")
    p.ip(f"neighbor replace {via} lladdr 02:00:00:00:00:99 dev core0")
    wait_for(lambda: "unresolved" not in segment(lab, P, 31), "the next hop")
    p.ip(f"address delete {via[:-1]}1/{length} dev core0")
    wait_for(lambda: "unresolved" in segment(lab, P, 31), "its loss")
    p.configure(f"mvpn\nno replication-segment {which}")


def test_a_restart_of_mvpnd_at_root_transit_and_bud_loses_nothing(lab):
    stream, *receivers = watched(lab, "one", 2, 3)
    first = lab.expect(stream, *receivers).start
    with stream.running(200):
        for n in 1, P, 2:
            router(lab, n).kill("mvpnd")
            router(lab, n).start("mvpnd")
            wait_for(lambda: segment(lab, n, 8)["status"] == "installed", "the new mvpnd")
    lab.verify(stream, range(first, stream.sent), *receivers)
