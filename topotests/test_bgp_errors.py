# SPDX-License-Identifier: GPL-2.0-or-later
"""Bad input costs the routes that it concerns, and the session only if the framing is lost."""

import itertools
import os
import random
from pathlib import Path

import pytest

from mvpnlab import bgp_wire as wire
from mvpnlab import wait_for
from mvpnlab.bgp_peer import Capabilities
from mvpnlab.bgp_wire import EVPN, MVPN4
from mvpnlab.reflector import ALL_FAMILIES, CLIENT, Reflector, group

MEMBERS = [f"192.0.2.{n}" for n in range(2, 10)]
CONFIG = (
    # The published messages have next hops in 127.0.0.0/8.
    " bgp allow-martian-nexthop\n"
    + group("CLIENTS", 65000, MEMBERS, CLIENT)
    + group("EXTERNAL", 65001, ["192.0.2.21"])
    # So that octets taken for IPv4 routes would be parsed.
    + " address-family ipv4 unicast\n  neighbor CLIENTS activate\n exit-address-family\n"
    + "exit\nip route 0.0.0.0/0 192.0.2.2\nipv6 route ::/0 2001:db8::2\n"
)
UPDATE_ERROR = 3
numbers = itertools.count(1)


def build(lab):
    lab.rr = Reflector(lab, CONFIG)


@pytest.fixture
def rr(lab):
    return lab.rr


def fresh_route(family=MVPN4):
    return (wire.imet if family == EVPN else wire.intra_as)(f"65000:{next(numbers)}", "192.0.2.7")


def counter(rr, peer, name):
    return rr.router.json(f"show bgp neighbors {peer.local}")[peer.local]["prefixStats"][name]


def from_hex(kind, text, flags=wire.OPTIONAL | wire.TRANSITIVE):
    return wire.attribute(kind, bytes.fromhex(text), flags)


BAD_ATTRIBUTES = {
    "short tunnel": from_hex(wire.PMSI, "00 06 00"),
    "endpoint of five octets": from_hex(wire.PMSI, "00 06 000640 c000020700"),
    "tunnel not transitive": from_hex(wire.PMSI, "00 06 000640 c0000207", wire.OPTIONAL),
    "service tlv overruns": from_hex(wire.PREFIX_SID, "05 0009 00"),
    "prefix-sid not transitive": from_hex(wire.PREFIX_SID, "05 0001 00", wire.OPTIONAL),
    "community of seven octets": from_hex(wire.EXT_COMMUNITIES, "0002fde8000000"),
    "ipv6 community of eight octets": from_hex(wire.IPV6_EXT_COMMUNITIES, "0002fde800000001"),
    "short med": from_hex(wire.MED, "00", wire.OPTIONAL),
}


@pytest.mark.parametrize("family", [MVPN4, EVPN], ids=["mvpn", "evpn"])
@pytest.mark.parametrize("first", [False, True], ids=["after the routes", "before the routes"])
@pytest.mark.parametrize("case", BAD_ATTRIBUTES)
def test_a_malformed_attribute_withdraws_its_routes(rr, family, first, case):
    sender, receiver = rr.peer("192.0.2.2"), rr.peer("192.0.2.3")
    nlri = fresh_route(family)
    sender.announce(family, nlri)
    receiver.expect(family, nlri)
    parts = [wire.reach(family, wire.address(sender.local), nlri), BAD_ATTRIBUTES[case]]
    sender.send(wire.update(sender.mandatory(), *(reversed(parts) if first else parts)))
    receiver.expect_gone(family, nlri)
    rr.settle(sender, receiver)


@pytest.mark.parametrize("session", [("192.0.2.2", 65000), ("192.0.2.21", 65001)])
@pytest.mark.parametrize(
    "bad, logged",
    [
        (from_hex(wire.PMSI, "00 06 00"), "malformed PMSI Tunnel attribute: c0 16 03 00 06 00"),
        (from_hex(wire.PE_LABELS, "c0000207 0006"), "malformed PE Distinguisher Labels"),
        (from_hex(wire.PE_LABELS, "e8000001 000640"), "malformed PE Distinguisher Labels"),
        (from_hex(wire.PMSI, "00 06 000640 c0000207")[:-1], "is too large"),
    ],
    ids=["tunnel", "short labels", "multicast pe", "overrun"],
)
def test_it_is_counted_and_logged(rr, session, bad, logged):
    sender, receiver = rr.peer(*session), rr.peer("192.0.2.3")
    nlri = fresh_route()
    sender.announce(MVPN4, nlri)
    receiver.expect(MVPN4, nlri)
    count, lines = counter(rr, sender, "withdrawn"), rr.router.log("bgpd").count(logged)
    sender.announce(MVPN4, nlri, bad)
    receiver.expect_gone(MVPN4, nlri)
    assert counter(rr, sender, "withdrawn") == count + 1
    wait_for(lambda: rr.router.log("bgpd").count(logged) == lines + 1, "the log entry")
    rr.settle(sender, receiver)


