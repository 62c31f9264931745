# SPDX-License-Identifier: GPL-2.0-or-later
"""The next step from the trees that the routers hold toward those that they should.

An instance is changed in place as long as none of its nodes gets another parent or route, which
covers leaves that come and go. Anything else takes a new instance, make-before-break (RFC 9960
sections 5.3 and 5.5). Either way, the steps are:

1. Nodes get their segments.
2. A branch is added once the segment that it leads to is installed. Before that, its SID could
   turn out to be somebody else's.
3. The root makes the instance active once all of it is installed. A sound instance does not give
   way to one with a branch that cannot be sent on.
4. The other instances go, when their last packets have had time to arrive.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from itertools import chain

from .built import Memory, fits, is_broken, needs_silent, pruned
from .compute import Shape, compute
from .config import Config
from .sids import Sids, sids_of
from .state import Address, Branch, Policy, Segment, Sid, TreeKey
from .state import activate, edit_segment, remove_segment
from .topology import Topology
from .view import Instance, Tree, View

# RFC 9960 section 5.5: a node that refuses this many SIDs for a tree is left out of it for a while.
ATTEMPTS = 3
RETRY_TIME = 60
# So is a node whose zebra has not answered about a new segment within this time.
INSTALL_TIME = 3


@dataclass
class Plan:
    lines: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # by router
    events: list[str] = field(default_factory=list)
    problems: dict[TreeKey, list[str]] = field(default_factory=lambda: defaultdict(list))
    installing: bool = False  # a router is about to allow the next step
    waiting: bool = False  # time alone may change the next plan


@dataclass(frozen=True)
class Refusal:
    sid: Sid
    reason: str
    time: float
    final: bool = False  # another SID would not help


class Planner:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._sids = Sids(config)
        self._memory = Memory()
        self._refusals: dict[tuple[TreeKey, Address], list[Refusal]] = defaultdict(list)
        self._since: dict[Hashable, float] = {}
        # Of the round that is being planned
        self._earlier: dict[Hashable, float] = {}
        self._view = View({}, None)
        self._plan = Plan()
        self._now = 0.0

    def plan(self, view: View, now: float) -> Plan:
        self._view, self._now, self._plan = view, now, Plan()
        self._earlier, self._since = self._since, {}
        for place, refusals in list(self._refusals.items()):
            if now - refusals[-1].time >= RETRY_TIME:
                del self._refusals[place]
        self._sids.update(
            view, ((node, r.sid) for (_, node), each in self._refusals.items() for r in each)
        )
        self._memory.update(view)
        for key, tree in view.trees.items():
            self._tree(key, tree)
        self._plan.waiting |= bool(self._refusals)
        return self._plan

    def _lasted(self, seconds: float, *condition: Hashable) -> bool:
        """Whether every round of so many seconds has come upon this condition."""
        self._since[condition] = since = self._earlier.get(condition, self._now)
        self._plan.waiting |= self._now - since < seconds
        return self._now - since >= seconds

    def _send(self, node: Address, lines: list[str]) -> None:
        if lines:
            self._plan.lines[self._view.names[node]] += lines

    def _tree(self, key: TreeKey, tree: Tree) -> None:
        ours = self._config.instance_ids
        if any(number not in ours for number in tree.instances):
            return  # Provisioned by hand (RFC 9960 section 2.3), or by another controller
        self._list_unresolved(key, tree)
        if key.root not in self._view.names:
            self._orphan(key, tree)
        elif not tree.policy:
            self._retire(key, tree, None)
        elif not tree.policy.candidates:
            self._plan.problems[key].append("its tree-profile is not configured on the root")
        elif not self._view.topology:
            self._plan.problems[key].append("there is no TE database")
        elif shape := self._shape(key, tree, tree.policy, self._view.topology):
            for leaf, reason in shape.unserved.items():
                self._plan.problems[key].append(f"leaf {self._view.name(leaf)}: {reason}")
            number = self._choose_instance(key, tree, shape, tree.policy.data_plane)
            if number is None:
                return self._retire(key, tree, tree.active)
            done = self._build(key, tree, number, shape, tree.policy)
            if done and tree.chosen != number and not self._held_back(key, tree, number):
                self._send(key.root, activate(key, number))
                self._plan.events.append(f"{key}: instance {number} becomes active")
            self._retire(key, tree, number)

    def _orphan(self, key: TreeKey, tree: Tree) -> None:
        """Nobody knows what a silent root wants or sends on. Only the IGP can tell that it left."""
        self._plan.problems[key].append("its root does not answer")
        known = self._view.topology.vertex_of if self._view.topology else {}
        # A database that lacks the other routers too is only starting.
        if key.root in known or not any(known.keys() & i.nodes() for i in tree.instances.values()):
            return
        if self._lasted(self._config.hold_time, "gone", key.root):
            self._retire(key, tree, None)

    def _list_unresolved(self, key: TreeKey, tree: Tree) -> None:
        for number, instance in tree.instances.items():
            for node, segment in instance.segments.items():
                if segment.unresolved:
                    name = self._view.name(node)
                    self._plan.problems[key].append(
                        f"instance {number}: {name}: {segment.unresolved}"
                    )

    def _held_back(self, key: TreeKey, tree: Tree, number: int) -> bool:
        if tree.active is None or tree.active == number or not self._view.topology:
            return False
        old, new = tree.instances[tree.active], tree.instances.get(number, Instance())
        if not any(each.unresolved for each in new.segments.values()):
            return False
        if is_broken(old, self._view.topology) or any(
            node not in old.segments
            or old.segments[node].unresolved
            or old.segments[node].status == "failed"
            for node in old.nodes() & self._view.names.keys()
        ):
            return False
        self._plan.problems[key].append(f"instance {tree.active} stays active meanwhile")
        return True

    def _with_silent_leaves(self, policy: Policy, current: Instance, topology: Topology) -> Policy:
        """Only an mLDP leaf can say that it leaves. A silent one stays while the IGP has it."""
        hold_time = self._config.hold_time
        kept = {
            node
            for node in current.nodes() - self._view.names.keys()
            if current.segments.get(node, Segment(leaf=True)).leaf
            and (node in topology.vertex_of or not self._lasted(hold_time, "gone", node))
        }
        return replace(policy, leaves=policy.leaves | kept)

    def _shape(self, key: TreeKey, tree: Tree, policy: Policy, topology: Topology) -> Shape | None:
        """A router that does not answer goes on forwarding, so its part is taken on trust."""
        unable = dict(self._sids.lacking[policy.data_plane])
        for (refused_key, node), refusals in self._refusals.items():
            if refused_key == key and (len(refusals) >= ATTEMPTS or refusals[-1].final):
                unable[node] = f"it refuses its segment: {refusals[-1].reason}"
        able = self._sids.blocks[policy.data_plane].keys() - unable.keys()
        seen = current = Instance()
        if tree.active is not None:
            seen = tree.instances[tree.active]
            current = self._memory.complete(key, tree.active, seen)
        if key.joined_by_leaves:
            policy = self._with_silent_leaves(policy, current, topology)
        silent = {
            node
            for node in current.nodes() - self._view.names.keys()
            if node in policy.leaves or not self._lasted(self._config.hold_time, "silent", node)
        }
        if silent:
            names = ", ".join(sorted(map(self._view.name, silent)))
            self._plan.problems[key].append(f"no answer from {names}")
            shape = compute(topology, key.root, policy, able | silent, unable)
            if fits(current, shape, policy.data_plane):
                if not needs_silent(shape, seen, current, silent):
                    return shape
            elif silent & shape.leaves and not is_broken(current, topology):
                kept = pruned(current, key.root, shape)
                if kept:
                    usable = kept.hops.keys() <= able | silent
                    usable &= fits(current, kept, policy.data_plane)
                    usable &= not needs_silent(kept, seen, current, silent)
                else:
                    leaves = {node for node, segment in seen.segments.items() if segment.leaf}
                    usable = shape.leaves - silent <= leaves
                    usable &= current.nodes() - silent <= seen.segments.keys()
                    # With every branch known, a leaf without a path is one that is not served.
                    usable &= bool(current.nodes() - current.segments.keys())
                if usable:
                    self._plan.problems[key].append("a better tree has to wait for that")
                    return kept
        return compute(topology, key.root, policy, able, unable)

    def _choose_instance(self, key: TreeKey, tree: Tree, shape: Shape, plane: str) -> int | None:
        # Without an active one, the root has forgotten; the most complete one is what it used.
        for number in sorted(
            tree.instances, key=lambda n: (n != tree.active, -len(tree.instances[n].segments), -n)
        ):
            if fits(self._memory.complete(key, number, tree.instances[number]), shape, plane):
                return number
        if not shape.hops:
            return None
        ids = self._config.instance_ids
        last = max(tree.instances, default=ids[-1]) if tree.active is None else tree.active
        start = ids.index(last) + 1
        return next((n for n in chain(ids[start:], ids[:start]) if n not in tree.instances), None)

    def _stranded(self, key: TreeKey, instance: Instance, shape: Shape) -> set[Address]:
        """Nodes on the way to leaves that the TE database has lost, as while an IGP restarts."""
        topology = self._view.topology
        assert topology
        root = topology.vertex_of.get(key.root)
        reachable = {} if root is None else topology.igp_parents(root)
        lost = {leaf for leaf in shape.unserved if topology.vertex_of.get(leaf) not in reachable}
        return instance.upstream_of(lost)

    def _assign(
        self, key: TreeKey, instance: Instance, nodes: list[Address], plane: str
    ) -> dict[Address, Sid]:
        sids = sids_of(instance)
        for node in nodes:
            segment = instance.segments.get(node)
            if segment and segment.status == "failed" and segment.sid is not None:
                self._refuse(key, node, Refusal(segment.sid, segment.error, self._now))
                del sids[node]
        missing = [node for node in nodes if node not in sids]
        sids |= self._sids.assign(plane, missing, sids)
        for node in missing:
            if node not in sids:
                self._plan.problems[key].append(
                    f"{self._view.name(node)} has no free {plane} SID; enlarge its block"
                )
        return sids

    def _refuse(self, key: TreeKey, node: Address, refusal: Refusal) -> None:
        refusals = self._refusals[key, node]
        if all(each.sid != refusal.sid for each in refusals):
            refusals.append(refusal)
            name = self._view.name(node)
            self._plan.events.append(f"{key}: {name} refuses {refusal.sid}: {refusal.reason}")

    def _installed(self, key: TreeKey, number: int, node: Address, instance: Instance) -> bool:
        segment = instance.segments.get(node)
        if not segment or segment.status == "failed" or (segment.sid is None and node != key.root):
            return False
        if segment.status == "installed":
            return True
        reason = "zebra does not answer"
        if not self._lasted(INSTALL_TIME, key, number, node):
            self._plan.installing = True
        elif segment.sid is None or any(child == node for _, child, _ in instance.branches()):
            # It has been installed before, and the kernel forwards without zebra.
            self._plan.problems[key].append(f"{self._view.name(node)}: {reason}")
        else:
            self._refuse(key, node, Refusal(segment.sid, reason, self._now, final=True))
        return False

    def _build(self, key: TreeKey, tree: Tree, number: int, shape: Shape, policy: Policy) -> bool:
        """Returns whether the instance has its shape, and is installed."""
        instance = tree.instances.get(number, Instance())
        nodes = sorted(shape.hops.keys() & self._view.names.keys())
        sids = self._assign(key, instance, nodes, policy.data_plane)
        kept = self._stranded(key, instance, shape)
        ready = {n for n in [key.root, *nodes] if self._installed(key, number, n, instance)}
        children: dict[Address, dict[Address, Branch]] = defaultdict(dict)
        for parent, child, branch in instance.branches():
            if child in shape.hops or child in kept:
                children[parent][child] = branch
        for child, hop in shape.hops.items():
            if child in ready:
                children[hop.parent][child] = Branch(sids[child], hop.route)
            elif child in nodes and instance.segments.get(child, Segment()).status == "failed":
                children[hop.parent].pop(child, None)

        done = len(ready) == len(nodes) + 1
        for node in sorted({key.root, *nodes, *instance.segments}):
            old = instance.segments.get(node)
            if node == key.root or node in kept or (node in shape.hops and node in sids):
                leaf = node in shape.leaves or (node in kept and node in shape.unserved)
                new = Segment(sids.get(node), leaf, children[node])
                lines = edit_segment(key, number, old, new)
                if lines:
                    self._memory.sent(key, number, node, new)
            else:
                lines = remove_segment(key, number) if old else []
            self._send(node, lines)
            done &= not lines
        if (root := instance.segments.get(key.root)) and root.status == "failed":
            self._plan.problems[key].append(f"the root refuses its segment: {root.error}")
        return done

    def _retire(self, key: TreeKey, tree: Tree, wanted: int | None) -> None:
        """Removes all instances but the wanted one, and the active one until it is replaced."""
        for number, instance in tree.instances.items():
            if number == wanted or (number == tree.active and wanted is not None):
                continue
            if self._lasted(self._config.drain_time, "unused", key, number):
                for node in instance.segments:
                    self._send(node, remove_segment(key, number))
                self._plan.events.append(f"{key}: instance {number} is removed")
        if not tree.instances and wanted is None and tree.chosen in self._config.instance_ids:
            self._send(key.root, activate(key, None))
