# SPDX-License-Identifier: GPL-2.0-or-later
"""A plain bgpd carries MVPN routes as it does those of any family."""

import subprocess

import pytest

from mvpnlab import bgp_wire as wire
from mvpnlab import wait_for
from mvpnlab.bgp_peer import Capabilities
from mvpnlab.bgp_wire import EVPN, MVPN4, MVPN6
from mvpnlab.reflector import ADDRESS4, ADDRESS6, CLIENT, Reflector, group
from mvpnlab.topotest import wait_for_json

TARGET = wire.communities(wire.target("65000:1"))
CUSTOMERS = {MVPN4: ("10.1.1.2", "232.1.1.1"), MVPN6: ("2001:db8:a::2", "ff3e::1")}

CONFIG = (
    group("CLIENTS", 65000, ["192.0.2.2", "192.0.2.3", "192.0.2.4", "2001:db8::5"], CLIENT)
    + group("ADDPATH", 65000, ["192.0.2.6", "192.0.2.7"], CLIENT, "addpath-tx-all-paths")
    + group("MESH", 65000, ["192.0.2.8", "192.0.2.9"])
    + group("SELF", 65000, ["192.0.2.10"], CLIENT, "next-hop-self force")
    + group("EXTERNAL", "external", ["192.0.2.21", "192.0.2.22", "2001:db8::23"])
    + group("UNCHANGED", "external", ["192.0.2.24"], "attribute-unchanged next-hop")
)


def build(lab):
    lab.rr = Reflector(lab, CONFIG)


@pytest.fixture
def rr(lab):
    return lab.rr


def every_type(family, rd, pe):
    source, group = CUSTOMERS[family]
    selective = [(source, group), ("*", group), (source, "*"), ("*", "*"), ("*", wire.ALL_BIDIR)]
    keys = [wire.intra_as(rd, pe), wire.inter_as(rd, 4200000000)]
    keys += [wire.spmsi(rd, *flow, pe) for flow in selective]
    return [
        *keys,
        *(wire.leaf(key, leaf) for key in keys for leaf in ("192.0.2.99", "2001:db8::99")),
        wire.source_active(rd, source, group),
        wire.join(rd, 65000, source, group, shared=True),
        wire.join(rd, 65000, source, group),
    ]


def join(number):
    return wire.join(f"65000:{number}", 65000, *CUSTOMERS[MVPN4])


@pytest.mark.parametrize("family", [MVPN4, MVPN6], ids=["ipv4", "ipv6"])
@pytest.mark.parametrize("pe", ["192.0.2.30", "2001:db8::30"])
@pytest.mark.parametrize("sessions", [("192.0.2.2", "2001:db8::5"), ("2001:db8::5", "192.0.2.2")])
def test_every_route_type_is_reflected_and_withdrawn(rr, family, pe, sessions):
    sender, receiver = map(rr.peer, sessions)
    routes = every_type(family, "65000:1", pe)
    sender.announce(family, b"".join(routes), TARGET, nexthop=pe)
    for nlri in routes:
        route = receiver.expect(family, nlri)
        assert route.nexthop == pe
        assert route.attributes[wire.EXT_COMMUNITIES] == wire.target("65000:1")
        assert route.attributes[wire.ORIGINATOR_ID] == wire.address(sender.router_id)
        assert route.attributes[wire.CLUSTER_LIST] == wire.address(ADDRESS4)
    assert not receiver.routes(MVPN6 if family == MVPN4 else MVPN4) & set(routes)

    sender.withdraw(family, b"".join(routes))
    for nlri in routes:
        receiver.expect_gone(family, nlri)


def test_a_join_counted_in_octets_is_the_same_route(rr):
    sender, receiver = rr.peer("192.0.2.2"), rr.peer("192.0.2.3")
    proper = wire.join("65000:2", 0, "10.9.9.9", "239.1.1.1", shared=True)
    in_octets = proper.replace(b"\x20", b"\x04")
    sender.announce(MVPN4, in_octets)
    receiver.expect(MVPN4, proper)
    sender.withdraw(MVPN4, in_octets)
    receiver.expect_gone(MVPN4, proper)


