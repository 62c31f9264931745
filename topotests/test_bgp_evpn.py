# SPDX-License-Identifier: GPL-2.0-or-later
"""A plain bgpd carries the EVPN routes of multicast (RFC 9251, RFC 9572)."""

import itertools
import random

import pytest

from mvpnlab import bgp_wire as wire
from mvpnlab import evpn_wire as evpn
from mvpnlab import vectors, wait_for
from mvpnlab.bgp_peer import Capabilities
from mvpnlab.bgp_wire import EVPN
from mvpnlab.evpn_wire import EXCLUDE, V1, V2, V3
from mvpnlab.reflector import CLIENT, Reflector, group
from mvpnlab.topotest import wait_for_json

ESI = "03:44:38:39:ff:ff:01:00:00:01"
PE = "192.0.2.7"
TARGET = wire.target("65000:1")
SYNC = wire.communities(evpn.es_import(ESI), evpn.evi_rt("65000:1"))
CONFIG = (
    " bgp allow-martian-nexthop\n bgp graceful-restart\n"
    + group("CLIENTS", 65000, [f"192.0.2.{n}" for n in (2, 3, 4, 8, 9)] + ["2001:db8::5"], CLIENT)
    + group("ADDPATH", 65000, ["192.0.2.10", "192.0.2.11"], CLIENT)
    + group("EXTERNAL", 65001, ["192.0.2.21"])
    + """
     address-family l2vpn evpn
      neighbor ADDPATH addpath-tx-all-paths
      neighbor CLIENTS soft-reconfiguration inbound
     exit-address-family
    exit
    ip route 0.0.0.0/1 192.0.2.2
    ip route 192.0.0.0/8 192.0.2.2
    ip route 199.0.0.0/8 192.0.2.2
    ip route 198.51.100.0/24 192.0.2.2
    ipv6 route 2001:db8::/31 2001:db8::2
    """
)
numbers = itertools.count(100)


def build(lab):
    lab.rr = Reflector(lab, CONFIG)


@pytest.fixture
def rr(lab):
    return lab.rr


@pytest.fixture
def pair(rr):
    return rr.peer("192.0.2.2"), rr.peer("192.0.2.3")


def fresh_rd():
    return f"{PE}:{next(numbers)}"


def settle(sender, receiver):
    mark = wire.imet(fresh_rd(), PE)
    sender.announce(EVPN, mark)
    receiver.expect(EVPN, mark)
    sender.withdraw(EVPN, mark)
    receiver.expect_gone(EVPN, mark)


def counter(rr, peer, name):
    return rr.router.json(f"show bgp neighbors {peer.local}")[peer.local]["prefixStats"][name]


def every_type(rd, pe):
    flows = [("10.1.1.2", "232.1.1.1", V3), ("*", "239.1.1.1", V2 | V3 | EXCLUDE), ("*", "*", 0)]
    flows += [("2001:db8:a::2", "ff3e::1", V2), ("*", "ff0e::1", V1)]
    keys = [wire.imet(rd, pe, 5), evpn.region_ipmsi(rd, "0.0.0.1")]
    keys += [evpn.spmsi(rd, *flow[:2], pe) for flow in [*flows, ("10.1.1.2", "*")]]
    return [
        evpn.ethernet_ad(rd, ESI, label=0xABCDEF),
        evpn.ethernet_segment(rd, ESI, pe),
        *keys,
        *(evpn.leaf(key, leaf) for key in keys for leaf in ("192.0.2.99", "2001:db8::99")),
        *(evpn.smet(rd, s, g, pe, flags, tag) for s, g, flags in flows for tag in (0, 7)),
        *(evpn.report_sync(rd, ESI, s, g, pe, flags) for s, g, flags in flows),
        *(evpn.leave_sync(rd, ESI, s, g, pe, flags, 20) for s, g, flags in flows),
    ]


@pytest.mark.parametrize("pe", [PE, "2001:db8::7"])
@pytest.mark.parametrize("to", [("2001:db8::5", 65000), ("192.0.2.21", 65001)], ids=str)
def test_every_route_type_is_passed_on_and_withdrawn(rr, pe, to):
    sender, receiver = rr.peer("192.0.2.2"), rr.peer(*to)
    routes = every_type(fresh_rd(), pe)
    sender.announce(EVPN, b"".join(routes), SYNC, nexthop=pe)
    for nlri in routes:
        route = receiver.expect(EVPN, nlri)
        assert (route.nexthop, route.attributes[wire.EXT_COMMUNITIES]) == (pe, SYNC[3:])
    for view in "", "route", "route detail", f"neighbors {receiver.local} advertised-routes":
        assert "ff3e::1" in rr.router.vtysh(f"show bgp l2vpn evpn {view}")
        assert "ff3e::1" in str(rr.router.json(f"show bgp l2vpn evpn {view}"))

    sender.withdraw(EVPN, b"".join(routes))
    for nlri in routes:
        receiver.expect_gone(EVPN, nlri)


