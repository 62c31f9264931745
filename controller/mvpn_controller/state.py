# SPDX-License-Identifier: GPL-2.0-or-later
"""What a router says of SR P2MP (the YANG module frr-sr-p2mp), and the commands that change it.

Addresses and SIDs are parsed, and spelt anew. So they compare by value, and nothing that one
router says can become a command on another.
"""

import re
from dataclasses import dataclass, field
from ipaddress import IPv6Address, ip_address
from typing import Any, NamedTuple

SHOW_STATE = "show yang operational-data /frr-sr-p2mp:sr-p2mp mvpnd"
MODULE = "frr-sr-p2mp:sr-p2mp"
METRICS = ("igp", "te", "delay")

Address = str
Sid = int | IPv6Address
TreeId = int | str  # the latter names an LSP


def address(text: str) -> Address:
    return str(ip_address(text.partition("%")[0]))


def _sid(value: int | str) -> Sid:
    return int(value) if str(value).isdigit() else IPv6Address(address(str(value)))


def tree_id(value: int | str) -> TreeId:
    if re.fullmatch(r"mldp:[0-9]+|rsvp-te:[0-9]+:[0-9]+", str(value)):
        return str(value)
    return int(value)


class TreeKey(NamedTuple):
    """Names a policy (RFC 9960 section 2.1)."""

    root: Address
    tree_id: TreeId

    @property
    def joined_by_leaves(self) -> bool:
        """The root of an mLDP LSP need not know its leaves."""
        return str(self.tree_id).startswith("mldp:")

    @property
    def order(self) -> tuple[Address, bool, TreeId]:
        return self.root, isinstance(self.tree_id, str), self.tree_id

    def __str__(self) -> str:
        return f"root {self.root} tree-id {self.tree_id}"


@dataclass(frozen=True)
class Constraints:
    metric: str = "igp"
    include_any: int = 0
    include_all: int = 0
    exclude_any: int = 0
    exclude_nodes: frozenset[Address] = frozenset()


@dataclass(frozen=True)
class Policy:
    data_plane: str
    leaves: frozenset[Address]
    candidates: tuple[Constraints, ...]  # the preferred one first


@dataclass(frozen=True)
class Route:
    """How a branch reaches its node. With neither field, it follows the IGP."""

    via: Address | None = None
    segments: tuple[Sid, ...] = ()

    def __str__(self) -> str:
        words = ["via", self.via] if self.via else []
        return " ".join(words + (["segments", *map(str, self.segments)] if self.segments else []))


@dataclass(frozen=True)
class Branch:
    sid: Sid
    route: Route


@dataclass(frozen=True)
class Segment:
    sid: Sid | None = None
    leaf: bool = False
    branches: dict[Address, Branch] = field(default_factory=dict)
    active: bool = False
    status: str = "pending"
    error: str = ""
    unresolved: str = ""  # a branch that cannot be sent on, and why


@dataclass(frozen=True)
class RouterState:
    address: Address
    policies: dict[TreeKey, Policy]
    segments: dict[tuple[TreeKey, int], Segment]  # also by instance id
    active: dict[TreeKey, int]
    joined: frozenset[TreeKey]  # the LSPs of which it wants to be a leaf


def _key(entry: dict[str, Any]) -> TreeKey:
    return TreeKey(address(entry["root"]), tree_id(entry["tree-id"]))


def _constraints(path: dict[str, Any]) -> Constraints:
    if (metric := path.get("metric", "igp")) not in METRICS:
        raise ValueError(f"unknown metric {metric}")
    return Constraints(
        metric,
        int(path.get("include-any", 0)),
        int(path.get("include-all", 0)),
        int(path.get("exclude-any", 0)),
        frozenset(map(address, path.get("exclude-node", []))),
    )


def _rank(path: dict[str, Any]) -> tuple[int, int, int, int]:
    """RFC 9256 section 2.9"""
    return (
        -int(path.get("preference", 100)),
        -int(path.get("protocol-origin", 0)),
        int(ip_address(path.get("originator", "::"))),
        -int(path.get("discriminator", 0)),
    )


def _policy(entry: dict[str, Any]) -> Policy:
    if entry["data-plane"] not in ("mpls", "srv6"):
        raise ValueError(f"unknown data plane {entry['data-plane']}")
    return Policy(
        entry["data-plane"],
        frozenset(map(address, entry.get("leaf", []))) - {address(entry["root"])},
        tuple(map(_constraints, sorted(entry.get("candidate-path", []), key=_rank))),
    )


def _branch(entry: dict[str, Any]) -> Branch:
    via = address(entry["via"]) if "via" in entry else None
    return Branch(_sid(entry["sid"]), Route(via, tuple(map(_sid, entry.get("segment", [])))))


def _segment(entry: dict[str, Any]) -> Segment:
    return Segment(
        _sid(entry["sid"]) if "sid" in entry else None,
        bool(entry.get("leaf")),
        {address(each["node"]): _branch(each) for each in entry.get("branch", [])},
        bool(entry.get("active")),
        str(entry.get("status", "pending")),
        str(entry.get("error", "")),
        str(entry.get("unresolved", "")),
    )


def parse_state(document: dict[str, Any]) -> RouterState:
    """Raises ValueError, with the reason, for a state that cannot be acted upon."""
    try:
        state = document[MODULE]
        if not state.get("complete"):
            raise ValueError("mvpnd is starting")
        if "router-address" not in state:
            raise ValueError("mvpnd has no address; set router-address under mvpn")
        return RouterState(
            address(state["router-address"]),
            {_key(each): _policy(each) for each in state.get("policy", [])},
            {
                (_key(each), int(each["instance-id"])): _segment(each)
                for each in state.get("replication-segment", [])
            },
            {_key(each): int(each["instance-id"]) for each in state.get("active-instance", [])},
            frozenset(map(_key, state.get("joined-lsp", []))),
        )
    except (KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"its state does not follow frr-sr-p2mp: {error!r}") from None


def edit_segment(key: TreeKey, instance: int, old: Segment | None, new: Segment) -> list[str]:
    """The SID comes last: until then, a restarted mvpnd leaves its old forwarding state alone."""
    before = old or Segment()
    lines = [
        f"branch {node} sid {branch.sid} {branch.route}".strip()
        for node, branch in new.branches.items()
        if before.branches.get(node) != branch
    ]
    lines += [f"no branch {node}" for node in before.branches if node not in new.branches]
    if new.leaf != before.leaf:
        lines.append("leaf" if new.leaf else "no leaf")
    if new.sid is not None and new.sid != before.sid:
        lines.append(f"sid {'mpls' if isinstance(new.sid, int) else 'srv6'} {new.sid}")
    if old and not lines:
        return []
    return [f"replication-segment {key} instance-id {instance}", *lines, "exit"]


def remove_segment(key: TreeKey, instance: int) -> list[str]:
    return [f"no replication-segment {key} instance-id {instance}"]


def activate(key: TreeKey, instance: int | None) -> list[str]:
    if instance is None:
        return [f"no active-instance {key}"]
    return [f"active-instance {key} instance-id {instance}"]
