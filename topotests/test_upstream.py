# SPDX-License-Identifier: GPL-2.0-or-later
"""A source on a LAN behind both pe1 and pe2: which of them the receivers on pe3 and pe4 use."""

import functools
import ipaddress
import operator

import pytest

from mvpnlab import wait_for
from mvpnlab.backbone import Backbone

SITE = 9
families = pytest.mark.parametrize("group", ["232.1.1.1", "ff3e::8000:1"], ids=["ipv4", "ipv6"])


def build(lab):
    lab.backbone = backbone = Backbone(lab, "srv6", pes=4)
    backbone.vpn("red")
    for n in 1, 2:
        backbone.port(n, "red", "dual0", SITE, own=n)
    lab.switch("lan", "pe1:dual0", "pe2:dual0")
    backbone.host("source", "lan:source", SITE)


class Flow:
    def __init__(self, lab, group):
        self.lab = lab
        self.stream = lab.hosts["source"].stream(group)
        self.receivers = [lab.hosts[name].join(self.stream) for name in ("red3", "red4")]
        self.cores = {n: lab.capture(f"rr:pe{n}") for n in (1, 2)}

    def senders(self, numbers):
        return [
            n
            for n, core in self.cores.items()
            if any(not copy.outgoing for copy in core.copies(self.stream, numbers))
        ]

    def expect_from(self, n):
        wait_for(lambda: self.senders(self.stream.send()) == [n], f"pe{n} alone to send")
        assert self.senders(self.lab.expect(self.stream, *self.receivers)) == [n]


@pytest.fixture
def select(lab):
    def configure(line):
        for n in 3, 4:
            lab.backbone.pe(n).configure(f"mvpn\ninstance red\n{line}")

    yield lambda method: configure(f"upstream-selection {method}")
    configure("no upstream-selection")


@families
def test_the_highest_address_is_the_default(lab, group):
    Flow(lab, group).expect_from(2)


@pytest.mark.parametrize("groups", ["232.1.2.{}", "ff3e::8000:2{}"], ids=["ipv4", "ipv6"])
def test_the_hash_shares_groups_between_the_pes(lab, select, groups):
    select("hash")
    for group in groups.format(1), groups.format(2):
        flow = Flow(lab, group)
        # RFC 6513 section 5.1.3. Neighbouring groups differ in the lowest bit, so both PEs serve.
        octets = b"".join(ipaddress.ip_address(a).packed for a in (flow.stream.source, group))
        flow.expect_from(1 + functools.reduce(operator.xor, octets) % 2)


@families
def test_the_installed_route_follows_bgps_preference(lab, select, group):
    backbone = lab.backbone
    select("installed-route")
    flow = Flow(lab, group)

    def prefer(n, preference):
        backbone.pe(n).configure(f"""
            route-map PREFER{preference} permit 1
             set local-preference {preference}
            exit
            {backbone.announcement(n, "red", SITE, options=f"route-map PREFER{preference}")}""")

    prefer(1, 200)
    flow.expect_from(1)
    prefer(2, 300)
    flow.expect_from(2)
    prefer(2, 100)
    flow.expect_from(1)
    select("highest-address")
    flow.expect_from(2)
    prefer(1, 100)


@families
def test_failover_when_the_route_is_withdrawn(lab, group):
    flow = Flow(lab, group)
    flow.expect_from(2)
    lab.backbone.pe(2).configure(lab.backbone.announcement(2, "red", SITE, "no"))
    flow.expect_from(1)
    lab.backbone.pe(2).configure(lab.backbone.announcement(2, "red", SITE))
    flow.expect_from(2)


def test_failover_when_the_pe_is_cut_off(lab):
    """Its BGP routes stay until the hold time ends, but their next hop becomes unreachable."""
    flow = Flow(lab, "232.1.1.1")
    flow.expect_from(2)
    for state, no, upstream in ("down", "no", 1), ("up", "", 2):
        lab.routers["pe2"].ip(f"link set core0 {state}")
        for n in 3, 4:
            lab.backbone.pe(n).configure(f"{no} {lab.backbone.route(n, 2)}")
        flow.expect_from(upstream)
