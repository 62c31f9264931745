# SPDX-License-Identifier: GPL-2.0-or-later
"""PIM provider trees across stock pimd, with each packet counted on every link of the core."""

import json
import socket

from mvpnlab import wait_for
from mvpnlab.pim_core import LEAF_INTERFACE, PimCore

TO_PE2 = "pe1>rr rr>pe2"
TO_PE3 = TO_PE2 + " pe2>pe3"
FROM_PE3 = "pe3>pe2 pe2>rr rr>pe1"
TIMERS = "selective-timers switchover-delay 1"
FAMILIES = "ipv4 mvpn", "l2vpn evpn"


def for_clients(*lines):
    """The reflector's configuration."""
    blocks = ([f"address-family {family}", *lines, "exit-address-family"] for family in FAMILIES)
    return "\n".join(["router bgp 65000", *sum(blocks, []), "exit"])


def build(lab):
    lab.core = core = PimCore(lab)
    lab.red = core.vpn("red", f"""
        inclusive-tunnel pim-ssm 232.9.0.1
        selective-tunnel 232.2.0.0/16 pim-ssm 232.9.1.0/24
        selective-tunnel ff3e::8002:0/112 pim-ssm 232.9.1.0/24
        asm-without-rp 238.0.0.0/8
        bidir-rd 65000:99
        {TIMERS}""")
    lab.green = core.vpn("green", "inclusive-tunnel pim-sm 239.9.0.1")
    lab.blue = core.evi("blue", f"selective-tunnel 239.2.0.0/16 pim-ssm 232.9.2.0/24\n{TIMERS}")
    lab.grey = core.evi("grey", f"""
        selective-tunnel 239.0.0.0/8 pim-ssm 232.9.3.0/24
        smet-rd 65000:98
        {TIMERS}""")
    # The best path, and one more.
    lab.routers["rr"].append_config(for_clients("neighbor CORE addpath-tx-best-selected 1"))


def outer_headers(copies):
    """The source, destination and protocol of each."""
    frames = [copy.frame for each in copies.values() for copy in each]
    return {(socket.inet_ntoa(f[26:30]), socket.inet_ntoa(f[30:34]), f[23]) for f in frames}


def expect_on_tree(links, stream, receivers, on):
    """Registers and a VTEP's own copies may take the same links at first. Returns the headers."""

    def headers():
        found = outer_headers(links.expect(stream, *receivers, on=on))
        return all(group.startswith(("232.9.", "239.9.")) for _, group, _ in found) and found

    return wait_for(headers, f"{stream} to take a tree")


def show(lab, pe, what):
    return json.loads(lab.routers[pe].ask("mvpnd", f"show mvpn {what} json"))


def why(lab, pe, vpn, stream):
    command = f"show mvpn why {vpn} {stream.source} {stream.group}"
    return lab.routers[pe].ask("mvpnd", command)


def selective(lab, pe, vpn, group):
    """pe1's tunnel for the group."""
    rows = show(lab, pe, "tunnel")[vpn]
    return next(row for row in rows if (row.get("group"), row["root"]) == (group, "192.0.2.1"))


def test_an_inclusive_source_tree_reaches_every_pe_and_only_its_vpn(lab):
    links = lab.core.links()
    for group in "232.1.1.1", "ff3e::8000:1":
        stream = lab.red[0].stream(group)
        # The same source and group in another VPN.
        other = lab.green[2].join(stream)
        copies = links.expect(stream, lab.red[1].join(stream), on=TO_PE3)
        assert outer_headers(copies) == {("192.0.2.1", "232.9.0.1", socket.IPPROTO_GRE)}
        assert not other.numbers(stream)
    assert "pimd forwards the tree (192.0.2.1, 232.9.0.1)" in why(lab, "pe1", "red", stream)
    assert "arrives on the inclusive tree" in why(lab, "pe2", "red", stream)

    stream = lab.red[2].stream("232.1.1.1")
    links.expect(stream, *(host.join(stream) for host in lab.red[:2]), on=FROM_PE3)


def test_the_root_of_a_shared_tree_registers_and_then_sends_natively(lab):
    links = lab.core.links()
    stream = lab.green[2].stream("232.1.1.3")
    receivers = [host.join(stream) for host in lab.green[:2]]
    native = {("192.0.2.3", "239.9.0.1", socket.IPPROTO_GRE)}
    assert expect_on_tree(links, stream, receivers, FROM_PE3) == native
    earlier = outer_headers(links.copies(stream, range(stream.sent)))
    assert {header[1:] for header in earlier - native} == {("192.0.2.99", socket.IPPROTO_PIM)}

    stream = lab.green[0].stream("ff3e::8000:3")
    expect_on_tree(links, stream, [lab.green[2].join(stream)], TO_PE3)


