# SPDX-License-Identifier: GPL-2.0-or-later
"""bgpd's module between a stand-in for mvpnd and a scripted peer: bulk, excess and restarts."""

from ipaddress import ip_address

import pytest

import relay_client as records
from mvpnlab import bgp_wire as wire
from mvpnlab import wait_for
from mvpnlab.bgp_peer import BgpPeer, Capabilities
from mvpnlab.node import PATIENCE
from relay_client import Client, expect

TARGET = wire.target("65000:1")
CONFIG = """
router bgp 65000
 bgp router-id 192.0.2.1
 bgp graceful-restart
 bgp graceful-restart preserve-fw-state
 no bgp default ipv4-unicast
 coalesce-time 10
 neighbor 10.0.0.2 remote-as internal
 neighbor 10.0.0.2 passive
 address-family ipv4 vpn
  neighbor 10.0.0.2 activate
  network 10.9.0.0/16 rd 65000:1 label 100
 address-family ipv4 mvpn
  neighbor 10.0.0.2 activate
exit
"""


def build(lab):
    lab.router("pe", CONFIG, ["zebra", "bgpd -M mvpn"])
    lab.host("peer", "pe:core", "10.0.0.2/24")
    lab.routers["pe"].ip("address add 10.0.0.1/24 dev core")


def connect(lab):
    offer = Capabilities([wire.VPN4, wire.MVPN4], restart_time=120, extended_messages=True)
    return BgpPeer(lab.hosts["peer"], "10.0.0.2", "10.0.0.1", capabilities=offer)


def start_mvpnd(lab):
    client = Client(lab.routers["pe"], "192.0.2.1").hello()
    client.set_vpn(1, 1, [1], [1])
    client.announce(1, [1])
    client.send(records.ORIGINATED)
    client.send(records.SWEEP)
    return client


def announce_site(peer, rd, prefixes, pe="192.0.2.2"):
    routes = b"".join(wire.vpn_route(f"65000:{rd}", prefix) for prefix in prefixes)
    peer.announce(wire.VPN4, routes, wire.communities(TARGET, wire.route_import(f"{pe}:7")))


def test_a_starting_bgpd_waits_for_mvpnd_and_its_peer(lab):
    """Comes first, since it needs a bgpd that has just started."""
    pe = lab.routers["pe"]
    with connect(lab) as peer:
        announce_site(peer, 2, ["10.1.0.0/16"])
        peer.end_of_rib(wire.VPN4)
        expect(lambda: "bestpath" in pe.vtysh("show bgp ipv4 vpn 10.1.0.0/16 json"), True)
        assert not peer.routes(wire.VPN4) and not peer.ends_of_rib

        client = start_mvpnd(lab)
        own = peer.expect(wire.VPN4, wire.vpn_route("65000:1", "10.9.0.0/16", 100))
        assert wire.route_import("192.0.2.1:1") in own.attributes[wire.EXT_COMMUNITIES]
        peer.expect(wire.MVPN4, wire.intra_as("65000:1", "192.0.2.1"))
        assert records.REPLAYED not in client.sync().kinds

        peer.end_of_rib(wire.MVPN4)
        peer.expect_end_of_rib()
        wait_for(lambda: records.REPLAYED in client.poll().kinds, "REPLAYED")
        client.close()


@pytest.fixture
def peer(lab):
    with connect(lab) as peer:
        peer.end_of_rib()
        yield peer


@pytest.fixture
def client(lab):
    client = start_mvpnd(lab)
    yield client
    client.close()


def test_a_path_too_large_for_a_record_counts_as_withdrawn(lab, peer, client):
    route = wire.intra_as("65000:2", "192.0.2.2")
    for count, passed in (1000, True), (3000, False), (1, True):
        targets = [wire.target(f"65000:{number}") for number in range(count)]
        peer.announce(wire.MVPN4, route, wire.communities(*targets))
        expect(client.routes, {2: list(range(count))} if passed else {})
    assert "3000 extended communities" in lab.routers["pe"].log("bgpd")


def test_the_highest_candidates_are_kept(peer, client):
    for number in range(2, 102):
        announce_site(peer, number, ["10.2.0.0/16"], f"192.0.2.{number}")
    client.track(1, "10.2.0.1")

    def candidates():
        return client.poll().upstreams.get((1, "10.2.0.1"), [[]])[-1]

    highest = [f"192.0.2.{number}" for number in range(101, 37, -1)]
    expect(lambda: [candidate.split()[0] for candidate in candidates()], highest)
    assert sum("installed" in candidate for candidate in candidates()) == 1


def test_a_change_touches_only_the_sources_under_it(peer, client):
    first = int(ip_address("10.128.0.0"))
    sources = [str(ip_address(first + 16 * number)) for number in range(100000)]
    client.track(1, *sources)
    assert len(client.sync().upstreams) == len(sources)

    def lengths():
        return {answer[0] for answer in client.poll().upstreams.values()}

    prefixes = [f"{source}/24" for source in sources[::16]]
    for start in range(0, len(prefixes), 1000):
        announce_site(peer, 2, prefixes[start:][:1000])
    expect(lengths, {24})

    client.kinds.clear()
    announce_site(peer, 2, ["10.128.0.0/9"])
    peer.withdraw(wire.VPN4, wire.vpn_route("65000:2", prefixes[5]))
    expect(lengths, {9, 24})
    assert client.sync().kinds.count(records.UPSTREAM) == 16


def test_routes_outlast_zebra(lab, peer, client):
    pe, own = lab.routers["pe"], wire.intra_as("65000:1", "192.0.2.1")
    pe.ip("route add 192.0.2.2 via 10.0.0.2")
    remote = wire.intra_as("65000:2", "192.0.2.2")
    peer.announce(wire.MVPN4, remote, wire.communities(TARGET), nexthop="192.0.2.2")
    expect(client.routes, {2: [1]})
    peer.expect(wire.MVPN4, own)
    pe.kill("zebra")
    wait_for(lambda: "zebra has gone" in pe.log("bgpd"), "bgpd to miss zebra")
    assert pe.json("show bgp ipv4 mvpn")["totalPaths"] == 2

    pe.start("zebra")
    successor = start_mvpnd(lab)
    wait_for(lambda: records.REPLAYED in successor.poll().kinds, "REPLAYED")
    assert successor.routes() == {2: [1]} and peer.paths(wire.MVPN4, own)

    # The new zebra is asked for the next hops once it has had time to learn routes.
    pe.ip("route del 192.0.2.2")
    wait_for(lambda: not successor.routes(), "the next hop to be missed", 15 + PATIENCE)
    assert "Next hops are tracked again" in pe.log("bgpd")
    successor.close()
