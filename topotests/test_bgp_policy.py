# SPDX-License-Identifier: GPL-2.0-or-later
"""Configuration, policy, graceful restart and bgpd's general commands in the MVPN families."""

import pytest

from mvpnlab import LabError, wait_for
from mvpnlab import bgp_wire as wire
from mvpnlab.bgp_peer import Capabilities
from mvpnlab.bgp_wire import MVPN4, MVPN6
from mvpnlab.reflector import CLIENT, Reflector, group
from mvpnlab.topotest import wait_for_json

CONFIG = (
    " bgp graceful-restart\n"
    + group("CLIENTS", 65000, [f"192.0.2.{n}" for n in range(2, 10)], CLIENT)
    + group("EXTERNAL", 65001, ["192.0.2.21"], "route-map EXPORT out")
    + """
 neighbor 192.0.2.30 remote-as 65030
 address-family ipv4 mvpn
  neighbor 192.0.2.4 soft-reconfiguration inbound
  neighbor 192.0.2.4 route-map IMPORT in
  neighbor 192.0.2.5 maximum-prefix 2
 exit-address-family
exit
bgp route-map delay-timer 1
bgp extcommunity-list standard RED permit rt 65000:1
ip prefix-list ANY permit 0.0.0.0/0 le 32
ipv6 prefix-list ANY permit ::/0 le 128
route-map IMPORT deny 4
 match ip address prefix-list ANY
exit
route-map IMPORT deny 5
 match ipv6 address prefix-list ANY
exit
route-map IMPORT permit 10
 match extcommunity RED
 set local-preference 200
exit
route-map EXPORT permit 10
 match extcommunity RED
 set metric 7
 set ipv6 next-hop global 2001:db8::39
exit
"""
)
RED, BLUE = (wire.communities(wire.target(f"65000:{n}")) for n in (1, 2))
MAXIMUM_PREFIXES = (6, 1)

SETTINGS = [
    "activate",
    "addpath-tx-all-paths",
    "addpath-rx-paths-limit 4",
    "allowas-in 2",
    "as-override",
    "attribute-unchanged next-hop",
    "disable-addpath-rx",
    "filter-list PATHS in",
    "maximum-prefix 100 restart 5",
    "maximum-prefix-out 100",
    "next-hop-self",
    "remove-private-AS all",
    "route-map IMPORT in",
    "route-server-client",
    "soft-reconfiguration inbound",
    "soo 65000:9",
    "weight 5",
]


def build(lab):
    lab.rr = Reflector(lab, CONFIG)


@pytest.fixture
def rr(lab):
    return lab.rr


def member(number):
    return wire.intra_as(f"65000:{number}", "192.0.2.7")


def name(number):
    return f"[1]:[65000:{number}]:[192.0.2.7]"


@pytest.mark.parametrize("afi", ["ipv4", "ipv6"])
def test_neighbor_commands_are_written_back_and_removed(rr, afi):
    def written():
        block = rr.router.vtysh("show running-config").split(f"address-family {afi} mvpn\n")[1]
        lines = block.split("exit-address-family")[0].splitlines()
        return {line.strip() for line in lines if "192.0.2.30" in line}

    head = f"router bgp 65000\naddress-family {afi} mvpn\n"
    lines = [f"neighbor 192.0.2.30 {setting}" for setting in SETTINGS]
    rr.router.configure(head + "\n".join(lines))
    assert written() == set(lines)
    rr.router.configure(head + "\n".join(f"no {line}" for line in reversed(lines)))
    assert written() == set()


def test_the_families_belong_to_the_default_instance(rr):
    with pytest.raises(LabError, match="non-core instances"):
        rr.router.configure("router bgp 65000 vrf other\naddress-family ipv4 mvpn")
    rr.router.configure("no router bgp 65000 vrf other")


def test_an_inbound_route_map_is_applied_again_to_stored_routes(rr):
    sender, receiver = rr.peer("192.0.2.4"), rr.peer("192.0.2.3")

    def shown(view):
        return list(rr.router.json(f"show bgp ipv4 mvpn neighbors 192.0.2.4 {view}")["routes"])

    sender.announce(MVPN4, member(2), BLUE)
    sender.announce(MVPN4, member(1), RED)
    assert receiver.expect(MVPN4, member(1)).attributes[wire.LOCAL_PREF] == (200).to_bytes(4, "big")
    assert not receiver.paths(MVPN4, member(2))
    assert shown("received-routes") == [name(1), name(2)]
    assert shown("routes") == [name(1)]
    assert shown("filtered-routes") == [name(2)]

    # "set table" makes bgpd withdraw a route from zebra, which knows nothing of these.
    rr.router.configure("route-map IMPORT permit 10\nset table 9\nroute-map IMPORT permit 20")
    rr.router.vtysh("clear bgp ipv4 mvpn 192.0.2.4 soft in")
    receiver.expect(MVPN4, member(2))


