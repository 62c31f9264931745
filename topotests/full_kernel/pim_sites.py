# SPDX-License-Identifier: GPL-2.0-or-later
"""Three sites of a customer who runs PIM, in an L3VPN over SRv6.

    h1 -- ce1 -- pe1 --+-- pe2 -- ce2 -- h2
                       |
                h3 -- pe3 -- m3

ce1 and ce2 run pimd and pim6d without our module. On pe3, those serve h3's port, and mvpnd m3's.
Each kind of any-source group has its RP somewhere else.
"""

from mvpnlab import wait_for

PE_DAEMONS = ["zebra -M mvpn", "bgpd -M mvpn", "mvpnd", "pimd -M mvpn", "pim6d -M mvpn"]
CE_DAEMONS = ["zebra", "pimd", "pim6d"]
SITES = 1, 2, 3

CE1_RP = "10.1.9.9", "2001:db8:1:9::9"
PE3_RP = "10.3.9.9", "2001:db8:3:9::9"
EVERY_PE_RP = "10.9.9.9", "2001:db8:9:9::9"


def ssm(n):
    return f"232.1.1.{n}", f"ff3e::8000:{n}"


def rp_at_ce1(n):
    return f"239.1.1.{n}", f"ff0e:1::{n}"


def rp_at_pe3(n):
    return f"239.4.1.{n}", f"ff0e:4::{n}"


def rp_at_every_pe(n):
    return f"239.2.1.{n}", f"ff0e:2::{n}"


def rp_by_msdp(n):
    """Site 1 has ce1 for its RP, and the others their PE. ce1 and pe1 are MSDP peers."""
    return (f"239.3.1.{n}",)


def pe_address(n):
    return f"2001:db8:c::{n}"


def prefixes(site, subnet, host):
    return f"10.{site}.{subnet}.{host}/24", f"2001:db8:{site}:{subnet}::{host}/64"


def assign(node, interface, addresses):
    node.ip(*(f"address add {address} dev {interface}" for address in addresses))


def pim_interface(name, hosts=False):
    config = f"interface {name}\n"
    for family, membership in ("ip", "igmp"), ("ipv6", "mld"):
        config += f" {family} pim\n {family} pim hello 3 100\n"
        if hosts:
            config += f" {family} {membership}\n"
            config += f" {family} {membership} last-member-query-interval 1\n"
    return config + "exit\n"


def pim_routers(site, vrf=""):
    msdp = ""
    if site == 1:
        peer, own = (2, 1) if vrf else (1, 2)
        msdp = f"msdp timers 60 75 1\n msdp peer 10.1.0.{peer} source 10.1.0.{own}"
    return f"""
        router pim {vrf}
         rp {CE1_RP[0]} 239.1.0.0/16
         rp {EVERY_PE_RP[0]} 239.2.0.0/16
         rp {(CE1_RP if site == 1 else EVERY_PE_RP)[0]} 239.3.0.0/16
         rp {PE3_RP[0]} 239.4.0.0/16
         {msdp}
        exit
        router pim6 {vrf}
         rp {CE1_RP[1]} ff0e:1::/32
         rp {EVERY_PE_RP[1]} ff0e:2::/32
         rp {PE3_RP[1]} ff0e:4::/32
        exit"""


