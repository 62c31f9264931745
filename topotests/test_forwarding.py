# SPDX-License-Identifier: GPL-2.0-or-later
"""Source-specific groups cross each kind of core, for IPv4 and IPv6 customers.

The VPNs red and blue have the same addresses. pe1 has a second port in red, with the host "near".
"""

import pytest

from mvpnlab import wait_for
from mvpnlab.backbone import CORES, Backbone
from mvpnlab.state import drops, fib, filters, mvpn_routes

VARIANTS = CORES
families = pytest.mark.parametrize("group", ["232.1.1.1", "ff3e::8000:1"], ids=["ipv4", "ipv6"])


def build(lab):
    lab.backbone = backbone = Backbone(lab, lab.variant)
    backbone.vpn("red")
    backbone.vpn("blue")
    backbone.port(1, "red", "near0", site=4)
    backbone.host("near", "pe1:near0", site=4)


def hosts(lab, names):
    return [lab.hosts[name] for name in names.split()]


def wait_for_quiet_core(lab, stream):
    core = lab.capture("pe1:core0")
    wait_for(lambda: not core.copies(stream, stream.send()), "pe1 to stop sending")
    assert not core.copies(stream, stream.send(100))


@families
def test_packets_follow_joins_and_leaves(lab, group):
    red1, red2, red3 = hosts(lab, "red1 red2 red3")
    stream = red1.stream(group)
    second = red2.join(stream)
    lab.expect(stream, second)
    third = red3.join(stream)
    lab.expect(stream, second, third)
    second.leave()
    lab.expect(stream, third)
    third.leave()
    lab.expect(stream)
    wait_for_quiet_core(lab, stream)


@families
def test_every_site_sends_to_one_group(lab, group):
    sites = hosts(lab, "red1 red2 red3")
    streams = [site.stream(group) for site in sites]
    receivers = [[site.join(s) for site in sites if site is not s.host] for s in streams]
    for stream, own in zip(streams, receivers):
        lab.expect(stream, *own)


@families
def test_only_the_source_that_was_joined_is_delivered(lab, group):
    red1, red2, near = hosts(lab, "red1 red2 near")
    stream = red1.stream(group)
    lab.expect(stream, red2.join(stream))
    lab.expect(near.stream(group), settle=False)


@families
def test_two_vpns_with_the_same_addresses_stay_apart(lab, group):
    red1, red2, blue1, blue2, blue3 = hosts(lab, "red1 red2 blue1 blue2 blue3")
    red, blue = red1.stream(group), blue1.stream(group)
    assert red.source == blue.source
    red_receivers, blue_receivers = [red2.join(red)], [blue2.join(blue), blue3.join(blue)]
    lab.expect(red, *red_receivers)
    lab.expect(blue, *blue_receivers)
    lab.expect(red, *red_receivers, settle=False)


@families
def test_a_receiver_on_the_senders_own_pe(lab, group):
    red1, red2, near = hosts(lab, "red1 red2 near")
    stream = red1.stream(group)
    local = near.join(stream)
    # The sender's own link must get no copy back, even when it has a member.
    red1.join(stream)
    lab.expect(stream, local)
    wait_for_quiet_core(lab, stream)
    lab.expect(stream, local, red2.join(stream))


@families
def test_each_pe_takes_one_from_the_ttl(lab, group):
    red1, red2, near = hosts(lab, "red1 red2 near")
    stream = red1.stream(group, ttl=3)
    local, remote = near.join(stream), red2.join(stream)
    lab.expect(stream, local, remote)
    assert {copy.ttl for copy in near.wire.copies(stream)} == {2}
    assert {copy.ttl for copy in red2.wire.copies(stream)} == {1}

    lab.expect(red1.stream(group, ttl=2), local, settle=False)
    before = drops(lab.routers["pe1"], "red")["ttlExpired"]
    lab.expect(red1.stream(group, ttl=1), settle=False)
    assert drops(lab.routers["pe1"], "red")["ttlExpired"] == before + 100


@pytest.mark.parametrize(
    "routed, local", [("232.1.1.1", "224.0.0.100"), ("ff3e::8000:1", "ff32::8000:1")]
)
def test_link_local_groups_stay_on_their_link(lab, routed, local):
    red1, red2, near = hosts(lab, "red1 red2 near")
    stream, marker = red1.stream(local), red1.stream(routed)
    near.join(stream)
    red2.join(stream)
    # These joins come later, so the PEs have seen the first ones once they work.
    lab.expect(marker, near.join(marker), red2.join(marker))
    core = lab.capture("pe1:core0")
    lab.expect(stream, settle=False)
    assert not core.copies(stream)


@families
def test_full_sized_and_fragmented_packets(lab, group):
    red1, red2 = hosts(lab, "red1 red2")
    receiver = red2.join(red1.stream(group))
    for size in 1500 - 8 - (40 if ":" in group else 20), 4000:
        lab.expect(red1.stream(group, size=size), receiver)


