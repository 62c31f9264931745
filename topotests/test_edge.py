# SPDX-License-Identifier: GPL-2.0-or-later
"""IGMP and MLD on customer ports, against the hosts' own kernels. No BGP runs here.

    h1 --- ce0 [pe1] lan --+-- lan [pe2]
                           h2

ce0 keeps the long default timers, so that only a leave can end a membership within a test. The
LAN has short ones. The two are in different VPNs and have the same addresses.
"""

import re
import socket

import pytest
from scapy.contrib.igmpv3 import IGMPv3, IGMPv3gr, IGMPv3mr
from scapy.layers.inet import IP, IPOption_Router_Alert
from scapy.layers.inet6 import ICMPv6MLDMultAddrRec, ICMPv6MLReport2, IPv6
from scapy.layers.inet6 import IPv6ExtHdrHopByHop, RouterAlert
from scapy.layers.l2 import Dot1Q, Ether

from mvpnlab import wait_for
from mvpnlab.topotest import wait_for_json

PE1 = """
interface ce0
 ip address 10.0.0.1/24
 mvpn instance red
 mvpn last-member-query-interval 3
exit
interface lan
 ip address 10.0.0.1/24
 mvpn instance blue
 mvpn query-max-response-time 5
 mvpn query-interval 2
exit
"""
PE2 = """
interface lan
 ip address 10.0.0.2/24
 mvpn instance blue
exit
"""

ALLOW, BLOCK = 5, 6
SSM = {"igmp": ("10.9.9.9", "232.1.1.1"), "mld": ("2001:db8:9::9", "ff3e::1")}
ASM = {"igmp": ("*", "239.1.1.1"), "mld": ("*", "ff0e::1")}
both_protocols = pytest.mark.parametrize("protocol", ["igmp", "mld"])


def build(lab):
    for name, config in ("pe1", PE1), ("pe2", PE2):
        lab.router(name, config).sysctl("ipv6/conf/default/addr_gen_mode", 1)
    lab.switch("lan", "pe1:lan", "pe2:lan")
    lab.host("h1", "pe1:ce0", "10.0.0.11/24")
    lab.host("h2", "lan:h2", "10.0.0.11/24")
    # ce0 is left without a link-local address.
    lab.routers["pe1"].ip("address add fe80::1/64 dev lan")
    lab.routers["pe2"].ip("address add fe80::2/64 dev lan")


@pytest.fixture
def pe1(lab):
    router = lab.routers["pe1"]
    for port in "ce0", "lan":
        wait_for_port(router, port, inService=True)
        wait_for_flows(router, port)
    return router


def join(host, flow):
    source, group = flow
    return host.join(group, None if source == "*" else source)


def memberships(router, port):
    return router.json("show mvpn membership")[port]["memberships"]


def wait_for_flows(router, port, *flows):
    def exactly():
        found = {(entry["source"], entry["group"]) for entry in memberships(router, port)}
        assert found == set(flows)
        return True

    wait_for(exactly, f"the memberships of {port} on {router.name}")


def wait_for_port(router, port, **expected):
    return wait_for_json(router, "show mvpn port", {port: expected})[port]


def counter(router, port, protocol, name):
    return router.json("show mvpn port")[port][protocol][name]


def report(protocol, flow, kind=ALLOW, hops=1, checksum=None, vlan=None):
    source, group = flow
    frame = Ether(src="02:00:00:00:00:01", dst="ff:ff:ff:ff:ff:ff")
    if vlan is not None:
        frame /= Dot1Q(vlan=vlan)
    if protocol == "igmp":
        frame /= IP(src="10.0.0.12", dst="224.0.0.22", ttl=hops, options=IPOption_Router_Alert())
        record = IGMPv3gr(rtype=kind, maddr=group, srcaddrs=[source])
        return frame / IGMPv3(type=0x22, mrcode=0, chksum=checksum) / IGMPv3mr(records=[record])
    frame /= IPv6(src="fe80::12", dst="ff02::16", hlim=hops)
    frame /= IPv6ExtHdrHopByHop(options=RouterAlert())
    record = ICMPv6MLDMultAddrRec(rtype=kind, dst=group, sources=[source])
    return frame / ICMPv6MLReport2(cksum=checksum, records=[record])


def inject(node, interface, *frames):
    with node.open_socket(socket.AF_PACKET, socket.SOCK_RAW) as sock:
        for frame in frames:
            sock.sendto(bytes(frame), (interface, 0))


