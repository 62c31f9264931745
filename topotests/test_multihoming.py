# SPDX-License-Identifier: GPL-2.0-or-later
"""EVPN multihoming: each EVI has a host on both pe1 and pe2, beside one on each of the three PEs.

ir uses ingress replication. On MPLS and SRv6, tree has a tree from each PE, with upstream-assigned
ESI labels or arguments. dcb has shared trees, and labels or a SID from a common block.
"""

import pytest

from mvpnlab import wait_for
from mvpnlab.evpn import TRANSPORTS, Fabric
from mvpnlab.multihoming import Site
from mvpnlab.stream import Tally

VARIANTS = TRANSPORTS
GROUPS = ["239.1.1.1", "ff0e::1:1"]
LINK_LOCAL = "224.0.0.251"
COMMON_ESI_LABEL = 70001


def add_trees(fabric, tree_id):
    """From each PE straight to the other two."""
    plane = fabric.encapsulation
    for root in fabric.numbers:
        value = 5000 + 10 * tree_id + root
        sids = {n: value if plane == "mpls" else f"fc00:0:{n}:{value}::" for n in fabric.numbers}
        for n in fabric.numbers:
            lines = [f"branch {fabric.address(m)} sid {sids[m]}" for m in sids if m != root]
            fabric.pe(n).append_config("\n".join([
                "mvpn",
                f"replication-segment root {fabric.address(root)} tree-id {tree_id} instance-id 1",
                *(lines if n == root else [f"sid {plane} {sids[n]}", "leaf"]),
                "exit\nexit",
            ]))


def build(lab):
    lab.fabric = fabric = Fabric(lab, lab.variant)
    tunnels = {"ir": ""}
    if lab.variant != "vxlan":
        tunnels["tree"] = f"sr-p2mp {lab.variant} tree-id 1"
        common = "dcb-label 70000" if lab.variant == "mpls" else "dcb-sid fc00:0:ffff:1::"
        tunnels["dcb"] = f"sr-p2mp {lab.variant} tree-id 2 shared {common}"
    lab.sites = []
    for number, (evi, tunnel) in enumerate(tunnels.items()):
        fabric.evi(evi, tunnel=tunnel)
        if tunnel:
            add_trees(fabric, number)
        lab.sites.append(Site(fabric, evi, f"00:11:22:33:44:55:66:77:88:0{number}"))
        lab.sites[-1].declare(f"esi-label {COMMON_ESI_LABEL}" if evi == "dcb" else "")


@pytest.fixture
def sites(lab):
    for site in lab.sites:
        lab.fabric.await_members(site.evi)
        site.await_roles(pe1="forwarder", pe2="non-forwarder")
    return lab.sites


def others(lab, site):
    return [lab.hosts[f"{site.evi}{n}"] for n in lab.fabric.numbers]


def join_by(site, n, group):
    """Only peN hears the report."""
    site.send_by(n)
    receiver = site.host.join(group)
    wait_for(lambda: site.heard(3 - n, group) == ["elsewhere"], "the report to be synchronised")
    return receiver


@pytest.mark.parametrize("group", GROUPS)
@pytest.mark.parametrize("hearer", [1, 2])
def test_the_host_gets_one_copy_whichever_pe_hears_it(lab, sites, hearer, group):
    for site in sites:
        receiver = join_by(site, hearer, f"{group}{hearer}")
        for sender in others(lab, site):
            lab.expect(sender.stream(f"{group}{hearer}"), receiver)


def test_the_host_gets_one_copy_of_a_flood(lab, sites):
    for site in sites:
        for sender in others(lab, site):
            rest = {site.host, *others(lab, site)} - {sender}
            lab.expect(sender.stream(LINK_LOCAL), wires=rest)


@pytest.mark.parametrize("by", [1, 2])
def test_the_host_never_gets_its_own(lab, sites, by):
    for site in sites:
        site.send_by(by)
        lab.expect(site.host.stream(LINK_LOCAL), wires=others(lab, site), settle=False)
        for group in (f"{each}{by + 2}" for each in GROUPS):
            join_by(site, by, group)
            lab.expect(site.host.stream(group), *(host.join(group) for host in others(lab, site)))


@pytest.mark.parametrize("by", [1, 2])
def test_unicast_reaches_the_host_and_leaves_it_once(lab, sites, by):
    def expect(sender, receiver):
        """Other hosts may see it too, since MPLS and SRv6 flood unicast."""
        stream = sender.stream(receiver.address("0.0.0.0"))

        def arrives(count):
            numbers = stream.send(count)
            tally = Tally.of(receiver.seen(stream, numbers), numbers)
            assert tally.exact and not sender.seen(stream, numbers), (stream, tally)
            return True

        wait_for(lambda: arrives(1), "the addresses to be learnt")
        arrives(40)

    for site in sites:
        site.send_by(by)
        for other in others(lab, site):
            expect(site.host, other)
            expect(other, site.host)


