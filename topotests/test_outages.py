# SPDX-License-Identifier: GPL-2.0-or-later
"""Daemons die and return while red1 on pe1 sends to red2 on pe2. pe3 only watches the routes."""

import re
import time
from contextlib import ExitStack, contextmanager

import pytest

from mvpnlab import wait_for
from mvpnlab.backbone import REFLECTOR, Backbone
from mvpnlab.state import fib, filters, mvpn_routes

VARIANTS = ["mpls", "srv6"]
GRACEFUL_RESTART = "bgp graceful-restart\nbgp graceful-restart preserve-fw-state"
# A restarted mvpnd gives the hosts one query interval before it sweeps.
QUERIES = "mvpn query-interval 2\nmvpn query-max-response-time 5\nmvpn robustness 3"


def build(lab):
    lab.backbone = Backbone(lab, lab.variant, bgp=GRACEFUL_RESTART)
    # Without the delay, a restarted reflector ends its table for one PE before it has the others'.
    # It awaits no routes from PEs as young as ours (RFC 4724's Restart State bit), so a neighbor
    # that never comes makes it wait out the three seconds.
    lab.routers["rr"].append_config(f"""
        router bgp 65000
         update-delay 60 3
         neighbor {lab.backbone.address(4)} peer-group CORE
        exit""")
    lab.backbone.pe(3).append_config("debug bgp updates in")
    lab.backbone.vpn("red", port_lines=QUERIES)
    # Labels and SIDs that were handed out anew might come in another order.
    lab.backbone.vpn("blue", port_lines=QUERIES)


def joined(lab, group):
    stream = lab.hosts["red1"].stream(group)
    return stream, lab.hosts["red2"].join(stream)


def terminations(router):
    return {
        vpn: [own.get("label") or own["sid"] for own in fib(router, vpn)["terminations"]]
        for vpn in ("red", "blue")
    }


def groups(router):
    return {flow["group"] for flow in fib(router, "red")["flows"]}


def is_fresh(lab):
    """Nothing is stale anywhere, and every daemon has found the others."""
    states = [lab.backbone.pe(n).vtysh("show mvpn fib json") for n in (1, 2)]
    states += [r.vtysh("show bgp ipv4 mvpn json") for r in lab.routers.values()]
    text = "".join("".join(states).split())
    return '"stale":true' not in text and '"mvpndConnected":false' not in text


def route_changes(lab):
    """What pe3 has been told of the other PEs' MVPN and VPN routes, repetitions aside."""
    lines = re.findall(r" rcvd (?!UPDATE w/|End-of-RIB)(.*)", lab.backbone.pe(3).log("bgpd"))
    return [line for line in lines if "duplicate ignored" not in line and "192.0.2.3:" not in line]


@contextmanager
def steady_traffic(lab):
    """Two flows run throughout the block, and lose and duplicate nothing."""
    flows = [joined(lab, group) for group in ("232.1.1.1", "ff3e::8000:1")]
    firsts = [lab.expect(*flow).start for flow in flows]
    with ExitStack() as running:
        for stream, _ in flows:
            running.enter_context(stream.running())
        yield flows
    for (stream, receiver), first in zip(flows, firsts):
        lab.verify(stream, range(first, stream.sent), receiver)


def outage(lab, router, daemon):
    """Kills a daemon and starts it again. Meanwhile one flow is left and another is joined."""
    old, leaver = joined(lab, "232.1.2.1")
    lab.expect(old, leaver)
    before = [terminations(lab.backbone.pe(n)) for n in (1, 2)]

    router.kill(daemon)
    lab.expect(old, leaver, settle=False)
    leaver.leave()
    new = joined(lab, "232.1.2.2")
    router.start(daemon)

    lab.expect(*new)
    lab.expect(old)
    for n in 1, 2:
        wait_for(lambda: old.group not in groups(lab.backbone.pe(n)), f"pe{n} to drop the old flow")
    wait_for(lambda: is_fresh(lab), "the stale state to go")
    assert [terminations(lab.backbone.pe(n)) for n in (1, 2)] == before


@pytest.fixture(autouse=True)
def quiet_start(lab):
    """The memberships of the test before have ended."""
    wait_for(lambda: not groups(lab.backbone.pe(1)) and is_fresh(lab), "a quiet network")


@pytest.mark.parametrize(
    "name, daemon",
    [("pe1", "mvpnd"), ("pe2", "mvpnd"), ("pe1", "bgpd"), ("pe2", "bgpd")],
)
def test_a_restart_loses_no_packet_and_flaps_no_route(lab, name, daemon):
    pe3, reflector = lab.backbone.pe(3), lab.backbone.address(REFLECTOR)
    with steady_traffic(lab):
        # A discovery route for each of two PEs, VPNs and families, and the two joins.
        wait_for(lambda: len(mvpn_routes(pe3, reflector)) == 10, "pe3 to have every route")
        first = len(route_changes(lab))
        outage(lab, lab.routers[name], daemon)
        wait_for(lambda: len(route_changes(lab)) >= first + 3, "pe3 to hear of the changes")
        changes = route_changes(lab)[first:]
    # Only the joins of the flows that outage() begins and ends.
    assert sorted((re.findall(r"232[.\d]+", line), "withdrawn" in line) for line in changes) == [
        (["232.1.2.1"], False),
        (["232.1.2.1"], True),
        (["232.1.2.2"], False),
    ], changes


def test_a_restart_of_the_reflector_loses_no_packet(lab):
    with steady_traffic(lab):
        outage(lab, lab.routers["rr"], "bgpd")


@pytest.mark.parametrize("name", ["pe1", "pe2"])
def test_a_new_zebra_adopts_the_forwarding_state(lab, name):
    router = lab.routers[name]
    with steady_traffic(lab) as flows:
        before = filters(router)
        outage(lab, router, "zebra")
        assert groups(router) == {stream.group for stream, _ in flows} | {"232.1.2.2"}
    after = filters(router)
    assert set(after) == set(before)
    assert len({tuple(programs) for programs in after.values()}) == 1 == len(after["red0"])


def test_the_state_of_a_dead_mvpnd_goes_after_the_stale_time(lab):
    pe2, rr, address = lab.backbone.pe(2), lab.routers["rr"], lab.backbone.address(2)
    pe2.configure("mvpn\nstale-time 2")
    stream, receiver = joined(lab, "232.1.1.1")
    lab.expect(stream, receiver)

    killed = time.monotonic()
    pe2.kill("mvpnd")
    wait_for(lambda: not lab.hosts["red2"].seen(stream, stream.send()), "forwarding to end")
    assert time.monotonic() - killed >= 2
    wait_for(lambda: not filters(pe2), "the filters to go")
    assert pe2.json("show mvpn fib")["instances"] == {}
    wait_for(lambda: not mvpn_routes(rr, address), "pe2's routes to be withdrawn")
    wait_for(lambda: "Route-Import" not in route_to_site_2(rr), "the communities to go")

    pe2.start()
    lab.expect(stream, receiver)
    assert "Route-Import" in route_to_site_2(rr)


def route_to_site_2(router):
    return router.vtysh("show bgp ipv4 vpn 10.1.2.0/24")
