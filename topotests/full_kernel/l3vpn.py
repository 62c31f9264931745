# SPDX-License-Identifier: GPL-2.0-or-later
"""An ordinary FRR L3VPN with IS-IS, over SR-MPLS or SRv6, and the checks that both must pass.

    red1 -- pe1 ---- p ---- pe2 -- red2
             +---------------+

p runs zebra and isisd only. The path through it (core0) is preferred to the direct link (core1).
"""

from mvpnlab import wait_for

# Without zebra's option, bgpd refuses IPv6 VPN routes on a PE whose loopback has only IPv4.
PE_DAEMONS = ["zebra -M mvpn --v6-with-v4-nexthops", "isisd", "bgpd -M mvpn", "mvpnd"]
GROUPS = ["232.1.1.1", "ff3e::8000:1"]
P = 9


def loopback(n, srv6):
    return f"2001:db8::{n}" if srv6 else f"192.0.2.{n}"


def isis(n, srv6, links):
    """`links` gives each interface's metric and IPv4 address."""
    family = "ipv6" if srv6 else "ip"
    config = f"""
        interface lo
         {family} address {loopback(n, srv6)}/{128 if srv6 else 32}
         {family} router isis core
         isis passive
        exit"""
    for name, (metric, address) in links.items():
        config += f"""
        interface {name}
         {"" if srv6 else f"ip address {address}/24"}
         {"" if srv6 else "mpls enable"}
         {family} router isis core
         isis network point-to-point
         isis hello-interval 1
         isis hello-multiplier 60
         isis metric {metric}
        exit"""
    config += f"""
        router isis core
         lsp-gen-interval 1
         spf-interval 1
         is-type level-1
         net 49.0001.0000.0000.000{n}.00"""
    if not srv6:
        return config + f"""
         segment-routing on
         segment-routing prefix {loopback(n, srv6)}/32 index {n}
        exit"""
    if n == P:
        return config + "\nexit"
    return config + f"""
         segment-routing srv6
          locator main
         exit
        exit
        segment-routing
         srv6
          locators
           locator main
            prefix fc00:0:{n}::/48 block-len 32 node-len 16 func-bits 16
           exit
          exit
         exit
        exit"""


def bgp(n, srv6):
    peer = loopback(3 - n, srv6)
    locator = "segment-routing srv6\nlocator main\nexit"
    return f"""
        router bgp 65000
         bgp router-id 192.0.2.{n}
         no bgp default ipv4-unicast
         neighbor {peer} remote-as 65000
         neighbor {peer} update-source lo
         neighbor {peer} timers connect 1
         {f"neighbor {peer} capability extended-nexthop" if srv6 else ""}
         {locator if srv6 else ""}
         address-family ipv4 vpn
          neighbor {peer} activate
         exit-address-family
         address-family ipv6 vpn
          neighbor {peer} activate
         exit-address-family
        exit"""


def vrf(n, srv6, name, number):
    config = f"router bgp 65000 vrf {name}\nbgp router-id 192.0.2.{n}"
    for family in "ipv4", "ipv6":
        config += f"""
         address-family {family} unicast
          redistribute connected
          {"sid" if srv6 else "label"} vpn export auto
          rd vpn export 192.0.2.{n}:{number}
          rt vpn both 65000:{number}
          export vpn
          import vpn
         exit-address-family"""
    return config + "\nexit"


def port(name, site, instance=None):
    return f"""
        interface {name}
         ip address 10.1.{site}.1/24
         ipv6 address 2001:db8:1:{site}::1/64
         {f"mvpn instance {instance}" if instance else ""}
         mvpn last-member-query-interval 1
        exit"""


def host(lab, name, end, site):
    return lab.host(name, end, f"10.1.{site}.10/24", f"2001:db8:1:{site}::10/64")


