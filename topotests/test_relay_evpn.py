# SPDX-License-Identifier: GPL-2.0-or-later
"""bgpd's module and FRR's own EVPN, between a stand-in for mvpnd and other BGP speakers."""

import struct

import pytest

import relay_client as records
from mvpnlab import bgp_wire as wire
from mvpnlab import evpn_wire as evpn
from mvpnlab import wait_for
from mvpnlab.bgp_peer import Capabilities
from mvpnlab.bgp_wire import EVPN
from mvpnlab.gobgp import GoBgp
from mvpnlab.reflector import ADDRESS4, ADDRESS6, CLIENT, Reflector, group
from relay_client import Client, address, expect, string

VNI_FLAGS, VNI_SET, VNI_DELETE, SEGMENT_SET, SEGMENT_DELETE = 14, *range(73, 77)
IMET, SMET, LEAVE_SYNC, ETHERNET_AD, SEGMENT = 1, 8, 10, 11, 12
ESI = "03:44:38:39:ff:ff:01:00:00:01"
OWN_IMET = wire.imet("65000:100", ADDRESS4)
VXLAN = wire.target("65000:100"), evpn.encapsulation(evpn.VXLAN)
IN_EVPN = "router bgp 65000\naddress-family l2vpn evpn\n"
CONFIG = (
    " bgp graceful-restart\n"
    + group("WEST", 65000, ["192.0.2.2", "192.0.2.3"], CLIENT)
    + group("EAST", 65000, ["192.0.2.4"], CLIENT)
    + group("GOBGP", 65000, ["192.0.2.5"], CLIENT)
    + group("EXTERNAL", 65001, ["2001:db8::21"])
    + """
     no neighbor GOBGP passive
     neighbor GOBGP timers connect 1
     address-family l2vpn evpn
      advertise-all-vni
      vni 100
       rd 65000:100
      exit-vni
     exit-address-family
    """
)


class EvpnClient(Client):
    """A route is (role, RD number, group or None); all are of one segment and originator."""

    def __init__(self, router):
        self.vnis, self.segments = {}, {}
        super().__init__(router, ADDRESS4)

    def originate(self, route, *, fields=(0, 0, 0), nexthop=ADDRESS4, label=0, **whom):
        pmsi = struct.pack("!?BBIH", True, 0, 6, label << 4, 4) + wire.address(ADDRESS4)
        attrs = (address(nexthop) if nexthop else b"\0") + (pmsi if label else b"\0") + bytes(3)
        attrs += b"\0\2" + b"".join(map(records.sized, [evpn.evi_rt("65000:1"), VXLAN[0]]))
        attrs += struct.pack("!IBB", *fields)
        self.send(records.ANNOUNCE, self._evpn(route, **whom) + attrs)

    def retract(self, route, **whom):
        self.send(records.WITHDRAW, self._evpn(route, **whom))

    def hold_evpn(self, peer_group, *roles):
        types = sum(1 << role for role in roles)
        self.send(records.HOLD, string(peer_group) + struct.pack("!II", 0, types))

    def set_flags(self, vni, flags):
        self.send(VNI_FLAGS, struct.pack("!IH", vni, flags))

    def _evpn(self, route, scope=records.ALL, name="", passed_on=False, pe=ADDRESS4):
        role, number, group_ = route
        tag = evpn.PER_SEGMENT if role == ETHERNET_AD else 0
        domain = evpn.esi(ESI) + bytes(2) if role > SMET else bytes(12)
        nlri = bytes([role, 0, 0, 3]) + records.rd(number) + struct.pack("!I", tag) + domain
        nlri += b"\0" + (address(group_) if group_ else b"\0")
        nlri += (b"\0" if role == ETHERNET_AD else address(pe)) + b"\0"
        return nlri + bytes([scope]) + string(name) + bytes([passed_on])

    def _receive(self, kind, body):
        if kind == VNI_SET:
            vni, vtep, any_as = body.number(4), body.address(), body.number(1)
            self.vnis[vni] = vtep, any_as, body.rd(), body.targets(), body.targets()
        elif kind == VNI_DELETE:
            del self.vnis[body.number(4)]
        elif kind == SEGMENT_SET:
            esi, originator = body.read(10), body.address()
            self.segments[esi] = originator, *struct.unpack("!4xH??", body.read())
        elif kind == SEGMENT_DELETE:
            del self.segments[body.read(10)]
        super()._receive(kind, body)

    def _receive_path(self, kind, body):
        """Keeps (role, RD number, group, next hop, label field, flags, timer) by the path's ID."""
        role, _, number, _ = body.number(1), body.read(3), body.rd(), body.read(16)
        group_, path_id = [body.address() for _ in range(4)][1], body.number(8)
        if kind == records.PATH_DELETE:
            self.paths.pop(path_id, None)
            return
        body.read(1), body.string(), body.string(), body.read(1), body.address(), body.read(1)
        nexthop, fields = body.address(), struct.unpack("!IBB", body.read()[-6:])
        self.paths[path_id] = role, number, group_, nexthop, *fields

    def received(self):
        return set(self.poll().paths.values())


