# SPDX-License-Identifier: GPL-2.0-or-later
"""mLDP and RSVP-TE P2MP LSPs, with packets counted on every link of mvpnlab/trees.py's network.

The VPNs "mldp" and "rsvp-te" have an inclusive LSP from pe1, provisioned by hand, and both LSPs
have the number 7. mvpn-controller builds the others: the selective ones of the VPN red, and all
those of the EVI blue.
"""

import json
import re

import pytest

from mvpnlab import bgp_wire as wire
from mvpnlab import wait_for
from mvpnlab.bgp_peer import BgpPeer, Capabilities
from mvpnlab.evpn import Fabric
from mvpnlab.trees import LINKS, TreeBackbone
from mvpnlab.tunnels import reflected

TYPES = {"mldp": 1, "rsvp-te": 2}  # with the second octet of their groups
BY_HAND = {
    "mldp": ("lsp-id 7", "mldp:7", "pe1>p p>pe2 p>pe3"),
    "rsvp-te": ("p2mp-id 7 tunnel-id 9", "rsvp-te:7:9", "pe1>rr rr>p p>pe2 p>pe3"),
}
EVERYWHERE = "pe1>p p>pe2 p>pe3 pe2>pe4"
TIMERS = "selective-timers switchover-delay 0 switch-parents-delay 1 parent-continues 2"
LEAF_ROUTE, SPMSI_ROUTE = 4, 3
IMET, SMET, EVPN_SPMSI = "3", "6", "10"
PEER, PEERS_PE = "10.9.0.2", "10.9.0.1"

both_types = pytest.mark.parametrize("kind", TYPES)


class Network(TreeBackbone, Fabric):
    def __init__(self, lab):
        self.vxlan, self.stock, self._evis = False, (), {}
        super().__init__(lab, "mpls", settings="drain-time = 1")


def build(lab):
    lab.core = core = Network(lab)
    rules = [TIMERS]
    for kind, n in TYPES.items():
        rules += [f"selective-tunnel {groups} {kind}" for groups in prefixes(n)]
        core.vpn(kind, "inclusive-tunnel none")
        tunnel = f"inclusive-tunnel {kind} {BY_HAND[kind][0]}"
        core.pe(1).append_config(f"mvpn\ninstance {kind}\n{tunnel}\nexit\nexit")
        provision(lab, kind)
    core.vpn("red", "\n".join(["inclusive-tunnel none", "asm-without-rp 239.0.0.0/8", *rules]))
    core.evi("blue", "\n".join(rules), tunnel="rsvp-te")
    core.pe(1).append_config("mvpn\nevi blue\ninclusive-tunnel mldp\nexit\nexit")

    lab.host("peer", "pe3:peer", f"{PEER}/24")
    core.pe(3).ip(f"address add {PEERS_PE}/24 dev peer")
    core.pe(3).append_config(f"""
        router bgp 65000
         neighbor {PEER} remote-as 65000
         neighbor {PEER} passive
         address-family ipv4 vpn
          neighbor {PEER} activate
         exit-address-family
         address-family ipv4 mvpn
          neighbor {PEER} activate
         exit-address-family
        exit""")
    core.start()


def prefixes(n):
    return f"232.{n}.0.0/16", f"239.{n}.0.0/16", f"ff3e::{n}:0/112"


def label(lab, kind, name):
    return 900000 + 100 * lab.core.number_of[name] + TYPES[kind]


def provision(lab, kind):
    _, tree_id, links = BY_HAND[kind]
    hops = [link.split(">") for link in links.split()]
    for name in {name for hop in hops for name in hop}:
        lines = ["mvpn", f"replication-segment root 192.0.2.1 tree-id {tree_id} instance-id 1"]
        for child in (far for near, far in hops if near == name):
            n = lab.core.number_of[child]
            link = [{*pair} for pair in LINKS].index({name, child})
            lines.append(f"branch 192.0.2.{n} sid {label(lab, kind, child)} via 10.0.{link}.{n}")
        lines += ["leaf"] * (name in ("pe2", "pe3"))
        lines += [f"sid mpls {label(lab, kind, name)}"] * (name != "pe1")
        lab.routers[name].append_config("\n".join([*lines, "exit", "exit"]))


def state(lab, n, which):
    """The policies or the joined LSPs of peN, by root and tree ID."""
    output = lab.core.pe(n).vtysh("show yang operational-data /frr-sr-p2mp:sr-p2mp mvpnd")
    entries = json.loads(output)["frr-sr-p2mp:sr-p2mp"].get(which, [])
    return {(entry.pop("root"), entry.pop("tree-id")): entry for entry in entries}


def tunnel_of(lab, n, stream, root=1, instance="red"):
    tunnels = lab.core.pe(n).json("show mvpn tunnel")[instance]
    wanted = stream.group, lab.core.address(root)
    return next(each for each in tunnels if (each.get("group"), each["root"]) == wanted)


