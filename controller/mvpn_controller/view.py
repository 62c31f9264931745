# SPDX-License-Identifier: GPL-2.0-or-later
"""What the routers have said in one round, arranged by tree."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .state import Address, Branch, Policy, RouterState, Segment, TreeKey
from .topology import Topology


@dataclass
class Instance:
    """One P2MP tree instance, as far as the routers that answer hold it."""

    segments: dict[Address, Segment] = field(default_factory=dict)

    def branches(self) -> list[tuple[Address, Address, Branch]]:
        """Each with the node that it is at, and the one that it leads to."""
        return [
            (parent, child, branch)
            for parent, segment in self.segments.items()
            for child, branch in segment.branches.items()
        ]

    def nodes(self) -> set[Address]:
        return {*self.segments, *(child for _, child, _ in self.branches())}

    def upstream_of(self, nodes: set[Address]) -> set[Address]:
        """The nodes, and those by which packets get to them."""
        parents = {child: parent for parent, child, _ in self.branches()}
        found: set[Address] = set()
        for node in nodes & self.nodes():
            while node not in found:
                found.add(node)
                node = parents.get(node, node)
        return found


@dataclass
class Tree:
    policy: Policy | None = None
    instances: dict[int, Instance] = field(default_factory=dict)
    chosen: int | None = None  # by the root's active-instance

    @property
    def active(self) -> int | None:
        for number, instance in self.instances.items():
            if any(segment.active for segment in instance.segments.values()):
                return number
        return self.chosen if self.chosen in self.instances else None


class View:
    def __init__(self, states: Mapping[str, RouterState], topology: Topology | None) -> None:
        self.topology = topology
        self.names = {state.address: name for name, state in states.items()}
        trees: dict[TreeKey, Tree] = defaultdict(Tree)
        joined: dict[TreeKey, set[Address]] = defaultdict(set)
        for state in states.values():
            for key in state.joined:
                if key.joined_by_leaves and key.root != state.address:
                    joined[key].add(state.address)
        for state in states.values():
            for key, policy in state.policies.items():
                if key.root == state.address:
                    trees[key].policy = replace(policy, leaves=policy.leaves | joined[key])
            for key, number in state.active.items():
                if key.root == state.address:
                    trees[key].chosen = number
            for (key, number), segment in state.segments.items():
                instance = trees[key].instances.setdefault(number, Instance())
                instance.segments[state.address] = segment
        self.trees = {key: trees[key] for key in sorted(trees, key=lambda key: key.order)}

    def name(self, node: Address) -> str:
        if node in self.names:
            return self.names[node]
        if self.topology and node in self.topology.vertex_of:
            return self.topology.nodes[self.topology.vertex_of[node]].name or node
        return node