def build(lab):
    lab.rr = Reflector(lab, CONFIG, ["zebra", "bgpd -M mvpn"])
    lab.rr.router.ip("link add br100 up type bridge", *add_vni(100))


def add_vni(vni):
    device = f"link add vxlan{vni} type vxlan id {vni} local {ADDRESS4} dstport 4789 nolearning"
    return [device, f"link set vxlan{vni} master br{vni} up"]


@pytest.fixture
def rr(lab):
    yield lab.rr
    lab.rr.close()


@pytest.fixture
def client(rr):
    client = EvpnClient(rr.router).hello()
    yield client
    client.send(records.GOODBYE)
    client.sync().close()


def own_flags(peer):
    values = peer.expect(EVPN, OWN_IMET).attributes[wire.EXT_COMMUNITIES]
    return [values[at + 3] for at in range(0, len(values), 8) if values[at:at + 2] == b"\6\t"]


def vteps(rr):
    return {item["ip"] for item in rr.router.json("show evpn vni 100").get("remoteVteps", [])}


def test_mvpnd_learns_the_routes_that_multicast_depends_on(rr, client):
    peer, pe = rr.peer("192.0.2.2"), "2001:db8::2"
    routes = [
        evpn.ethernet_ad("65000:1", ESI, label=0x123),
        evpn.ethernet_ad("65000:1", ESI, tag=0),
        evpn.ethernet_segment("65000:2", ESI, pe),
        wire.imet("65000:3", pe),
        evpn.leave_sync("65000:4", ESI, "*", "ff0e::1", pe, evpn.V1, 20),
        evpn.smet("65000:5", "*", "239.1.1.1", pe, evpn.V2),
    ]
    peer.announce(EVPN, b"".join(routes), wire.communities(evpn.evi_rt("65000:1")), nexthop=pe)
    others = {
        (ETHERNET_AD, 1, None, pe, 0x123, 0, 0),
        (SEGMENT, 2, None, pe, 0, 0, 0),
        (IMET, 3, None, pe, 0, 0, 0),
        (LEAVE_SYNC, 4, "ff0e::1", pe, 0, evpn.V1, 20),
    }
    expect(client.received, others | {(SMET, 5, "239.1.1.1", pe, 0, evpn.V2, 0)})

    changed = evpn.smet("65000:5", "*", "239.1.1.1", pe, evpn.V3)
    peer.announce(EVPN, changed, wire.communities(evpn.evi_rt("65000:1")), nexthop=pe)
    expect(client.received, others | {(SMET, 5, "239.1.1.1", pe, 0, evpn.V3, 0)})
    before, client.paths = client.received(), {}
    assert client.hello().received() == before
    peer.close()
    expect(client.received, set())


def test_mvpnd_originates_routes(rr, client):
    peer, flow = rr.peer("192.0.2.2"), ("*", "239.1.1.1", ADDRESS4)
    routes = [
        ((IMET, 1, None), (0, 0, 0), wire.imet("65000:1", ADDRESS4)),
        ((SEGMENT, 1, None), (0, 0, 0), evpn.ethernet_segment("65000:1", ESI, ADDRESS4)),
        ((ETHERNET_AD, 1, None), (0x123, 0, 0), evpn.ethernet_ad("65000:1", ESI, label=0x123)),
        ((LEAVE_SYNC, 1, flow[1]), (0, 2, 20), evpn.leave_sync("65000:1", ESI, *flow, 2, 20)),
        ((SMET, 1, flow[1]), (0, 2, 0), evpn.smet("65000:1", *flow, 2)),
        ((SMET, 1, flow[1]), (0, 12, 0), evpn.smet("65000:1", *flow, 12)),
    ]
    for route, fields, nlri in routes:
        client.originate(route, fields=fields, nexthop=ADDRESS6, label=100)
        got = peer.expect(EVPN, nlri)
        assert got.nexthop == ADDRESS6
        assert got.attributes[wire.PMSI] == wire.ingress_replication(ADDRESS4, 100)[3:]
    assert "Flags: 0x0c" in rr.router.vtysh("show bgp l2vpn evpn route detail")
    assert not client.received()
    for route, _, _ in routes:
        client.retract(route)
    expect(lambda: peer.routes(EVPN), {OWN_IMET})