@pytest.mark.parametrize("rest", ["ff", "ff ff", "d0 16 ff"])
def test_a_truncated_attribute_header_is_not_read_as_routes(rr, rest):
    sender, receiver = rr.peer("192.0.2.2"), rr.peer("192.0.2.3")
    nlri = fresh_route()
    sender.announce(MVPN4, nlri)
    receiver.expect(MVPN4, nlri)
    sender.announce(MVPN4, nlri, bytes.fromhex(rest))
    receiver.expect_gone(MVPN4, nlri)
    rr.settle(sender, receiver)


def test_of_a_repeated_attribute_the_first_counts(rr):
    sender, receiver = rr.peer("192.0.2.2"), rr.peer("192.0.2.3")
    nlri = fresh_route()
    tunnels = [wire.ingress_replication("192.0.2.7", label) for label in (100, 200)]
    sender.announce(MVPN4, nlri, *tunnels)
    assert receiver.expect(MVPN4, nlri).attributes[wire.PMSI] == tunnels[0][3:]


def test_a_next_hop_has_no_rd(rr):
    sender, receiver = rr.peer("192.0.2.2"), rr.peer("192.0.2.3")
    nlri = fresh_route()
    sender.announce(MVPN4, nlri)
    receiver.expect(MVPN4, nlri)
    reach = wire.reach(MVPN4, bytes(8) + wire.address(sender.local), nlri)
    sender.send(wire.update(sender.mandatory(), reach))
    receiver.expect_gone(MVPN4, nlri)
    assert counter(rr, sender, "invalidNextHop") == 1


def test_bad_routes_are_skipped_and_their_neighbours_kept(rr):
    sender, receiver = rr.peer("192.0.2.4"), rr.peer("192.0.2.3")
    rr.settle(sender, receiver)
    before = receiver.routes(MVPN4)
    good = [fresh_route() for _ in range(3)]
    malformed, unknown = wire.typed(1, wire.rd("65000:1"), b"\1\2\3"), wire.typed(0x47, b"\1\2")
    routes = good[0] + malformed + good[1] + unknown + good[2]
    sender.announce(MVPN4, routes)
    rr.settle(sender, receiver)
    assert receiver.routes(MVPN4) - before == set(good)
    assert [counter(rr, sender, name) for name in ("malformed", "unknownRouteType")] == [1, 1]
    sender.withdraw(MVPN4, routes)
    rr.settle(sender, receiver)
    assert receiver.routes(MVPN4) == before


def test_a_short_evpn_leave_route_does_not_hide_the_withdrawals_after_it(rr):
    sender, receiver = rr.peer("192.0.2.2"), rr.peer("192.0.2.3")
    others = [fresh_route(EVPN) for _ in range(2)]
    sender.announce(EVPN, b"".join(others))
    for nlri in others:
        receiver.expect(EVPN, nlri)
    # RFC 9251 section 9.3 without the flags: RD, ESI, tag, source, group, originator, timers.
    leave = bytes.fromhex("00 20e8010101 20c0000207 00000000 01")
    sender.withdraw(EVPN, wire.typed(8, wire.rd("65000:1"), bytes(14), leave) + b"".join(others))
    for nlri in others:
        receiver.expect_gone(EVPN, nlri)
    rr.settle(sender, receiver)


def test_lost_framing_resets_that_session_alone(rr):
    sender, other, receiver = map(rr.peer, ["192.0.2.5", "192.0.2.2", "192.0.2.3"])
    nlri = fresh_route()
    sender.announce(MVPN4, nlri)
    receiver.expect(MVPN4, nlri)
    sender.announce(MVPN4, fresh_route()[:-1])
    assert sender.expect_notification()[0] == UPDATE_ERROR
    receiver.expect_gone(MVPN4, nlri)
    rr.settle(other, receiver)