def add_vrf(lab, srv6, name, number):
    """On both PEs, with the port NAME0 and the hosts NAME1 and NAME2."""
    for n in 1, 2:
        pe = lab.routers[f"pe{n}"]
        host(lab, f"{name}{n}", f"pe{n}:{name}0", n)
        pe.ip(f"link add {name} up type vrf table {number}", f"link set {name}0 master {name}")
        pe.append_config(vrf(n, srv6, name, number) + port(f"{name}0", n))


def build_unicast(lab, srv6):
    lab.router("p", isis(P, srv6, {f"pe{n}": (10, f"10.0.{n}.9") for n in (1, 2)}))
    for n in 1, 2:
        links = {"core0": (10, f"10.0.{n}.{n}"), "core1": (50, f"10.0.0.{n}")}
        lab.router(f"pe{n}", isis(n, srv6, links) + bgp(n, srv6), PE_DAEMONS)
        lab.link(f"pe{n}:core0", f"p:pe{n}", mtu=1600)
    lab.link("pe1:core1", "pe2:core1", mtu=1600)
    add_vrf(lab, srv6, "red", 1)
    for router in lab.routers.values():
        if not srv6:
            router.sysctl("mpls/platform_labels", 100000)
        elif router.name != "p":
            router.sysctl("vrf/strict_mode", 1)
            # FRR's own, after a link failure under an SRv6 VPN route.
            router.known_leaks.add("Nexthop srv6")
            # isisd installs its SIDs on this device.
            router.ip("link add sr0 up type dummy")


def add_multicast(lab, srv6):
    """Starts the L3VPN, and once its unicast works, types in what the manual says."""
    lab.start()
    expect_unicast(lab, srv6)
    for n in 1, 2:
        peer = loopback(3 - n, srv6)
        lab.routers[f"pe{n}"].configure(f"""
            router bgp 65000
             address-family ipv4 mvpn
              neighbor {peer} activate
             address-family ipv6 mvpn
              neighbor {peer} activate
            interface red0
             mvpn instance red
            mvpn
             {f"router-address {loopback(n, srv6)}" if srv6 else ""}
             {"srv6-locator main" if srv6 else ""}
             instance red vrf red
              {"inclusive-tunnel ingress-replication srv6" if srv6 else ""}""")


def expect_unicast(lab, srv6):
    # Linux refuses IPv6 routes with an IPv4 next hop, so over MPLS only multicast has IPv6.
    for address in lab.hosts["red2"].addresses[:2 if srv6 else 1]:
        wait_for(lambda: lab.hosts["red1"].execute("ping", "-c1", "-W1", address), "unicast")


def expect_both_ways(lab, one, other, groups=GROUPS):
    for sender, member in (one, other), (other, one):
        for group in groups:
            stream = lab.hosts[sender].stream(group)
            with lab.hosts[member].join(stream) as receiver:
                lab.expect(stream, receiver)


def copies_on(lab, *ends):
    """Waits until red1's packets for red2 take the first link; gives a burst's copies on each."""
    stream = lab.hosts["red1"].stream(GROUPS[0])
    links = [lab.capture(end) for end in ends]
    with lab.hosts["red2"].join(stream) as receiver:
        wait_for(lambda: links[0].copies(stream, stream.send()), f"copies on {ends[0]}")
        numbers = lab.expect(stream, receiver)
    copies = [link.copies(stream, numbers) for link in links]
    assert [len(each) for each in copies] == [len(numbers)] * len(ends)
    return copies


def expect_reroute(lab):
    """One membership lasts while the preferred link fails and returns."""
    stream = lab.hosts["red1"].stream(GROUPS[1])
    receiver = lab.hosts["red2"].join(stream)
    links = {name: lab.capture(f"pe1:{name}") for name in ("core0", "core1")}
    for state, wanted in ("up", "core0"), ("down", "core1"), ("up", "core0"):
        lab.routers["p"].ip(f"link set pe1 {state}")
        wait_for(lambda: links[wanted].copies(stream, stream.send()), f"copies on {wanted}")
        numbers = lab.expect(stream, receiver)
        assert [name for name, link in links.items() if link.copies(stream, numbers)] == [wanted]
    assert not receiver.tally(stream, range(stream.sent)).duplicated
