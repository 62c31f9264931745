# SPDX-License-Identifier: GPL-2.0-or-later
"""Two regions with an LSP each, of different types, and a border router that stitches them.

         west: mLDP          east: RSVP-TE
    pe1 -+------------ rbr5 -+- pe3
    pe2 -+                   +- pe4
"""

import pytest

from mvpnlab.lans import TIMERS, Lans, PeerGroup

BORDER = 5
NAMES = {1: "west", 2: "east"}
TUNNELS = {1: "mldp", 2: "rsvp-te"}


class Provisioner:
    """As LanTrees, for LSPs: each root has a branch to the routers that have joined."""

    def __init__(self, net):
        self.net, self.labels, self.branches = net, {}, {}

    def build(self):
        shown = {n: self.net.router(n).json("show mvpn sr-p2mp") for n in self.net.names}
        before = dict(self.branches)
        for root in shown:
            for policy in shown[root]["policies"]:
                name = {"root": policy["root"], "treeId": policy["treeId"]}
                leaves = {n for n in shown if name in shown[n]["joinedLsps"]}
                self._build(root, "root {root} tree-id {treeId}".format(**name), leaves)
        return self.branches != before

    def _build(self, root, name, leaves):
        label = self.labels.setdefault(name, 900000 + len(self.labels))
        head = f"mvpn\nreplication-segment {name} instance-id 1\n"
        for n in leaves ^ self.branches.get(name, set()):
            to = self.net.address(n, self.net.homes[n if root == BORDER else root])
            self.net.router(n).configure(f"{head}leaf\nsid mpls {label}")
            no = "" if n in leaves else "no "
            self.net.router(root).configure(f"{head}{no}branch {to} sid {label}")
        self.branches[name] = leaves


class Network(Lans):
    links = {1: [1, 2, BORDER], 2: [3, 4, BORDER]}
    names = {1: "pe1", 2: "pe2", 3: "pe3", 4: "pe4", BORDER: "rbr5"}
    homes = {1: 1, 2: 1, 3: 2, 4: 2, BORDER: 1}

    def _peer_groups(self, n):
        if n != BORDER:
            return {"BORDER": PeerGroup([self.address(BORDER, self.homes[n])])}
        return {
            NAMES[link].upper(): PeerGroup(
                [self.address(pe) for pe in routers if pe != n], families=["route-reflector-client"]
            )
            for link, routers in self.links.items()
        }


def build(lab):
    lab.net = net = Network(lab, "ipv4", tree_lan=1)
    net.trees = Provisioner(net)
    net.connect_everything()
    for n in 1, 2, 3, 4:
        tunnel = TUNNELS[net.homes[n]]
        lines = f"inclusive-tunnel {tunnel}", f"selective-tunnel 232.0.0.0/8 {tunnel}", TIMERS
        net.add_instance(n, *lines)
        net.add_host(n)
        net.add_evi(n, *lines)
    net.add_instance(BORDER, TIMERS)
    net.add_evi(BORDER, TIMERS, host=False)
    for link, name in NAMES.items():
        net.add_region(BORDER, name, f"tunnel {TUNNELS[link]}")


def expect(lab, stream, *receivers, pes):
    """The PEs that send or get the one copy."""
    copies = {f"pe{n}:link{lab.net.homes[n]}": int(n in pes) for n in (1, 2, 3, 4)}
    lab.net.expect_on(stream, *receivers, copies=copies)


@pytest.mark.parametrize("hosts", ["h", "blue"], ids=["mvpn", "evpn"])
@pytest.mark.parametrize("sender, member", [(1, 4), (3, 2)], ids=["eastward", "westward"])
def test_a_selective_lsp_goes_on_as_one_of_the_other_type(lab, hosts, sender, member):
    stream = lab.hosts[f"{hosts}{sender}"].stream(f"232.1.1.{sender}")
    expect(lab, stream, lab.hosts[f"{hosts}{member}"].join(stream), pes=[sender, member])


def test_a_flooded_frame_reaches_every_pe_once(lab):
    stream = lab.hosts["blue1"].stream("224.0.0.251")
    receivers = [lab.hosts[f"blue{n}"].join(stream.group) for n in (2, 3, 4)]
    copies = {"pe1:link1": 2, "pe2:link1": 1, "pe3:link2": 1, "pe4:link2": 1, "rbr5:link2": 2}
    lab.net.expect_on(stream, *receivers, copies=copies)