def test_routes_do_not_pass_between_non_clients(rr):
    sender, other, client = map(rr.peer, ["192.0.2.8", "192.0.2.9", "192.0.2.2"])
    sender.announce(MVPN4, join(3))
    client.expect(MVPN4, join(3))
    rr.settle(client, other)
    assert not other.paths(MVPN4, join(3))


def test_a_join_stands_until_the_last_pe_withdraws_it(rr):
    first, second, upstream = map(rr.peer, ["192.0.2.2", "192.0.2.3", "192.0.2.4"])
    for pe in first, second:
        pe.announce(MVPN4, join(4))
        rr.settle(pe, upstream)
    assert upstream.expect(MVPN4, join(4)).nexthop == first.local

    seen = len(upstream.updates)
    first.withdraw(MVPN4, join(4))
    wait_for(lambda: upstream.expect(MVPN4, join(4)).nexthop == second.local, "the other join")
    assert len(upstream.updates) == seen + 1
    second.withdraw(MVPN4, join(4))
    upstream.expect_gone(MVPN4, join(4))


def test_a_route_that_flaps_quickly_ends_up_announced(rr):
    sender, receiver = rr.peer("192.0.2.2"), rr.peer("192.0.2.3")
    flap = wire.update(wire.unreach(MVPN4, join(5))) + sender.announcement(MVPN4, join(5))
    for _ in range(200):
        sender.send(flap)
    rr.settle(sender, receiver)
    assert receiver.paths(MVPN4, join(5))


def test_add_path_carries_every_pe_s_join(rr):
    capabilities = Capabilities(addpath=True)
    sender, receiver = (rr.peer(f"192.0.2.{n}", capabilities=capabilities) for n in (6, 7))
    plain = rr.peer("192.0.2.2")

    def nexthops():
        return {path.nexthop for path in receiver.paths(MVPN4, join(6)).values()}

    plain.announce(MVPN4, join(6))
    for number in 31, 32:
        sender.announce(MVPN4, number.to_bytes(4, "big") + join(6), nexthop=f"192.0.2.{number}")
    wait_for(lambda: nexthops() == {"192.0.2.2", "192.0.2.31", "192.0.2.32"}, "three paths")
    sender.withdraw(MVPN4, (31).to_bytes(4, "big") + join(6))
    plain.withdraw(MVPN4, join(6))
    wait_for(lambda: nexthops() == {"192.0.2.32"}, "one path")
    wait_for(lambda: plain.expect(MVPN4, join(6)).nexthop == "192.0.2.32", "the best path")


@pytest.mark.parametrize("pe", ["192.0.2.30", "2001:db8::30"])
def test_external_peers_get_our_address_on_their_session(rr, pe):
    sender = rr.peer("192.0.2.21", 65001)
    nlri = wire.intra_as("65001:7", pe)
    # IPv4-address-specific communities have an odd type, which bgpd took for non-transitive.
    sent = [wire.target("192.0.2.30:1"), wire.route_import("192.0.2.30:1")]
    sender.announce(MVPN6, nlri, wire.communities(*sent), nexthop=pe)

    for local, asn, nexthop in [
        ("192.0.2.22", 65002, ADDRESS4),
        ("2001:db8::23", 65003, ADDRESS6),
        ("192.0.2.24", 65004, pe),
    ]:
        route = rr.peer(local, asn).expect(MVPN6, nlri)
        assert route.nexthop == nexthop
        assert route.attributes[wire.AS_PATH].hex() == "02020000fde80000fde9"
        assert route.attributes[wire.EXT_COMMUNITIES] == b"".join(sent)
    assert rr.peer("192.0.2.2").expect(MVPN6, nlri).nexthop == pe
    assert rr.peer("192.0.2.10").expect(MVPN6, nlri).nexthop == ADDRESS4