def test_an_outbound_route_map_filters_and_rewrites(rr):
    sender, receiver = rr.peer("192.0.2.2"), rr.peer("192.0.2.21", 65001)
    sender.announce(MVPN6, member(4), BLUE)
    sender.announce(MVPN6, member(3), RED)
    route = receiver.expect(MVPN6, member(3))
    assert (route.nexthop, route.attributes[wire.MED]) == ("2001:db8::39", (7).to_bytes(4, "big"))
    assert receiver.routes(MVPN6) == {member(3)}
    shown = rr.router.json("show bgp ipv6 mvpn neighbors 192.0.2.21 advertised-routes")["routes"]
    assert list(shown) == [name(3)]
    assert shown[name(3)]["paths"][0]["nexthops"][0]["ip"] == "2001:db8::39"


def test_too_many_routes_end_the_session(rr):
    sender = rr.peer("192.0.2.5")
    sender.announce(MVPN4, b"".join(map(member, range(10, 20))))
    assert sender.expect_notification() == MAXIMUM_PREFIXES


def test_the_table_is_sent_again_on_request(rr):
    sender, receiver = rr.peer("192.0.2.2"), rr.peer("192.0.2.6")
    sender.announce(MVPN4, member(5))
    receiver.expect(MVPN4, member(5))
    receiver.expect_end_of_rib()
    receiver.table.clear()
    receiver.send(wire.message(wire.ROUTE_REFRESH, bytes([0, 1, 0, 5])))
    receiver.expect(MVPN4, member(5))
    receiver.table.clear()
    rr.router.vtysh("clear bgp ipv4 mvpn 192.0.2.6 soft out")
    receiver.expect(MVPN4, member(5))


def test_a_restarting_peer_keeps_the_routes_that_it_repeats(rr):
    sender = rr.peer("192.0.2.7", capabilities=Capabilities(restart_time=120))
    other, receiver = rr.peer("192.0.2.2"), rr.peer("192.0.2.3")
    sender.announce(MVPN6, member(6) + member(7))
    sender.end_of_rib()
    rr.settle(sender, receiver)

    sender.close()
    stale = {"routes": {name(n): {"paths": [{"stale": True, "valid": True}]} for n in (6, 7)}}
    wait_for_json(rr.router, "show bgp ipv6 mvpn", stale)
    rr.settle(other, receiver)
    assert {member(6), member(7)} <= receiver.routes(MVPN6)

    seen = len(receiver.updates)
    sender.connect()
    sender.announce(MVPN6, member(6))
    sender.end_of_rib()
    receiver.expect_gone(MVPN6, member(7))
    rr.settle(sender, receiver)
    assert not any(member(6) in update for update in receiver.updates[seen:])
    assert receiver.paths(MVPN6, member(6))


def test_stale_routes_go_when_the_peer_stays_away(rr):
    sender = rr.peer("192.0.2.8", capabilities=Capabilities(restart_time=1))
    receiver = rr.peer("192.0.2.3")
    sender.announce(MVPN4, member(8))
    receiver.expect(MVPN4, member(8))
    sender.close()
    receiver.expect_gone(MVPN4, member(8))


def test_general_commands_know_the_families(rr):
    sender = rr.peer("192.0.2.9")
    rr.router.vtysh("debug bgp updates", "debug bgp nht")
    sender.announce(MVPN4, member(9), RED)
    peers = {"peers": {sender.local: {"state": "Established", "pfxRcd": 1}}}
    wait_for_json(rr.router, "show bgp ipv4 mvpn summary", peers)
    wait_for_json(rr.router, "show bgp summary", {"ipv4Mvpn": peers, "ipv6Mvpn": {}})
    wait_for(lambda: f"rcvd {name(9)} IPv4 mvpn" in rr.router.log("bgpd"), "the log entry")
    rr.router.vtysh("no debug bgp")

    neighbor = rr.router.json(f"show bgp neighbors {sender.local}")[sender.local]
    assert neighbor["addressFamilyInfo"]["ipv4Mvpn"]["acceptedPrefixCounter"] == 1
    assert name(9) in rr.router.json("show bgp ipv4 all")["ipv4Mvpn"]["routes"]
    for command in [
        "show bgp all",
        "show bgp all detail-routes",
        f"show bgp ipv4 all neighbors {sender.local} advertised-routes",
    ]:
        assert name(9) in rr.router.vtysh(command)
    assert "does not apply" in rr.router.vtysh("show bgp all community no-export")
    assert sender.local in rr.router.vtysh("show bgp ipv4 mvpn update-groups")
    rr.router.vtysh(
        "show bgp statistics-all",
        "show bgp all dampening parameters",
        "show bgp neighbors graceful-restart",
        "show bgp nexthop detail",
        "show bgp attribute-info",
        "show bgp memory",
        "clear bgp * soft",
    )


def test_removing_bgp_frees_every_route(rr):
    """Comes last, as it ends every session."""
    sender, receiver = rr.peer("192.0.2.2"), rr.peer("192.0.2.3")
    sender.announce(MVPN4, b"".join(map(member, range(100, 300))))
    receiver.expect(MVPN4, member(299))
    assert "BGP long NLRI" in rr.router.vtysh("show memory bgpd")
    rr.router.configure("no router bgp 65000")

    def allocated():
        lines = rr.router.vtysh("show memory bgpd").splitlines()
        return [line.split(":")[1].split()[0] for line in lines if "BGP long NLRI" in line]

    wait_for(lambda: allocated() == ["0"], "the routes to be freed")