@pytest.mark.parametrize(
    "route",
    [
        lambda rd, n: evpn.smet(rd, "*", "239.1.1.1", PE, (V2, V3 | EXCLUDE, 0)[n]),
        lambda rd, n: evpn.report_sync(rd, ESI, "*", "239.1.1.1", PE, (V2, V2 | V3, 0)[n]),
        lambda rd, n: evpn.leave_sync(rd, ESI, "*", "239.1.1.1", PE, V2, 10 + n),
    ],
    ids=["smet", "report-sync", "leave-sync"],
)
def test_flags_and_timers_are_not_in_the_key(rr, pair, route):
    sender, receiver = pair
    rd = fresh_rd()
    for variant in 0, 1:
        sender.announce(EVPN, route(rd, variant), SYNC)
        receiver.expect(EVPN, route(rd, variant))
        assert rr.router.json(f"show bgp l2vpn evpn route rd {rd}")["numPaths"] == 1
    rr.router.vtysh(f"clear bgp l2vpn evpn {sender.local} soft in")
    settle(sender, receiver)
    assert receiver.paths(EVPN, route(rd, 1))
    sender.withdraw(EVPN, route(rd, 2))
    receiver.expect_gone(EVPN, route(rd, 1))


def test_add_path_keeps_the_routes_of_a_common_rd_apart(rr):
    offer = Capabilities([EVPN], addpath=True)
    sender, receiver = (rr.peer(f"192.0.2.{n}", capabilities=offer) for n in (10, 11))
    plain, rd = rr.peer("192.0.2.3"), fresh_rd()
    old, new = (evpn.smet(rd, "*", "239.1.1.1", "0.0.0.0", flags) for flags in (V2, V3 | EXCLUDE))
    sender.announce(EVPN, b"\0\0\0\1" + old, nexthop="192.0.2.31")
    sender.announce(EVPN, b"\0\0\0\2" + new, nexthop="192.0.2.32")
    assert receiver.expect(EVPN, old).nexthop == "192.0.2.31"
    assert receiver.expect(EVPN, new).nexthop == "192.0.2.32"
    wait_for(lambda: len(plain.routes(EVPN) & {old, new}) == 1, "the best path alone")

    sender.withdraw(EVPN, b"\0\0\0\1" + old)
    receiver.expect_gone(EVPN, old)
    assert receiver.paths(EVPN, new)
    assert plain.expect(EVPN, new).nexthop == "192.0.2.32"


def test_a_route_waits_for_its_next_hop(rr, pair):
    sender, receiver = pair
    nlri = evpn.smet(fresh_rd(), "*", "239.1.1.1", PE, V2)
    sender.announce(EVPN, nlri, nexthop="203.0.113.1")
    settle(sender, receiver)
    assert not receiver.paths(EVPN, nlri)
    rr.router.configure("ip route 203.0.113.0/24 192.0.2.2")
    receiver.expect(EVPN, nlri)
    rr.router.configure("no ip route 203.0.113.0/24 192.0.2.2")
    receiver.expect_gone(EVPN, nlri)


def test_routes_outlast_a_graceful_restart(rr):
    offer = Capabilities([EVPN], restart_time=120)
    sender, receiver = rr.peer("192.0.2.4", capabilities=offer), rr.peer("192.0.2.3")
    kept, lost = (evpn.smet(fresh_rd(), "*", "239.1.1.1", PE, V2) for _ in range(2))
    sender.announce(EVPN, kept + lost)
    sender.end_of_rib()
    receiver.expect(EVPN, lost)
    sender.close()
    sender.connect()
    settle(sender, receiver)
    assert {kept, lost} <= receiver.routes(EVPN)
    sender.announce(EVPN, kept)
    sender.end_of_rib()
    receiver.expect_gone(EVPN, lost)
    assert receiver.paths(EVPN, kept)