@pytest.mark.parametrize("nexthop, prefix", [("198.51.100.1", 32), ("2001:db8:f::1", 128)])
def test_a_route_needs_a_reachable_next_hop(rr, nexthop, prefix):
    sender, receiver = rr.peer("192.0.2.2"), rr.peer("192.0.2.3")
    nlri = wire.intra_as("65000:8", nexthop)
    sender.announce(MVPN4, nlri, nexthop=nexthop)
    rr.settle(sender, receiver)
    assert not receiver.paths(MVPN4, nlri)
    assert "(unreachable)" in rr.router.vtysh("show bgp ipv4 mvpn rd 65000:8")
    assert f"[1]:[65000:8]:[{nexthop}]" in rr.router.vtysh(f"show bgp nexthop {nexthop} detail")

    gateway = "192.0.2.2" if prefix == 32 else "2001:db8::2"
    rr.router.ip(f"route add {nexthop}/{prefix} via {gateway}")
    receiver.expect(MVPN4, nlri)
    rr.router.ip(f"route delete {nexthop}/{prefix}")
    receiver.expect_gone(MVPN4, nlri)


SRV6_SERVICE = "0022 00 01 001e 00 fc000000000100000000000000000000 00 004e 00 010006 201010001030"
UNCHANGED = {
    "ipv6 endpoint": (wire.PMSI, "00 06 000640 20010db8000000000000000000000007"),
    "sr-mpls tree": (wire.PMSI, "00 0c 000000 00000007 c0000202"),
    "flags and endpoint": (wire.PMSI, "01 06 000640 c0000207"),
    "all label bits": (wire.PMSI, "00 06 abcdef c0000207"),
    "no tunnel": (wire.PMSI, "21 00 000000"),
    "unknown tunnel": (wire.PMSI, "ff 7f 000001" + "a5" * 300),
    "pe labels": (wire.PE_LABELS, "c0000207 000640 c0000208 000650"),
    "l3 service and unknown tlv": (wire.PREFIX_SID, f"05 {SRV6_SERVICE} 63 0001 ff"),
    "l2 service": (wire.PREFIX_SID, f"06 {SRV6_SERVICE}"),
    "ipv6 communities": (
        wire.IPV6_EXT_COMMUNITIES,
        (wire.target("2001:db8::7:1") + wire.route_import("2001:db8::7:1")).hex(),
    ),
    "unassigned evpn community": (wire.EXT_COMMUNITIES, "06 7f 010203040506"),
}


@pytest.mark.parametrize("family", [MVPN4, EVPN], ids=["mvpn", "evpn"])
@pytest.mark.parametrize("case", UNCHANGED)
def test_attributes_cross_byte_for_byte(rr, family, case):
    sender = rr.peer("192.0.2.2")
    kind, value = UNCHANGED[case][0], bytes.fromhex(UNCHANGED[case][1])
    route_of = wire.imet if family == EVPN else wire.intra_as
    nlri = route_of(f"65009:{list(UNCHANGED).index(case)}", sender.local)
    sent = wire.attribute(kind, value)
    sender.announce(family, nlri, sent)
    for receiver in rr.peer("2001:db8::5"), rr.peer("192.0.2.22", 65002):
        route = receiver.expect(family, nlri)
        assert (route.flags[kind], route.attributes[kind]) == (sent[0], value)


def test_a_change_of_only_the_tunnel_is_passed_on(rr):
    sender, receiver = rr.peer("192.0.2.2"), rr.peer("192.0.2.3")
    nlri = wire.intra_as("65000:10", sender.local)
    for tunnel in [wire.ingress_replication(f"192.0.2.{n}", 100) for n in (7, 8)] + [b""]:
        sender.announce(MVPN4, nlri, tunnel)
        rr.settle(sender, receiver)
        assert receiver.expect(MVPN4, nlri).attributes.get(wire.PMSI, b"") == tunnel[3:]