def test_a_route_of_mvpnd_may_have_the_key_of_one_of_frr(rr, client):
    peer = rr.peer("192.0.2.2")
    client.originate((IMET, 100, None), label=7)
    client.set_flags(100, 1)
    client.retract((IMET, 100, None))
    expect(lambda: own_flags(peer), [1])


def test_scopes_and_holds_apply(rr, client):
    west, beside, east = (rr.peer(f"192.0.2.{n}") for n in (2, 3, 4))
    external = rr.peer("2001:db8::21", 65001)

    def label(peer, nlri):
        return [route.attributes[wire.PMSI][2:5] for route in peer.paths(EVPN, nlri).values()]

    own = wire.imet("65000:1", ADDRESS4)
    client.originate((IMET, 1, None), label=1)
    client.originate((IMET, 1, None), label=2, scope=records.PEER_GROUP, name="WEST")
    client.originate((IMET, 1, None), label=3, scope=records.NEIGHBOR, name=beside.local)
    for peer, number in (east, 1), (west, 2), (beside, 3):
        expect(lambda: label(peer, own), [bytes([0, 0, number << 4])])

    held, free = wire.imet("65000:2", west.local), evpn.smet("65000:2", "*", "*", west.local, 0)
    client.hold_evpn("EAST", IMET)
    client.hold_evpn("", IMET)
    client.sync()
    west.announce(EVPN, held + free, wire.ingress_replication(west.local, 4))
    beside.expect(EVPN, held)
    for peer in east, external:
        assert peer.expect(EVPN, free).nexthop == west.local
        assert not peer.paths(EVPN, held)

    for number, given, seen in (5, None, [west.local] * 2), (6, ADDRESS4, [ADDRESS4, ADDRESS6]):
        route = IMET, 2, None
        client.originate(route, label=number, nexthop=given, passed_on=True, pe=west.local)
        for peer, nexthop in zip([east, external], seen):
            expect(lambda: label(peer, held), [bytes([0, 0, number << 4])])
            assert peer.expect(EVPN, held).nexthop == nexthop
    assert label(beside, held) == [b"\0\0\x40"]


def test_vnis_are_told_as_they_change(rr, client):
    first = {100: (ADDRESS4, 1, 100, [100], [100])}
    expect(lambda: client.poll().vnis, first)
    rr.router.ip("link add br200 up type bridge", *add_vni(200))
    wait_for(lambda: 200 in client.poll().vnis, "VNI 200")
    rr.router.configure(f"{IN_EVPN}vni 200\nrd 65000:7")
    rr.router.configure(f"{IN_EVPN}vni 200\nroute-target import 65000:8\nroute-target export 1:9")
    expect(lambda: client.poll().vnis[200], (ADDRESS4, 0, 7, [8], [9]))
    rr.router.ip("link del vxlan200")
    expect(lambda: client.poll().vnis, first)


def test_segments_are_told_with_their_forwarder(rr, client):
    """zebra would need a bond, so bgpd's own test command makes the segment."""

    def state():
        return [segment[2:] for segment in client.poll().segments.values()]

    peer = rr.peer("192.0.2.2")
    rr.router.configure(f"{IN_EVPN}test es {ESI} state up")
    expect(state, [(True, True)])
    preferred = bytes.fromhex("0606 02 000000 ffff")
    routes = evpn.ethernet_ad("65000:2", ESI) + evpn.ethernet_ad("65000:2", ESI, 0, 100)
    peer.announce(EVPN, routes, wire.communities(*VXLAN))
    segment = evpn.ethernet_segment("65000:2", ESI, peer.local)
    peer.announce(EVPN, segment, wire.communities(VXLAN[1], evpn.es_import(ESI), preferred))
    expect(state, [(True, False)])
    peer.withdraw(EVPN, segment)
    expect(state, [(True, True)])
    rr.router.configure(f"{IN_EVPN}no test es {ESI}")
    expect(state, [])