@pytest.mark.parametrize(
    "source, group, good, bad",
    [
        ("*", "239.1.1.1", V2, 0),
        ("*", "239.1.1.1", V2, V1),
        ("10.1.1.2", "232.1.1.1", V3, V2),
        ("*", "ff0e::1", V1, V2 | V3),
        ("2001:db8:a::2", "ff3e::1", V2, V1),
    ],
)
def test_flags_of_no_fitting_version_withdraw_the_route(rr, pair, source, group, good, bad):
    sender, receiver = pair
    rd, before = fresh_rd(), counter(rr, sender, "withdrawn")
    sender.announce(EVPN, evpn.smet(rd, source, group, PE, good))
    receiver.expect(EVPN, evpn.smet(rd, source, group, PE, good))
    sender.announce(EVPN, evpn.smet(rd, source, group, PE, bad))
    receiver.expect_gone(EVPN, evpn.smet(rd, source, group, PE, good))
    assert not receiver.paths(EVPN, evpn.smet(rd, source, group, PE, bad))
    assert counter(rr, sender, "withdrawn") == before + 1


@pytest.mark.parametrize("count", [0, 2])
def test_a_sync_route_needs_exactly_one_evi_rt(pair, count):
    sender, receiver = pair
    nlri = evpn.report_sync(fresh_rd(), ESI, "*", "239.1.1.1", PE, V2)
    sender.announce(EVPN, nlri, SYNC)
    receiver.expect(EVPN, nlri)
    targets = [evpn.evi_rt(f"65000:{n}") for n in range(count)]
    sender.announce(EVPN, nlri, wire.communities(evpn.es_import(ESI), *targets))
    receiver.expect_gone(EVPN, nlri)


def test_a_leave_routes_reserved_field_is_passed_on(pair):
    """RFC 9251 section 9.3.1"""
    sender, receiver = pair
    plain = evpn.leave_sync(fresh_rd(), ESI, "*", "239.1.1.1", PE, V2, 10)
    for reserved in "fedcba98", "00000001", "00000000":
        nlri = plain[:-6] + bytes.fromhex(reserved) + plain[-2:]
        sender.announce(EVPN, nlri, SYNC)
        receiver.expect(EVPN, nlri)


def test_a_leave_route_that_is_an_octet_short_is_withdrawn_with_the_rest(pair):
    sender, receiver = pair
    rd = fresh_rd()
    routes = [evpn.leave_sync(rd, ESI, "*", "239.1.1.1", PE, V2, 10), wire.imet(rd, PE)]
    routes.append(evpn.smet(rd, "*", "239.1.1.1", PE, V2))
    sender.announce(EVPN, b"".join(routes), SYNC)
    for nlri in routes:
        receiver.expect(EVPN, nlri)
    sender.withdraw(EVPN, wire.typed(8, routes[0][2:-1]) + b"".join(routes[1:]))
    for nlri in routes:
        receiver.expect_gone(EVPN, nlri)


SKIPPED = {
    "group of 24 bits": (wire.typed(6, bytes(12), bytes.fromhex("0018ef010120c000020702")), 0),
    "mixed families": (evpn.smet("1:1", "10.1.1.2", "ff3e::1", PE, V2), 0),
    "imet without originator": (wire.typed(3, bytes(13)), 0),
    "empty": (wire.typed(10), 0),
    "type 12": (wire.typed(12, bytes(20)), 1),
    "leaf of a mac route": (evpn.leaf(wire.typed(2, bytes(33)), PE), 1),
}


@pytest.mark.parametrize("case", SKIPPED)
def test_a_route_without_a_key_is_skipped_and_counted(rr, pair, case):
    sender, receiver = pair
    bad, name = SKIPPED[case][0], ("malformed", "unknownRouteType")[SKIPPED[case][1]]
    good, before = evpn.smet(fresh_rd(), "*", "239.1.1.1", PE, V2), counter(rr, sender, name)
    sender.announce(EVPN, bad + good)
    receiver.expect(EVPN, good)
    assert not receiver.paths(EVPN, bad)
    assert counter(rr, sender, name) == before + 1


def test_random_damage_within_the_framing_keeps_the_session(rr):
    sender, receiver = rr.peer("192.0.2.8"), rr.peer("192.0.2.3")
    generator, routes = random.Random(9251), every_type("65001:1", "2001:db8::7")
    for _ in range(1000):
        nlri = bytearray(generator.choice(routes))
        nlri[generator.randrange(2, len(nlri))] = generator.choice([0, 3, 4, 16, 32, 128, 255])
        sender.announce(EVPN, nlri, SYNC)
    settle(sender, receiver)
    assert counter(rr, sender, "malformed") > 20
    assert rr.router.json("show bgp l2vpn evpn route detail")["numPrefix"] > 300
    sender.close()


