# SPDX-License-Identifier: GPL-2.0-or-later
"""Each of six PEs starts zebra, bgpd and mvpnd in another order."""

import itertools

from mvpnlab.backbone import Backbone

ORDERS = list(itertools.permutations(["zebra", "bgpd", "mvpnd"]))


def build(lab):
    backbone = Backbone(lab, "srv6", pes=len(ORDERS))
    backbone.vpn("red")
    for n, order in enumerate(ORDERS, 1):
        for daemon in "mgmtd", *order, "staticd":
            backbone.pe(n).start(daemon)


def test_every_pe_sends_and_receives(lab):
    for sender in lab.hosts.values():
        stream = sender.stream("232.1.1.1")
        lab.expect(stream, *(host.join(stream) for host in lab.hosts.values() if host != sender))
