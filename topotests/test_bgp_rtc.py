# SPDX-License-Identifier: GPL-2.0-or-later
"""Route Target Constraint (RFC 4684) in a plain bgpd."""

import itertools
import struct

import pytest

from mvpnlab import bgp_wire as wire
from mvpnlab import evpn_wire as evpn
from mvpnlab import vectors, wait_for
from mvpnlab.bgp_peer import Capabilities
from mvpnlab.bgp_wire import EVPN, MVPN4, MVPN6, RTC, VPN4, VPN6
from mvpnlab.gobgp import GoBgp
from mvpnlab.reflector import ADDRESS4, ADDRESS6, CLIENT, Reflector
from mvpnlab.topotest import wait_for_json
from relay_client import expect

FAMILIES = {
    VPN4: "ipv4 vpn",
    VPN6: "ipv6 vpn",
    MVPN4: "ipv4 mvpn",
    MVPN6: "ipv6 mvpn",
    EVPN: "l2vpn evpn",
    RTC: "ipv4 rt-constraint",
}
OFFER = Capabilities(list(FAMILIES))
DEFAULT = b"\0"
ESI = "03:44:38:39:ff:ff:01:00:00:01"
numbers = itertools.count(1000)


def group(name, asn, members, *settings):
    lines = [f"neighbor {name} {line}" for line in ("peer-group", f"remote-as {asn}", "passive")]
    lines += [f"neighbor {member} peer-group {name}" for member in members]
    for family in FAMILIES.values():
        lines.append(f"address-family {family}")
        lines += [f"neighbor {name} {setting}" for setting in ("activate", *settings)]
        lines.append("exit-address-family")
    return "".join(f" {line}\n" for line in lines)


CONFIG = (
    " bgp graceful-restart\n"
    + group("CLIENTS", 65000, [f"192.0.2.{n}" for n in range(2, 7)] + ["2001:db8::7"], CLIENT)
    + group("MESH", 65000, ["192.0.2.8", "192.0.2.9"])
    + group("EXTERNAL", "external", ["192.0.2.21", "192.0.2.22", "192.0.2.23"])
    + group("GOBGP", 65000, ["192.0.2.30"], CLIENT)
    + " no neighbor GOBGP passive\n neighbor GOBGP timers connect 1\n"
)


def build(lab):
    lab.rr = Reflector(lab, CONFIG)


@pytest.fixture
def rr(lab):
    yield lab.rr
    lab.rr.close()
    expect(lambda: lab.rr.router.json("show bgp ipv4 rt-constraint")["routes"], {})


def peer(rr, number, asn=65000, offer=OFFER):
    return rr.peer(f"192.0.2.{number}", asn, offer)


