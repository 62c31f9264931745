# SPDX-License-Identifier: GPL-2.0-or-later
"""The trees that the routers hold, as JSON, text and DOT."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from .state import Address, Route, Segment, Sid, TreeKey
from .view import Instance, Tree, View

Json = dict[str, Any]


def _sid(sid: Sid | None) -> int | str | None:
    return sid if sid is None or isinstance(sid, int) else str(sid)


def _role(key: TreeKey, node: Address, segment: Segment) -> str:
    if node == key.root:
        return "root"
    if segment.leaf:
        return "bud" if segment.branches else "leaf"
    return "transit"


def _segment_json(view: View, key: TreeKey, node: Address, segment: Segment) -> Json:
    branches = [
        {
            "node": child,
            "sid": _sid(branch.sid),
            "via": branch.route.via,
            "segments": [_sid(each) for each in branch.route.segments],
        }
        for child, branch in segment.branches.items()
    ]
    return {
        "router": view.name(node),
        "node": node,
        "role": _role(key, node, segment),
        "sid": _sid(segment.sid),
        "status": segment.status,
        "branches": branches,
    }


def _tree_json(view: View, key: TreeKey, tree: Tree, problems: list[str]) -> Json:
    instances = [
        {
            "instanceId": number,
            "segments": [_segment_json(view, key, *each) for each in instance.segments.items()],
        }
        for number, instance in sorted(tree.instances.items())
    ]
    return {
        "root": key.root,
        "treeId": key.tree_id,
        "dataPlane": tree.policy.data_plane if tree.policy else None,
        "leaves": sorted(tree.policy.leaves) if tree.policy else [],
        "activeInstance": tree.active,
        "instances": instances,
        "problems": problems,
    }


def as_json(view: View, problems: Mapping[TreeKey, list[str]], general: list[str]) -> str:
    trees = [_tree_json(view, key, tree, problems.get(key, [])) for key, tree in view.trees.items()]
    return json.dumps({"trees": trees, "problems": general}, indent=2)


def _outline(view: View, key: TreeKey, instance: Instance) -> Iterator[str]:
    """Segments that no branch leads to follow the root's part. A loop is shown once around."""
    seen = set()
    stack: list[tuple[Address, Route | None, int]] = [
        (node, None, 0) for node in [*sorted(instance.segments, reverse=True), key.root]
    ]
    while stack:
        node, route, depth = stack.pop()
        if node in seen and not route:
            continue
        words = [view.name(node)]
        if segment := instance.segments.get(node):
            words += [_role(key, node, segment), f"sid {segment.sid}" if segment.sid else ""]
        words.append("" if route is None else str(route) or "by unicast")
        if not segment:
            words.append("(no segment)" if node in view.names else "(no answer)")
        elif segment.status != "installed":
            words.append(f"({segment.status}{': ' if segment.error else ''}{segment.error})")
        yield "  " * (depth + 2) + " ".join(filter(None, words))
        if segment and node not in seen:
            branches = sorted(segment.branches.items(), reverse=True)
            stack += [(child, branch.route, depth + 1) for child, branch in branches]
        seen.add(node)


def as_text(view: View, problems: Mapping[TreeKey, list[str]], general: list[str]) -> str:
    lines = [f"! {problem}" for problem in general]
    for key, tree in view.trees.items():
        policy = tree.policy
        about = f"{policy.data_plane}, leaves: {len(policy.leaves)}" if policy else "no policy"
        lines.append(f"{key} ({about})")
        lines += [f"  ! {problem}" for problem in problems.get(key, [])]
        for number, instance in sorted(tree.instances.items()):
            lines.append(f"  instance {number}{' (active)' if number == tree.active else ''}")
            lines += _outline(view, key, instance)
    return "\n".join(lines + ([] if view.trees else ["There is no tree."]))


def _quoted(*lines: object) -> str:
    escaped = (str(line).replace("\\", "\\\\").replace('"', '\\"') for line in lines if line)
    return '"' + "\\n".join(escaped) + '"'


def as_dot(view: View, key: TreeKey, number: int) -> str:
    """Leaves are filled, and a branch that crosses other routers is dashed."""
    instance = view.trees[key].instances[number]
    lines = [f"label={_quoted(f'{key} instance-id {number}')}", "node [shape=box]"]
    for node in sorted(instance.nodes()):
        style = "dotted"
        label: list[object] = [view.name(node), node]
        if segment := instance.segments.get(node):
            style = "bold" if node == key.root else "filled" if segment.leaf else "solid"
            label += [_role(key, node, segment), segment.sid and f"SID {segment.sid}"]
        lines.append(f"{_quoted(node)} [label={_quoted(*label)}, style={style}]")
    for parent, child, branch in instance.branches():
        route = branch.route
        style = "solid" if route.via and not route.segments else "dashed"
        text = _quoted(route.via, *route.segments)
        lines.append(f"{_quoted(parent)} -> {_quoted(child)} [label={text}, style={style}]")
    return "digraph tree {\n" + "".join(f"  {line};\n" for line in lines) + "}\n"
