# SPDX-License-Identifier: GPL-2.0-or-later
"""Builds SRv6 trees by hand, for routers on one LAN: each root has a branch to each leaf."""

import json

from .router import Router

Key = tuple[str, int]  # root and tree ID


class LanTrees:
    def __init__(self) -> None:
        self._members: dict[str, tuple[Router, str]] = {}
        self._functions: dict[Key, int] = {}
        self._leaves: set[tuple[Key, str]] = set()
        self._branches: dict[Key, set[str]] = {}

    def add(self, router: Router, address: str, locator: str) -> None:
        """`locator` is that of a /48 without the closing colons, such as fc00:0:1."""
        self._members[address] = router, locator

    def build(self) -> bool:
        """Brings the trees in line with the roots' policies. Returns whether that was a change."""
        before = dict(self._branches)
        for router, _ in self._members.values():
            if "mvpnd" in router.processes:
                for policy in json.loads(router.ask("mvpnd", "show mvpn sr-p2mp json"))["policies"]:
                    self._build((policy["root"], policy["treeId"]), set(policy["leaves"]))
        return self._branches != before

    def _build(self, key: Key, leaves: set[str]) -> None:
        function = self._functions.setdefault(key, 0xE000 + len(self._functions))
        head = f"mvpn\nreplication-segment root {key[0]} tree-id {key[1]} instance-id 1\n"
        sids = {address: f"{at[1]}:{function:x}::" for address, at in self._members.items()}
        for leaf in leaves:
            router = self._members[leaf][0]
            if (key, leaf) not in self._leaves and "mvpnd" in router.processes:
                router.configure(f"{head}sid srv6 {sids[leaf]}\nleaf")
                self._leaves.add((key, leaf))
        old = self._branches.get(key)
        if leaves != old:
            lines = [f"sid srv6 {sids[key[0]]}"]
            lines += [f"no branch {leaf}" for leaf in (old or set()) - leaves]
            lines += [f"branch {leaf} sid {sids[leaf]}" for leaf in leaves - (old or set())]
            self._members[key[0]][0].configure(head + "\n".join(lines))
            self._branches[key] = leaves
