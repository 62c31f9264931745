# SPDX-License-Identifier: GPL-2.0-or-later
"""Reads a router's multicast state, from its show commands and from its kernel."""

import json
import re
from typing import Any

from .node import LabError
from .router import Router


def fib(router: Router, instance: str) -> Any:
    """The instance's part of `show mvpn fib`."""
    instances = router.json("show mvpn fib")["instances"]
    if instance not in instances:
        raise LabError(f"the FIB of {router.name} has no instance {instance}")
    return instances[instance]


def drops(router: Router, instance: str) -> Any:
    return fib(router, instance)["drops"]


def forwarded_groups(router: Router) -> set[str]:
    """The groups that have a flow in any instance. Empty if zebra or its module is not running."""
    try:
        instances = json.loads(router.ask("zebra", "show mvpn fib json"))["instances"]
    except (LabError, OSError):
        return set()
    return {flow["group"] for instance in instances.values() for flow in instance["flows"]}


def mvpn_routes(router: Router, peer: str) -> list[Any]:
    """The MVPN paths of both families that a peer has sent."""
    return [
        path
        for family in ("ipv4", "ipv6")
        for route in router.json(f"show bgp {family} mvpn")["routes"].values()
        for path in route["paths"]
        if path.get("peerId") == peer
    ]


def filters(router: Router) -> dict[str, list[int]]:
    """The ids of the eBPF programs in each interface's tc filters, if it has any."""
    found = {}
    for link in json.loads(router.execute("ip", "-json", "link")):
        listing = router.execute("tc", "filter", "show", "dev", link["ifname"], "ingress")
        if listing:
            found[link["ifname"]] = [int(id) for id in re.findall(r"\bid (\d+)", listing)]
    return found
