# SPDX-License-Identifier: GPL-2.0-or-later
"""BIDIR-PIM with scripted customer routers, two PEs on one LAN, and damping.

    red1 - pe1 --+-- lan:   the routers "ce" (scripted) and "bgp-ce", and pe1's and pe2's lan0
    red2 - pe2 --+-- hosts: the host "plain", and pe1's and pe2's hosts0
    red3 - pe3 ----- the scripted router "far", on far0

Each test with two PEs also proves that nothing loops: a packet must not come back to its sender.
"""

import ipaddress

import pytest

from mvpnlab import wait_for
from mvpnlab.backbone import Backbone
from mvpnlab.bidir_router import (
    BACKOFF, BIDIR_CAPABLE, ELECTION, HELLO, INFINITE, JOIN_PRUNE, OFFER, PASS, WINNER, BidirRouter,
)  # fmt: skip
from mvpnlab.stream import Tally
from mvpnlab.topotest import wait_for_json
from mvpnlab.tunnels import configured, reflected

GROUPS = ["239.1.1.1", "ff0e::1:1"]
RPAS = dict(zip(GROUPS, ["10.9.9.9", "2001:db8:9::9"]))
WITHOUT_RP, SSM = ["238.1.1.1", "ff05::1:1"], ["232.1.1.1", "ff3e::8000:1"]
SHARED_JOIN, SOURCE_JOIN = 6, 7
LAN, HOSTS, FAR = 5, 6, 7
HIGHEST = {False: "10.1.7.200", True: "fe80::ffff:ffff:ffff:ffff"}


def build(lab):
    lab.backbone = backbone = Backbone(lab, "mpls")
    backbone.vpn("red", """
        bidir 239.0.0.0/8 rpa 10.9.9.9 prefix-length 24
        bidir ff0e::/16 rpa 2001:db8:9::9
        asm-without-rp 238.0.0.0/8
        asm-without-rp ff05::/16""")
    for n in 1, 2:
        # What a restarted mvpnd takes over from the FIB lasts for half a query interval.
        lines = "mvpn bidir-pim\nmvpn query-max-response-time 10\nmvpn query-interval 4"
        backbone.port(n, "red", "lan0", LAN, own=n, lines=lines)
        backbone.port(n, "red", "hosts0", HOSTS, own=n)
    backbone.port(3, "red", "far0", FAR, lines="mvpn bidir-pim")
    lab.switch("lan", "pe1:lan0", "pe2:lan0")
    lab.switch("hosts", "pe1:hosts0", "pe2:hosts0")
    backbone.host("ce", "lan:ce", LAN)
    backbone.host("plain", "hosts:plain", HOSTS)
    backbone.host("far", "pe3:far0", FAR)

    def peering(peer, peer_as, lines=""):
        families = [f"address-family {afi} unicast\nneighbor {peer} activate\n{lines}\nexit"
                    for afi in ("ipv4", "ipv6")]
        return "\n".join(["no bgp ebgp-requires-policy", f"neighbor {peer} remote-as {peer_as}",
                          f"neighbor {peer} timers connect 1", *families, "exit\n"])

    backbone.pe(1).append_config(
        "router bgp 65000\n" + peering("10.1.5.9", 65005, "redistribute mvpn"))
    ce = lab.router("bgp-ce", "router bgp 65005\n" + peering("10.1.5.1", 65000))
    lab.link("bgp-ce:eth0", "lan:bgp-ce")
    ce.ip("address add 10.1.5.9/24 dev eth0", "address add 2001:db8:1:5::9/64 dev eth0")


def link(lab, n, port):
    return lab.backbone.pe(n).json("show mvpn forwarder")["red"][port]


def settled(lab):
    def agreed(port):
        links = [link(lab, n, port) for n in (1, 2)]
        return sorted(each["state"] for each in links) == ["forwarder", "standby"] and all(
            each["connected"] and [pe["connected"] for pe in each["otherPes"]] == [True]
            and all(df["state"] in ("win", "lose") and df["metric"] == 0
                    for df in each["elections"])
            for each in links
        )

    wait_for(lambda: agreed("lan0") and agreed("hosts0"), "pe1 and pe2 to agree")


