# SPDX-License-Identifier: GPL-2.0-or-later
"""bgpd's module, driven by a stand-in for mvpnd on every router.

pe1, pe2 and pe3 are clients of rr on one LAN. pe2 and pe3 announce the same site, and pe2 is the
nearer. ce is a customer of pe2 that believes itself to be in the backbone, and so sends tags.
"""

import pytest

import relay_client as records
from mvpnlab import wait_for
from relay_client import NEIGHBOR, PEER_GROUP, Client, communities, expect

ADDRESSES = {"pe1": 1, "pe2": 2, "pe3": 3, "rr": 9, "ce": 20}
FAMILIES = ["ipv4 unicast", "ipv4 vpn", "ipv6 vpn", "ipv4 mvpn", "ipv6 mvpn"]
SOURCE, SOURCE6 = "10.1.1.2", "2001:db8:1::2"


def loopback(name):
    return f"192.0.2.{ADDRESSES[name]}"


def bgp(name, neighbors, in_each_family, rest=""):
    families = "".join(
        f" address-family {family}\n{in_each_family} exit-address-family\n" for family in FAMILIES
    )
    return f"""
router bgp {65020 if name == "ce" else 65000}
 bgp router-id {loopback(name)}
 no bgp ebgp-requires-policy
 no bgp network import-check
 bgp graceful-restart
 bgp graceful-restart preserve-fw-state
 coalesce-time 10
{neighbors}{families}{rest}
exit
"""


def neighbor(name, source="lo"):
    return "".join(
        f" neighbor {name} {option}\n"
        for option in (f"update-source {source}", "timers connect 1", "advertisement-interval 0")
    )


def pe(name, rest=""):
    neighbors = " neighbor 192.0.2.9 remote-as internal\n" + neighbor("192.0.2.9")
    return bgp(name, neighbors, "  neighbor 192.0.2.9 activate\n", rest)


def site(rd):
    return f"""
 address-family ipv4 vpn
  network 10.1.1.0/24 rd 65000:{rd} label 100
 address-family ipv6 vpn
  network 2001:db8:1::/64 rd 65000:{rd} label 100
 exit-address-family
"""


def build(lab):
    groups = {"WEST": ["pe1"], "EAST": ["pe2", "pe3"]}
    neighbors = reflect = ""
    for group, members in groups.items():
        neighbors += f" neighbor {group} peer-group\n neighbor {group} remote-as internal\n"
        neighbors += neighbor(group)
        neighbors += "".join(f" neighbor {loopback(m)} peer-group {group}\n" for m in members)
        reflect += f"  neighbor {group} activate\n  neighbor {group} route-reflector-client\n"
    to_ce = " neighbor 10.0.0.20 remote-as external\n" + neighbor("10.0.0.20", "core")
    to_pe2 = " neighbor 10.0.0.2 remote-as external\n" + neighbor("10.0.0.2", "core")
    customer = " address-family ipv4 unicast\n  network 10.20.0.0/16\n exit-address-family"
    configs = {
        "rr": bgp("rr", neighbors, reflect),
        "pe1": pe("pe1"),
        "pe2": pe("pe2", to_ce + site(2)),
        "pe3": pe("pe3", site(3)),
        "ce": bgp("ce", to_pe2, "  neighbor 10.0.0.2 activate\n", customer),
    }
    for name, config in configs.items():
        # The option lets VPN-IPv6 routes have the loopback's IPv4 address as their next hop.
        lab.router(name, config, ["zebra --v6-with-v4-nexthops", "bgpd -M mvpn"])
    lab.switch("lan", *(f"{name}:core" for name in configs))
    for name, number in ADDRESSES.items():
        lab.routers[name].ip(
            f"address add 10.0.0.{number}/24 dev core",
            f"address add {loopback(name)}/32 dev lo",
            *(f"route add {route_to(other)}" for other in ADDRESSES if other != name),
        )


def route_to(name, metric=None):
    return f"{loopback(name)} via 10.0.0.{ADDRESSES[name]} metric {metric or ADDRESSES[name]}"


def start(lab, name, **options):
    """Does what mvpnd would for one instance, which has the router's number as its own and RD."""
    client = Client(lab.routers[name], loopback(name), **options).hello()
    replay(client, name)
    return client