def test_a_selective_tree_grows_and_is_pruned_with_its_receivers(lab):
    links, groups = lab.core.links(), set()
    for group in "232.2.1.1", "ff3e::8002:1":
        stream = lab.red[0].stream(group)
        near = lab.red[1].join(stream)
        links.expect(stream, near, on=TO_PE2)
        with lab.red[2].join(stream) as far:
            copies = links.expect(stream, near, far, on=TO_PE3)
        links.expect(stream, near, on=TO_PE2)

        tunnel = selective(lab, "pe2", "red", group)
        assert tunnel["joined"] and not selective(lab, "pe3", "red", group)["joined"]
        assert outer_headers(copies) == {("192.0.2.1", tunnel["providerGroup"], socket.IPPROTO_GRE)}
        groups.add(tunnel["providerGroup"])
    assert len(groups) == 2 and all(group.startswith("232.9.1.") for group in groups)


def test_why_names_a_leaf_that_pimd_does_not_serve(lab):
    links, pe3 = lab.core.links(), lab.routers["pe3"]
    stream = lab.red[0].stream("232.2.1.2")
    near = lab.red[1].join(stream)
    pe3.configure("interface mvpn-pim\nno ip igmp\nno ip pim")
    far = lab.red[2].join(stream)
    wait_for(lambda: "pimd does not serve" in why(lab, "pe3", "red", stream), "the reason")
    links.expect(stream, near, on=TO_PE2)
    pe3.configure(LEAF_INTERFACE)
    links.expect(stream, near, far, on=TO_PE3)


def test_a_vni_sends_one_copy_into_its_selective_tree(lab):
    links = lab.core.links()
    lab.core.await_members("blue")
    stream = lab.blue[0].stream("239.2.1.1")
    near = lab.blue[1].join(stream.group)
    with lab.blue[2].join(stream.group) as far:
        copies = links.expect(stream, near, far, on=TO_PE3)
    group = selective(lab, "pe1", "blue", stream.group)["providerGroup"]
    assert outer_headers(copies) == {("192.0.2.1", group, socket.IPPROTO_UDP)}
    assert {int.from_bytes(copy.frame[46:49], "big") for copy in copies["pe2>pe3"]} == {100}
    links.expect(stream, near, on=TO_PE2)

    # Any other group is replicated at the ingress.
    stream = lab.blue[0].stream("239.1.1.1")
    receivers = [host.join(stream.group) for host in lab.blue[1:]]
    links.expect(stream, *receivers, on={"pe1>rr": 2, "rr>pe2": 2, "pe2>pe3": 1})


def test_a_common_rd_needs_two_paths_from_the_reflector(lab):
    """C-multicast draft sections 1.2.2 and 1.5. The reflector prefers pe1's own route."""
    links, cases = lab.core.links(), []
    lab.core.await_members("grey")
    for hosts, group in (lab.red, "238.1.1.1"), (lab.grey, "239.3.1.1"):
        receivers = [host.join(group) for host in hosts]
        cases.append((hosts[0].stream(group), hosts[2].stream(group), receivers))

    for first, last, receivers in cases:
        expect_on_tree(links, first, receivers[1:], TO_PE3)
        expect_on_tree(links, last, receivers[:2], FROM_PE3)

    # Of the three joins, pe1 has its own and pe2's.
    routes = json.loads(lab.routers["pe1"].ask("bgpd", "show bgp ipv4 mvpn json"))["routes"]
    (join,) = [route for route in routes.values() if route.get("group") == "238.1.1.1"]
    assert sorted(path["nexthops"][0]["ip"] for path in join["paths"]) == ["192.0.2.1", "192.0.2.2"]

    # FRR's "no" for best-selected would leave the capability on.
    all_paths = "neighbor CORE addpath-tx-all-paths"
    lab.routers["rr"].configure(for_clients(all_paths, f"no {all_paths}"))
    wait_for(lambda: "only one path" in lab.routers["pe1"].ask("mvpnd", "show mvpn"), "a warning")
    for first, last, receivers in cases:
        expect_on_tree(links, last, receivers[:2], FROM_PE3)
        links.expect(first, on="")
