# SPDX-License-Identifier: GPL-2.0-or-later
"""Trees that mvpn-controller builds from IS-IS's TE database, with packets counted on every link.

See mvpnlab/trees.py for the network. red has a tree for each flow. blue and green share pe1's
inclusive tree 7, and have the same addresses.
"""

import re
import shutil

import pytest

from mvpnlab import wait_for
from mvpnlab.trees import PLANES, TreeBackbone

VARIANTS = PLANES
GROUPS = ["232.1.1.1", "ff3e::8000:1"]
SHARED = 7
TRUNK = "pe1>p p>pe2 p>pe3"
DETOUR = "pe1>rr rr>p p>pe2 p>pe3"


def build(lab):
    lab.core = core = TreeBackbone(lab, lab.variant, settings="drain-time = 1")
    tree = f"sr-p2mp {lab.variant}"
    core.vpn("red", f"""
        inclusive-tunnel none
        selective-tunnel 232.0.0.0/8 {tree} profile video
        selective-tunnel ff3e::/16 {tree} profile video
        selective-timers switchover-delay 0 switch-parents-delay 1 parent-continues 2""")
    core.pe(1).append_config("mvpn\n tree-profile video\n exit\nexit")
    for name in "blue", "green":
        core.vpn(name, "inclusive-tunnel none")
        core.pe(1).append_config(f"""
            mvpn
             instance {name}
              inclusive-tunnel {tree} tree-id {SHARED} shared
             exit
            exit""")
    core.start()


def watched(lab, *hosts, group=GROUPS[0], sender="red1"):
    stream = lab.hosts[sender].stream(group)
    return lab.core.links(), stream, *(lab.hosts[host].join(stream) for host in hosts)


def red_tree(lab):
    """Waits until red has one tree, with one instance."""

    def alone():
        trees = [tree for tree in lab.core.controller.trees() if tree["treeId"] != SHARED]
        assert [len(tree["instances"]) for tree in trees] == [1], trees
        return trees[0]

    return wait_for(alone, "the other trees and instances to go")


def roles(tree):
    return {segment["router"]: segment["role"] for segment in tree["instances"][0]["segments"]}


def segments(lab):
    """Each router's replication segments, as configured."""
    pattern = r"^ replication-segment .*?^ exit$"
    return {
        name: re.findall(pattern, router.vtysh("show running-config"), re.MULTILINE | re.DOTALL)
        for name, router in lab.routers.items()
    }


@pytest.mark.parametrize("group", GROUPS)
def test_each_link_carries_a_packet_once_and_a_bud_passes_it_on(lab, group):
    links, stream, *receivers = watched(lab, "red2", "red3", "red4", group=group)
    copies = links.expect(stream, *receivers, on=f"{TRUNK} pe2>pe4")

    tree = red_tree(lab)
    assert roles(tree) == dict(pe1="root", p="transit", pe2="bud", pe3="leaf", pe4="leaf")
    sids = {segment["router"]: segment["sid"] for segment in tree["instances"][0]["segments"]}
    for link, each in copies.items():
        sid = sids[link.partition(">")[2]]
        assert {copy.sid or copy.labels for copy in each} == {sid if each[0].sid else (sid,)}


def test_a_leaf_joins_and_leaves_while_the_others_lose_nothing(lab):
    links, stream, near = watched(lab, "red3")
    links.expect(stream, near, on="pe1>p p>pe3")
    first = stream.sent

    # pe2 is first a transit node, then a bud, then a leaf, and then off the tree.
    far = lab.hosts["red4"].join(stream)
    with stream.running():
        wait_for(lambda: far.numbers(stream), "the new leaf to receive")
    links.expect(stream, near, far, on=f"{TRUNK} pe2>pe4")
    steady = stream.sent
    middle = lab.hosts["red2"].join(stream)
    with stream.running():
        wait_for(lambda: middle.numbers(stream), "the bud to receive")
    links.expect(stream, near, middle, far, on=f"{TRUNK} pe2>pe4")
    assert far.tally(stream, range(steady, stream.sent)).exact

    for receiver, link in (far, "pe2>pe4"), (middle, "p>pe2"):
        with stream.running():
            receiver.leave()
            wait_for(lambda: link not in last_links(links, stream), f"{link} to be pruned")
    links.expect(stream, near, on="pe1>p p>pe3")
    assert near.tally(stream, range(first, stream.sent)).exact


def last_links(links, stream):
    """Those that the latest packets of a running stream have taken."""
    return links.copies(stream, range(stream.sent - 10, stream.sent))


