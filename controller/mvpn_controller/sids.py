# SPDX-License-Identifier: GPL-2.0-or-later
"""Replication-SIDs from the configured blocks (RFC 9960 section 5.4).

A block holds values: labels, or the functions of SRv6 SIDs. A tree gets the same value on every
node that has it free, as section 3 recommends. Values are handed out in turn, not lowest first, so
that a packet for a tree that has just gone does not find another customer's in its place.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from ipaddress import IPv6Network
from itertools import chain

from .config import FUNCTION_BITS, Config
from .state import Address, Sid
from .view import Instance, View

PLANES = ("mpls", "srv6")


@dataclass(frozen=True)
class Block:
    values: range
    locator: IPv6Network | None = None

    def sid(self, value: int) -> Sid:
        return self.locator[value << self._shift] if self.locator else value

    def value(self, sid: Sid) -> int | None:
        if isinstance(sid, int):
            return None if self.locator else sid
        if not self.locator or sid not in self.locator:
            return None
        return int(sid) >> self._shift & (1 << FUNCTION_BITS) - 1

    @property
    def _shift(self) -> int:
        assert self.locator
        return 128 - self.locator.prefixlen - FUNCTION_BITS


def sids_of(instance: Instance) -> dict[Address, Sid]:
    """A node that has lost its segment still has its SID in its parent's branch."""
    sids = {child: branch.sid for _, child, branch in instance.branches()}
    return sids | {node: s.sid for node, s in instance.segments.items() if s.sid is not None}


class Sids:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._last: dict[str, int] = {}
        self._used: dict[Address, set[Sid]] = defaultdict(set)
        self.blocks: dict[str, dict[Address, Block]] = {}
        self.lacking: dict[str, dict[Address, str]] = {}  # why a router has no block

    def update(self, view: View, refused: Iterable[tuple[Address, Sid]]) -> None:
        self.blocks = {plane: {} for plane in PLANES}
        self.lacking = {plane: {} for plane in PLANES}
        for node in view.names:
            self._add_blocks(view, node)
        self._used.clear()
        for node, sid in refused:
            self._used[node].add(sid)
        for tree in view.trees.values():
            for instance in tree.instances.values():
                for node, sid in sids_of(instance).items():
                    self._used[node].add(sid)
                for _, node, branch in instance.branches():
                    self._used[node].add(branch.sid)

    def assign(
        self, plane: str, nodes: Iterable[Address], others: dict[Address, Sid]
    ) -> dict[Address, Sid]:
        """SIDs for more nodes of a tree that has `others`. One whose block is full gets none."""
        blocks = self.blocks[plane]
        known = (blocks[node].value(sid) for node, sid in others.items() if node in blocks)
        preferred = [value for value, _ in Counter(known).most_common(1) if value is not None]
        assigned = {}
        for node in nodes:
            block = blocks[node]
            for value in chain(preferred, self._in_turn(plane, block.values)):
                if value in block.values and block.sid(value) not in self._used[node]:
                    assigned[node] = block.sid(value)
                    self._used[node].add(assigned[node])
                    if value not in preferred:
                        self._last[plane] = value
                        preferred = preferred or [value]
                    break
        return assigned

    def _in_turn(self, plane: str, values: range) -> Iterable[int]:
        if plane not in self._last:
            used = (
                block.value(sid)
                for node, block in self.blocks[plane].items()
                for sid in self._used[node]
            )
            self._last[plane] = max((v for v in used if v is not None and v in values), default=0)
        start = values.index(self._last[plane]) + 1 if self._last[plane] in values else 0
        return chain(values[start:], values[:start])

    def _add_blocks(self, view: View, node: Address) -> None:
        router = self._config.routers[view.names[node]]
        locator = router.locator
        if not locator and view.topology and node in view.topology.vertex_of:
            locator = view.topology.nodes[view.topology.vertex_of[node]].locator
        if router.labels:
            self.blocks["mpls"][node] = Block(router.labels)
        else:
            self.lacking["mpls"][node] = f"routers.{router.name} has no mpls-labels"
        if not router.functions:
            self.lacking["srv6"][node] = f"routers.{router.name} has no srv6-functions"
        elif not locator:
            self.lacking["srv6"][node] = (
                f"the TE database shows no locator for it; set one under routers.{router.name}"
            )
        else:
            self.blocks["srv6"][node] = Block(router.functions, locator)