def test_routes_are_shown_decoded(rr):
    sender = rr.peer("192.0.2.2")
    key = wire.spmsi("192.0.2.7:11", "*", "ff3e::1", "2001:db8::7")
    sender.announce(
        MVPN6,
        wire.leaf(key, "192.0.2.2") + wire.join("192.0.2.7:11", 65001, *CUSTOMERS[MVPN6]),
        wire.communities(
            wire.source_as(65001), wire.route_import("192.0.2.7:3"), wire.target("2001:db8::7:0")
        ),
        wire.ingress_replication("2001:db8::2", 0xE1230, flags=1),
        wire.attribute(wire.PREFIX_SID, bytes.fromhex(f"05 {SRV6_SERVICE}")),
        wire.attribute(wire.PE_LABELS, bytes.fromhex("c0000207 000640")),
    )
    path = {
        "valid": True,
        "bestpath": True,
        "peerId": "192.0.2.2",
        "nexthops": [{"ip": "192.0.2.2", "afi": "ipv4"}],
        "extendedCommunity": {"string": "Source-AS:65001 Route-Import:192.0.2.7:3"},
        "extendedIpv6Community": {"string": "RT:[2001:db8::7]:0"},
        "pmsi": {
            "tunnelType": "ingress-replication",
            "leafInfoRequired": True,
            "label": 0xE1230,
            "tunnelId": wire.address("2001:db8::2").hex(),
            "endpoint": "2001:db8::2",
        },
        "srv6Service": {"sid": "fc00:0:1:e123::", "behavior": "End.DTMC46"},
        "peDistinguisherLabels": [{"pe": "192.0.2.7", "label": 100}],
    }
    leaf = "[4]:[[3]:[192.0.2.7:11]:[*]:[ff3e::1]:[2001:db8::7]]:[192.0.2.2]"
    routes = {
        leaf: {
            "routeType": 4,
            "originator": "192.0.2.2",
            "routeKey": {"routeType": 3, "source": "*", "originator": "2001:db8::7"},
            "paths": [path],
        },
        "[7]:[192.0.2.7:11]:[65001]:[2001:db8:a::2]:[ff3e::1]": {
            "routeTypeName": "source-tree-join",
            "rd": "192.0.2.7:11",
            "sourceAs": 65001,
            "source": "2001:db8:a::2",
            "group": "ff3e::1",
        },
    }
    show = "show bgp ipv6 mvpn rd 192.0.2.7:11"
    shown = wait_for_json(rr.router, show, {"routes": routes, "totalRoutes": 2})
    assert list(shown["routes"]) == list(routes)
    for kind in "leaf", "4":
        assert list(rr.router.json(f"{show} type {kind}")["routes"]) == [leaf]

    text = rr.router.vtysh(f"{show} type leaf detail")
    for line in [
        f"{leaf} leaf",
        "*>i From 192.0.2.2, next hop 192.0.2.2, localpref 100",
        "Tunnel: ingress-replication (6), endpoint 2001:db8::2, flags 0x01",
        "SRv6 SID: fc00:0:1:e123::, End.DTMC46 (78), transposed",
        "PE Distinguisher Label: 100 for 192.0.2.7",
    ]:
        assert line in text


def test_tshark_reads_what_we_send(lab, rr):
    sender, receiver = rr.peer("192.0.2.2"), rr.peer("192.0.2.3")
    rr.settle(sender, receiver)
    routes = every_type(MVPN4, "65000:12", "192.0.2.7")
    # tshark takes the family of a provider's address from the AFI, against RFC 6515.
    routes = [routes[0], routes[1], routes[2], wire.leaf(routes[2], "192.0.2.8"), *routes[-3:]]
    with lab.capture("rr:lan") as capture:
        for nlri in routes:
            sender.announce(MVPN4, nlri, TARGET, wire.ingress_replication("192.0.2.7", 100, 1))
            receiver.expect(MVPN4, nlri)
    fields = ["bgp.mcast_vpn_nlri_route_type", "_ws.malformed"]
    fields += [f"bgp.update.path_attribute.pmsi.{f}" for f in ("tunnel.flags", "ingress_rep_ip")]
    fields += ["bgp.update.path_attribute.mpls_label_value_20bits"]
    fields += [f"bgp.mcast_vpn_nlri_{f}" for f in ("source_addr_ipv4", "group_addr_ipv4")]
    command = ["tshark", "-n", "-r", capture.save(lab.logs / "reflected.pcap"), "-T", "fields"]
    command += ["-Y", f"bgp && ip.dst == {receiver.local}", *(f"-e{field}" for field in fields)]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert [line.split("\t") for line in output.splitlines()] == [
        [str(kind), "", "1", "192.0.2.7", "100"]
        + (list(CUSTOMERS[MVPN4]) if kind in (3, 5, 6, 7) else ["", ""])
        for kind in range(1, 8)
    ]
