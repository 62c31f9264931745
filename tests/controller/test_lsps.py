# SPDX-License-Identifier: GPL-2.0-or-later
"""mLDP and RSVP-TE LSPs. The root of the former need not know its leaves."""

import json

import pytest
from mvpn_controller import report
from mvpn_controller.state import tree_id
from network import Network
from test_trees import LINKS

MLDP, RSVP_TE = "mldp:7", "rsvp-te:7:0"


@pytest.fixture
def network():
    network = Network(LINKS)
    network.policy(1, [], MLDP)
    for n in 4, 6:
        network.routers[n].joined.add((1, MLDP))
    network.run()
    return network


def test_an_mldp_lsp_reaches_the_routers_that_join_it(network):
    network.expect(1, [4, 6], [1, 2, 4], [2, 5, 6], tree_id=MLDP)
    network.routers[6].joined.clear()
    network.policy(1, [3], MLDP)
    network.run()
    network.expect(1, [3, 4], [1, 2, 4], [1, 3], tree_id=MLDP)


def test_trees_with_one_number_are_built_apart_and_only_mldp_takes_joins(network):
    network.policy(1, [5], 7)
    network.policy(1, [3], RSVP_TE)
    network.routers[4].joined.add((1, RSVP_TE))
    network.run()
    for which, leaves in (7, [5]), (MLDP, [4, 6]), (RSVP_TE, [3]):
        network.expect(1, leaves, tree_id=which)
    shown = json.loads(report.as_json(network.controller.fleet.view, {}, []))
    assert [tree["treeId"] for tree in shown["trees"]] == [7, MLDP, RSVP_TE]


def test_a_join_without_a_policy_builds_nothing(network):
    network.routers[4].joined |= {(1, "mldp:8"), (9, MLDP)}
    assert network.run() == {}
    assert not network.controller.problems()


@pytest.mark.parametrize("restart", [False, True])
def test_a_silent_leaf_stays_until_the_igp_loses_it(network, restart):
    network.routers[6].reachable = False
    network.run()
    if restart:
        network.restart_controller()
    assert network.run(100) == {}
    network.expect(1, [4, 6], tree_id=MLDP)
    network.graph.remove_node(6)
    network.run(200)
    assert not network.routers[5].segments
    network.expect(1, [4], [1, 2, 4], tree_id=MLDP)


@pytest.mark.parametrize("text", ["mldp:7 instance-id 1", "mldp:7\n", "rsvp-te:7", "mldp:"])
def test_no_other_text_passes_for_a_tree_id(text):
    with pytest.raises(ValueError):
        tree_id(text)
