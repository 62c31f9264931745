# SPDX-License-Identifier: GPL-2.0-or-later
"""`show mvpn why` names each link of the chain as it is broken, and the other show commands."""

import pytest

from mvpnlab import wait_for
from mvpnlab.backbone import Backbone
from mvpnlab.tunnels import configured

GROUP = "232.1.1.1"


def build(lab):
    lab.backbone = Backbone(lab, "srv6", pes=2)
    lab.backbone.vpn("red")


@pytest.fixture
def stream(lab):
    stream = lab.hosts["red1"].stream(GROUP)
    lab.expect(stream, lab.hosts["red2"].join(stream))
    return stream


def why(lab, n, source="10.1.1.10", group=GROUP, instance="red"):
    return lab.backbone.pe(n).json(f"show mvpn why {instance} {source} {group}")


def breaks(lab, n, step, words, **flow):
    def broken():
        answer = why(lab, n, **flow)
        first = next((each for each in answer["steps"] if each["state"] == "broken"), {})
        assert first.get("step") == step and words in answer["reason"], answer
        return answer["forwarded"] is False

    wait_for(broken, f"pe{n} to blame the {step}")


def test_a_working_flow_passes_every_step(lab, stream):
    ingress, egress = why(lab, 1), why(lab, 2)
    assert ingress["forwarded"] and egress["forwarded"]
    assert {step["state"] for step in ingress["steps"] + egress["steps"]} == {"ok"}
    assert [step["step"] for step in egress["steps"] if step["step"] != "drops"] == [
        "receiver", "upstream", "join", "tunnel", "fib",
    ]
    assert [step["step"] for step in ingress["steps"] if step["step"] != "drops"] == [
        "receiver", "upstream", "tunnel", "leaves", "next-hop", "fib",
    ]
    text = lab.backbone.pe(2).vtysh(f"show mvpn why red {stream.source} {GROUP}")
    assert text.startswith(f"red ({stream.source}, {GROUP}): forwarded\n")


def test_the_show_commands_agree_with_the_wire(lab, stream):
    pe1, pe2 = lab.backbone.pe(1), lab.backbone.pe(2)
    before = [pe.json("show mvpn flow")["red"][0] for pe in (pe1, pe2)]
    core = lab.capture("pe1:core0")
    (sid,) = {copy.sid for copy in core.copies(stream, stream.send(50))}
    ingress, egress = (pe.json("show mvpn flow")["red"][0] for pe in (pe1, pe2))

    assert ingress["packets"] - before[0]["packets"] == 50
    assert egress["packets"] - before[1]["packets"] == 50
    assert (ingress["incomingPort"], ingress["copies"]) == ("red0", 1)
    assert (egress["upstreamPe"], egress["ports"]) == ("2001:db8::1", ["red0"])
    assert {pe["sid"] for pe in pe1.json("show mvpn pe")["red"]} == {sid}
    assert pe2.json("show mvpn")["instances"]["red"]["families"][0]["sid"] == sid
    leaf = pe1.json("show mvpn instance red tunnel")["red"][0]["leaves"][0]
    assert (leaf["sid"], leaf["interface"]) == (sid, "core0")
    for command in "pe", "tunnel":
        assert sid in pe1.vtysh(f"show mvpn {command}")
    assert sid in pe2.vtysh("show mvpn")
    assert "remote-source" in pe2.vtysh("show mvpn flow")
    assert "instance green is not configured" in pe1.vtysh("show mvpn instance green flow")


def test_what_nobody_asked_for(lab):
    breaks(lab, 2, "instance", "no such instance", instance="green")
    breaks(lab, 2, "receiver", "no host", group="232.9.9.9")
    breaks(lab, 2, "receiver", "link-local", group="224.0.0.5")
    lab.hosts["red2"].join("239.1.1.1")
    breaks(lab, 2, "receiver", "asm-without-rp", source="*", group="239.1.1.1")


def test_a_source_without_a_route_or_without_mvpn(lab):
    lab.hosts["red2"].join(GROUP, "10.7.7.7")
    breaks(lab, 2, "upstream", "no VPN route", source="10.7.7.7")
    lab.routers["rr"].configure("""
        route-map RED permit 1
         set extcommunity rt 65000:1
        router bgp 65000
         address-family ipv4 vpn
          network 10.7.7.0/24 rd 192.0.2.99:1 label 3 route-map RED""")
    breaks(lab, 2, "upstream", "10.7.7.0/24 from 2001:db8::99 has no VRF Route", source="10.7.7.7")


def test_a_silent_source(lab):
    lab.hosts["red2"].join("232.5.5.5", "10.1.1.10")
    wait_for(lambda: "no packet" in why(lab, 1, group="232.5.5.5")["reason"], "pe1 to say so")


def test_no_tunnel(lab, stream):
    with configured(lab.backbone, "inclusive-tunnel none", pes=[1]):
        breaks(lab, 1, "tunnel", "selective-tunnel all")
        breaks(lab, 2, "tunnel", "2001:db8::1 has no inclusive tunnel")


def test_a_leaf_without_a_sid(lab, stream):
    lab.backbone.pe(2).configure("mvpn\nno srv6-locator")
    breaks(lab, 2, "tunnel", "srv6-locator")
    breaks(lab, 1, "leaves", "PE 2001:db8::2 gets no copy")
    lab.backbone.pe(2).configure("mvpn\nsrv6-locator main")


def test_no_next_hop(lab, stream):
    route = "ipv6 route fc00::/32 2001:db8:c:1::1"
    lab.backbone.pe(1).configure(f"no {route}")
    breaks(lab, 1, "next-hop", "no copy goes to fc00:0:2:")
    lab.backbone.pe(1).configure(route)


def test_a_source_on_the_wrong_port(lab):
    lab.hosts["red2"].ip("address add 10.1.1.77/32 dev eth0")
    forged = lab.hosts["red2"].stream(GROUP, source="10.1.1.77")
    lab.hosts["red2"].join(forged)
    wait_for(
        lambda: forged.send() and "another port" in why(lab, 2, source="10.1.1.77")["reason"],
        "pe2 to count the packets",
    )
