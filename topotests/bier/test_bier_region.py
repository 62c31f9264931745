# SPDX-License-Identifier: GPL-2.0-or-later
"""A BIER region stitched to one of ingress replication, for the MVPN red and the EVI blue.

          west: ingress replication    east: BIER
    pe1 -+---------------------- rbr6 -+- pe3
    pe2 -+                             +- pe4

Each region is a LAN, and rbr6 is the reflector of both. A PE's prefix is its router address.
"""

import pytest

from mvpnlab.lans import TIMERS, Lans, PeerGroup

BORDER = 6
REGIONS = {1: ("west", "ingress-replication mpls"), 2: ("east", "bier")}
vpns = pytest.mark.parametrize("hosts", ["h", "blue"], ids=["mvpn", "evpn"])


class TwoRegions(Lans):
    links = {1: [1, 2, BORDER], 2: [3, 4, BORDER]}
    names = {1: "pe1", 2: "pe2", 3: "pe3", 4: "pe4", BORDER: "rbr6"}
    homes = {1: 1, 2: 1, 3: 2, 4: 2, BORDER: 1}

    def _peer_groups(self, n):
        if n != BORDER:
            return {"BORDER": PeerGroup([self.address(BORDER, self.homes[n])])}
        return {
            REGIONS[link][0].upper(): PeerGroup(
                [self.address(pe) for pe in routers[:-1]], families=["route-reflector-client"]
            )
            for link, routers in self.links.items()
        }


def build(lab):
    lab.net = net = TwoRegions(lab, "ipv4", tree_lan=2)
    net.connect_everything()
    for n in range(1, 5):
        tunnel = f"inclusive-tunnel {REGIONS[net.homes[n]][1]}"
        selective = tunnel.replace("inclusive-tunnel", "selective-tunnel 232.2.0.0/16")
        net.add_instance(n, tunnel, selective, TIMERS, "asm-without-rp 238.0.0.0/8")
        net.add_host(n)
        net.add_evi(n, tunnel, TIMERS)
    net.add_instance(BORDER, TIMERS)
    net.add_evi(BORDER, TIMERS, host=False)
    for name, tunnel in REGIONS.values():
        net.add_region(BORDER, name, f"tunnel {tunnel}")
    for n in net.links[2]:
        # The ids of the others come with their routes.
        names = {m: f"bfr {net.address(m, 2)}" for m in net.links[2]}
        names[n] = f"bfr-id {n}" + f" prefix {net.address(n, 2)}" * (n == BORDER)
        lines = [f"bier sub-domain 0 {name} bsl 64 label {800000 + m}" for m, name in names.items()]
        net.router(n).append_config("\n".join(["mvpn", *lines, "exit"]))


def expect(lab, stream, *receivers, **copies):
    """The copies at each router, in and out. For rbr6 there are those to the west and the east."""
    ends = {f"pe{n}": f"pe{n}:link{lab.net.homes[n]}" for n in range(1, 5)}
    ends |= {"west": "rbr6:link1", "east": "rbr6:link2"}
    counts = {end: copies.get(name, 0) for name, end in ends.items()}
    lab.net.expect_on(stream, *receivers, copies=counts)


def header_at(lab, end, stream):
    with lab.capture(end) as link:
        (copy,) = link.copies(stream, stream.send())
    return copy.bier


def test_the_inclusive_tunnels_are_stitched_both_ways(lab):
    for group in "232.1.1.1", "ff3e::8000:1":
        stream = lab.hosts["h1"].stream(group)
        receiver = lab.hosts["h4"].join(stream)
        expect(lab, stream, receiver, pe1=2, pe2=1, west=1, east=2, pe3=1, pe4=1)
    assert header_at(lab, "pe4:link2", stream).bfir_id == BORDER
    assert header_at(lab, "rbr6:link1", stream) is None

    stream = lab.hosts["blue3"].stream("224.0.0.251")
    receivers = [lab.hosts[f"blue{n}"].join(stream.group) for n in (1, 2, 4)]
    expect(lab, stream, *receivers, pe3=2, pe4=1, east=1, west=2, pe1=1, pe2=1)
    assert header_at(lab, "rbr6:link2", stream).bfir_id == 3


def test_selective_tunnels_are_stitched_both_ways(lab):
    stream = lab.hosts["h1"].stream("232.2.1.1")
    expect(lab, stream, lab.hosts["h4"].join(stream), pe1=1, west=1, east=1, pe4=1)
    stream = lab.hosts["h3"].stream("232.2.1.2")
    expect(lab, stream, lab.hosts["h2"].join(stream), pe3=1, east=1, west=1, pe2=1)


@vpns
def test_only_the_border_router_advertises_a_tunnel_for_a_group(lab, hosts):
    vpn = "red" if hosts == "h" else "blue"

    def tunnels_at_pe4(group):
        rows = lab.routers["pe4"].json("show mvpn tunnel")[vpn]
        return [row for row in rows if row.get("group") == group]

    stream = lab.hosts[f"{hosts}3"].stream("238.1.1.1")
    expect(lab, stream, lab.hosts[f"{hosts}2"].join(stream.group), pe3=1, east=1, west=1, pe2=1)
    assert not tunnels_at_pe4(stream.group)

    stream = lab.hosts[f"{hosts}1"].stream("238.1.1.2")
    receiver = lab.hosts[f"{hosts}4"].join(stream.group)
    expect(lab, stream, receiver, pe1=1, west=1, east=1, pe4=1)
    header = header_at(lab, "pe4:link2", stream)
    (segment,) = [row for row in tunnels_at_pe4(stream.group) if row["root"] == lab.net.address(1)]
    assert (segment["bfrId"], segment["treeLabel"]) == (header.bfir_id, *header.labels)
    assert (header.bfir_id, header.bits) == (BORDER, (4,))
    receiver.leave()
    expect(lab, stream)
