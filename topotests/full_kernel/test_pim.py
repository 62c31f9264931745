# SPDX-License-Identifier: GPL-2.0-or-later
"""PIM-SSM and PIM-SM across the VPN, in both families. Each test has groups of its own."""

import json
from contextlib import contextmanager

import pim_sites
from mvpnlab import wait_for
from pim_sites import pe_address, rp_at_ce1, rp_at_every_pe, rp_at_pe3, rp_by_msdp, ssm

build = pim_sites.build


def streams_from(lab, host, groups):
    return [lab.hosts[host].stream(group) for group in groups]


def join(lab, hosts, what):
    return [lab.hosts[host].join(what) for host in hosts.split()]


def show(lab, pe, what):
    return json.loads(lab.routers[pe].ask("mvpnd", f"show mvpn {what} json"))["red"]


def flows(lab, pe):
    return {(row["source"], row["group"]): row for row in show(lab, pe, "flow")}


def await_state(lab, pe, streams, state, shared=False, sending=False):
    """With `sending`, each try sends a packet: PIM-SM learns of a source by its packets."""

    def reached():
        for stream in streams if sending else ():
            stream.send()
        table = flows(lab, pe)
        rows = [table.get(("*" if shared else each.source, each.group), {}) for each in streams]
        assert [row.get("state") for row in rows] == [state] * len(streams), table
        return rows

    return wait_for(reached, f"{pe} to have {streams} as {state}")


def active_sources(lab, pe, streams):
    rows = show(lab, pe, "customer-pim")["activeSources"]
    return [row for row in rows if row["group"] in [stream.group for stream in streams]]


def pim(lab, router, stream, table):
    """A table of pimd's or pim6d's."""
    daemon, family = ("pim6d", "ipv6") if ":" in stream.group else ("pimd", "ip")
    vrf = "vrf red" if router.startswith("pe") else ""
    return json.loads(lab.routers[router].ask(daemon, f"show {family} pim {vrf} {table} json"))


def upstream_after_a_packet(lab, router, stream):
    stream.send()
    return pim(lab, router, stream, "upstream").get(stream.group, {}).get(stream.source, {})


def await_register_stop(lab, router, stream):
    """Until then, packets also pass through the daemons, late."""
    wait_for(
        lambda: upstream_after_a_packet(lab, router, stream).get("regState") == "RegPrune",
        f"{router} to stop registering {stream}",
    )


def await_switch(lab, router, stream):
    """A last-hop pimd may lose a packet as it moves to the source tree."""
    wait_for(lambda: upstream_after_a_packet(lab, router, stream), f"{router} to join {stream}")


def why(lab, pe, stream):
    return lab.routers[pe].ask("mvpnd", f"show mvpn why red {stream.source} {stream.group}")


def configure_instance(pe, line):
    pe.ask("mvpnd", "configure terminal", "mvpn", "instance red vrf red", line)


def configure_pes(lab, line):
    for n in pim_sites.SITES:
        configure_instance(lab.routers[f"pe{n}"], line)


@contextmanager
def source_trees_only(lab):
    configure_pes(lab, "customer-pim source-trees-only")
    try:
        yield
    finally:
        configure_pes(lab, "customer-pim shared-trees")


def test_ssm_reaches_both_kinds_of_port_until_they_leave(lab):
    streams = streams_from(lab, "h2", ssm(1))
    receivers = {stream: join(lab, "h1 h3 m3", stream) for stream in streams}
    for stream in streams:
        lab.expect(stream, *receivers[stream])
    assert "pimd has joined through the backbone" in why(lab, "pe1", streams[0])
    assert "pim6d has been asked to join it" in why(lab, "pe2", streams[1])
    lab.close_sockets()
    await_state(lab, "pe2", streams, None)


def test_ssm_from_a_port_of_mvpnd_reaches_those_of_pimd(lab):
    for stream in streams_from(lab, "m3", ssm(2)):
        lab.expect(stream, *join(lab, "h1 h3", stream))


