# SPDX-License-Identifier: GPL-2.0-or-later
"""What an instance that has been built is still good for, even if some of its nodes are silent."""

from collections.abc import Set
from dataclasses import replace

from .compute import Hop, Shape, is_intact
from .sids import sids_of
from .state import Address, Segment, TreeKey
from .topology import Topology
from .view import Instance, View


class Memory:
    """The last known segments. A router forwards by them while it is silent or restarts."""

    def __init__(self) -> None:
        self._segments: dict[tuple[TreeKey, int], dict[Address, Segment]] = {}

    def update(self, view: View) -> None:
        self._segments = {
            (key, number): self._segments.get((key, number), {}) | instance.segments
            for key, tree in view.trees.items()
            for number, instance in tree.instances.items()
        }

    def sent(self, key: TreeKey, number: int, node: Address, new: Segment) -> None:
        """Until the node answers again, it may have the old branches or the new."""
        known = self._segments.setdefault((key, number), {})
        known[node] = replace(new, branches=known.get(node, new).branches | new.branches)

    def complete(self, key: TreeKey, number: int, instance: Instance) -> Instance:
        known, whole = self._segments[key, number], Instance(dict(instance.segments))
        while missing := (whole.nodes() - whole.segments.keys()) & known.keys():
            whole.segments |= {node: known[node] for node in missing}
        return whole


def fits(instance: Instance, shape: Shape, plane: str) -> bool:
    """Whether adding and pruning branches can give the instance that shape."""
    if any(isinstance(sid, int) != (plane == "mpls") for sid in sids_of(instance).values()):
        return False
    unattached = shape.hops.keys() & instance.segments.keys()
    for parent, child, branch in instance.branches():
        unattached.discard(child)
        if (hop := shape.hops.get(child)) and (hop.parent, hop.route) != (parent, branch.route):
            return False
    unknown = instance.nodes() - instance.segments.keys()
    if not unattached or not unknown:
        return True
    # A node whose branches are unknown may be their parent. It must stay, and have no rival.
    parents = {shape.hops[node].parent for node in unattached}
    forgetful_root = parents - shape.hops.keys() - instance.segments.keys()
    return unknown <= shape.hops.keys() and parents <= unknown | forgetful_root


def is_broken(instance: Instance, topology: Topology) -> bool:
    """Whether a branch leads over a link that is gone."""
    return not all(is_intact(topology, node, each.route) for node, _, each in instance.branches())


def needs_silent(shape: Shape, seen: Instance, whole: Instance, silent: Set[Address]) -> bool:
    """Whether a silent node would have to get a branch, or one with another SID."""
    return any(
        child not in seen.segments
        or (hop.parent in whole.segments and child not in whole.segments[hop.parent].branches)
        for child, hop in shape.hops.items()
        if hop.parent in silent and child not in silent
    )


def pruned(instance: Instance, root: Address, wanted: Shape) -> Shape | None:
    """The instance's own paths to the wanted leaves, if all of them are known."""
    hops = {child: Hop(node, branch.route, ()) for node, child, branch in instance.branches()}
    nodes = (instance.upstream_of(wanted.leaves | wanted.unserved.keys()) | wanted.leaves) - {root}
    if not nodes <= hops.keys():
        return None
    leaves = wanted.leaves | (wanted.unserved.keys() & nodes)
    return Shape({node: hops[node] for node in nodes}, leaves, wanted.unserved)
