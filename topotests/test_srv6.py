# SPDX-License-Identifier: GPL-2.0-or-later
"""The forms that an SRv6 service SID takes, and the way that copies find to it.

Each VPN uses one form. pe1 has a second link to the core router, core1, which starts unused.
"""

import pytest

from mvpnlab import wait_for
from mvpnlab.backbone import CORE_MTU, Backbone
from mvpnlab.state import drops, fib, mvpn_routes

FORMS = {
    "plain": "",
    "split": "srv6-sid per-family",
    "moved": "srv6-sid transposed",
    "both": "srv6-sid per-family\nsrv6-sid transposed",
}
GROUPS = {4: "232.1.1.1", 6: "ff3e::8000:1"}
SECOND_HOP = "2001:db8:d::1"


def build(lab):
    backbone = Backbone(lab, "srv6", pes=2)
    for name, lines in FORMS.items():
        backbone.vpn(name, lines)
    lab.link("pe1:core1", "rr:second", CORE_MTU)
    lab.routers["pe1"].ip("address add 2001:db8:d::2/64 dev core1")
    lab.routers["rr"].ip(f"address add {SECOND_HOP}/64 dev second")


def joined(lab, vpn, group):
    stream = lab.hosts[f"{vpn}1"].stream(group)
    return stream, lab.hosts[f"{vpn}2"].join(stream)


@pytest.mark.parametrize("version", GROUPS)
@pytest.mark.parametrize("vpn", FORMS)
def test_copies_go_to_the_advertised_sid(lab, vpn, version):
    stream, receiver = joined(lab, vpn, GROUPS[version])
    core = lab.capture("pe2:core0")
    numbers = lab.expect(stream, receiver)
    (sid,) = {copy.sid for copy in core.copies(stream, numbers)}

    behavior = f"End.DTMC{version}" if "per-family" in FORMS[vpn] else "End.DTMC46"
    terminations = fib(lab.routers["pe2"], vpn)["terminations"]
    assert {own["sid"]: own["behavior"] for own in terminations}[sid] == behavior
    paths = mvpn_routes(lab.routers["rr"], "2001:db8::2")
    paths = [path for path in paths if path.get("srv6Service", {}).get("sid") == sid]
    assert len(paths) == (1 if "per-family" in FORMS[vpn] else 2)
    transposed = "transposed" in FORMS[vpn]
    for path in paths:
        assert path["srv6Service"]["behavior"] == behavior
        assert path["srv6Service"]["transpositionLength"] == (16 if transposed else 0)
        assert bool(path["pmsi"]["label"]) == transposed


def test_the_form_changes_while_a_flow_runs(lab):
    flows = [joined(lab, "plain", group) for group in GROUPS.values()]
    for line in "srv6-sid per-family", "no srv6-sid per-family":
        core = lab.capture("pe2:core0")
        lab.routers["pe2"].configure(f"mvpn\ninstance plain\n{line}")

        def sids():
            return {copy.sid for s, _ in flows for copy in core.copies(s, s.send())}

        wait_for(lambda: len(sids()) == (1 if line.startswith("no") else 2), "the new SIDs")
        for flow in flows:
            lab.expect(*flow)


def test_the_outer_source_is_zebras(lab):
    stream, receiver = joined(lab, "plain", GROUPS[4])
    core = lab.capture("pe2:core0")
    lab.expect(stream, receiver)
    lab.routers["pe1"].configure("segment-routing\nsrv6\nencapsulation\nsource-address 2001:db8::1")
    wait_for(
        lambda: [c.outer_source for c in core.copies(stream, stream.send())] == ["2001:db8::1"],
        "the new source address",
    )
    lab.expect(stream, receiver, settle=False)


def test_copies_follow_the_route_to_the_locator(lab):
    pe1 = lab.routers["pe1"]
    stream, receiver = joined(lab, "plain", GROUPS[4])
    links = {name: lab.capture(f"pe1:{name}") for name in ("core0", "core1")}

    def expect_on(wanted):
        def used(numbers):
            return [name for name, link in links.items() if link.copies(stream, numbers)]

        wait_for(lambda: used(stream.send()) == [wanted], f"copies on {wanted}")
        assert used(lab.expect(stream, receiver)) == [wanted]

    expect_on("core0")
    pe1.configure(f"ipv6 route fc00:0:2::/48 {SECOND_HOP}")
    expect_on("core1")
    lab.routers["rr"].ip("link set second down")
    expect_on("core0")
    lab.routers["rr"].ip("link set second up")
    expect_on("core1")

    pe1.configure(f"no ipv6 route fc00:0:2::/48 {SECOND_HOP}\nipv6 route fc00:0:2::/48 blackhole")
    lab.expect(stream)
    assert drops(pe1, "plain")["unresolved"] >= 100
    pe1.configure("no ipv6 route fc00:0:2::/48 blackhole")
    expect_on("core0")