def test_the_flags_of_a_vni_outlast_mvpnd_until_its_sweep(rr, client):
    peer = rr.peer("192.0.2.2", capabilities=Capabilities([EVPN]))
    assert own_flags(peer) == []
    client.set_flags(100, 3)
    expect(lambda: own_flags(peer), [3])
    updates = len(peer.updates)

    client.hello().set_flags(100, 3)
    client.send(records.SWEEP)
    client.originate((IMET, 1, None))
    peer.expect(EVPN, wire.imet("65000:1", ADDRESS4))
    assert not any(OWN_IMET in update for update in peer.updates[updates:])

    client.hello().send(records.SWEEP)
    expect(lambda: own_flags(peer), [])
    peer.expect_gone(EVPN, wire.imet("65000:1", ADDRESS4))


def test_only_a_vxlan_pe_becomes_a_vtep(rr):
    peer = rr.peer("192.0.2.2")

    def announce(pe, *communities):
        attributes = wire.communities(*communities), wire.ingress_replication(pe, 1000)
        peer.announce(EVPN, wire.imet("65000:2", pe), *attributes)

    announce("192.0.2.31", VXLAN[0])
    announce("192.0.2.32", VXLAN[0], evpn.encapsulation(evpn.MPLS))
    announce("2001:db8::33", *VXLAN)
    announce("192.0.2.34", *VXLAN)
    peer.announce(EVPN, evpn.smet("65000:2", "*", "*", "192.0.2.35", 0), wire.communities(*VXLAN))
    expect(lambda: vteps(rr), {"192.0.2.34"})
    # The VNI then imports from the table, and not as routes arrive.
    rr.router.ip("link del vxlan100", *add_vni(100))
    announce("192.0.2.36", *VXLAN)
    expect(lambda: vteps(rr), {"192.0.2.34", "192.0.2.36"})
    announce("192.0.2.34", VXLAN[0])
    expect(lambda: vteps(rr), {"192.0.2.36"})


def test_a_vtep_goes_with_its_stale_route(rr):
    peer = rr.peer("192.0.2.3", capabilities=Capabilities([EVPN], restart_time=2))
    kept, lost = "192.0.2.37", "192.0.2.38"

    def announce(pe):
        attributes = wire.communities(*VXLAN), wire.ingress_replication(pe, 1000)
        peer.announce(EVPN, wire.imet("65000:3", pe), *attributes)

    announce(kept)
    announce(lost)
    peer.end_of_rib()
    expect(lambda: vteps(rr), {kept, lost})
    peer.close()
    peer.connect()
    announce(kept)
    assert vteps(rr) == {kept, lost}
    peer.end_of_rib()
    expect(lambda: vteps(rr), {kept})
    peer.close()
    expect(lambda: vteps(rr), set())


def test_gobgp_exchanges_imet_routes_with_us(lab, rr, client):
    def ours():
        return next((v[0] for k, v in gobgp.rib("evpn").items() if "rd:65000:100" in k), {})

    with GoBgp(rr.host, lab.logs, "192.0.2.5", ADDRESS4, ["l2vpn-evpn"]) as gobgp:
        gobgp.run(
            "global rib -a evpn add multicast 192.0.2.5 etag 0 rd 65000:5 rt 65000:100"
            " encap vxlan pmsi ingress-repl 100 192.0.2.5"
        )
        expect(client.received, {(IMET, 5, None, "192.0.2.5", 0, 0, 0)})
        expect(lambda: vteps(rr), {"192.0.2.5"})
        attributes = {item["type"]: item for item in wait_for(ours, "our IMET route")["attrs"]}
        tunnel = attributes[wire.PMSI]
        assert (tunnel["label"], tunnel["tunnel-id"]) == (100, ADDRESS4)

        # GoBGP 3.10 takes a route with an EVPN community that it does not know for withdrawn.
        rr.router.configure(f"""
            bgp extcommunity-list expanded FLAGS permit Multicast-Flags
            route-map NO-FLAGS permit 1
             set extended-comm-list FLAGS delete
            {IN_EVPN} neighbor GOBGP route-map NO-FLAGS out""")
        other = rr.peer("192.0.2.2")
        client.set_flags(100, 3)
        expect(lambda: own_flags(other), [3])
        other.announce(EVPN, wire.imet("65000:2", other.local), wire.communities(*VXLAN))
        wait_for(lambda: any("rd:65000:2]" in key for key in gobgp.rib("evpn")), "a later route")
        (kept,) = (item for item in ours()["attrs"] if item["type"] == wire.EXT_COMMUNITIES)
        assert {(item["type"], item["subtype"]) for item in kept["value"]} == {(0, 2), (3, 12)}
