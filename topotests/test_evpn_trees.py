# SPDX-License-Identifier: GPL-2.0-or-later
"""EVPN over SR P2MP trees, with packets counted at each PE and each host. pe4 has no proxy.

Inclusive trees follow a ring, as in pe1 > pe2 > pe3 > pe4; the selective one skips pe3.
blue has a tree of its own. ten and twenty are one bundle, with a route target and a tree in common.
"""

import pytest

from mvpnlab import wait_for
from mvpnlab.evpn import Fabric

VARIANTS = ["mpls", "srv6"]
OWN, SHARED, SELECTIVE = 7, 8, 9

both_families = pytest.mark.parametrize("group", ["239.1.1.1", "ff0e::1:1"], ids=["ipv4", "ipv6"])


def build(lab):
    fabric = lab.fabric = Fabric(lab, lab.variant, pes=4)
    tree = f"sr-p2mp {lab.variant} tree-id"
    fabric.evi("blue", "selective-timers switchover-delay 1", [4], f"{tree} {OWN}")
    bundle = {"ten": "ethernet-tag 10", "twenty": "ethernet-tag 20\nsrv6-sid transposed"}
    for name, lines in bundle.items():
        fabric.evi(name, f"{lines}\nroute-target both 65000:999", [4], f"{tree} {SHARED} shared")
    paths = [([1, 2, 3, 4], OWN), ([1, 2, 3, 4], SHARED), ([1, 2, 4], SELECTIVE)]
    paths.append(([3, 4, 1, 2], OWN))
    for path, tree_id in paths:
        for n, after in zip(path, [*path[1:], None]):
            fabric.pe(n).append_config(segment(lab, path[0], tree_id, n, after))


def segment(lab, root, tree_id, n, after):
    def sid(of):
        if lab.variant == "mpls":
            return 900000 + 1000 * of + 10 * tree_id + root
        return f"fc00:0:{of}:e{tree_id:02}{root}::"

    name = f"root {lab.fabric.address(root)} tree-id {tree_id} instance-id 1"
    lines = ["mvpn", f"replication-segment {name}"]
    if after:
        lines.append(f"branch {lab.fabric.address(after)} sid {sid(after)}")
    if n != root:
        lines += ["leaf", f"sid {lab.variant} {sid(n)}"]
    return "\n".join([*lines, "exit", "exit"])


@pytest.fixture(scope="module", autouse=True)
def members(module_lab):
    for name in "blue", "ten", "twenty":
        module_lab.fabric.await_members(name)


def sent_by_root(lab, stream):
    with lab.capture("pe1:core0") as core:
        return core.copies(stream, stream.send())


@both_families
def test_the_root_sends_one_copy_and_only_members_get_it(lab, group):
    stream = lab.hosts["blue1"].stream(group)
    receiver = lab.hosts["blue3"].join(group)
    lab.fabric.expect(stream, receiver, pes=[2, 3, 4], wires=[lab.hosts["blue4"]])
    assert len(sent_by_root(lab, stream)) == 1


def test_link_local_groups_are_flooded_from_any_root(lab):
    others = [lab.hosts[f"blue{n}"] for n in (1, 2, 4)]
    lab.fabric.expect(lab.hosts["blue3"].stream("224.0.0.251"), pes=[1, 2, 4], wires=others)


@both_families
def test_domains_that_share_a_tree_and_a_target_stay_apart(lab, group):
    receivers = {"ten": lab.hosts["ten2"].join(group), "twenty": lab.hosts["twenty3"].join(group)}
    for name, receiver in receivers.items():
        stream = lab.hosts[f"{name}1"].stream(group)
        lab.fabric.expect(stream, receiver, pes=[2, 3, 4], wires=[lab.hosts[f"{name}4"]])
        wanted_by = lab.fabric.flow(1, name, group)["wantedBy"]
        assert wanted_by == [lab.fabric.address(n) for n in (int(receiver.host.name[-1]), 4)]


@pytest.mark.parametrize(
    "group, rule",
    [("232.1.1.1", "232.0.0.0/8 TREE"), ("ff3e::8000:1", "all TREE per-flow-tracking")],
    ids=["ipv4-flow", "ipv6-wildcard"],
)
def test_a_flow_moves_to_a_selective_tree_and_back(lab, group, rule):
    fabric, stream, wires = lab.fabric, lab.hosts["blue1"].stream(group), [lab.hosts["blue4"]]
    receiver = lab.hosts["blue2"].join(stream)
    line = "selective-tunnel " + rule.replace("TREE", f"sr-p2mp {lab.variant} tree-id {SELECTIVE}")
    fabric.expect(stream, receiver, pes=[2, 3, 4], wires=wires)
    for change, carrier, pes in (line, "selective", [2, 4]), (f"no {line}", "inclusive", [2, 3, 4]):
        first = stream.sent
        with stream.running():
            fabric.pe(1).configure(f"mvpn\nevi blue\n{change}")
            wait_for(
                lambda: fabric.flow(1, "blue", group, stream.source)["outgoingTunnel"] == carrier,
                f"the {carrier} tree",
            )
        lab.verify(stream, range(first, stream.sent), receiver, wires=wires)
        fabric.expect(stream, receiver, pes=pes, wires=wires)
        for n in 1, 2:
            answer = fabric.pe(n).json(f"show mvpn why blue {stream.source} {group}")
            assert answer["forwarded"], answer
