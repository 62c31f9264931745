# SPDX-License-Identifier: GPL-2.0-or-later
"""How a tree changes. Network.run() fails if any line on the way costs a leaf a packet."""

import random
import time
from collections import Counter

import networkx
import pytest
from mvpn_controller import fleet
from network import Network
from test_trees import LINKS, built, planes

FIRST = 32768


@pytest.fixture
def network():
    return built(LINKS, [4, 6])


def test_a_new_leaf_is_grafted_within_one_poll():
    network = built(LINKS, [4])
    network.policy(1, [4, 6])
    lines = network.run(0.6)
    network.expect(1, [4, 6], [1, 2, 4], [2, 5, 6])
    assert set(lines) == {2, 5, 6}
    assert network.instances() == {FIRST}


def test_a_leaf_that_leaves_is_pruned_and_a_bud_stays(network):
    network.policy(1, [4, 5, 6])
    network.run()
    network.policy(1, [5])
    network.run()
    network.expect(1, [5], [1, 2, 5])
    assert not network.routers[4].segments and not network.routers[6].segments
    assert network.instances() == {FIRST}


@planes
def test_a_better_path_is_made_before_the_old_one_is_broken(plane):
    network = built(LINKS, [4, 6], plane=plane)
    network.graph.edges[1, 3]["metric"] = 1
    network.run(1)
    network.expect(1, [4, 6], [1, 2, 4], [1, 3, 5, 6])
    assert network.instances() == {FIRST, FIRST + 1}, "the old one has packets in flight"
    network.run()
    assert network.instances() == {FIRST + 1}


def test_a_failed_link_is_repaired(network):
    network.graph.remove_edge(1, 2)
    network.run(0.6)
    network.expect(1, [4, 6], [1, 3, 5, 6], [5, 2, 4])


def test_a_router_that_installs_nothing_is_waited_for_and_then_crossed(network):
    network.routers[3].installs = False
    network.graph.edges[1, 3]["metric"] = 1
    network.run(2)
    network.expect(1, [4, 6], [1, 2, 4], [2, 5, 6])
    network.run(10)
    network.expect(1, [4, 6], [1, 2, 4], [1, 3, 5, 6])
    assert not network.routers[3].segments


def test_a_router_whose_zebra_is_away_keeps_its_place(network):
    network.routers[5].installs = False
    assert not network.run(10)
    assert network.controller.problems() == ["root 192.0.2.1 tree-id 7: r5: zebra does not answer"]


def test_a_tree_whose_profile_is_missing_stays_as_it_is(network):
    del network.routers[1].policies[1, 7]["candidate-path"]
    network.graph.edges[1, 3]["metric"] = 1
    assert not network.run()
    assert "its tree-profile is not configured" in network.controller.problems()[0]


def test_instance_ids_wrap_around():
    network = Network(LINKS, settings='instance-ids = "5-6"')
    network.policy(1, [6])
    for metric, instance in (20, 5), (1, 6), (20, 5):
        network.graph.edges[1, 3]["metric"] = metric
        network.run()
        assert network.instances() == {instance}


def test_a_deleted_policy_leaves_nothing_and_its_sid_is_not_reused_at_once(network):
    network.routers[1].policies.clear()
    network.run()
    assert not network.instances() and not network.routers[1].active
    network.policy(1, [4], tree_id=8)
    network.run()
    assert [each["sid"] for each in network.routers[4].segments.values()] == [20001]


def test_a_restarted_controller_changes_nothing_and_goes_on(network):
    network.restart_controller()
    assert network.run() == {}
    network.policy(1, [4], tree_id=8)
    network.run()
    network.expect(1, [4], tree_id=8)
    network.expect(1, [4, 6])


@pytest.mark.parametrize("steps", range(1, 6))
def test_a_controller_that_dies_half_way_is_succeeded(network, steps):
    network.graph.edges[1, 3]["metric"] = 1
    for _ in range(steps):
        network.controller.step(network.now)
    network.restart_controller()
    network.run()
    network.expect(1, [4, 6], [1, 2, 4], [1, 3, 5, 6])
    assert network.instances() == {FIRST + 1}


@pytest.mark.parametrize("n", [1, 2, 6])
def test_a_restarted_mvpnd_gets_the_same_segment_again(network, n):
    router = network.routers[n]
    before, router.segments, router.active = router.segments, {}, {}
    router.complete = False
    assert network.run() == {}
    router.complete = True
    assert set(network.run()) == {n}
    assert router.segments == before
    assert network.routers[1].active == {(1, 7): FIRST}