def provider(n):
    families = "".join(f"""
         address-family {family} {safi}
          neighbor PES activate
         exit-address-family""" for family in ("ipv4", "ipv6") for safi in ("vpn", "mvpn"))
    exports = "".join(f"""
         address-family {family} unicast
          redistribute connected
          redistribute kernel
          rd vpn export 192.0.2.{n}:1
          rt vpn both 65000:1
          export vpn
          import vpn
         exit-address-family""" for family in ("ipv4", "ipv6"))
    peers = "".join(f"\nneighbor {pe_address(m)} peer-group PES" for m in SITES if m != n)
    return f"""
        vrf red
        exit-vrf
        segment-routing
         srv6
          locators
           locator main
            prefix fc00:0:{n}::/48 block-len 32 node-len 16 func-bits 16
           exit
          exit
         exit
        exit
        router bgp 65000
         bgp router-id 192.0.2.{n}
         no bgp default ipv4-unicast
         neighbor PES peer-group
         neighbor PES remote-as 65000
         neighbor PES timers connect 1
         neighbor PES capability extended-nexthop
         {peers}
         segment-routing srv6
          locator main
         exit
         {families}
        exit
        router bgp 65000 vrf red
         bgp router-id 192.0.2.{n}
         sid vpn per-vrf export auto
         {exports}
        exit
        mvpn
         router-address {pe_address(n)}
         srv6-locator main
         instance red vrf red
          inclusive-tunnel ingress-replication srv6
          customer-pim shared-trees
          shared-tree-delay 1
         exit
        exit
        """


def add_pe(lab, n):
    config = provider(n) + pim_interface("red") + pim_interface("site", hosts=n == 3)
    config += pim_interface("core0")  # which must not draw the customer's joins
    pe = lab.router(f"pe{n}", config + pim_routers(n, "vrf red"), PE_DAEMONS)
    # FRR's own. bgpd loses a locator, with its list, if zebra names the VRF's SID twice.
    pe.known_leaks |= {"Nexthop srv6", "SRV6 locator", "Link List"}
    lab.link(f"pe{n}:core0", f"core:pe{n}", mtu=1600)
    pe.ip(
        "link add red up type vrf table 1",
        f"address add {pe_address(n)}/64 dev core0",
        *(f"address add {address} dev red" for address in EVERY_PE_RP),
        *(f"route add fc00:0:{m}::/48 via {pe_address(m)}" for m in SITES if m != n),
    )
    pe.sysctl("vrf/strict_mode", 1)
    return pe


def add_routed_site(lab, pe, n):
    # A restarted pimd learns the joins when they are repeated.
    config = "".join(f"router {pim}\n join-prune-interval 10\nexit\n" for pim in ("pim", "pim6"))
    config += pim_interface("lo") + pim_interface("up0") + pim_interface("lan", hosts=True)
    ce = lab.router(f"ce{n}", config + pim_routers(n), CE_DAEMONS)
    lab.link(f"pe{n}:site", f"ce{n}:up0")
    lab.host(f"h{n}", f"ce{n}:lan", *prefixes(n, 1, 10))
    pe.ip("link set site master red")
    assign(pe, "site", prefixes(n, 0, 1))
    assign(ce, "up0", prefixes(n, 0, 2))
    assign(ce, "lan", prefixes(n, 1, 1))
    pe.ip(
        f"route add 10.{n}.0.0/16 via 10.{n}.0.2 vrf red",
        f"route add 2001:db8:{n}::/48 via 2001:db8:{n}::2 vrf red",
    )
    ce.ip(f"route add 10.0.0.0/8 via 10.{n}.0.1", f"route add 2001:db8::/32 via 2001:db8:{n}::1")


def add_host_site(lab, pe):
    for name, port, subnet in ("h3", "site", 1), ("m3", "hosts", 2):
        lab.host(name, f"pe3:{port}", *prefixes(3, subnet, 10))
        pe.ip(f"link set {port} master red")
        assign(pe, port, prefixes(3, subnet, 1))
    pe.append_config("interface hosts\nmvpn instance red\nmvpn last-member-query-interval 1\nexit")


def build(lab):
    lab.switch("core")
    for n in 1, 2:
        add_routed_site(lab, add_pe(lab, n), n)
    add_host_site(lab, add_pe(lab, 3))
    assign(lab.routers["ce1"], "lo", CE1_RP)
    assign(lab.routers["pe3"], "red", PE3_RP)
    lab.start()
    for name in "h2", "h3":
        for address in CE1_RP:
            wait_for(lambda: lab.hosts[name].execute("ping", "-c1", "-W1", address), "unicast")