def replay(client, name):
    client.set_vpn(ADDRESSES[name], ADDRESSES[name], [1], [1])
    client.announce(ADDRESSES[name], [1])
    client.send(records.ORIGINATED)
    client.send(records.SWEEP)


@pytest.fixture
def mvpnd(lab, request):
    clients = {name: start(lab, name) for name in ADDRESSES}
    request.addfinalizer(lambda: [client.close() for client in clients.values()])
    clients["pe1"].track(1, SOURCE, SOURCE6)
    expect_upstream(clients["pe1"], BOTH)
    expect(clients["pe1"].routes, {2: [1], 3: [1], 9: [1]})
    yield clients
    for client in clients.values():
        client.send(records.GOODBYE)
        client.sync()
    for name in ADDRESSES:
        expect(lambda: lab.routers[name].json("show bgp ipv4 mvpn").get("routes") or {}, {})


PE2, PE3 = "192.0.2.2 2 2 65000", "192.0.2.3 3 3 65000"
BOTH = [PE3, f"{PE2} installed"]


def expect_upstream(client, candidates, number=1):
    for source, length in (SOURCE, 24), (SOURCE6, 64):
        answer = (length if candidates else 0, False, candidates)
        expect(lambda: client.poll().upstreams.get((number, source)), answer)


def configure(router, family, *lines):
    router.vtysh("configure terminal", "router bgp", f"address-family {family}", *lines)


def test_tags_follow_the_instance(lab, mvpnd):
    def expect_tags(text):
        for name in "pe2", "pe1":
            for route in ("ipv4 vpn", "10.1.1.0/24"), ("ipv6 vpn", "2001:db8:1::/64"):
                expect(lambda: set(communities(lab.routers[name], *route).split()), text)

    expect_tags({"RT:65000:1", "Source-AS:65000", "Route-Import:192.0.2.2:2"})
    mvpnd["pe2"].set_vpn(2, 2, [1], [1, 5], pe="2001:db8::2")
    expect_tags({"RT:65000:1", "RT:65000:5", "Source-AS:65000", "Route-Import:[2001:db8::2]:2"})
    expect_upstream(mvpnd["pe1"], ["2001:db8::2 2 2 65000 installed", PE3])
    mvpnd["pe2"].delete_vpn(2)
    expect_tags(set())
    expect_upstream(mvpnd["pe1"], [f"{PE3} installed"])


def test_upstream_follows_unicast(lab, mvpnd):
    pe1, pe3, client = lab.routers["pe1"], lab.routers["pe3"], mvpnd["pe1"]

    pe1.ip(f"route add {route_to('pe2', 50)}", f"route del {route_to('pe2')}")
    expect_upstream(client, [f"{PE3} installed", PE2])
    pe1.ip(f"route del {route_to('pe2', 50)}")
    expect_upstream(client, [f"{PE3} installed"])
    pe1.ip(f"route add {route_to('pe2')}")
    expect_upstream(client, BOTH)

    longer = "network 10.1.1.0/25 rd 65000:3 label 100"
    mvpnd["pe2"].track(2, SOURCE)
    mvpnd["pe3"].track(3, SOURCE)
    configure(pe3, "ipv4 vpn", longer)
    for name in "pe1", "pe2", "pe3":
        answer = (25, name != "pe1", [] if name == "pe3" else [f"{PE3} installed"])
        expect(lambda: mvpnd[name].poll().upstreams.get((ADDRESSES[name], SOURCE)), answer)
    configure(pe3, "ipv4 vpn", f"no {longer}")
    expect_upstream(client, BOTH)

    client.set_vpn(1, 1, [7], [1])
    expect_upstream(client, [])
    mvpnd["pe3"].set_vpn(3, 3, [1], [7])
    expect_upstream(client, [f"{PE3} installed"])

    client.track(1, SOURCE, kind=records.UNTRACK)
    client.sync().upstreams.clear()
    client.set_vpn(1, 1, [1], [1])
    assert client.sync().upstreams == {(1, SOURCE6): (64, False, [f"{PE2} installed"])}


def test_imported_routes_are_retained(lab, mvpnd):
    pe1, client = lab.routers["pe1"], mvpnd["pe1"]
    client.set_vpn(1, 1, [7], [1])
    client.sync()
    configure(pe1, "ipv4 vpn", "no bgp retain route-target all")
    expect(lambda: communities(pe1, "ipv4 vpn", "10.1.1.0/24"), None)
    client.set_vpn(1, 1, [1], [1])
    expect_upstream(client, BOTH)
    configure(pe1, "ipv4 vpn", "bgp retain route-target all")