def leaf_sets(lab, stream, root=1, instance="red"):
    """The leaves that the root knows, and the PEs that say they have joined."""
    key = lab.core.address(root), tunnel_of(lab, root, stream, root, instance)["treeId"]
    known = [int(leaf[-1]) for leaf in state(lab, root, "policy")[key].get("leaf", [])]
    return known, [n for n in lab.core.numbers if key in state(lab, n, "joined-lsp")]


def routes_of(lab, stream, route_type):
    routes = reflected(lab.core, route_type)
    return [route for route in routes if f'"{stream.group}"' in json.dumps(route)]


def why(lab, n, instance, source, group):
    return lab.core.pe(n).json(f"show mvpn why {instance} {source} {group}")


def await_reason(lab, n, instance, source, group, words):
    def said():
        assert words in why(lab, n, instance, source, group).get("reason", "")
        return True

    wait_for(said, f"pe{n} to say why")


@both_types
def test_an_lsp_that_is_provisioned_by_hand_has_its_own_labels(lab, kind):
    _, tree_id, on = BY_HAND[kind]
    stream = lab.hosts[f"{kind}1"].stream("232.1.1.1")
    receivers = [lab.hosts[f"{kind}{n}"].join(stream) for n in (2, 3)]
    for other in TYPES.keys() - {kind}:
        lab.hosts[f"{other}2"].join(stream)
    copies = lab.core.links().expect(stream, *receivers, on=on)
    for link, each in copies.items():
        assert {copy.labels for copy in each} == {(label(lab, kind, link.split(">")[1]),)}

    identity = {"lsp-id": 7} if kind == "mldp" else {"p2mp-id": 7, "tunnel-id": 9}
    identity["protocol"] = kind
    policy = state(lab, 1, "policy")["192.0.2.1", tree_id]
    assert policy.items() > identity.items()
    assert policy["leaf"] == ["192.0.2.2", "192.0.2.3", "192.0.2.4"]
    assert state(lab, 2, "joined-lsp")["192.0.2.1", tree_id] == identity
    for n in 1, 2:
        shown = lab.core.pe(n).vtysh(f"show mvpn instance {kind} tunnel")
        assert f"tree-id {tree_id}, provisioned, not signalled" in shown
        assert why(lab, n, kind, stream.source, stream.group)["forwarded"]

    lab.hosts[f"{kind}4"].join(stream)
    await_reason(lab, 4, kind, stream.source, stream.group, "no replication segment")


@both_types
@pytest.mark.parametrize("group", ["232.{}.1.1", "ff3e::{}:1"], ids=["ipv4", "ipv6"])
def test_the_controller_follows_the_leaves_of_a_selective_lsp(lab, kind, group):
    links, stream = lab.core.links(), lab.hosts["red1"].stream(group.format(TYPES[kind]))
    near, far = (lab.hosts[f"red{n}"].join(stream) for n in (3, 4))
    links.expect(stream, near, far, on=EVERYWHERE)
    tracked = kind == "rsvp-te"
    assert leaf_sets(lab, stream) == ([3, 4] * tracked, [3, 4])
    assert len(routes_of(lab, stream, LEAF_ROUTE)) == 2 * tracked
    assert [tunnel_of(lab, n, stream)["joined"] for n in (2, 3)] == [False, True]
    assert why(lab, 1, "red", stream.source, stream.group)["forwarded"]

    first = stream.sent
    far.leave()
    links.expect(stream, near, on="pe1>p p>pe3")
    assert near.tally(stream, range(first, stream.sent)).exact


@both_types
def test_mvpn_rpl_needs_no_leaf_flag_and_no_leaf_route(lab, kind):
    links, group = lab.core.links(), f"239.{TYPES[kind]}.1.1"
    members = {n: lab.hosts[f"red{n}"].join(group) for n in (1, 2)}
    stream = lab.hosts["red3"].stream(group)
    links.expect(stream, *members.values(), on="pe3>p p>pe1 p>pe2")
    links.expect(lab.hosts["red4"].stream(group), *members.values(), on="pe4>pe2 pe2>p p>pe1")
    assert leaf_sets(lab, stream, root=3) == ([1, 2] * (kind == "rsvp-te"), [1, 2])
    attributes = [route["paths"][0]["pmsi"] for route in routes_of(lab, stream, SPMSI_ROUTE)]
    assert {attribute["flags"] for attribute in attributes} == {0}
    assert not routes_of(lab, stream, LEAF_ROUTE)

    members[1].leave()
    links.expect(stream, members[2], on="pe3>p p>pe2")