def membership(target, asn=65000, bits=96):
    value = wire.target(target) if isinstance(target, str) else target
    return (bytes([bits]) + struct.pack("!I", asn) + value)[:1 + (bits + 7) // 8]


def offer(sender, *targets, family=MVPN4):
    """Announces a new route."""
    rd = f"65000:{next(numbers)}"
    prefixes = {VPN4: "10.1.0.0/16", VPN6: "2001:db8:1::/48"}
    if family in prefixes:
        nlri = wire.vpn_route(rd, prefixes[family])
    else:
        nlri = (wire.imet if family == EVPN else wire.intra_as)(rd, sender.local)
    values = [wire.target(target) if isinstance(target, str) else target for target in targets]
    nexthop = "2001:db8::2" if family == VPN6 else ""
    sender.announce(family, nlri, wire.communities(*values), nexthop=nexthop)
    return nlri


def expect_routes(sender, receiver, routes, family=MVPN4):
    """Those and no other, once the reflector has dealt with all that both have sent."""

    def keys(nlris):
        """bgpd sets a spare bit in the labels that it passes on."""
        return {wire.route_key(family, nlri) for nlri in nlris}

    target = f"1:{next(numbers)}"
    mark = offer(sender, target, family=family)
    receiver.announce(RTC, membership(target, receiver.asn))
    wait_for(lambda: keys([mark]) <= keys(receiver.routes(family)), "the last route")
    sender.withdraw(family, mark)
    receiver.withdraw(RTC, membership(target, receiver.asn))
    expect(lambda: keys(receiver.routes(family)), keys(routes))


def configure(rr, text, family=RTC):
    rr.router.configure(f"router bgp 65000\naddress-family {FAMILIES[family]}\n{text}")


@pytest.mark.parametrize("family", [VPN4, VPN6, MVPN4, MVPN6, EVPN], ids=FAMILIES.get)
def test_a_peer_gets_the_routes_that_it_asks_for(rr, family):
    sender, one, other = (peer(rr, n) for n in (2, 3, 4))
    other.announce(RTC, membership("65000:2"))
    red, blue = (offer(sender, target, family=family) for target in ("65000:1", "65000:2"))
    both = offer(sender, "65000:1", "65000:2", family=family)
    expect_routes(sender, one, [], family)
    expect_routes(sender, other, [blue, both], family)

    one.announce(RTC, membership("65000:1"))
    expect_routes(sender, one, [red, both], family)
    seen = len(one.updates)
    one.announce(RTC, membership("65000:2"))
    one.withdraw(RTC, membership("65000:1"))
    expect_routes(sender, one, [blue, both], family)
    assert not any(both[4:] in update for update in one.updates[seen:])
    expect_routes(sender, other, [blue, both], family)


def test_a_membership_may_be_a_prefix(rr):
    sender, receiver = peer(rr, 2), peer(rr, 3)
    routes = [offer(sender, t) for t in ("192.0.2.3:1", "192.0.2.3:129", "192.0.2.4:1", "1:1")]
    for bits, count in (96, 1), (89, 1), (88, 2), (80, 2), (48, 3), (32, 4), (0, 4):
        receiver.announce(RTC, membership("192.0.2.3:1", bits=bits))
        expect_routes(sender, receiver, routes[:count])
        receiver.withdraw(RTC, membership("192.0.2.3:1", bits=bits))
        expect_routes(sender, receiver, [])


def test_a_target_stays_while_any_as_asks_for_it(rr):
    sender, receiver = peer(rr, 2), peer(rr, 21, 65001)
    route = offer(sender, "65000:1")
    receiver.announce(RTC, membership("65000:1", 65001) + membership("65000:1", 65009))
    receiver.withdraw(RTC, membership("65000:1", 65001))
    expect_routes(sender, receiver, [route])


def test_es_import_is_a_target_and_evi_rt_is_none(rr):
    sender, receiver = peer(rr, 2), peer(rr, 3)
    receiver.announce(RTC, membership(evpn.es_import(ESI)) + membership(evpn.evi_rt("65000:1")))
    wanted = offer(sender, evpn.es_import(ESI), family=EVPN)
    offer(sender, evpn.evi_rt("65000:1"), family=EVPN)
    expect_routes(sender, receiver, [wanted], EVPN)


def test_routes_that_nobody_could_ask_for_are_not_filtered(rr):
    sender, receiver = peer(rr, 2), peer(rr, 3)
    expect_routes(sender, receiver, [offer(sender), offer(sender, "2001:db8::3:1")])
    offer(sender, family=VPN4)
    expect_routes(sender, receiver, [], VPN4)


def test_the_filter_sees_the_targets_after_the_outbound_policy(rr):
    sender, receiver = peer(rr, 2), peer(rr, 21, 65001)
    rr.router.configure("route-map MORE permit 1\nset extcommunity rt 65001:1")
    configure(rr, "neighbor EXTERNAL route-map MORE out", MVPN4)
    route = offer(sender, "65000:1")
    expect_routes(sender, receiver, [])
    receiver.announce(RTC, membership("65001:1", 65001))
    receiver.expect(MVPN4, route)
    configure(rr, "no neighbor EXTERNAL route-map MORE out", MVPN4)
    receiver.expect_gone(MVPN4, route)


def test_clients_get_memberships_as_if_from_the_reflector(rr):
    asker, other, ipv6 = peer(rr, 2), peer(rr, 3), rr.peer("2001:db8::7", 65000, OFFER)
    mesh, external = peer(rr, 8), peer(rr, 21, 65001)
    asker.announce(RTC, membership("65000:1"))
    for client, nexthop in (asker, ADDRESS4), (other, ADDRESS4), (ipv6, ADDRESS6):
        route = client.expect(RTC, membership("65000:1"))
        assert route.attributes[wire.ORIGINATOR_ID] == wire.address(ADDRESS4)
        assert route.nexthop == nexthop
    route = mesh.expect(RTC, membership("65000:1"))
    assert route.attributes[wire.ORIGINATOR_ID] == wire.address(asker.router_id)
    assert external.expect(RTC, membership("65000:1")).nexthop == ADDRESS4

    asker.withdraw(RTC, membership("65000:1"))
    for receiver in asker, other, mesh, external:
        receiver.expect_gone(RTC, membership("65000:1"))


def test_a_non_client_hears_of_a_client_whose_path_is_not_the_best(rr):
    sender, client, best, other = (peer(rr, n) for n in (2, 3, 8, 9))
    best.announce(RTC, membership("65000:1"))
    client.expect(RTC, membership("65000:1"))
    assert not other.paths(RTC, membership("65000:1"))
    med = wire.attribute(wire.MED, struct.pack("!I", 50), wire.OPTIONAL)
    client.announce(RTC, membership("65000:1"), med)
    for receiver in best, other:
        route = receiver.expect(RTC, membership("65000:1"))
        assert route.attributes[wire.ORIGINATOR_ID] == wire.address(client.router_id)

    route = offer(sender, "65000:1")
    for receiver in best, client:
        expect_routes(sender, receiver, [route])
    client.withdraw(RTC, membership("65000:1"))
    other.expect_gone(RTC, membership("65000:1"))


def test_a_lower_reflector_hears_of_other_clusters(rr):
    """It would drop its own path, which has its cluster ID."""
    reflectors = peer(rr, 2), peer(rr, 3)
    for lower in reflectors:
        cluster = wire.attribute(wire.CLUSTER_LIST, wire.address(lower.local), wire.OPTIONAL)
        lower.announce(RTC, membership("65000:1"), cluster)
    for lower, other in reflectors, reflectors[::-1]:
        expect(
            lambda: lower.expect(RTC, membership("65000:1")).attributes[wire.CLUSTER_LIST],
            wire.address(ADDRESS4) + wire.address(other.local),
        )


def test_a_lower_reflector_is_not_sent_the_path_of_its_twin(rr):
    twins, other = (peer(rr, 2), peer(rr, 3)), peer(rr, 4)
    for lower, cluster in (twins[0], "0.0.0.1"), (twins[1], "0.0.0.1"), (other, "0.0.0.2"):
        clusters = wire.attribute(wire.CLUSTER_LIST, wire.address(cluster), wire.OPTIONAL)
        lower.announce(RTC, membership("65000:1"), clusters)
    wait_for_paths(rr, "[65000]:[65000:1]", 3)
    for lower in twins:
        expect(
            lambda: lower.expect(RTC, membership("65000:1")).attributes[wire.CLUSTER_LIST],
            wire.address(ADDRESS4) + wire.address("0.0.0.2"),
        )


def wait_for_paths(rr, route, count):
    show = "show bgp ipv4 rt-constraint"
    expect(lambda: len(rr.router.json(show)["routes"].get(route, {}).get("paths", [])), count)


def ask(receiver, *ases):
    sequence = struct.pack(f"!BB{len(ases)}I", 2, len(ases), *ases)
    path = wire.attribute(wire.AS_PATH, sequence, wire.TRANSITIVE)
    routes = wire.reach(RTC, wire.address(receiver.local), membership("65000:1", 65001))
    origin = wire.attribute(wire.ORIGIN, b"\0", wire.TRANSITIVE)
    receiver.send(wire.update(origin, path, routes))


def test_another_as_is_not_sent_a_path_through_itself(rr):
    links, other = [peer(rr, n, 65001) for n in (21, 22)], peer(rr, 23, 65002)
    for link in links:
        link.announce(RTC, DEFAULT)
    wait_for_paths(rr, "default", 2)
    other.announce(RTC, DEFAULT)
    for link in links:
        expect(
            lambda: link.expect(RTC, DEFAULT).attributes[wire.AS_PATH],
            struct.pack("!BBII", 2, 2, 65000, 65002),
        )


def test_routes_take_only_the_shortest_ways_to_another_as(rr):
    sender, detour = peer(rr, 2), peer(rr, 23, 65002)
    direct = [peer(rr, n, 65001) for n in (21, 22)]
    route = offer(sender, "65000:1")
    ask(detour, 65002, 65001)
    expect_routes(sender, detour, [route])
    for link in direct:
        ask(link, 65001)
        expect_routes(sender, link, [route])
    expect_routes(sender, detour, [])
    paths = rr.router.json("show bgp ipv4 rt-constraint")["routes"]["[65001]:[65000:1]"]["paths"]
    assert [path["peerId"] for path in paths if path.get("pruned")] == [detour.local]
    for link in direct:
        link.close()
    detour.expect(MVPN4, route)


def test_default_originate_asks_one_peer_for_everything(rr):
    one, other = peer(rr, 2), peer(rr, 3)
    configure(rr, "neighbor 192.0.2.2 default-originate")
    one.expect(RTC, DEFAULT)
    one.announce(RTC, membership("65000:1"))
    expect(lambda: other.routes(RTC), {membership("65000:1")})
    assert "  neighbor 192.0.2.2 default-originate\n" in rr.router.vtysh("show running-config")
    configure(rr, "no neighbor 192.0.2.2 default-originate")
    one.expect_gone(RTC, DEFAULT)


def test_a_peer_without_the_family_gets_everything_and_we_ask_for_it(rr):
    sender, mesh = peer(rr, 2), peer(rr, 8)
    route = offer(sender, "65000:1")
    peer(rr, 9, offer=Capabilities([MVPN4])).expect(MVPN4, route)
    sender.expect(RTC, DEFAULT)
    assert not mesh.paths(RTC, DEFAULT)

    client = peer(rr, 3, offer=Capabilities([MVPN4]))
    mesh.expect(RTC, DEFAULT)
    client.close()
    mesh.expect_gone(RTC, DEFAULT)


def test_end_of_rib_waits_for_the_memberships(rr):
    sender = peer(rr, 2)
    routes = [offer(sender, f"65000:{n}") for n in (1, 2)]
    receiver = peer(rr, 3)
    receiver.announce(RTC, membership("65000:1"))
    expect_routes(sender, receiver, routes[:1])
    assert receiver.ends_of_rib == {RTC}

    last = receiver.announcement(RTC, membership("65000:2"))
    receiver.send(last + wire.update(wire.unreach(RTC)))
    receiver.expect_end_of_rib()
    end = receiver.updates.index(next(u for u in receiver.updates if u.endswith(MVPN4.pack())))
    assert any(routes[1] in update for update in receiver.updates[:end])


def test_memberships_outlast_a_graceful_restart(rr):
    sender = peer(rr, 2)
    receiver = peer(rr, 5, offer=Capabilities(list(FAMILIES), restart_time=2))
    kept, lost = (offer(sender, f"65000:{n}") for n in (1, 2))
    receiver.announce(RTC, membership("65000:1") + membership("65000:2"))
    receiver.end_of_rib()
    receiver.expect(MVPN4, lost)
    receiver.close()
    receiver.connect()
    expect_routes(sender, receiver, [kept, lost])
    assert sender.paths(RTC, membership("65000:2"))
    receiver.announce(RTC, membership("65000:1"))
    receiver.end_of_rib()
    expect_routes(sender, receiver, [kept])


def test_memberships_follow_the_imports_of_a_vrf(rr):
    receiver = peer(rr, 2)
    vrf = "router bgp 65000 vrf red\naddress-family ipv4 unicast\n"
    for lines, targets in [
        ("rt vpn import 65000:1 192.0.2.9:2\nrt vpn export 1:1\nimport vpn", "65000:1 192.0.2.9:2"),
        ("rt vpn import 4200000000:3", "4200000000:3"),
        ("no import vpn", ""),
        ("import vpn", "4200000000:3"),
    ]:
        rr.router.configure(vrf + lines)
        expect(lambda: receiver.routes(RTC), set(map(membership, targets.split())))
    assert receiver.expect(RTC, membership("4200000000:3")).nexthop == ADDRESS4
    rr.router.configure("no router bgp 65000 vrf red")
    expect(lambda: receiver.routes(RTC), set())


def test_memberships_follow_vnis_and_segments(rr):
    internal, external = peer(rr, 2), peer(rr, 21, 65001)
    rr.router.ip(
        "link add br100 up type bridge",
        f"link add vxlan100 up master br100 type vxlan id 100 local {ADDRESS4} dstport 4789",
    )
    configure(rr, f"advertise-all-vni\ntest es {ESI} state up", EVPN)
    segment = membership(evpn.es_import(ESI))
    expect(lambda: internal.routes(RTC), {membership("65000:100"), segment})
    # A derived target stands for its number in any AS.
    external.expect(RTC, DEFAULT)
    configure(rr, "vni 100\nroute-target import 65000:7", EVPN)
    for receiver in internal, external:
        expect(lambda: receiver.routes(RTC), {membership("65000:7"), segment})
    configure(rr, f"no test es {ESI}\nno advertise-all-vni", EVPN)


def test_bad_lengths_cost_the_session_only_if_they_overrun(rr):
    sender, receiver = peer(rr, 2), peer(rr, 3)
    sender.announce(RTC, b"\x10\0\1" + b"\xc0" + bytes(24) + membership("65000:1"))
    expect(lambda: receiver.routes(RTC), {membership("65000:1")})
    statistics = rr.router.json(f"show bgp neighbors {sender.local}")[sender.local]["prefixStats"]
    assert statistics["malformed"] == 2
    sender.announce(RTC, membership("65000:2")[:-1])
    assert sender.expect_notification()[0] == 3
    receiver.expect_gone(RTC, membership("65000:1"))


def test_memberships_are_shown(rr):
    sender = peer(rr, 2)
    sent = [DEFAULT, membership("192.0.2.2:7"), membership("192.0.2.2:7", bits=80)]
    sender.announce(RTC, b"".join(sent) + membership(evpn.es_import(ESI)))
    path = {"valid": True, "bestpath": True, "peerId": sender.local}
    routes = {
        "default": {"prefixLen": 0, "routeTarget": "*", "paths": [path]},
        "[65000]:[0x0102c0000202/48]": {"prefixLen": 80},
        "[65000]:[192.0.2.2:7]": {"originAs": 65000, "routeTarget": "192.0.2.2:7"},
        "[65000]:[ES-Import 44:38:39:ff:ff:01]": {"prefixLen": 96},
    }
    show = "show bgp ipv4 rt-constraint"
    assert list(wait_for_json(rr.router, show, {"routes": routes})["routes"]) == list(routes)
    assert "[65000]:[192.0.2.2:7]\n  *>i From 192.0.2.2" in rr.router.vtysh(f"{show} detail")
    advertised = f"{show} neighbors {sender.local} advertised-routes"
    wait_for_json(rr.router, advertised, {"totalRoutes": 3})
    assert rr.router.json(f"{show} summary")["peers"][sender.local]["pfxRcd"] == 4
    assert rr.router.json("show bgp all")["ipv4RtConstraint"]["totalRoutes"] == 4
    for command in "statistics-all", "all", "all summary", "ipv4 rt-constraint update-groups":
        rr.router.vtysh(f"show bgp {command}")
    rr.router.vtysh("clear bgp ipv4 rt-constraint * soft out")


@pytest.mark.parametrize(
    "name, target",
    [("default", "1:1"), ("type_0", "64496:101"), ("type_1", "192.0.2.2:123"), ("type_2", "")],
)
def test_memberships_of_opendaylight_are_followed(rr, name, target):
    sender, receiver = peer(rr, 2), peer(rr, 3)
    route = offer(sender, target or bytes.fromhex("0202 0000fde8 007b"))
    for kind, routes in ("announce", [route]), ("withdraw", []):
        file = f"opendaylight/rt_constrain/{kind}_rt_constrain_{name}.hex"
        receiver.send(*vectors.updates(file, RTC))
        expect_routes(sender, receiver, routes)


def test_the_prefixes_in_the_capture_of_tcpdump_are_passed_on(rr):
    sender, receiver = peer(rr, 2), peer(rr, 8)
    messages = [vectors.attributes(m) for m in vectors.updates("tcpdump/bgp-rt-prefix.pcap", RTC)]
    announced = [wire.split_reach(m[wire.MP_REACH])[2] for m in messages if wire.MP_REACH in m]
    withdrawn = [m[wire.MP_UNREACH][3:] for m in messages if wire.MP_UNREACH in m]
    assert len(announced) == 5 and len(withdrawn) == 3
    sender.announce(RTC, b"".join(announced + withdrawn))
    expect(lambda: len(receiver.routes(RTC) - set(announced)), 3)
    sender.withdraw(RTC, b"".join(withdrawn))
    expect(lambda: receiver.routes(RTC), set(announced))


def test_gobgp_and_we_filter_by_each_other(lab, rr):
    def received():
        return sorted(key.split(":")[1] for key in gobgp.rib("vpnv4") if "10.1.0.0" in key)

    other = peer(rr, 2)
    red = offer(other, "65000:1", family=VPN4)
    offer(other, "65000:2", family=VPN4)
    with GoBgp(rr.host, lab.logs, "192.0.2.30", ADDRESS4, ["l3vpn-ipv4-unicast", "rtc"]) as gobgp:
        for n in 3, 4:
            gobgp.run(f"vrf add v{n} rd 65000:{n} rt import 65000:1 export 65000:{n}")
            gobgp.run(f"vrf v{n} rib add 10.{n}.0.0/16")
        other.expect(RTC, membership("65000:1"))
        expect(received, [str(int.from_bytes(red[8:12], "big"))])

        other.announce(RTC, membership("65000:3"))
        wait_for(lambda: other.routes(VPN4), "the route of GoBGP")
        table = rr.router.json("show bgp ipv4 vpn")["routes"]["routeDistinguishers"]
        assert "65000:3" in table and "65000:4" not in table