def test_the_frame_names_its_segment_only_to_those_on_it(lab, sites):
    links = {n: lab.capture(f"pe{n}:core0") for n in (1, 3)}
    for site in sites:
        site.send_by(2)
        stream = site.host.stream(LINK_LOCAL)
        lab.expect(stream, wires=others(lab, site))
        # The receiver's value for ingress replication, and the sender's on a tree
        own = site.state(1 if site.evi == "ir" else 2)["instances"][0]
        for n, link in links.items():
            copy, named = link.copies(stream)[-1], n == 1 or site.evi != "ir"
            if lab.variant == "vxlan":
                assert not {"label", "argument"} & own.keys() and not copy.labels
            elif lab.variant == "mpls":
                assert (copy.labels[-1] == own["label"]) == named
                assert (own["label"] == COMMON_ESI_LABEL) == (site.evi == "dcb")
            else:
                # The EVI's SID is the destination, or on a tree the first of the routing header.
                sid = copy.frame[38:54] if site.evi == "ir" else copy.frame[62:78]
                assert int.from_bytes(sid[8:10], "big") == (own["argument"] if named else 0)


@pytest.mark.parametrize("group", GROUPS)
def test_a_leave_at_one_pe_ends_what_the_other_has_heard(lab, sites, group):
    site, group = sites[0], f"{group}5"
    stream = others(lab, site)[2].stream(group)
    receiver = join_by(site, 1, group)
    lab.expect(stream, receiver)
    site.send_by(2)
    receiver.leave()
    lab.expect(stream)
    wait_for(lambda: site.heard(1, group) == site.heard(2, group) == [], "both PEs to forget it")


def test_a_single_active_segment_is_closed_on_the_other_pe(lab, sites):
    site, group = sites[0], "239.1.1.6"
    segment = f"mvpn\nethernet-segment {site.esi} df-wait 1"
    for n, preference in (1, 10), (2, 20):
        lab.fabric.pe(n).configure(f"{segment} single-active df-election preference {preference}")
    try:
        site.await_roles(pe1="blocked", pe2="forwarder")
        site.send_by(1, 2)
        lab.expect(site.host.stream(LINK_LOCAL), wires=others(lab, site))
        receiver = site.host.join(group)
        for sender in others(lab, site):
            lab.expect(sender.stream(group), receiver)
    finally:
        site.send_by(1)
        for n in site.pes:
            lab.fabric.pe(n).configure(segment)


def test_the_groups_follow_a_failed_link_and_come_back(lab, sites):
    site, group = sites[0], "239.1.1.7"
    stream = others(lab, site)[2].stream(group)
    receiver = join_by(site, 1, group)
    lab.expect(stream, receiver)

    site.send_by(2)
    site.switch.ip("link set pe1 down")
    site.await_roles(pe2="forwarder")
    assert "its port is down" in lab.fabric.pe(1).vtysh(f"show mvpn ethernet-segment {site.esi}")
    wait_for(lambda: site.heard(2, group) == ["here"], "the host to answer pe2's query")
    lab.expect(stream, receiver)

    site.switch.ip("link set pe1 up")
    site.await_roles(pe1="forwarder", pe2="non-forwarder")
    lab.expect(stream, receiver)


def test_the_host_keeps_its_groups_when_the_forwarder_dies(lab, sites):
    watched = [
        (site, others(lab, site)[2].stream(group), join_by(site, 1, group))
        for site in sites
        for group in (f"{each}8" for each in GROUPS)
    ]
    for site, stream, receiver in watched:
        lab.expect(stream, receiver)
    # No PE hears the host from now on, and pe2 holds its groups for a minute.
    for site in sites:
        site.send_by()
        lab.fabric.pe(2).configure(f"mvpn\nevi {site.evi}\nproxy query-max-response-time 300")

    pe1 = lab.fabric.pe(1)
    for daemon in "bgpd", "mvpnd", "zebra":
        pe1.kill(daemon)
    pe1.ip(*(f"link set {site.port} down" for site in sites))
    for site, stream, receiver in watched:
        site.await_roles(pe2="forwarder")
        lab.expect(stream, receiver)
        assert "here" not in site.heard(2, stream.group)
        assert not receiver.tally(stream, range(stream.sent)).duplicated
    for site in sites:
        # Not because pe2 floods
        lab.expect(others(lab, site)[1].stream("239.1.1.9"), settle=False)