def test_a_shared_tree_crosses_the_backbone(lab):
    """mvpnd's ports never ask for a source tree."""
    streams = streams_from(lab, "h1", rp_at_ce1(1))
    receivers = {stream: join(lab, "m3", stream.group) for stream in streams}
    rows = await_state(lab, "pe1", streams, "local-source", shared=True)
    assert tuple(row["rp"] for row in rows) == pim_sites.CE1_RP
    for stream in streams:
        lab.expect(stream, *receivers[stream])
    assert not active_sources(lab, "pe3", streams)
    assert "shared tree, whose source is the RP 10.1.9.9" in why(lab, "pe3", streams[0])


def test_a_source_moves_from_the_shared_tree_to_its_own(lab):
    streams = streams_from(lab, "h2", rp_at_ce1(2))
    receivers = {stream: join(lab, "m3", stream.group) for stream in streams}
    await_state(lab, "pe1", streams, "local-source", shared=True)
    rows = await_state(lab, "pe3", streams, "following", sending=True)
    assert {row["upstreamPe"] for row in rows} == {pe_address(2)}
    core = lab.capture("pe1:core0")
    for stream in streams:
        await_register_stop(lab, "ce2", stream)
        numbers = lab.expect(stream, *receivers[stream])
        assert not [copy for copy in core.copies(stream, numbers) if copy.outgoing]
        receivers[stream] += join(lab, "h1 h3", stream.group)
    await_state(lab, "pe3", streams, "remote-source", sending=True)
    for stream in streams:
        lab.expect(stream, *receivers[stream])


def state_at_rp(lab, stream):
    joins = pim(lab, "ce1", stream, "join").get("up0", {}).get(stream.group, {})
    return joins.get(stream.source, {}).get("channelJoinName")


def test_a_source_with_its_own_tree_is_pruned_off_the_shared_tree(lab):
    streams = streams_from(lab, "h2", rp_at_ce1(3))
    receivers = {stream: join(lab, "m3", stream) for stream in streams}
    for stream in streams:
        receivers[stream] += join(lab, "h3", stream.group)
    await_state(lab, "pe1", streams, "off-shared-tree")
    for stream in streams:
        wait_for(lambda: state_at_rp(lab, stream) == "SGRpt(P)", f"the RP to prune {stream}")
    assert "the source is off the shared tree" in why(lab, "pe1", streams[0])
    site = lab.capture("ce1:up0")
    for stream in streams:
        await_switch(lab, "pe3", stream)
        numbers = lab.expect(stream, *receivers[stream])
        assert not [copy for copy in site.copies(stream, numbers) if copy.outgoing]


def test_a_pe_registers_its_source_at_the_rp_of_another_site(lab):
    streams = streams_from(lab, "h3", rp_at_ce1(4))
    receivers = {stream: join(lab, "h2", stream.group) for stream in streams}
    await_state(lab, "pe1", streams, "local-source", shared=True)
    await_state(lab, "pe2", streams, "remote-source", sending=True)
    for stream in streams:
        await_register_stop(lab, "pe3", stream)
        lab.expect(stream, *receivers[stream])


def test_a_pe_is_the_rp_of_the_other_sites(lab):
    streams = streams_from(lab, "h2", rp_at_pe3(1))
    receivers = {stream: join(lab, "h1 m3", stream.group) for stream in streams}
    await_state(lab, "pe1", streams, "remote-source", shared=True)
    await_state(lab, "pe3", streams, "local-source", shared=True)
    await_state(lab, "pe1", streams, "remote-source", sending=True)
    for stream in streams:
        await_register_stop(lab, "ce2", stream)
        lab.expect(stream, *receivers[stream])