@pytest.fixture
def routers(lab):
    """Makes scripted routers, which prune their groups and say goodbye after the test."""
    made = []

    def make(host, group, number=100):
        site = LAN if host == "ce" else FAR
        address = f"fe80::{number}" if ":" in group else f"10.1.{site}.{number}"
        address = HIGHEST[":" in group] if number == "highest" else address
        made.append((BidirRouter(lab.hosts[host], address, RPAS[group]), group))
        return made[-1][0]

    yield make
    for router, group in made:
        router.hello()
        router.join(router.ask_for_df(), group, hold_time=0)
        router.hello(hold_time=0)
    lab.close_sockets()
    wait_for(lambda: not reflected(lab.backbone, SHARED_JOIN), "the joins to go")


def joins(lab, n):
    return [(row["group"], row["state"])
            for row in lab.backbone.pe(n).json("show mvpn bidir-join")["red"]]


@pytest.mark.parametrize("group", GROUPS)
def test_a_router_joins_sends_and_prunes(lab, routers, group):
    far, router = lab.hosts["far"], routers("far", group)
    wire = lab.capture("far:eth0")
    df = router.ask_for_df()
    assert router.heard(ELECTION, WINNER)[-1].bids() == [(RPAS[group], 0, 0)]
    assert BIDIR_CAPABLE in router.heard(HELLO)[-1].options()

    member = lab.hosts["red2"].join(group)
    lab.expect(far.stream(group), member)  # a branch with only sources needs no join
    stream = lab.hosts["red1"].stream(group)
    router.join(df, group)
    lab.expect(stream, member, wires=[far])
    assert "a router on far0 has joined" in lab.backbone.pe(3).vtysh(f"show mvpn why red * {group}")
    assert RPAS[group] in lab.backbone.pe(3).vtysh("show mvpn forwarder", "show mvpn bidir-join")

    # The port keeps the group while either the router or a host wants it.
    with far.join(group) as host:
        wait_for(lambda: group in lab.backbone.pe(3).vtysh("show mvpn membership"), "the host")
        router.prune(df, group)
        wait_for(lambda: not joins(lab, 3), "the prune")
        lab.expect(stream, member, host, settle=False)
        router.join(df, group)
    wait_for(lambda: group not in lab.backbone.pe(3).vtysh("show mvpn membership"), "its leave")
    lab.expect(stream, member, wires=[far], settle=False)
    router.prune(df, group)
    lab.expect(stream, member)

    status = wire.dissect(lab.logs / "far.pcap", "pim", "pim.cksum.status", "_ws.malformed")
    assert status[0] == {"1"} and not any(status[1])


@pytest.mark.parametrize("group", GROUPS)
def test_the_role_passes_to_a_better_router_and_back(lab, routers, group):
    far, router = lab.hosts["far"], routers("far", group, "highest")
    pe = router.ask_for_df()
    down, up = lab.hosts["red1"].stream(group), far.stream(group)
    member, remote = far.join(group), lab.hosts["red2"].join(group)
    lab.expect(down, member, remote)

    router.elect(OFFER, (0, 0))
    assert router.await_message(ELECTION, BACKOFF).bids()[1] == (router.address, 0, 0)
    assert router.await_message(ELECTION, PASS).bids()[1] == (router.address, 0, 0)
    lab.expect(down, remote, settle=False)
    lab.expect(up, settle=False)
    why = lab.backbone.pe(3).json(f"show mvpn why red * {group}")
    assert f"{router.address} is the DF" in why["reason"]

    router.forget()
    router.elect(WINNER, INFINITE)
    router.await_message(ELECTION, OFFER)
    router.elect(PASS, INFINITE, target=pe)
    lab.expect(down, member, remote)
    lab.expect(up, remote)