@pytest.mark.parametrize(
    "protocol, version, flow",
    [
        ("igmp", 3, SSM["igmp"]),
        ("igmp", 3, ASM["igmp"]),
        ("igmp", 2, ASM["igmp"]),
        ("mld", 2, SSM["mld"]),
        ("mld", 2, ASM["mld"]),
        ("mld", 1, ASM["mld"]),
    ],
)
def test_join_and_leave(lab, pe1, protocol, version, flow):
    host = lab.hosts["h1"]
    setting = f"ipv{4 if protocol == 'igmp' else 6}/conf/eth0/force_{protocol}_version"
    host.sysctl(setting, version)
    with join(host, flow):
        wait_for_flows(pe1, "ce0", flow)
        assert memberships(pe1, "ce0")[0]["version"] == version
        assert memberships(pe1, "lan") == []
    wait_for_flows(pe1, "ce0")
    host.sysctl(setting, 0)


@both_protocols
def test_a_member_objects_to_the_leave_of_another(lab, pe1, protocol):
    host = lab.hosts["h1"]
    join(host, SSM[protocol])
    wait_for_flows(pe1, "ce0", SSM[protocol])
    sent = counter(pe1, "ce0", protocol, "queriesSent")
    inject(host, "eth0", report(protocol, SSM[protocol], BLOCK))
    wait_for(lambda: counter(pe1, "ce0", protocol, "queriesSent") >= sent + 2, "two queries")
    wait_for(lambda: memberships(pe1, "ce0")[0]["expiresMsec"] > 200000, "the host's answer")


def test_only_the_silent_host_times_out(lab, pe1):
    host = lab.hosts["h2"]
    for flow in ASM.values():
        join(host, flow)
    wait_for_flows(pe1, "lan", *ASM.values())
    inject(host, "eth0", *(report(*item) for item in SSM.items()))
    wait_for_flows(pe1, "lan", *ASM.values(), *SSM.values())
    wait_for_flows(pe1, "lan", *ASM.values())


def test_election_and_takeover(lab, pe1):
    pe2 = lab.routers["pe2"]
    following = {
        "igmp": {"isQuerier": False, "querier": "10.0.0.1", "queryIntervalMsec": 2000},
        "mld": {"isQuerier": False, "querier": "fe80::1", "queryIntervalMsec": 2000},
    }
    leading = {"isQuerier": True, "queryIntervalMsec": 125000}
    wait_for_port(pe2, "lan", **following)

    pe1.kill("mvpnd")
    wait_for_port(pe2, "lan", igmp=leading, mld=leading)
    pe1.start()
    wait_for_port(pe2, "lan", **following)
    wait_for_port(pe1, "lan", igmp={"isQuerier": True}, mld={"isQuerier": True})


def test_static_joins(lab, pe1):
    joins = ["mvpn static-join 232.1.1.1 source 10.9.9.9", "mvpn static-join ff0e::1"]
    pe1.configure("\n".join(["interface ce0", *joins]))
    wait_for_flows(pe1, "ce0", SSM["igmp"], ASM["mld"])
    join(lab.hosts["h1"], SSM["igmp"])
    wait_for(lambda: memberships(pe1, "ce0")[0]["hosts"] == "wanted", "the host's report")
    assert all(entry["static"] for entry in memberships(pe1, "ce0"))
    pe1.configure("\n".join(["interface ce0", *(f"no {line}" for line in joins)]))
    wait_for_flows(pe1, "ce0", SSM["igmp"])


@both_protocols
def test_what_is_no_report_of_this_port(lab, pe1, protocol):
    source, group = SSM[protocol]
    refused = source, group + "1"
    host = lab.hosts["h1"]
    inject(pe1, "ce0", report(protocol, refused))
    inject(
        host,
        "eth0",
        report(protocol, refused, vlan=7),
        report(protocol, refused, hops=2),
        report(protocol, refused, checksum=1),
        bytes(report(protocol, refused))[:-1],
        report(protocol, SSM[protocol], vlan=0),  # a tag with only a priority
    )
    wait_for_flows(pe1, "ce0", SSM[protocol])
    dropped = {"badTtl": 1, "badChecksum": 1, "badLength": 1}
    wait_for_port(pe1, "ce0", **{protocol: {"dropped": dropped}})
    inject(host, "eth0", report(protocol, SSM[protocol], BLOCK))


@both_protocols
def test_any_source_join_of_an_ssm_group_is_explained(lab, pe1, protocol):
    group = SSM[protocol][1]
    lab.hosts["h1"].join(group)
    wait_for_port(pe1, "ce0", **{protocol: {"warnings": {"ssmAnySource": {"lastGroup": group}}}})
    assert memberships(pe1, "ce0") == []
    explanation = f"asked for any source of {group}, which is a source-specific group"
    assert explanation in pe1.vtysh("show mvpn instance red port")
    assert pe1.log("mvpnd").count(explanation) == 1