@both_types
def test_an_evi_floods_on_one_lsp_and_sends_a_group_on_another(lab, kind):
    lab.core.await_members("blue")
    links, root = lab.core.links(), 1 if kind == "mldp" else 3
    flooded = lab.hosts[f"blue{root}"].stream("224.0.0.251")
    others = [lab.hosts[f"blue{n}"].join(flooded.group) for n in lab.core.numbers if n != root]
    links.expect(flooded, *others, on=EVERYWHERE if root == 1 else "pe3>p p>pe1 p>pe2 pe2>pe4")

    stream = lab.hosts["blue1"].stream(f"232.{TYPES[kind]}.2.2")
    links.expect(stream, lab.hosts["blue2"].join(stream), on="pe1>p p>pe2")
    assert leaf_sets(lab, stream, instance="blue") == ([2], [2])
    table = lab.routers["rr"].vtysh("show bgp l2vpn evpn")
    assert set(re.findall(r"\*>i *\[(\d+)\]", table)) == {IMET, SMET, EVPN_SPMSI}


def test_an_mldp_leaf_keeps_its_branch_while_its_mvpnd_restarts(lab):
    links, stream = lab.core.links(), lab.hosts["red1"].stream("232.1.3.3")
    receiver, pe2 = lab.hosts["red2"].join(stream), lab.core.pe(2)
    links.expect(stream, receiver, on="pe1>p p>pe2")
    first, log = stream.sent, lab.core.controller.log
    start = len(log.read_text())

    def logged(pattern):
        return re.search(pattern, log.read_text()[start:])

    with stream.running(200):
        pe2.kill("mvpnd")
        wait_for(lambda: logged("no answer from"), "the controller to miss it")
        pe2.start("mvpnd")
        wait_for(lambda: logged("over: .* no answer from"), "the controller to hear from it")
        assert leaf_sets(lab, stream) == ([], [2])
    links.verify(stream, range(first, stream.sent), receiver, on="pe1>p p>pe2")


def test_wireshark_reads_the_same_identities(lab):
    link, numbers = lab.capture("pe1:rr"), {}
    for kind, n in TYPES.items():
        stream = lab.hosts["red1"].stream(f"232.{n}.4.4")
        lab.expect(stream, lab.hosts["red3"].join(stream))
        numbers[kind] = int(tunnel_of(lab, 1, stream)["treeId"].split(":")[1])
    names = "mldp.fec.root_nodev4 mldp.fec.opaque_value_unique_id_rn"
    names += " rsvp.ext_tunnel_idv4 rsvp.tunnel_id rsvp.id"
    fields = [f"bgp.update.path_attribute.pmsi.{name}" for name in names.split()]
    condition = "bgp.mcast_vpn_nlri_group_addr_ipv4 in {232.1.4.4, 232.2.4.4}"
    p2mp_id = ".".join(map(str, numbers["rsvp-te"].to_bytes(4, "big")))
    assert link.dissect(lab.logs / "bgp.pcap", condition, *fields) == [
        {"192.0.2.1"}, {str(numbers["mldp"])}, {"192.0.2.1"}, {"0"}, {p2mp_id},
    ]


def test_another_routers_lsp_that_has_no_tree_id_is_explained_and_harms_nothing(lab):
    stream = lab.hosts["mldp1"].stream("232.1.5.5")
    receiver = lab.hosts["mldp3"].join(stream)
    lab.hosts["mldp3"].join(stream.group, "10.7.7.7")
    target, root = wire.target("65000:1"), "c0000201"
    tags = wire.communities(target, wire.route_import(f"{PEER}:1"), wire.source_as(65000))
    capabilities = Capabilities([wire.MVPN4, wire.VPN4])
    with BgpPeer(lab.hosts["peer"], PEER, PEERS_PE, capabilities=capabilities) as peer:
        peer.announce(wire.VPN4, wire.vpn_route(f"{PEER}:1", "10.7.7.0/24"), tags)
        for kind, identifier, reason in [
            (2, f"06 0001 04 {root} 0007 02 0004 00000007", "not one generic LSP identifier"),
            (2, f"06 0001 04 {root} 00ff 01", "not an mLDP P2MP FEC"),
            (1, "00000007 0000 0009 00000000", "no Extended Tunnel ID"),
            (2, f"06 0002 10 {root * 4} 0007 01 0004 00000007", "no replication segment"),
        ]:
            pmsi = wire.attribute(wire.PMSI, bytes([0, kind, 0, 0, 0]) + bytes.fromhex(identifier))
            route = wire.intra_as(f"{PEER}:1", PEER)
            peer.announce(wire.MVPN4, route, wire.communities(target), pmsi)
            await_reason(lab, 3, "mldp", "10.7.7.7", stream.group, reason)
            assert reason in lab.core.pe(3).vtysh("show mvpn instance mldp tunnel")
            lab.expect(stream, receiver)