@pytest.mark.parametrize("family", [MVPN4, EVPN], ids=["mvpn", "evpn"])
@pytest.mark.parametrize("size", [3400, 4030, 20000])
def test_routes_too_long_for_a_peer_go_only_to_the_others(rr, family, size):
    extended = Capabilities(ALL_FAMILIES.families, extended_messages=True)
    sender, roomy = (rr.peer(f"192.0.2.{n}", capabilities=extended) for n in (6, 7))
    narrow = rr.peer("192.0.2.3")
    routes, last = {fresh_route(family), fresh_route(family)}, fresh_route(family)
    sender.announce(family, b"".join(routes), wire.attribute(wire.PMSI, b"\0\x7f" + bytes(size)))
    sender.announce(family, last)
    for receiver in roomy, narrow:
        receiver.expect(family, last)
    assert routes <= roomy.routes(family)
    assert routes & narrow.routes(family) == (routes if size == 3400 else set())


def test_an_evpn_route_may_fill_its_message_with_targets(rr):
    sender, receiver = rr.peer("192.0.2.2"), rr.peer("192.0.2.3")
    nlri = fresh_route(EVPN)
    sender.announce(EVPN, nlri, wire.communities(*(wire.target(f"1:{n}") for n in range(465))))
    assert len(receiver.expect(EVPN, nlri).attributes[wire.EXT_COMMUNITIES]) == 8 * 465


def damaged(generator, data):
    data = bytearray(data)
    for _ in range(generator.randrange(3)):
        data[generator.randrange(len(data))] = generator.choice([0, 4, 8, 16, 32, 128, 255])
    return bytes(data)


def test_random_damage_within_the_framing_keeps_the_session(rr):
    sender, receiver = rr.peer("192.0.2.8"), rr.peer("192.0.2.3")
    generator = random.Random(7606)
    key = wire.spmsi("65001:1", "10.1.1.2", "232.1.1.1", "2001:db8::7")
    routes = [key, wire.leaf(key, "192.0.2.8"), wire.join("65001:1", 1, "10.1.1.2", "232.1.1.1")]
    values = {
        wire.PMSI: "01 06 000640 c0000207",
        wire.PE_LABELS: "c0000207 000640",
        wire.PREFIX_SID: "05 0022 00 01 001e 00" + "fc" * 16 + "00 004e 00 010006 201010001030",
        wire.IPV6_EXT_COMMUNITIES: wire.route_import("2001:db8::7:1").hex(),
    }
    for _ in range(2000):
        nlri = b"".join(route[:2] + damaged(generator, route[2:]) for route in routes)
        attributes = [
            wire.attribute(kind, damaged(generator, bytes.fromhex(values[kind])))
            for kind in generator.sample(list(values), 2)
        ]
        sender.announce(MVPN4, nlri, *attributes)
    rr.settle(sender, receiver)
    assert min(counter(rr, sender, name) for name in ("malformed", "withdrawn")) > 100
    assert rr.router.json(f"show bgp ipv4 mvpn neighbors {sender.local} routes")["totalRoutes"] > 50
    rr.router.vtysh("show bgp ipv4 mvpn detail")


def vectors():
    """The announcements among the published messages that have MVPN routes or a tunnel."""
    if "MVPND_VECTORS" not in os.environ:
        reason = "MVPND_VECTORS does not name a directory of messages"
        return [pytest.param(None, marks=pytest.mark.skip(reason=reason))]
    directory = Path(os.environ["MVPND_VECTORS"])
    rows = [line.split("\t") for line in (directory / "INDEX.tsv").read_text().splitlines()]
    files = [row[0] for row in rows if row[-1].startswith(("mvpn", "pmsi:"))]
    return [pytest.param(directory / f, id=Path(f).stem) for f in files if "/announce_" in f]


@pytest.mark.parametrize("file", vectors())
def test_messages_of_other_implementations_are_reflected(rr, file):
    sender, receiver = rr.peer("192.0.2.9"), rr.peer("192.0.2.3")
    announcement = bytes.fromhex(file.read_text())
    sent = {kind: value for _, kind, value in wire.attributes_of(announcement[wire.HEADER_SIZE:])}
    family, nexthop, nlri = wire.split_reach(sent.pop(wire.MP_REACH))
    sender.send(announcement)
    route = receiver.expect(family, nlri)
    assert wire.address(route.nexthop) == nexthop
    assert sent.items() <= route.attributes.items()

    withdrawal = file.with_name(file.name.replace("announce_", "withdraw_"))
    sender.send(bytes.fromhex(withdrawal.read_text()))
    receiver.expect_gone(family, nlri)