def test_two_vpns_share_a_tree_and_stay_apart(lab):
    below = {}
    for vpn, member in ("blue", "blue3"), ("green", "green4"):
        links, stream, receiver = watched(lab, member, sender=f"{vpn}1")
        other = lab.hosts["green2" if vpn == "blue" else "blue2"].join(stream)
        copy = links.expect(stream, receiver, on=f"{TRUNK} pe2>pe4")["pe1>p"][0]
        # The Tree-SID, and then the VPN's label or the last SID of the routing header
        below[vpn] = (copy.sid, copy.frame[62:78]) if copy.sid else copy.labels
        other.leave()
    (blue_tree, blue), (green_tree, green) = below.values()
    assert blue_tree == green_tree and blue != green


def test_a_better_tree_is_made_before_the_old_one_is_broken(lab):
    links, stream, *receivers = watched(lab, "red2", "red3")
    links.expect(stream, *receivers, on=TRUNK)
    first, instances = stream.sent, [red_tree(lab)["activeInstance"]]

    pe1 = lab.routers["pe1"]
    for metric, link, tree in (100, "pe1>rr", DETOUR), (10, "pe1>p", TRUNK):
        with stream.running():
            pe1.configure(f"interface p\nisis metric {metric}")
            wait_for(lambda: link in last_links(links, stream), f"the tree to take {link}")
            # Copies to a distant SID follow IS-IS at once, before the controller has looked.
            wait_for(lambda: red_tree(lab)["activeInstance"] != instances[-1], "a new instance")
            instances.append(red_tree(lab)["activeInstance"])
        links.expect(stream, *receivers, on=tree)
    lab.verify(stream, range(first, stream.sent), *receivers)
    assert len(set(instances)) == 3


def test_an_affinity_keeps_the_tree_off_a_link(lab):
    links, stream, *receivers = watched(lab, "red2", "red3")
    lab.routers["pe1"].configure("interface p\nlink-params\nadmin-grp 0x4")
    links.expect(stream, *receivers, on=TRUNK)
    for no, tree in ("", DETOUR), ("no", TRUNK):
        lab.routers["pe1"].configure(f"mvpn\ntree-profile video\n{no} affinity exclude-any 0x4")
        links.expect(stream, *receivers, on=tree)


def test_trees_outlive_the_controller_and_the_next_takes_them_over(lab):
    links, stream, *receivers = watched(lab, "red2", "red3")
    links.expect(stream, *receivers, on=TRUNK)
    first, tree, before = stream.sent, red_tree(lab), segments(lab)

    lab.core.controller.kill()
    late = lab.hosts["red4"].join(stream)
    wait_for(lambda: len(red_tree(lab)["leaves"]) == 3, "the root to learn of the new leaf")
    links.expect(stream, *receivers, on=TRUNK)

    with stream.running():
        lab.core.controller.start()
        wait_for(lambda: late.numbers(stream), "the new controller to add the leaf")
    links.expect(stream, *receivers, late, on=f"{TRUNK} pe2>pe4")
    assert all(each.tally(stream, range(first, stream.sent)).exact for each in receivers)
    assert red_tree(lab)["activeInstance"] == tree["activeInstance"]
    changed = {name for name, now in segments(lab).items() if now != before[name]}
    assert changed == {"pe2", "pe4"}


def test_a_transit_router_gets_its_segments_back(lab):
    links, stream, *receivers = watched(lab, "red2", "red3")
    links.expect(stream, *receivers, on=TRUNK)
    lab.routers["p"].stop("mvpnd")
    lab.routers["p"].start("mvpnd")
    links.expect(stream, *receivers, on=TRUNK)


@pytest.mark.skipif(not shutil.which("dot"), reason="SVG needs graphviz")
def test_a_tree_is_drawn(lab):
    picture = lab.core.controller.ask("draw", "pe1", str(SHARED), "--format", "svg")
    assert "<svg" in picture and all(f">{name}<" in picture for name in ("p", "pe4", "bud"))


def test_a_failed_link_is_repaired(lab):
    links, stream, *receivers = watched(lab, "red2", "red3")
    links.expect(stream, *receivers, on=TRUNK)
    for state, tree in ("down", DETOUR), ("up", TRUNK):
        lab.routers["p"].ip(f"link set pe1 {state}")
        links.expect(stream, *receivers, on=tree)
    assert not any(each.tally(stream, range(stream.sent)).duplicated for each in receivers)