def test_pes_that_are_rps_need_no_shared_tree(lab):
    with source_trees_only(lab):
        streams = streams_from(lab, "h2", rp_at_every_pe(1))
        receivers = {stream: join(lab, "h1 h3 m3", stream.group) for stream in streams}
        await_state(lab, "pe3", streams, "by-sources", shared=True)
        assert "none names this one" in why(lab, "pe3", streams[0])
        await_state(lab, "pe1", streams, "remote-source", sending=True)
        for stream in streams:
            await_register_stop(lab, "ce2", stream)
            await_switch(lab, "ce1", stream)
            lab.expect(stream, *receivers[stream])
        assert [row["pe"] for row in active_sources(lab, "pe1", streams)] == [pe_address(2)] * 2
        assert "Backbone interface: mvpn1" in lab.routers["pe1"].vtysh("show mvpn customer-pim")


def test_sources_pass_between_msdp_and_bgp(lab):
    wait_for(lambda: "established" in lab.routers["ce1"].ask("pimd", "show ip msdp peer"), "MSDP")
    with source_trees_only(lab):
        for n, sender, member, rp in (1, 1, 2, "10.1.9.9"), (2, 2, 1, "10.9.9.9"):
            streams = streams_from(lab, f"h{sender}", rp_by_msdp(n))
            receivers = join(lab, f"h{member} m3", streams[0].group)
            await_state(lab, f"pe{member}", streams, "remote-source", sending=True)
            await_switch(lab, f"ce{member}", streams[0])
            lab.expect(streams[0], *receivers)
            (source,) = active_sources(lab, "pe3", streams)
            assert (source["pe"], source["rp"]) == (pe_address(sender), rp)


def test_restarts(lab):
    """pe2 has a source and a receiver behind it. Only a restart of pimd loses packets."""
    pe2 = lab.routers["pe2"]
    out, back = streams_from(lab, "h2", ssm(3)), streams_from(lab, "h1", ssm(3))
    receivers = {stream: join(lab, "m3", stream) for stream in out}
    receivers |= {stream: join(lab, "h2", stream) for stream in back}
    for stream in receivers:
        lab.expect(stream, *receivers[stream], count=1)

    first = {stream: stream.sent for stream in receivers}
    with out[0].running(rate=10), back[1].running(rate=10):
        pe2.kill("mvpnd")
        pe2.start("mvpnd")
        later = lab.hosts["h2"].stream(ssm(4)[0])
        lab.expect(later, *join(lab, "m3", later), count=1)
    for stream in out[0], back[1]:
        lab.verify(stream, range(first[stream], stream.sent), *receivers[stream])

    pe2.kill("pimd")
    pe2.kill("pim6d")
    await_state(lab, "pe2", back, None)
    assert "pimd does not answer" in why(lab, "pe2", out[0])
    pe2.start("pimd", "pim6d")
    for stream in receivers:
        lab.expect(stream, *receivers[stream])


def test_a_port_has_one_server_and_pimd_can_leave_the_vpn(lab):
    pe3 = lab.routers["pe3"]
    pe3.ask("mvpnd", "configure terminal", "interface site", "mvpn instance red")
    assert "pimd or pim6d serves it" in pe3.ask("mvpnd", "show mvpn port")
    stream = lab.hosts["h2"].stream(ssm(5)[0])
    receivers = join(lab, "h3 m3", stream)
    lab.expect(stream, *receivers)
    assert "interface mvpn" not in pe3.ask("pimd", "write terminal")

    configure_instance(pe3, "no customer-pim")
    wait_for(lambda: "mvpn" not in pe3.ip("link show"), "the veth pair to go")
    assert "pimd or pim6d serves it" not in pe3.ask("mvpnd", "show mvpn port")
    pe3.ask("mvpnd", "configure terminal", "interface site", "no mvpn instance")
    configure_instance(pe3, "customer-pim shared-trees")
    wait_for(lambda: "mvpn" in pe3.ip("link show"), "the veth pair to return")
    lab.expect(stream, *receivers)
