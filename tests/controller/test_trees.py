# SPDX-License-Identifier: GPL-2.0-or-later
r"""Which tree a policy gets.

      2 -- 4
     / \
    1   5 -- 6        The way through 3 is longer for the IGP.
     \ /
      3
"""

import pytest
from mvpn_controller.topology import Topology
from network import Network, address

LINKS = {
    (1, 2): {"te-metric": 50, "delay": 10, "admin-group": 0b001},
    (1, 3): {"metric": 20, "te-metric": 10, "delay": 10, "admin-group": 0b110},
    (2, 4): {"delay": 10, "admin-group": 0b110},
    (2, 5): {"delay": 900, "admin-group": 0b110},
    (3, 5): {"delay": 10, "admin-group": 0b110},
    (5, 6): {"delay": 10, "admin-group": 0b111},
}
planes = pytest.mark.parametrize("plane", ["mpls", "srv6"])


def built(links, leaves, plain=(), plane="mpls", **constraints):
    network = Network(links, plain, plane)
    network.policy(1, leaves, **constraints)
    network.run()
    return network


@planes
def test_each_link_carries_one_copy(plane):
    network = built(LINKS, [4, 5, 6], plane=plane)
    network.expect(1, [4, 5, 6], [1, 2, 4], [2, 5, 6])
    assert not network.controller.problems()
    assert not network.routers[3].segments
    assert network.run() == {}


@pytest.mark.parametrize(
    "constraints, paths",
    [
        ({"metric": "te"}, [[1, 3, 5, 6], [5, 2, 4]]),
        ({"metric": "delay"}, [[1, 3, 5, 6], [1, 2, 4]]),
        ({"exclude_node": [address(3)], "metric": "te"}, [[1, 2, 5, 6], [2, 4]]),
        ({"include_any": 0b1010}, [[1, 3, 5, 6], [5, 2, 4]]),
        ({"include_all": 0b110}, [[1, 3, 5, 6], [5, 2, 4]]),
        ({"exclude_any": 0b1000}, [[1, 2, 5, 6], [2, 4]]),
    ],
)
def test_metrics_and_constraints(constraints, paths):
    built(LINKS, [4, 6], **constraints).expect(1, [4, 6], *paths)


def test_a_leaf_beyond_the_constraints_is_named_and_the_rest_served():
    network = built(LINKS, [4, 6], exclude_any=0b001)
    network.expect(1, [4], [1, 3, 5, 2, 4])
    assert network.controller.problems() == [
        "root 192.0.2.1 tree-id 7: leaf r6: no path meets the constraints"
    ]


def test_a_link_without_a_delay_is_not_the_fastest():
    links = {(1, 2): {}, (1, 3): {"delay": 5}, (3, 2): {"delay": 5}}
    built(links, [2], metric="delay").expect(1, [2], [1, 3, 2])


def test_the_preferred_candidate_path_that_reaches_the_leaves_wins():
    network = Network(LINKS)
    network.policy(1, [6])
    network.routers[1].policies[1, 7]["candidate-path"] = [
        {"preference": 10},
        {"preference": 30, "exclude-node": [address(5)]},
        {"preference": 20, "metric": "te"},
    ]
    network.run()
    network.expect(1, [6], [1, 3, 5, 6])


@planes
def test_a_plain_router_is_crossed_by_unicast(plane):
    network = built(LINKS, [4, 6], plain=[2], plane=plane)
    network.expect(1, [4, 6], [1, 2, 4], [1, 2, 5, 6])
    (root,) = network.routers[1].segments.values()
    assert [set(branch) for branch in root["branch"].values()] == [{"node", "sid"}] * 2


# The IGP goes from 2 to 5 directly, and from 3 to 4 by way of 2 and 5.
DETOUR = {
    (1, 2): {},
    (2, 5): {"te-metric": 900},
    (2, 3): {},
    (3, 4): {"metric": 90, "te-metric": 10},
    (4, 5): {},
}


@planes
def test_a_segment_list_holds_plain_routers_to_the_path(plane):
    built(DETOUR, [5], [2, 3, 4], plane, metric="te").expect(1, [5], [1, 2, 3, 4, 5])


def test_an_srv6_segment_list_beyond_the_root_ends_at_the_next_node():
    network = built(DETOUR | {(6, 1): {}}, [], [2, 3, 4], "srv6")
    network.policy(6, [5], metric="te")
    network.run()
    network.expect(6, [5], [6, 1, 2, 3, 4, 5])
    (transit,) = network.routers[1].segments.values()
    assert [each["segment"][-1] for each in transit["branch"].values()] == ["fc00:0:5::"]


@pytest.mark.parametrize("routers, links", [(1, 0), (2, 2), (3, 0)])
def test_two_ends_that_name_no_neighbour_are_paired_by_their_subnet(routers, links):
    ends = {n: f"10.0.0.{n}" for n in range(1, routers + 1)}
    edges = [
        {"edge-id": a, "local-vertex-id": n, "metric": 1, "edge-attributes": {"local-address": a}}
        for n, a in ends.items()
    ]
    subnets = [{"subnet-id": "10.0.0.1/24"}, {"subnet-id": "10.0.0.0/8"}]
    topology = Topology([{"ted": {"edges": edges, "subnets": subnets}}])
    assert [link.next_hops for link in topology.links] == [("10.0.0.2",), ("10.0.0.1",)][:links]
    assert topology.shared_links == (set() if links else {*ends.values()})


def test_adjacency_sids_do_where_there_are_no_node_sids():
    network = Network(DETOUR, [2, 3, 4])
    network.node_sids = False
    network.policy(1, [5], metric="te")
    network.run()
    network.expect(1, [5], [1, 2, 3, 4, 5])


@planes
def test_equal_paths_of_the_igp_do_not_lead_through_an_excluded_node(plane):
    links = {(1, 2): {}, (2, 3): {}, (2, 4): {}, (3, 5): {}, (4, 5): {}}
    built(links, [5], [2, 3, 4], plane, exclude_node=[address(4)]).expect(1, [5], [1, 2, 3, 5])


def test_a_leaf_that_is_not_managed_is_named():
    network = built(LINKS, [4, 6], plain=[6])
    network.expect(1, [4], [1, 2, 4])
    assert "leaf r6: no router that answers has this address" in network.controller.problems()[0]


@pytest.mark.parametrize(
    "plane, sids",
    [("mpls", [20000, 20000]), ("srv6", ["fc00:0:2:e000::", "fc00:0:4:e000::"])],
)
def test_a_tree_has_one_value_from_the_block(plane, sids):
    network = built(LINKS, [4], plane=plane)
    assert [s["sid"] for n in (2, 4) for s in network.routers[n].segments.values()] == sids


def test_trees_share_no_sid_and_a_full_block_is_named():
    network = Network(LINKS, settings='mpls-labels = "100-101"')
    for tree_id in 1, 2, 3:
        network.policy(1, [4], tree_id)
    network.run()
    for tree_id, leaves in (1, [4]), (2, [4]), (3, []):
        network.expect(1, leaves, tree_id=tree_id)
    assert "tree-id 3: r2 has no free mpls SID" in network.controller.problems()[0]
    del network.routers[1].policies[1, 1]
    network.run()
    network.expect(1, [4], tree_id=3)