def test_tshark_reads_our_queries(lab, pe1):
    with lab.capture("h1:eth0") as capture:
        pe1.configure("interface ce0\n mvpn query-interval 200")
        for flow in SSM.values():
            with join(lab.hosts["h1"], flow):
                wait_for_flows(pe1, "ce0", flow)
            wait_for_flows(pe1, "ce0")
    pcap = capture.save(lab.logs / "queries.pcap")

    igmp = "ip.ttl == 1 && ip.opt.ra == 0 && ip.src == 10.0.0.1 && ip.checksum.status == 1"
    igmp += " && igmp.checksum.status == 1 && igmp.qrv == 2"
    mld = "ipv6.hlim == 1 && ipv6.opt.router_alert == 0 && ipv6.src == fe80::/64"
    mld += " && icmpv6.checksum.status == 1 && icmpv6.mld.flag.qrv == 2 && icmpv6.mld.qqi == 200"
    fields = "eth.dst igmp.max_resp igmp.maddr igmp.saddr icmpv6.mld.maximum_response_code"
    fields += " icmpv6.mld.multicast_address icmpv6.mld.source_address"
    output = pe1.run(
        f"tshark -r {pcap} -o ip.check_checksum:TRUE -Y '!_ws.malformed && (({igmp}) || ({mld}))'"
        f" -T fields -e {' -e '.join(fields.split())} 2>/dev/null"
    )
    assert {tuple(line.split()) for line in output.splitlines()} == {
        ("01:00:5e:00:00:01", "100", "0.0.0.0"),
        ("01:00:5e:01:01:01", "3", "232.1.1.1", "10.9.9.9"),
        ("33:33:00:00:00:01", "10000", "::"),
        ("33:33:00:00:00:01", "300", "ff3e::1", "2001:db8:9::9"),
    }


def test_a_port_out_of_service_stays_a_customer_port(lab, pe1):
    """Or zebra would take labelled packets from it when the link returns."""

    def last_word():
        index = pe1.ifindex("ce0")
        return re.findall(rf"to zebra: (set|delete) port {index} ", pe1.log("mvpnd"))[-1:]

    pe1.vtysh("debug mvpn fib")
    lab.hosts["h1"].ip("link set eth0 down")
    wait_for_port(pe1, "ce0", inService=False)
    wait_for(lambda: last_word() == ["set"], "the port to be kept")
    pe1.configure("interface ce0\n no mvpn instance")
    wait_for(lambda: last_word() == ["delete"], "the port to be given up")
    pe1.configure("interface ce0\n mvpn instance red")
    wait_for(lambda: last_word() == ["set"], "the port to be claimed while down")
    lab.hosts["h1"].ip("link set eth0 up")
    wait_for_port(pe1, "ce0", inService=True)


def test_a_port_follows_its_interface(lab, pe1):
    """The port is a snooping bridge without any address; each time, a query finds the host."""
    flows = ASM["igmp"], SSM["mld"]
    pe1.configure("interface br0\n mvpn instance red\n mvpn query-max-response-time 2")
    wait_for_port(pe1, "br0", inService=False, reason="zebra knows no interface of that name")
    host = lab.host("h3", "pe1:h3", "10.0.0.11/24")
    for flow in flows:
        join(host, flow)

    create = "link add br0 type bridge mcast_router 2", "link set h3 master br0", "link set br0 up"
    pe1.ip(*create)
    wait_for_flows(pe1, "br0", *flows)
    wait_for_port(pe1, "br0", igmp={"querier": "0.0.0.0"})
    pe1.ip("address add 10.0.0.1/24 dev br0")
    wait_for_port(pe1, "br0", igmp={"querier": "10.0.0.1"})

    for away, reason, back in [
        (["link set h3 down"], "the link is down", ["link set h3 up"]),
        (["link set br0 down"], "the interface is shut down", ["link set br0 up"]),
        (
            ["link set br0 down", "link set br0 name other"],
            "zebra knows no interface of that name",
            ["link set other name br0", "link set br0 up"],
        ),
        (["link delete br0"], "zebra knows no interface of that name", create),
    ]:
        pe1.ip(*away)
        wait_for_port(pe1, "br0", inService=False, reason=reason)
        assert memberships(pe1, "br0") == []
        pe1.ip(*back)
        wait_for_flows(pe1, "br0", *flows)

    # Memberships outlast zebra. This also keeps what FRR's own zebra leaks when a bridge is
    # renamed out of the lab's verdict.
    pe1.kill("zebra")
    pe1.start()
    pe1.ip("address add 10.0.0.3/24 dev br0")
    wait_for_port(pe1, "br0", igmp={"querier": "10.0.0.3", "memberships": 1})

    pe1.configure("interface br0\n mvpn instance blue")
    wait_for_flows(pe1, "br0", *flows)
    assert list(pe1.json("show mvpn instance blue membership")) == ["br0", "lan"]
    pe1.configure("interface br0\n no mvpn instance")
    assert "br0" not in pe1.json("show mvpn port")