def test_a_prune_waits_for_an_override(lab, routers):
    far, member = lab.hosts["far"], [lab.hosts["red2"].join(group) for group in GROUPS]
    pairs = [(routers("far", group), routers("far", group, 101)) for group in GROUPS]
    streams = [lab.hosts["red1"].stream(group) for group in GROUPS]
    dfs = [one.ask_for_df() and other.ask_for_df() for one, other in pairs]
    for (one, other), df, group, stream, remote in zip(pairs, dfs, GROUPS, streams, member):
        one.join(df, group)
        lab.expect(stream, remote, wires=[far])
        first = stream.sent
        with stream.running():
            one.prune(df, group)
            wait_for(lambda: (group, "prune-pending") in joins(lab, 3), "the prune")
            other.join(df, group)
            wait_for(lambda: (group, "join") in joins(lab, 3), "the override")
        lab.verify(stream, range(first, stream.sent), remote, wires=[far])
    for (one, other), df, group in zip(pairs, dfs, GROUPS):
        one.forget()
        other.prune(df, group)
    for (one, _), df, stream, remote in zip(pairs, dfs, streams, member):
        wait_for(lambda: df in [echo.sender for echo in one.heard(JOIN_PRUNE)], "the PruneEcho")
        lab.expect(stream, remote)


@pytest.mark.parametrize("group", GROUPS)
def test_malformed_messages_are_counted_and_dropped(lab, routers, group):
    router, member = routers("far", group), lab.hosts["red2"].join(group)
    body = router.join_prune(router.ask_for_df(), group, True)
    before = link(lab, 3, "far0")["dropped"]
    router.send(JOIN_PRUNE, body, spoilt=True)
    router.send(JOIN_PRUNE, body[:-2])
    router.send(ELECTION, bytes(6), WINNER)
    after = {"badChecksum": before["badChecksum"] + 1, "badLength": before["badLength"] + 2}
    wait_for_json(lab.backbone.pe(3), "show mvpn forwarder", {"red": {"far0": {"dropped": after}}})
    lab.expect(lab.hosts["red1"].stream(group), member)
    assert not joins(lab, 3)

    unknown = str(ipaddress.ip_address(group) - (1 << (112 if router.ipv6 else 25)))
    router.join(router.ask_for_df(), unknown)
    wait_for(lambda: "toward an RPA" in lab.backbone.pe(3).vtysh(f"show mvpn why red * {unknown}"),
             "the refusal to be explained")


def test_the_prefix_of_the_rpa_is_offered_to_the_customer(lab):
    def learnt():
        ce = lab.routers["bgp-ce"]
        return {*ce.json("show bgp ipv4 unicast")["routes"], *ce.json("show bgp ipv6")["routes"]}

    wait_for(lambda: learnt() == {"10.9.9.0/24", "2001:db8:9::9/128"}, "the RP links' prefixes")
    with configured(lab.backbone, "bidir 237.0.0.0/8 rpa 10.8.8.8", pes=[1]):
        wait_for(lambda: "10.8.8.8/32" in learnt(), "a new RPA")
    wait_for(lambda: "10.8.8.8/32" not in learnt(), "its withdrawal")


def assert_at_most_once(lab, stream, *hosts):
    """Of all its packets, with a gap, and none anywhere else."""
    for host in lab.hosts.values():
        tally = Tally.of(host.seen(stream), range(stream.sent))
        assert not tally.duplicated and bool(tally.received) == (host in hosts), (host, tally)


@pytest.mark.parametrize("group", GROUPS)
def test_two_pes_and_a_router_while_the_df_dies(lab, routers, group):
    settled(lab)
    ce, red3, router = lab.hosts["ce"], lab.hosts["red3"], routers("ce", group)
    df = router.ask_for_df()
    router.join(df, group)
    # Both PEs have the group for a member of their own, so only the election keeps them apart.
    members = [lab.hosts[f"red{n}"].join(group) for n in (1, 2, 3)]
    down, up = red3.stream(group), ce.stream(group)
    lab.expect(down, *members[:2], wires=[ce])
    lab.expect(up, *members)

    def is_df(n):
        elections = link(lab, n, "lan0")["elections"]
        return any(df["isDf"] for df in elections if df["rpa"] == router.rpa)

    (n,) = filter(is_df, (1, 2))
    with down.running(200), up.running(200):
        lab.backbone.pe(n).kill("mvpnd")
        new = wait_for(
            lambda: {winner.sender for winner in router.heard(ELECTION, WINNER)[-1:]} - {df},
            "another DF",
        ).pop()
        router.join(new, group)
        wait_for(lambda: ce.seen(down)[-1] > down.sent - 3 and joins(lab, 3 - n), "the flow")
    lab.expect(down, *members[:2], wires=[ce])
    lab.expect(up, *members)

    with down.running(200), up.running(200):
        lab.backbone.pe(n).start("mvpnd")
        wait_for(lambda: is_df(n), "its return")
        router.join(router.ask_for_df(), group)
    lab.expect(down, *members[:2], wires=[ce])
    lab.expect(up, *members)
    assert_at_most_once(lab, down, ce, *(member.host for member in members[:2]))
    assert_at_most_once(lab, up, *(member.host for member in members))


