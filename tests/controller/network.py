# SPDX-License-Identifier: GPL-2.0-or-later
"""Fake routers that answer as vtysh does, and a model of how they would forward.

After every single line that the controller configures, a packet is sent down each tree. Whoever
got it before must get it again, once, and nobody outside the tree may get it.
"""

import json
import re
import threading
from collections import Counter
from ipaddress import IPv6Address

import networkx
from mvpn_controller import config
from mvpn_controller.controller import Controller
from mvpn_controller.fleet import Fleet
from mvpn_controller.state import SHOW_STATE
from mvpn_controller.vtysh import RouterError

SRGB = 16000
BRANCH = r"branch (\S+) sid (\S+)(?: via (\S+))?(?: segments (.+))?"


def address(n):
    return f"192.0.2.{n}"


def number(text):
    return int(text.rpartition(".")[2])


def sid_of(word):
    return int(word) if word.isdigit() else word


class Router:
    def __init__(self, network, n):
        self.network, self.n = network, n
        self.policies, self.segments, self.active = {}, {}, {}
        self.joined = set()  # LSPs
        self.taken = set()  # SIDs that zebra has given to somebody else
        self.unresolved = set()  # routers to which zebra has no way
        self.reachable = self.complete = self.installs = True
        self.gate = threading.Event()
        self.gate.set()
        self.lines, self.saved = [], 0

    def close(self):
        pass

    def run(self, lines):
        self.gate.wait()
        if not self.reachable:
            raise RouterError("ssh ended: No route to host")
        with self.network.lock:
            return "".join(f"r{self.n}# {line}\n{self.execute(line)}" for line in lines)

    def execute(self, line):
        if line == SHOW_STATE:
            return json.dumps({"frr-sr-p2mp:sr-p2mp": self.state()}, indent=2) + "\n"
        if line == "show isis mpls-te database json":
            return json.dumps(self.network.ted()) + "\n"
        if line == "write memory":
            self.saved += 1
        elif line not in ("configure terminal", "mvpn", "exit", "end"):
            self.lines.append(line)
            before = self.network.deliveries()
            self.configure(line)
            self.network.compare(before, f"r{self.n}: {line}")
        return ""

    def configure(self, line):
        words = line.split()
        if match := re.fullmatch(r"(no )?(\S+) root (\S+) tree-id (\S+)( instance-id \d+)?", line):
            tree = number(match[3]), sid_of(match[4])
            if words[0] == "active-instance":
                self.active[tree] = int(words[-1])
            elif words[1] == "active-instance":
                del self.active[tree]
            elif words[0] == "replication-segment":
                self.node = self.segments.setdefault((tree, int(words[-1])), {"branch": {}})
            else:
                del self.segments[tree, int(words[-1])]
        elif match := re.fullmatch(BRANCH, line):
            branch = {"node": match[1], "sid": sid_of(match[2]), "via": match[3]}
            branch["segment"] = [sid_of(word) for word in (match[4] or "").split()]
            self.node["branch"][match[1]] = {key: value for key, value in branch.items() if value}
        elif words[:2] == ["no", "branch"]:
            del self.node["branch"][words[2]]
        elif words[-1] == "leaf":
            self.node["leaf"] = words == ["leaf"]
        else:
            sid = sid_of(words[2])
            assert words[:2] == ["sid", "mpls" if isinstance(sid, int) else "srv6"]
            assert all(each.get("sid") != sid for each in self.segments.values())
            self.node["sid"] = sid

    def sending(self, tree):
        instances = [instance for key, instance in self.segments if key == tree]
        return self.active.get(tree, min(instances, default=None))

    def state(self):
        def name(tree):
            return {"root": address(tree[0]), "tree-id": tree[1]}

        def status(segment):
            if segment.get("sid") in self.taken:
                return {"status": "failed", "error": "it is taken by ldpd"}
            for node in self.unresolved & set(map(number, segment["branch"])):
                return {"status": "installed", "unresolved": f"branch {address(node)}: no LSP"}
            return {"status": "installed" if self.installs else "pending"}

        return {
            "router-address": address(self.n),
            "complete": self.complete,
            "policy": [name(tree) | policy for tree, policy in self.policies.items()],
            "joined-lsp": [name(tree) for tree in self.joined],
            "replication-segment": [
                name(tree) | segment | status(segment) | {
                    "instance-id": instance,
                    "branch": list(segment["branch"].values()),
                    "active": tree[0] == self.n and self.sending(tree) == instance,
                }
                for (tree, instance), segment in self.segments.items()
            ],
            "active-instance": [name(t) | {"instance-id": i} for t, i in self.active.items()],
        }