def test_routes_are_shown_decoded(rr, pair):
    sender, receiver = pair
    rd, service = fresh_rd(), "06 0022 00 01 001e 00 fc0000000001" + "00" * 10
    key = evpn.spmsi(rd, "2001:db8:a::2", "ff3e::1", "2001:db8::7")
    routes = [evpn.leave_sync(rd, ESI, "*", "239.1.1.1", PE, V2 | V3 | EXCLUDE, 20)]
    routes += [evpn.leaf(key, "2001:db8::2")]
    sender.announce(
        EVPN,
        b"".join(routes),
        wire.communities(evpn.multicast_flags(3), evpn.evi_rt("65000:1")),
        wire.ingress_replication("2001:db8::2", 0xE1230),
        wire.attribute(wire.PREFIX_SID, bytes.fromhex(service + "00 0018 00 010006 201010001030")),
    )
    receiver.expect(EVPN, routes[-1])
    leave = f"[8]:[{ESI}]:[0]:[0]:[*]:[32]:[239.1.1.1]:[32]:[{PE}]"
    leaf = "[11]:[[10]:[0]:[128]:[2001:db8:a::2]:[128]:[ff3e::1]:[128]:[2001:db8::7]]"
    leaf += ":[128]:[2001:db8::2]"
    flags = {"multicastFlagNames": "IGMPv2 IGMPv3 exclude", "maxResponseTimeMsecs": 2000}
    tunnel = {"pmsiTunnel": {"label": 0xE1230, "endpoint": "2001:db8::2"}}
    tunnel["srv6Service"] = {"sid": "fc00:0:1:e123::", "behavior": "End.DT2M"}
    expected = {
        leave: {"routeType": 8, "esi": ESI, "group": "239.1.1.1", "paths": [[flags]]},
        leaf: {"routeType": 11, "routeKey": {"source": "2001:db8:a::2"}, "paths": [[tunnel]]},
    }
    show = f"show bgp l2vpn evpn route rd {rd}"
    wait_for_json(rr.router, show, {rd: expected, "numPrefix": 2})
    for kind in "leaf", "11":
        assert set(rr.router.json(f"{show} type {kind}")[rd]) == {"rd", leaf}

    text = rr.router.vtysh(show)
    for line in [
        "Flags: 0x0e IGMPv2 IGMPv3 exclude, maximum response time 2000 ms",
        "Multicast-Flags:0x0003,IGMP-proxy,MLD-proxy EVI-RT:65000:1",
        "SRv6 SID: fc00:0:1:e123::, End.DT2M (24)",
    ]:
        assert line in text
    assert " VNI " not in text


@pytest.mark.parametrize(
    "name",
    [
        "opendaylight/l2vpn_evpn/announce_route_inc_arb.hex",
        "ryu/evpn_nlri_inc_multi_eth_tag.pcap",
        "netgauze/bmp-evpn.pcap",
    ],
)
def test_routes_of_other_implementations_are_reflected(rr, name):
    """Their next hops and AS paths belong to other networks, so only the rest is sent."""
    sender, receiver = rr.peer("192.0.2.9"), rr.peer("192.0.2.3")
    announcements = [vectors.attributes(message) for message in vectors.updates(name, EVPN)]
    announcements = [values for values in announcements if wire.MP_REACH in values]
    assert announcements
    for values in announcements:
        routes = wire.split_reach(values[wire.MP_REACH])[2]
        kept = {kind: values[kind] for kind in (wire.PMSI, wire.PREFIX_SID) if kind in values}
        sender.announce(EVPN, routes, *(wire.attribute(*item) for item in kept.items()))
        for _, nlri in wire.split_routes(EVPN, routes):
            assert kept.items() <= receiver.expect(EVPN, nlri).attributes.items()
        sender.withdraw(EVPN, routes)
        for _, nlri in wire.split_routes(EVPN, routes):
            receiver.expect_gone(EVPN, nlri)


@pytest.mark.parametrize(
    "name",
    ["netgauze/evpn-imet-withdraw.hex", "opendaylight/l2vpn_evpn/withdraw_route_inc_arb.hex"],
)
def test_withdrawals_of_other_implementations_work(rr, name):
    sender, receiver = rr.peer("192.0.2.9"), rr.peer("192.0.2.3")
    (message,) = vectors.updates(name, EVPN)
    routes = vectors.attributes(message)[wire.MP_UNREACH][3:]
    sender.announce(EVPN, routes)
    for _, nlri in wire.split_routes(EVPN, routes):
        receiver.expect(EVPN, nlri)
    sender.send(message)
    for _, nlri in wire.split_routes(EVPN, routes):
        receiver.expect_gone(EVPN, nlri)
