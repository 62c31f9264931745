# SPDX-License-Identifier: GPL-2.0-or-later
"""The network, from what "show ... mpls-te database json" prints (FRR's lib/link_state.c).

A link counts only while both of its ends advertise it. The database keeps a dead router's own
half until its LSP or LSA ages out.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from ipaddress import IPv6Address, IPv6Network, ip_address, ip_interface, ip_network
from typing import Any

import networkx

from .config import FUNCTION_BITS
from .state import Address, Constraints, Sid, address

Vertex = int
Json = dict[str, Any]

SID_IS_LABEL = 0x08  # the V flag of a prefix SID, in both RFC 8665 and RFC 8667


@dataclass
class Node:
    name: str = ""
    srgb: range = range(0)
    index: int | None = None  # of its node SID
    locator: IPv6Network | None = None
    end_sid: IPv6Address | None = None


@dataclass(frozen=True)
class Link:
    """One direction."""

    source: Vertex
    target: Vertex
    next_hops: tuple[Address, ...]  # IPv4 first
    metrics: dict[str, int] = field(compare=False)
    affinity: int
    adjacency_sids: dict[str, Sid] = field(compare=False)  # by data plane

    def allowed(self, constraints: Constraints) -> bool:
        """RFC 3209 section 4.7.4. A link without a delay has none to add up (RFC 9350 13)."""
        return (
            constraints.metric in self.metrics
            and not self.affinity & constraints.exclude_any
            and self.affinity & constraints.include_all == constraints.include_all
            and (not constraints.include_any or bool(self.affinity & constraints.include_any))
        )


def _ends(edge: Json, side: str) -> list[Address]:
    attributes = edge["edge-attributes"]
    keys = f"{side}-address", f"{side}-address-v6"
    return [address(attributes[key]) for key in keys if key in attributes]


def _names(edge: Json, near: str, far: str) -> set[object]:
    """What identifies one end of a link: its addresses, or if unnumbered, the two link ids."""
    attributes = edge["edge-attributes"]
    identifiers = tuple(attributes.get(f"{side}-identifier") for side in (near, far))
    return {*_ends(edge, near)} or {identifiers}


def _by_subnet(edges: list[Json], subnets: list[Json]) -> list[list[Json]]:
    """The edges whose addresses are in the same advertised subnet, the longest there is."""
    networks = {ip_network(each["subnet-id"], strict=False) for each in subnets}
    sizes = {(n.version, n.prefixlen) for n in networks if n.prefixlen < n.max_prefixlen}
    groups = defaultdict(list)
    for edge in edges:
        for end in map(ip_address, _ends(edge, "local")[:1]):
            lengths = sorted((length for v, length in sizes if v == end.version), reverse=True)
            around = (ip_network(f"{end}/{length}", strict=False) for length in lengths)
            if network := next((each for each in around if each in networks), None):
                groups[network].append(edge)
    return list(groups.values())


def _adjacency_sids(edge: Json) -> dict[str, Sid]:
    """The primary SID comes first. FRR without our patch lists End.X SIDs among the labels."""
    sids: dict[str, Sid] = {}
    for entry in edge.get("segment-routing", []) + edge.get("segment-routing-ipv6", []):
        if isinstance(sid := entry["adj-sid"], int):
            sids.setdefault("mpls", sid)
        else:
            sids.setdefault("srv6", IPv6Address(sid))
    return sids


def _link(edge: Json, reverse: Json) -> Link:
    attributes = edge["edge-attributes"]
    # RFC 5305 section 3.7. Without a cost of at least 1, the parents could form a cycle.
    metrics = {"igp": edge["metric"], "te": attributes.get("te-metric", edge["metric"])}
    if (delay := attributes.get("min-delay", attributes.get("delay"))) is not None:
        metrics["delay"] = delay
    first_word = attributes.get("extAdminGroup", {}).get("words", [])[:1] or ["0"]
    return Link(
        edge["local-vertex-id"],
        reverse["local-vertex-id"],
        tuple(_ends(reverse, "local")),
        {name: max(1, int(value)) for name, value in metrics.items()},
        int(attributes.get("admin-group", int(first_word[0], 16))) & 0xFFFFFFFF,
        _adjacency_sids(edge),
    )


class Topology:
    def __init__(self, databases: Iterable[Json]) -> None:
        """Joins the databases of several areas. Raises ValueError for a malformed one."""
        self.nodes: dict[Vertex, Node] = {}
        self.vertex_of: dict[Address, Vertex] = {}
        self.links: list[Link] = []
        self.shared_links: set[str] = set()  # those of LANs, whose far end FRR does not give
        try:
            for database in databases:
                self._add(database["ted"])
        except (KeyError, TypeError, AttributeError) as error:
            raise ValueError(f"its TE database is malformed: {error!r}") from None
        self.links = sorted(set(self.links), key=lambda link: (link.source, link.next_hops))
        self._parents: dict[tuple[Vertex, Constraints], dict[Vertex, list[Link]]] = {}

    def parents(self, root: Vertex, constraints: Constraints) -> dict[Vertex, list[Link]]:
        """For each vertex that can be reached, the last links of its shortest paths.

        They are in an order that depends on nothing else, so a tree that takes the first of each
        stays as it is when leaves come and go, and when the controller restarts.
        """
        if (root, constraints) not in self._parents:
            self._parents[root, constraints] = self._shortest_paths(root, constraints)
        return self._parents[root, constraints]

    def igp_parents(self, root: Vertex) -> dict[Vertex, list[Link]]:
        return self.parents(root, Constraints())

    def _shortest_paths(self, root: Vertex, constraints: Constraints) -> dict[Vertex, list[Link]]:
        excluded = {self.vertex_of.get(each) for each in constraints.exclude_nodes} - {root}
        links = [
            link for link in self.links if link.allowed(constraints) and link.target not in excluded
        ]
        graph = networkx.MultiDiGraph()
        graph.add_node(root)
        graph.add_weighted_edges_from(
            (link.source, link.target, link.metrics[constraints.metric]) for link in links
        )
        distance = networkx.single_source_dijkstra_path_length(graph, root)
        parents: dict[Vertex, list[Link]] = {vertex: [] for vertex in distance}
        for link in links:
            cost = link.metrics[constraints.metric]
            if link.source in distance and distance[link.source] + cost == distance[link.target]:
                parents[link.target].append(link)
        return parents

    def _add(self, ted: Json) -> None:
        for subnet in ted.get("subnets", []):
            if "vertex-id" in subnet:
                self._add_subnet(subnet["vertex-id"], subnet)
        for vertex in ted.get("vertices", []):
            self._add_vertex(vertex["vertex-id"], vertex)
        edges = [edge for edge in ted.get("edges", []) if "local-vertex-id" in edge]
        by_end = {
            (edge["local-vertex-id"], name): edge
            for edge in edges
            for name in _names(edge, "local", "remote")
        }
        nameless = set()
        for edge in edges:
            names = _names(edge, "remote", "local")
            if names == {(None, None)}:
                nameless.add(str(edge["edge-id"]))
            for name in names:
                if reverse := by_end.get((edge.get("remote-vertex-id"), name)):
                    self.links.append(_link(edge, reverse))
        # There is no neighbour's address on a LAN, and isisd may lose it on any link as it starts.
        for group in _by_subnet(edges, ted.get("subnets", [])) if nameless else []:
            ids = {str(edge["edge-id"]) for edge in group}
            if len(group) == len({edge["local-vertex-id"] for edge in group}) == 2:
                if ids & nameless:
                    self.links += [_link(*group), _link(*reversed(group))]
                nameless -= ids
        self.shared_links |= nameless

    def _add_vertex(self, vertex: Vertex, entry: Json) -> None:
        node = self.nodes.setdefault(vertex, Node())
        node.name = str(entry.get("name", entry.get("router-id", node.name)))
        for key in "router-id", "router-id-v6":
            if key in entry:
                self.vertex_of[address(entry[key])] = vertex
        if routing := entry.get("segment-routing"):
            node.srgb = range(routing["srgb-lower"], routing["srgb-lower"] + routing["srgb-size"])

    def _add_subnet(self, vertex: Vertex, entry: Json) -> None:
        node = self.nodes.setdefault(vertex, Node())
        prefix = ip_interface(entry["subnet-id"])
        network = prefix.network
        if network.prefixlen == network.max_prefixlen:
            self.vertex_of.setdefault(str(prefix.ip), vertex)
            sid = entry.get("segment-routing")
            if sid and not sid["algo"] and not int(sid["flags"], 16) & SID_IS_LABEL:
                node.index = int(sid["pref-sid"]) if node.index is None else node.index
        elif isinstance(network, IPv6Network) and "segment-routing-ipv6" in entry:
            if not node.locator and network.prefixlen + FUNCTION_BITS <= 128:
                node.locator = network
                node.end_sid = IPv6Address(entry["segment-routing-ipv6"]["sid"])