def test_a_static_join_needs_no_host(lab):
    red1, red2 = hosts(lab, "red1 red2")
    stream = red1.stream("232.1.1.2")
    command = f"mvpn static-join {stream.group} source {stream.source}"
    lab.routers["pe2"].configure(f"interface red0\n{command}")
    lab.expect(stream, wires=[red2])
    lab.routers["pe2"].configure(f"interface red0\nno {command}")
    lab.expect(stream)


@families
def test_each_pe_gets_one_copy_under_what_it_advertised(lab, group):
    red1, red2, red3 = hosts(lab, "red1 red2 red3")
    stream = red1.stream(group)
    cores = {n: lab.capture(f"pe{n}:core0") for n in (2, 3)}
    numbers = lab.expect(stream, red2.join(stream), red3.join(stream))
    for n, core in cores.items():
        (own,) = fib(lab.routers[f"pe{n}"], "red")["terminations"]
        copies = core.copies(stream, numbers)
        assert [copy.number for copy in copies] == list(numbers)
        if lab.variant == "srv6":
            assert own["sid"].startswith(f"fc00:0:{n}:")
            assert {(copy.sid, copy.labels) for copy in copies} == {(own["sid"], ())}
            assert all(copy.outer_source.startswith("fc00:0:1:") for copy in copies)
        else:
            assert {(copy.sid, copy.labels) for copy in copies} == {(None, (own["label"],))}


def test_copies_follow_a_neighbors_new_mac_address(lab):
    red1, red2 = hosts(lab, "red1 red2")
    stream = red1.stream("232.1.1.1")
    receiver = red2.join(stream)
    lab.expect(stream, receiver)

    name, interface = ("rr", "pe1") if lab.variant == "srv6" else ("pe2", "core0")
    neighbor = lab.routers[name]
    neighbor.sysctl(f"ipv4/conf/{interface}/arp_notify", 1)
    neighbor.sysctl(f"ipv6/conf/{interface}/ndisc_notify", 1)
    core = lab.capture("pe1:core0")
    neighbor.ip(f"link set {interface} address 02:00:00:00:00:42")
    numbers = lab.expect(stream, receiver)
    assert "02:00:00:00:00:42" in {copy.frame[:6].hex(":") for copy in core.copies(stream, numbers)}


def test_tshark_reads_the_routes(lab):
    """For the family of the core only: tshark 4.0 expects the PE's address in the customer's."""
    ipv4 = lab.variant == "mpls"
    afi, suffix, group = (1, "ipv4", "232.1.1.9") if ipv4 else (2, "ipv6", "ff3e::8000:9")
    red1, red2 = hosts(lab, "red1 red2")
    pe2, stream = lab.routers["pe2"], red1.stream(group)
    core = lab.capture("pe2:core0")
    lab.expect(stream, red2.join(stream))
    pe2.vtysh(f"clear bgp {suffix} mvpn * soft out")
    (own,) = fib(pe2, "red")["terminations"]

    def read():
        condition = (
            f"{'ip' if ipv4 else 'ipv6'}.src == {lab.backbone.address(2)}"
            f" && bgp.update.path_attribute.mp_reach_nlri.afi == {afi}"
        )
        values = core.dissect(
            lab.logs / "bgp.pcap",
            condition,
            "bgp.mcast_vpn_nlri_route_type",
            f"bgp.mcast_vpn_nlri_origin_router_{suffix}",
            "bgp.mcast_vpn_nlri_source_as",
            f"bgp.mcast_vpn_nlri_source_addr_{suffix}",
            f"bgp.mcast_vpn_nlri_group_addr_{suffix}",
            "bgp.update.path_attribute.pmsi.tunnel.type",
            "bgp.update.path_attribute.mpls_label_value_20bits",
            "_ws.malformed",
        )
        return values[0] == {"1", "7"} and values

    _, origins, source_as, sources, groups, tunnels, labels, malformed = wait_for(read, "updates")
    assert origins == {lab.backbone.address(2)}
    assert source_as == {"65000"}
    assert stream.source in sources and group in groups
    assert tunnels == {"6"}
    assert str(own.get("label", 0)) in labels
    assert not malformed


@pytest.mark.parametrize("daemon", ["mvpnd", "zebra"])
def test_a_clean_stop_leaves_nothing(lab, daemon):
    red1, red2, red3 = hosts(lab, "red1 red2 red3")
    pe2, stream = lab.routers["pe2"], red1.stream("232.1.1.1")
    second, third = red2.join(stream), red3.join(stream)
    lab.expect(stream, second, third)
    assert set(filters(pe2)) == {"lo", "core0", "red0", "blue0"}

    pe2.stop(daemon)
    wait_for(lambda: not filters(pe2), "the filters to go")
    assert "clsact" not in pe2.run("tc qdisc")
    lab.expect(stream, third, settle=False)
    if daemon == "mvpnd":
        assert pe2.json("show mvpn fib")["instances"] == {}
        wait_for(lambda: not mvpn_routes(lab.routers["rr"], lab.backbone.address(2)), "withdrawals")
        wait_for(
            lambda: len(fib(lab.routers["pe1"], "red")["lists"][0]["branches"]) == 1,
            "pe1 to drop its branch to pe2",
        )

    pe2.start()
    second.leave()
    lab.expect(stream, red2.join(stream), third)