class Network:
    def __init__(self, links, plain=(), plane="mpls", settings=""):
        """`links` maps pairs of routers to attributes. Those in `plain` cannot replicate."""
        self.graph = networkx.Graph()
        for (a, b), attributes in links.items():
            self.graph.add_edge(a, b, **{"metric": 10} | attributes)
        self.plane = plane
        self.routers = {n: Router(self, n) for n in self.graph if n not in plain}
        self.lock = threading.Lock()
        self.faults, self.known, self.now = [], {}, 0.0
        self.node_sids, self.has_ted = True, True
        self.config = config.parse(
            f'command = "unused"\n{settings}\n'
            + ("" if "mpls-labels" in settings else 'mpls-labels = "20000-20099"\n')
            + 'srv6-functions = "e000-e0ff"\n[[topology]]\nprotocol = "isis"\n'
            + "".join(f"[routers.r{n}]\n" for n in self.routers)
        )
        self.restart_controller()

    def restart_controller(self):
        fleet = Fleet(self.config, lambda router: self.routers[int(router.name[1:])])
        self.controller = Controller(self.config, fleet)

    def policy(self, root, leaves, tree_id=7, **constraints):
        path = {key.replace("_", "-"): value for key, value in constraints.items()}
        self.routers[root].policies[root, tree_id] = {
            "data-plane": self.plane,
            "leaf": [address(n) for n in leaves],
            "candidate-path": [path],
        }

    def run(self, seconds=5):
        """Lets so much time pass, and returns the lines that were configured."""
        for router in self.routers.values():
            router.lines.clear()
        end = self.now + seconds
        while self.now < end:
            self.now += self.controller.step(self.now) or 0.01
            # A plan is judged by the policies that it was made for.
            self.known = {t: p for each in self.routers.values() for t, p in each.policies.items()}
        assert not self.faults, self.faults
        return {n: router.lines[:] for n, router in self.routers.items() if router.lines}

    def ted(self):
        def edge(a, b):
            attributes = dict(self.graph.edges[a, b])
            return {
                "edge-id": f"10.{a}.{b}.1",
                "local-vertex-id": a,
                "remote-vertex-id": b,
                "metric": attributes.pop("metric"),
                "segment-routing": [{"adj-sid": 15000 + b}],
                "segment-routing-ipv6": [{"adj-sid": f"fc00:0:{a}:a{b:02}::"}],
                "edge-attributes": attributes | {
                    "local-address": f"10.{a}.{b}.1",
                    "remote-address": f"10.{b}.{a}.1",
                },
            }

        def subnets(n):
            node_sid = {"segment-routing": {"pref-sid": n, "algo": 0, "flags": "0x40"}}
            yield {"subnet-id": f"{address(n)}/32"} | (node_sid if self.node_sids else {})
            end_sid = f"fc00:0:{n}::"
            yield {"subnet-id": f"{end_sid}/48", "segment-routing-ipv6": {"sid": end_sid}}

        # Each has another SRGB, so a label is right only for the router that reads it.
        srgb = {n: {"srgb-lower": SRGB + 100 * n, "srgb-size": 100} for n in self.graph}
        return {"ted": {} if not self.has_ted else {
            "vertices": [
                {"vertex-id": n, "name": f"r{n}", "segment-routing": srgb[n]} for n in self.graph
            ],
            "edges": [edge(a, b) for a in self.graph for b in self.graph[a]],
            "subnets": [each | {"vertex-id": n} for n in self.graph for each in subnets(n)],
        }}

    def _unicast(self, path, target):
        """Of equal paths, the one that the controller would not take"""
        path += max(networkx.all_shortest_paths(self.graph, path[-1], target, "metric"))[1:]

    def _path(self, n, branch):
        path = [n]
        if "via" in branch:
            path.append(int(branch["via"].split(".")[1]))
        for sid in branch.get("segment", []):
            if isinstance(sid, int) and sid < SRGB:
                path.append(sid - 15000)
            elif isinstance(sid, int):
                self._unicast(path, sid - SRGB - 100 * path[-1])
            elif (fields := IPv6Address(sid).exploded.split(":"))[3] == "0000":
                self._unicast(path, int(fields[2]))
            else:
                assert path[-1] == int(fields[2])
                path.append(int(fields[3][2:]))
        if self.plane == "srv6":
            self._unicast(path, int(branch["sid"].split(":")[2]))
        elif len(path) == 1:
            self._unicast(path, number(branch["node"]))
        return path if networkx.is_path(self.graph, path) else None

    def send(self, root, tree_id=7):
        """How many copies each router delivers, and each link carries."""
        tree, leaves, links = (root, tree_id), Counter(), Counter()
        first = self.routers[root].segments.get((tree, self.routers[root].sending(tree)))
        queue = [(root, first)] if first else []
        for n, segment in queue:
            assert len(queue) < 1000, "a loop"
            leaves[n] += segment.get("leaf", False)
            for branch in segment["branch"].values():
                try:
                    path = self._path(n, branch)
                except networkx.NetworkXException:
                    continue
                if not path or path[-1] in self.routers[n].unresolved:
                    continue
                links.update(zip(path, path[1:]))
                router = self.routers[path[-1]]
                if branch["sid"] in router.taken:
                    self.faults.append(f"{tree} sends to a SID that is taken at r{router.n}")
                for (owner, _), each in router.segments.items():
                    if each.get("sid") == branch["sid"]:
                        queue.append((router.n, each))
                        if owner != tree:
                            self.faults.append(f"{tree} leaks into {owner} at r{router.n}")
        return +leaves, links

    def deliveries(self):
        trees = [tree for router in self.routers.values() for tree in router.policies]
        return {tree: self.send(*tree)[0] for tree in trees}

    def compare(self, before, cause):
        for tree, after in self.deliveries().items():
            wanted = map(number, self.known.get(tree, {"leaf": []})["leaf"])
            lost = [n for n in wanted if before[tree][n] and not after[n]]
            if lost or max(after.values(), default=1) > 1:
                self.faults.append(f"{cause}: {tree} goes from {before[tree]} to {after}")

    def expect(self, root, leaves, *paths, tree_id=7):
        """Each leaf gets one copy, and so does each link of the paths, but no other."""
        delivered, links = self.send(root, tree_id)
        assert delivered == Counter(leaves)
        if paths:
            assert links == Counter(link for path in paths for link in zip(path, path[1:]))

    def instances(self):
        return {instance for router in self.routers.values() for _, instance in router.segments}