def test_a_customer_cannot_tag_an_exported_route(lab, mvpnd):
    pe2 = lab.routers["pe2"]
    mvpnd["ce"].set_vpn(99, is_global=True)
    expect(lambda: "192.0.2.20:99" in str(communities(pe2, "ipv4 unicast", "10.20.0.0/16")), True)

    export = ["rd vpn export 65000:2", "rt vpn export 65000:1 65000:8", "export vpn"]
    configure(pe2, "ipv4 unicast", *export)
    expect(lambda: mvpnd["pe2"].poll().vrfs, {"default": (2, [], [1, 8])})
    mvpnd["pe1"].track(1, "10.20.0.1")
    answer = (16, False, [f"{PE2} installed"])
    expect(lambda: mvpnd["pe1"].poll().upstreams.get((1, "10.20.0.1")), answer)
    exported = communities(lab.routers["pe1"], "ipv4 vpn", "10.20.0.0/16")
    assert "192.0.2.20" not in exported and "65020" not in exported

    configure(pe2, "ipv4 unicast", *(f"no {line}" for line in export))
    expect(lambda: mvpnd["pe2"].poll().vrfs, {"default": (None, [], [])})


def test_global_table(lab, mvpnd):
    configure(lab.routers["pe2"], "ipv4 unicast", "neighbor 192.0.2.9 next-hop-self")
    configure(lab.routers["pe1"], "ipv4 unicast", "network 10.10.0.0/16")
    for name in "pe1", "pe2", "ce":
        mvpnd[name].set_vpn(99, is_global=True)
        mvpnd[name].track(99, "10.20.0.1", "10.10.0.1")
    for name, own, other, answer in [
        ("pe1", "10.10.0.1", "10.20.0.1", "192.0.2.2 0 99 65000 installed"),
        ("pe2", "10.20.0.1", "10.10.0.1", "192.0.2.1 0 99 65000 installed"),
    ]:
        answers = {(99, own): (16, True, []), (99, other): (16, False, [answer])}
        expect(lambda: {key: mvpnd[name].poll().upstreams.get(key) for key in answers}, answers)
    expect(lambda: communities(lab.routers["ce"], "ipv4 unicast", "10.10.0.0/16"), "")

    # RFC 7716 section 2.3: once there are routes of SAFI 2, only they count.
    configure(lab.routers["pe1"], "ipv4 multicast", "network 10.99.0.0/16")
    expect(lambda: mvpnd["pe1"].poll().upstreams[99, "10.20.0.1"], (0, False, []))
    configure(lab.routers["pe1"], "ipv4 multicast", "no network 10.99.0.0/16")
    mvpnd["pe2"].delete_vpn(99)
    mvpnd["ce"].delete_vpn(99)
    untagged = (16, False, ["192.0.2.2 0 installed"])
    expect(lambda: mvpnd["pe1"].poll().upstreams[99, "10.20.0.1"], untagged)


def test_scopes_and_holds(lab, mvpnd):
    rr = mvpnd["rr"]

    def seen(rd):
        return [mvpnd[name].routes().get(rd) for name in ("pe1", "pe2", "pe3")]

    assert [(path["peer"], path["group"], path["nexthop"]) for key, path in rr.poll().paths.items()
            if key[0] == 2] == [("192.0.2.2", "EAST", "192.0.2.2")]
    rr.announce(9, [2], PEER_GROUP, "EAST")
    rr.announce(9, [3], NEIGHBOR, "192.0.2.3")
    expect(lambda: seen(9), [[1], [2], [3]])
    rr.withdraw(9)
    rr.withdraw(9, NEIGHBOR, "192.0.2.3")
    expect(lambda: seen(9), [None, [2], [2]])

    rr.hold("WEST", [1])
    expect(lambda: seen(2), [None, None, [1]])
    rr.hello()
    replay(rr, "rr")
    expect(lambda: (seen(2), seen(9)), ([[1], None, [1]], [[1], [1], [1]]))


