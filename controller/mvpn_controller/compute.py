# SPDX-License-Identifier: GPL-2.0-or-later
"""The tree that a policy should have: the shortest paths from its root, within its constraints.

Every router on it that can replicate gets a segment, even with one branch. A new leaf then only
ever adds to a tree, and moves no branch that others depend on. The other routers are crossed by
unicast (RFC 9960 section 4.3).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .state import Address, Constraints, Policy, Route, Sid
from .topology import Link, Topology, Vertex

MAX_SEGMENTS = 8  # of a branch, in mvpnd


class NoPath(Exception):
    pass


@dataclass(frozen=True)
class Hop:
    parent: Address
    route: Route
    links: tuple[Link, ...]


@dataclass
class Shape:
    """A tree without its SIDs."""

    hops: dict[Address, Hop] = field(default_factory=dict)  # for each node but the root
    leaves: set[Address] = field(default_factory=set)
    unserved: dict[Address, str] = field(default_factory=dict)  # leaves, with the reason


def _only_igp_path(topology: Topology, links: list[Link]) -> bool:
    parents = topology.igp_parents(links[0].source)
    return all(parents.get(link.target) == [link] for link in links)


def _node_sid(topology: Topology, plane: str, reader: Vertex, target: Vertex) -> Sid | None:
    node, srgb = topology.nodes[target], topology.nodes[reader].srgb
    if plane == "srv6":
        return node.end_sid
    return srgb[node.index] if node.index is not None and node.index < len(srgb) else None


def _segment_list(
    topology: Topology, plane: str, links: list[Link], at_root: bool
) -> tuple[Sid, ...]:
    """Holds a packet to the links, with node SIDs as far as the IGP has no other way."""
    segments: list[Sid] = []
    last = topology.nodes[links[-1].target] if links else None
    while links:
        if plane == "srv6" and _only_igp_path(topology, links):
            break  # The Replication-SID's locator does the rest.
        for length in range(len(links), 0, -1):
            sid = _node_sid(topology, plane, links[0].source, links[length - 1].target)
            if sid is not None and _only_igp_path(topology, links[:length]):
                break
        else:
            length, sid = 1, links[0].adjacency_sids.get(plane)
        if sid is None:
            name = topology.nodes[links[0].source].name
            raise NoPath(f"{name} cannot replicate, and has no {plane} SID to steer a packet by")
        segments.append(sid)
        links = links[length:]
    # Beyond the root the list gets a header of its own (RFC 9524), which Linux does not remove on
    # the way. The next replication node does, if the list ends there.
    if plane == "srv6" and segments and last and not at_root:
        if not last.end_sid:
            raise NoPath(f"{last.name} has no End SID for a segment list to end in")
        segments.append(last.end_sid)
    if len(segments) > MAX_SEGMENTS:
        raise NoPath(f"a branch would need {len(segments)} segments, and {MAX_SEGMENTS} fit")
    return tuple(segments)


def _route(
    topology: Topology, plane: str, constraints: Constraints, links: list[Link], at_root: bool
) -> Route:
    next_hops = links[0].next_hops
    via = next_hops[-1 if plane == "srv6" else 0] if next_hops else None
    if len(links) == 1 and via:
        return Route(via)
    # Without constraints, any of the IGP's paths will do.
    if constraints == Constraints() or _only_igp_path(topology, links):
        return Route()
    if not via:
        name = topology.nodes[links[0].source].name
        raise NoPath(f"the path leaves the IGP's at {name}, by a link without an address")
    return Route(via, _segment_list(topology, plane, links[1:], at_root))


def is_intact(topology: Topology, node: Address, route: Route) -> bool:
    """Whether the links and nodes that a route names are there. The IGP repairs the rest."""
    if not route.via:
        return True

    def links_of(vertex: Vertex | None) -> list[Link]:
        return [link for link in topology.links if link.source == vertex]

    first = links_of(topology.vertex_of.get(node))
    ends = [link.target for link in first if route.via in link.next_hops]
    for sid in route.segments:
        if not ends:
            break
        at, plane = ends[0], "mpls" if isinstance(sid, int) else "srv6"
        ends = [link.target for link in links_of(at) if link.adjacency_sids.get(plane) == sid]
        reachable = topology.igp_parents(at).keys() & topology.nodes.keys()
        ends += [each for each in reachable if _node_sid(topology, plane, at, each) == sid]
    return bool(ends)


def _add_leaf(
    shape: Shape,
    topology: Topology,
    plane: str,
    constraints: Constraints,
    replicators: Mapping[Vertex, Address],
    root: Address,
    leaf: Address,
) -> None:
    parents = topology.parents(topology.vertex_of[root], constraints)
    vertex = topology.vertex_of[leaf]
    if vertex not in parents:
        reachable = vertex in topology.igp_parents(topology.vertex_of[root])
        raise NoPath("no path meets the constraints" if reachable else "no path leads there")
    hops, node = {}, leaf
    links: list[Link] = []
    while node != root and node not in shape.hops:
        links.insert(0, parents[vertex][0])
        vertex = links[0].source
        if parent := replicators.get(vertex):
            route = _route(topology, plane, constraints, links, parent == root)
            hops[node] = Hop(parent, route, tuple(links))
            node, links = parent, []
    shape.hops.update(hops)
    shape.leaves.add(leaf)


def _candidate(
    topology: Topology,
    root: Address,
    policy: Policy,
    constraints: Constraints,
    able: set[Address],
    unable: Mapping[Address, str],
) -> Shape:
    shape = Shape()
    vertex_of = topology.vertex_of
    replicators = {vertex_of[each]: each for each in [*sorted(able), root] if each in vertex_of}
    for leaf in sorted(policy.leaves):
        try:
            if root not in vertex_of:
                raise NoPath("the root is not in the TE database")
            if leaf not in able:
                raise NoPath(unable.get(leaf, "no router that answers has this address"))
            if leaf not in vertex_of:
                raise NoPath("it is not in the TE database")
            if replicators[vertex_of[leaf]] != leaf:
                raise NoPath(f"the TE database takes it for {replicators[vertex_of[leaf]]}")
            _add_leaf(shape, topology, policy.data_plane, constraints, replicators, root, leaf)
        except NoPath as reason:
            shape.unserved[leaf] = str(reason)
    return shape


def compute(
    topology: Topology,
    root: Address,
    policy: Policy,
    able: set[Address],
    unable: Mapping[Address, str],
) -> Shape:
    """The tree of the preferred candidate path among those that reach the most leaves.

    `able` are the routers that can replicate, and `unable` says why others cannot.
    """
    shapes = [_candidate(topology, root, policy, each, able, unable) for each in policy.candidates]
    return max(shapes, key=lambda shape: len(shape.leaves), default=Shape())