def test_two_pes_and_plain_hosts_while_the_forwarder_changes(lab, routers):
    settled(lab)
    plain, red3 = lab.hosts["plain"], lab.hosts["red3"]
    down = [red3.stream(group) for group in [*GROUPS, *WITHOUT_RP, *SSM]]
    up = [plain.stream(group) for group in WITHOUT_RP]
    flows = [(stream, plain.join(stream if stream.group in SSM else stream.group))
             for stream in down]
    flows += [(stream, red3.join(stream.group)) for stream in up]

    def expect_all():
        for stream, receiver in flows:
            lab.expect(stream, receiver)

    def during(change, forwarder):
        with down[2].running(200), down[5].running(200), up[1].running(200):
            change()
            wait_for(lambda: link(lab, forwarder, "hosts0")["isForwarder"], "the change")
        expect_all()

    expect_all()
    (n,) = [n for n in (1, 2) if link(lab, n, "hosts0")["isForwarder"]]
    second = lab.backbone.pe(3 - n)
    assert len(reflected(lab.backbone, SOURCE_JOIN)) == 2
    why = second.json(f"show mvpn why red {down[4].source} {down[4].group}")
    assert f"PE 10.1.{HOSTS}.{n} is the forwarder" in why["reason"]

    during(lambda: second.configure("interface hosts0\nmvpn forwarder-priority 200"), 3 - n)
    during(lambda: second.kill("mvpnd"), n)
    second.start("mvpnd")
    second.configure("interface hosts0\nmvpn forwarder-priority 200")
    wait_for(lambda: link(lab, 3 - n, "hosts0")["isForwarder"], "the higher priority")
    during(lambda: second.configure("router bgp 65000\nneighbor CORE shutdown"), n)
    during(lambda: second.configure("router bgp 65000\nno neighbor CORE shutdown"), 3 - n)
    during(lambda: second.stop("mvpnd"), n)
    second.start("mvpnd")
    for stream, receiver in flows:
        assert_at_most_once(lab, stream, receiver.host)

    def heard_by_second():
        rows = second.json("show mvpn membership")["hosts0"]["memberships"]
        return [row["hosts"] for row in rows] == ["wanted"] * len(down)

    # If it is the querier, it must know of a membership to follow up its leave.
    wait_for(heard_by_second, "the hosts to answer the PE that has returned")


def test_a_flapping_router_does_not_churn_bgp(lab, routers):
    group, pe = GROUPS[0], lab.backbone.pe(3)
    router, member = routers("far", group), lab.hosts["red2"].join(group)
    df, stream = router.ask_for_df(), lab.hosts["red1"].stream(group)

    def joined():
        rds = [join["rd"] for join in reflected(lab.backbone, SHARED_JOIN)]
        return lab.backbone.rd(3, "red") in rds

    def flap():
        router.join(df, group)
        lab.expect(stream, member, wires=[lab.hosts["far"]], count=5)
        router.prune(df, group)
        lab.expect(stream, member, count=5)

    def updates():
        neighbor = lab.routers["rr"].json("show bgp neighbors 192.0.2.3")["192.0.2.3"]
        return neighbor["messageStats"]["updatesRecv"]

    with configured(lab.backbone, "damping half-life 60", pes=[3]):
        flap()
        wait_for(lambda: not joined(), "the first withdrawal")
        flap()
        before = updates()
        for _ in range(5):
            flap()
        assert updates() == before and joined()
        (row,) = [row for row in pe.json("show mvpn damping")["red"] if row["damped"]]
        assert (row["group"], row["changes"], row["joinHeld"]) == (group, 14, True)
        assert "damping" in pe.vtysh(f"show mvpn why red * {group}")
        pe.configure("mvpn\ninstance red\ndamping half-life 1")
        wait_for(lambda: not joined(), "the figure of merit to decay")