def assert_undisturbed(lab, mvpnd):
    """Sends a new route of each kind after whatever pe2 has sent; pe1 must hear of only those."""
    marker = "network 2001:db8:1::/65 rd 65000:2 label 100"
    client = mvpnd["pe1"]
    mvpnd["pe2"].announce(50, [1])
    mvpnd["pe2"].sync()
    configure(lab.routers["pe2"], "ipv6 vpn", marker)
    expect(lambda: (client.routes().get(50), client.upstreams[1, SOURCE6][0]), ([1], 65))
    news = sorted(kind for kind in client.kinds if kind not in (records.SYNCED, records.REPLAYED))
    configure(lab.routers["pe2"], "ipv6 vpn", f"no {marker}")
    assert news == [records.PATH_SET, records.UPSTREAM]


def test_state_outlasts_mvpnd_for_the_stale_time(lab, mvpnd):
    pe2 = lab.routers["pe2"]
    mvpnd["pe1"].sync().kinds.clear()
    deaths = pe2.log("bgpd").count("has left zebra")
    mvpnd["pe2"].close()
    expect(lambda: pe2.log("bgpd").count("has left zebra"), deaths + 1)
    mvpnd["pe2"] = start(lab, "pe2", stale_time=1)
    assert_undisturbed(lab, mvpnd)

    mvpnd["pe2"].close()
    expect(mvpnd["pe1"].routes, {3: [1], 9: [1]})
    expect_upstream(mvpnd["pe1"], [f"{PE3} installed"])
    mvpnd["pe2"] = start(lab, "pe2")


def test_a_new_mvpnd_hears_which_selective_tunnels_the_old_one_had(lab, mvpnd):
    old = mvpnd["pe2"]
    kept = old.announce_selective(2, SOURCE, "232.1.1.1")
    old.send(records.WITHDRAW, old.announce_selective(2, SOURCE, "232.1.1.2"))
    old.announce_selective(2, SOURCE, "232.1.1.3", records.NEIGHBOR, "192.0.2.9")
    old.sync().close()
    mvpnd["pe2"] = start(lab, "pe2")
    assert mvpnd["pe2"].sync().inherited == [kept]


def test_peers_notice_nothing_of_a_graceful_restart(lab, mvpnd):
    pe2, client = lab.routers["pe2"], mvpnd["pe2"]
    expect(lambda: client.poll().speaker, (65000, "192.0.2.2", [1, 1, 0], 120))
    mvpnd["pe1"].sync().kinds.clear()
    pe2.kill("bgpd")
    client.poll().paths.clear()
    client.kinds.clear()
    pe2.start("bgpd")

    # The peer has sent all that it has before mvpnd answers.
    expect(lambda: pe2.log("bgpd").count("End-of-RIB for IPv6 MVPN"), 1)
    client.poll().hello()
    wait_for(lambda: records.REPLAYED in client.poll().kinds, "REPLAYED")
    assert client.routes() == {1: [1], 3: [1], 9: [1]}
    replay(client, "pe2")

    def ends_of_rib():
        status = lab.routers["rr"].json("show bgp neighbors 192.0.2.2")["192.0.2.2"]
        return [name for name, got in status["gracefulRestartInfo"]["endOfRibRecv"].items() if got]

    expect(lambda: len(ends_of_rib()), len(FAMILIES))
    assert_undisturbed(lab, mvpnd)


def test_the_bgp_instance_can_be_made_anew(lab, mvpnd):
    pe3, client = lab.routers["pe3"], mvpnd["pe3"]
    client.track(3, SOURCE)
    pe3.configure("no router bgp")
    expect(lambda: (client.poll().speaker[0], client.routes()), (0, {}))
    expect(lambda: client.poll().upstreams[3, SOURCE], (0, False, []))

    # Under graceful restart rr keeps the old routes meanwhile, so the new one has other targets.
    client.kinds.clear()
    pe3.configure(pe("pe3", site(3)))
    wait_for(lambda: records.READY in client.poll().kinds, "READY")
    assert "Route-Import:192.0.2.3:3" in pe3.vtysh("show bgp ipv4 vpn 10.1.1.0/24")
    replay(client.hello(), "pe3")
    client.announce(3, [1, 4])
    expect(mvpnd["pe1"].routes, {2: [1], 3: [1, 4], 9: [1]})
    expect(client.routes, {1: [1], 2: [1], 9: [1]})
    expect_upstream(mvpnd["pe1"], BOTH)