def test_a_taken_sid_is_replaced_before_anything_is_sent_to_it():
    network = Network(LINKS)
    network.routers[5].taken = {20000}
    network.policy(1, [4, 6])
    network.run()
    network.expect(1, [4, 6], [1, 2, 4], [2, 5, 6])


def test_a_router_that_refuses_every_sid_is_crossed_and_tried_again_later():
    network = Network(LINKS)
    network.routers[2].taken = set(range(20000, 20100))
    network.policy(1, [4, 6])
    assert len([line for line in network.run()[2] if line.startswith("sid")]) <= 4
    network.expect(1, [4, 6], [1, 2, 4], [1, 2, 5, 6])
    network.routers[2].taken.clear()
    network.run(70)
    network.expect(1, [4, 6], [1, 2, 4], [2, 5, 6])


@pytest.mark.parametrize("n", [1, 2, 6])
def test_a_router_that_does_not_answer_keeps_its_place(network, n):
    network.routers[n].reachable = False
    assert network.run(30) == {}
    network.restart_controller()
    assert network.run(30) == {}
    assert f"r{n}: ssh ended: No route to host" in network.controller.problems()


def test_a_transit_router_that_stays_silent_is_crossed(network):
    network.routers[2].reachable = False
    network.run(70)
    network.expect(1, [4, 6], [1, 2, 4], [1, 2, 5, 6])
    network.routers[2].reachable = True
    network.run(10)
    network.expect(1, [4, 6], [1, 2, 4], [2, 5, 6])
    assert len(network.instances()) == 1


def test_a_silent_leaf_delays_an_improvement_but_not_a_repair(network):
    network.routers[6].reachable = False
    network.graph.edges[1, 3]["metric"] = 1
    assert network.run(100) == {}
    network.graph.remove_edge(1, 2)
    network.run()
    network.expect(1, [4], [1, 3, 5, 2, 4])


@pytest.mark.parametrize("restart", [False, True])
def test_a_node_behind_a_silent_bud_gets_no_second_parent(restart):
    network = built({(1, 2): {}, (2, 4): {}, (1, 3): {}, (3, 4): {"metric": 50}}, [2, 3, 4])
    network.routers[2].reachable = False
    network.graph.edges[3, 4]["metric"] = 1
    if restart:
        network.restart_controller()
    assert network.run(10) == {}
    network.routers[2].reachable = True
    network.run(10)
    network.expect(1, [2, 3, 4], [1, 2], [1, 3, 4])


def give_up(network, leaf):
    """The leaf is about to lose its packets, which is no fault."""
    compare = network.compare
    network.compare = lambda before, cause: compare(
        {tree: counts - Counter([leaf]) for tree, counts in before.items()}, cause
    )


@pytest.fixture
def waiting(network):
    """A better path to leaf 6 waits for it to answer."""
    network.routers[6].reachable = False
    network.graph.edges[1, 3]["metric"] = 1
    assert network.run() == {}
    return network


@pytest.mark.parametrize("restart", [False, True])
def test_a_new_leaf_does_not_wait_for_a_silent_one(waiting, restart):
    if restart:
        waiting.restart_controller()
    give_up(waiting, 6)
    waiting.policy(1, [3, 4, 6])
    waiting.run()
    waiting.expect(1, [3, 4])


def test_a_new_leaf_behind_a_silent_bud_is_reached_across_it():
    network = built(LINKS, [4, 5])
    network.routers[5].reachable = False
    network.run()
    give_up(network, 5)
    network.policy(1, [4, 5, 6])
    network.run()
    network.expect(1, [4, 6])


def test_a_tree_that_waits_for_a_silent_leaf_is_pruned(waiting):
    waiting.policy(1, [6])
    waiting.run()
    waiting.expect(1, [6], [1, 2, 5, 6])


def test_a_tree_that_waits_for_a_silent_leaf_gets_a_lost_segment_back(waiting):
    waiting.routers[2].segments = {}
    waiting.run()
    waiting.expect(1, [4, 6], [1, 2, 4], [2, 5, 6])


def test_a_lost_segment_that_nobody_remembers_takes_a_new_instance(waiting):
    waiting.routers[2].segments = {}
    waiting.restart_controller()
    waiting.run()
    waiting.expect(1, [4])


