# SPDX-License-Identifier: GPL-2.0-or-later
"""What frr-reload.py needs to know about mvpnd's commands.

It compares configurations as text, and changes a line by removing it and adding the new one. A
line that is merely spelt differently would be removed too, and interrupt its flows. So both
configurations are first brought to one spelling, and a setting that changes is overwritten.
"""

import re
from ipaddress import ip_network
from typing import Iterable, Iterator, Mapping, Optional, Protocol

Keys = tuple[str, ...]
Change = tuple[Keys, Optional[str]]  # no line: the whole context

# The nodes inside "mvpn".
SECTIONS = ("instance ", "evi ", "region ", "replication-segment ", "tree-profile ")

# The options of a tunnel and of a rule, in the order in which mvpnd writes them.
RULE_OPTIONS = (
    r" (tree|lsp|p2mp)-id \d+( tunnel-id \d+)?",
    r" profile \S+",
    r" shared( dcb-\w+ \S+)?",
    r" threshold \d+",
    r" wildcard \w+",
    r" per-flow-tracking",
)

# The start of a line that names a setting which the next such line overwrites. RDs are absent:
# two instances can swap theirs only if both are removed first. For that reason a BFR is
# overwritten only while it keeps its id.
SETTING = re.compile(
    r"(router-address|srv6-locator|stale-time|inclusive-tunnel|upstream-selection"
    r"|selective-tunnel-limit|selective-tunnel \S+( source \S+)?|bidir \S+|bidir-leaves"
    r"|sid|branch \S+|hop-limit-threshold|active-instance root \S+ tree-id \S+"
    r"|srv6-policy color \d+ endpoint \S+|metric|affinity \S+"
    r"|customer-pim|shared-tree-delay|damping"
    r"|inter-as-joins|converted-flag|tunnel|aggregate"
    r"|ethernet-segment \S+|ethernet-tag|smet-rd|proxy (?!router-port)\S+"
    r"|bier sub-domain \d+( bfr \S+)?( bfr-id \d+)?(?= (prefix|bsl|address))"
    r"|mvpn (?!static-join)\S+) "
)


class Context(Protocol):
    lines: list[str]


def _without_host_bits(word: str) -> str:
    try:
        return str(ip_network(word, strict=False)) if "/" in word else word
    except ValueError:
        return word


def _canonical(line: str) -> list[str]:
    """A line of the mvpn node as lines that each say one thing, in one way."""
    words = line.split()
    if words[0] == "route-target":
        directions = ["import", "export"] if words[1] == "both" else [words[1]]
        return [f"route-target {way} {target}" for way in directions for target in words[2:]]
    if words[0] == "selective-timers":
        return [f"{words[0]} {name} {value}" for name, value in zip(words[1::2], words[2::2])]
    if words[0] in ("inclusive-tunnel", "selective-tunnel", "tunnel", "bidir", "asm-without-rp"):
        line = " ".join(_without_host_bits(word) for word in words)
        for option in RULE_OPTIONS:
            line = re.sub(f"({option})(?P<rest>.*)", r"\g<rest>\1", line)
    return [line]


def normalize(lines: Iterable[str]) -> Iterator[str]:
    """Takes the output of "vtysh -m", stripped of indentation."""
    depth = 0
    for line in lines:
        if line == "mvpn":
            # It is also a command of the interface node, so vtysh marks no exit from there.
            yield "end"
            depth = 1
        elif line == "end":
            depth = 0
        elif depth and line == "exit":
            depth -= 1
        elif depth and line.startswith(SECTIONS):
            depth = 2
        yield from _canonical(line) if depth and line else [line]


def _setting(change: Change) -> Optional[tuple[Keys, str]]:
    keys, line = change
    ours = keys[0] == "mvpn" or str(line).startswith("mvpn ")
    match = SETTING.match(line) if ours and line else None
    return (keys, match.group(1)) if match else None


def _removals(change: Change, running: Mapping[Keys, Context]) -> list[Change]:
    """FRR does not remove an interface that exists, so its lines have to go one by one."""
    keys, line = change
    if line is None and len(keys) == 1 and keys[0].startswith("interface "):
        lines = running[keys].lines
        if any(each.startswith("mvpn ") for each in lines):
            return [(keys, each) for each in lines]
    return [change]


def adjust(
    additions: list[Change], removals: list[Change], running: Mapping[Keys, Context]
) -> tuple[list[Change], list[Change]]:
    """Drops the removal of each setting that an addition overwrites."""
    overwritten = ({*map(_setting, additions)} & {*map(_setting, removals)}) - {None}
    # Those go first, since another addition may conflict with the old value.
    additions = sorted(additions, key=lambda change: _setting(change) not in overwritten)
    kept = [change for change in removals if _setting(change) not in overwritten]
    return additions, [each for change in kept for each in _removals(change, running)]