@planes
def test_a_silent_leaf_does_not_delay_the_repair_of_a_segment_list(plane):
    links = {(1, 2): {}, (2, 3): {"metric": 90, "te-metric": 1}, (3, 4): {}, (1, 5): {}}
    links |= {(1, 3): {"te-metric": 50}}
    network = Network(links, plain=[2, 3], plane=plane)
    network.policy(1, [4, 5], metric="te")
    network.run()
    network.expect(1, [4, 5], [1, 2, 3, 4], [1, 5])
    network.routers[5].reachable = False
    give_up(network, 5)
    network.graph.remove_edge(2, 3)
    network.run()
    network.expect(1, [4], [1, 3, 4])


def test_an_instance_with_an_unresolved_branch_waits_while_the_old_one_is_sound(network):
    network.routers[3].unresolved = {5}
    network.graph.edges[1, 3]["metric"] = 1
    network.run(30)
    network.expect(1, [4, 6], [1, 2, 4], [2, 5, 6])
    assert "instance 32769: r3: branch 192.0.2.5: no LSP" in network.controller.problems()[0]
    network.routers[3].unresolved = set()
    network.run()
    network.expect(1, [4, 6], [1, 2, 4], [1, 3, 5, 6])
    assert not network.controller.problems()


def test_an_unresolved_branch_does_not_delay_a_repair(network):
    network.routers[5].unresolved = {2}
    network.graph.remove_edge(1, 2)
    network.run()
    network.expect(1, [6])


def test_the_tree_of_a_root_that_has_left_the_network_is_removed(network):
    network.routers[1].reachable = False
    assert network.run(100) == {}
    assert "root 192.0.2.1 tree-id 7: its root does not answer" in network.controller.problems()
    network.has_ted = False
    assert network.run(100) == {}
    network.has_ted = True
    network.graph.remove_node(1)
    assert network.run(30) == {}
    network.run(60)
    assert [n for n, router in network.routers.items() if router.segments] == [1]


def test_a_router_that_hangs_holds_up_no_other(network, monkeypatch):
    monkeypatch.setattr(fleet, "PATIENCE", 0)
    network.routers[6].gate.clear()
    try:
        network.policy(1, [3, 4, 6])
        deadline = time.monotonic() + 30
        while not network.send(1)[0][3] and time.monotonic() < deadline:
            network.run(1)
        network.expect(1, [3, 4, 6])
    finally:
        network.routers[6].gate.set()


def test_a_database_that_loses_routers_or_all_prunes_nothing(network, monkeypatch):
    network.has_ted = False
    assert network.run() == {}
    network.has_ted = True
    ted = network.ted()
    ted["ted"]["edges"] = [e for e in ted["ted"]["edges"] if e["local-vertex-id"] != 5]
    monkeypatch.setattr(network, "ted", lambda: ted)
    assert network.run() == {}
    assert "leaf r6: no path leads there" in network.controller.problems()[0]


def test_a_tree_that_was_made_by_hand_is_left_alone_with_its_sids():
    network = Network(LINKS)
    network.routers[4].segments[(1, 7), 1] = {"sid": 20000, "leaf": True, "branch": {}}
    network.policy(1, [4, 6])
    assert network.run() == {}
    network.policy(1, [4], tree_id=8)
    network.run()
    network.expect(1, [4], tree_id=8)


def test_save_writes_the_configuration_only_after_a_change():
    network = Network(LINKS, settings="save = true")
    network.policy(1, [4])
    network.run()
    assert {n for n, router in network.routers.items() if router.saved} == {1, 2, 4}


@pytest.mark.parametrize("seed", range(6))
def test_random_changes_lose_nothing_and_leave_nothing(seed):
    chance = random.Random(seed)
    graph = networkx.connected_watts_strogatz_graph(9, 4, 0.5, seed=seed)
    links = {(a + 1, b + 1): {"te-metric": chance.randint(1, 9)} for a, b in graph.edges}
    network = Network(links, plain=[7, 8, 9], plane=["mpls", "srv6"][seed % 2])
    leaves = {}
    for _ in range(15):
        root = chance.choice([1, 2])
        leaves[root] = chance.sample([3, 4, 5, 6], chance.randint(0, 4))
        network.policy(root, leaves[root], metric=chance.choice(["igp", "te"]))
        network.graph.edges[chance.choice(list(links))]["te-metric"] = chance.randint(1, 9)
        if chance.random() < 0.2:
            network.restart_controller()
        network.run(chance.choice([0.01, 0.52, 1]))
    network.run()
    for root in leaves:
        network.expect(root, leaves[root])
        network.routers[root].policies.clear()
    network.run()
    assert not network.instances()
