# SPDX-License-Identifier: GPL-2.0-or-later
"""mvpnd's commands, as vtysh and frr-reload.py deliver them. frr.conf has every one."""

import re
import sys
from pathlib import Path

import pytest

from mvpnlab import LabError, wait_for
from mvpnlab.router import INSTALL, VTYSH

CONFIG = (Path(__file__).parent / "frr.conf").read_text()
RED = "mvpn\ninstance red\n"
COMMON = "mvpn\ninstance common\n"
GLOBAL = "mvpn\ninstance global\n"
SEGMENT = "mvpn\nreplication-segment root 192.0.2.2 tree-id 7 instance-id 1\n"
SRV6_SEGMENT = "mvpn\nreplication-segment root 2001:db8::1 tree-id 9 instance-id 2\n"
PORT = "interface ce0\n"
MPLS = "ingress-replication mpls"


def build(lab):
    lab.router("pe", CONFIG, ["zebra", "bgpd", "mvpnd"])
    lab.host("h", "pe:ce0", "10.1.1.2/24")


def settings(text):
    """The lines that concern MVPN, each with the nodes that it is in."""
    found, nodes = set(), []
    for line in text.splitlines():
        if line.strip() not in ("", "!") and not line.strip().startswith("exit"):
            nodes[len(line) - len(line.lstrip()):] = [line.strip()]
            if "mvpn" in " ".join(nodes):
                found.add(tuple(nodes))
    return found


def running(router):
    return settings(router.vtysh("show running-config"))


def apply_file(router, text):
    router.path("/etc/frr/more.conf").write_text(text)
    return router.execute(VTYSH, "-f", "/etc/frr/more.conf")


def reload(router, text, action="--reload"):
    router.path("/etc/frr/new.conf").write_text(text)
    script = str(INSTALL / "lib/frr/frr-reload.py")
    options = ["--stdout", "--log-level=error", f"--bindir={INSTALL}/bin"]
    return router.execute(sys.executable, script, action, *options, "/etc/frr/new.conf")


def removals(router, text):
    """The "no" commands of ours that a reload would give."""
    plan = reload(router, text, "--test").partition("Lines To Add")[0]
    return re.findall(r"^ +no (.*)", plan, re.MULTILINE)


@pytest.fixture
def pe(lab):
    """Has frr.conf's settings, and gets them back afterwards."""
    router = lab.routers["pe"]
    yield router
    if running(router) != settings(CONFIG):
        router.configure("no mvpn")
        reload(router, CONFIG)
    assert running(router) == settings(CONFIG)


def test_lines_survive_write_and_restart(pe):
    assert running(pe) == settings(CONFIG)
    pe.configure("debug mvpn fib\nmvpn\nstale-time 61")
    pe.vtysh("write")
    expected = running(pe)
    assert {("debug mvpn fib",), ("mvpn", "stale-time 61")} < expected

    pe.stop("mvpnd")
    pe.start("mvpnd")
    assert running(pe) == expected
    assert re.findall(r"MVPN (\w+) debugging is on", pe.vtysh("show debugging")) == ["FIB"]
    pe.configure("no debug mvpn")


def test_lines_may_come_in_any_order(pe):
    def backwards(block):
        return "".join(reversed(block.group().splitlines(keepends=True)))

    text = CONFIG[CONFIG.index("\nmvpn\n"):]
    pe.configure("no mvpn")
    apply_file(pe, re.sub(r"(^  .*\n)+", backwards, text, flags=re.MULTILINE))
    assert running(pe) == settings(CONFIG)

    pe.configure(GLOBAL + "selective-timers switch-parents-delay 100")
    pe.configure(GLOBAL + "selective-timers parent-continues 101")
    line = "selective-timers switch-parents-delay 100 parent-continues 101"
    assert ("mvpn", "instance global", line) in running(pe)


def test_nodes_need_no_exit(pe):
    text = re.sub(r"^ *exit\n", "", CONFIG, flags=re.MULTILINE)
    after_interface = re.sub(r"router bgp.*?\n(?=mvpn)", "", text, flags=re.DOTALL)
    for variant in text, after_interface:
        pe.configure("no mvpn")
        apply_file(pe, variant)
        assert running(pe) == settings(CONFIG)
    bgp = CONFIG[CONFIG.index("router bgp"):CONFIG.index("\nmvpn\n")]
    assert removals(pe, after_interface + bgp) == []


def test_no_forms_with_values(pe):
    left = settings(CONFIG)
    for path in sorted((path for path in left if "router bgp" not in path[0]), reverse=True):
        pe.configure("\n".join([*path[:-1], "no " + path[-1]]))
        left.remove(path)
        assert running(pe) - {("mvpn",)} == left - {("mvpn",)}, path


def test_no_forms_without_values(pe):
    port = "instance,igmp version,mld version,query-interval,query-max-response-time"
    port += ",last-member-query-interval,robustness,membership-limit"
    port += ",hello-interval,forwarder-priority"
    red = "rd,route-target,upstream-selection,inclusive-tunnel,selective-tunnel-limit,bidir-leaves"
    red += ",selective-timers,bidir 239.0.0.0/8,selective-tunnel all,selective-tunnel 232.2.0.0/16"
    red += ",damping"
    commands = {
        ("interface ce0",): [f"mvpn {command}" for command in port.split(",")],
        ("mvpn",): ["router-address", "srv6-locator", "stale-time"],
        ("mvpn", "instance red vrf red"): red.split(","),
        ("mvpn", "instance common"): ["bidir-rd"],
    }
    left = settings(CONFIG)
    for nodes, names in commands.items():
        pe.configure("\n".join([*nodes, *(f"no {name}" for name in names)]))
        starts = tuple(f"{name} " for name in names)
        left -= {path for path in left if path[:-1] == nodes and path[-1].startswith(starts)}
        assert running(pe) == left


REFUSALS = [
    (GLOBAL + "rd 65000:1", "instance global: rd 65000:1 is already used by instance red"),
    (RED + "rd 65546:3", "instance red: rd 65546:3 is already used by instance common"),
    (RED + "rd 65000:99", "already used by instance common"),
    (COMMON + "bidir-rd 65000:1", "bidir-rd 65000:1 is already used by instance red"),
    (RED + "rd 0:0", "reserved"),
    (COMMON + "customer-pim shared-trees", "customer-pim needs a VRF"),
    (COMMON + "bidir-rd 0:0", "reserved"),
    (RED + "rd 4200000000:70000", "is not ASN:NN"),
    (RED + "route-target both 65000:5 it's", "route-target it's is not ASN:NN"),
    (RED + "route-target import " + " ".join(f"1:{n}" for n in range(127)), "more than 128 import"),
    ("mvpn\ninstance blue vrf red", "instance blue: vrf red is already used by instance red"),
    ("mvpn\ninstance it's", "a name has"),
    ("mvpn\ninstance " + "x" * 64, "a name has"),
    ("mvpn\ninstance blue vrf " + "x" * 37, "more than 36"),
    ("mvpn\nsrv6-locator " + "x" * 64, "more than 63"),
    (COMMON + "global-table", "global-table is already used by instance global"),
    (RED + "global-table", "cannot go with vrf red"),
    ("mvpn\ninstance global vrf blue", "cannot go with vrf blue"),
    (GLOBAL + "upstream-selection hash", "cannot go with upstream-selection hash"),
    ("mvpn\nrouter-address 224.1.1.1", "mvpn: router-address 224.1.1.1 is not a unicast"),
    ("mvpn\nrouter-address ::", "not a unicast"),
    (PORT + "mvpn instance it's", "a name has"),
    (PORT + "mvpn static-join 10.1.1.1", "interface ce0: 10.1.1.1 is not multicast"),
    (PORT + "mvpn static-join 224.0.0.5", "link-local"),
    (PORT + "mvpn static-join ff12::5", "link-local"),
    (PORT + "mvpn static-join 232.1.1.1", "source-specific"),
    (PORT + "mvpn static-join 232.1.1.1 source 0.0.0.0", "not a unicast"),
    (PORT + "mvpn static-join ff3e::1 source ff3e::2", "not a unicast"),
    (PORT + "mvpn static-join 232.1.1.1 source 2001:db8::1", "same address family"),
    (RED + f"selective-tunnel 0.0.0.0/0 {MPLS}", "not multicast"),
    (RED + f"selective-tunnel ff02::/16 {MPLS}", "link-local"),
    (RED + f"selective-tunnel 232.0.0.0/8 source 239.0.0.0/8 {MPLS}", "not a unicast"),
    (RED + f"selective-tunnel ff3e::/96 source 10.0.0.0/8 {MPLS}", "same address family"),
    (RED + f"selective-tunnel 232.2.0.0/16 {MPLS} wildcard source", "use wildcard group"),
    (RED + f"selective-tunnel ff35::/32 {MPLS} wildcard source", "use wildcard group"),
    (RED + f"selective-tunnel 239.1.0.0/16 {MPLS} wildcard group", "needs groups inside"),
    (RED + f"selective-tunnel 232.2.0.0/16 {MPLS} wildcard group threshold 1", "with a wildcard"),
    (RED + "selective-tunnel 232.2.0.0/16 tracking-only threshold 1", "tracking-only has none"),
    (RED + f"selective-tunnel 232.2.0.0/16 {MPLS} per-flow-tracking", "needs a wildcard"),
    (RED + "selective-timers switchover-delay 2", "less than the next"),
    (RED + "selective-timers switch-parents-delay 4", "less than the next"),
    (GLOBAL + "selective-timers switchover-delay 40 parent-continues 41", "less than the next"),
    (RED + "bidir 232.1.0.0/16 rpa 10.9.9.9", "source-specific"),
    (RED + "asm-without-rp ff3e::/96", "source-specific"),
    (RED + "bidir 239.0.0.0/8 rpa 0.0.0.0", "not a unicast"),
    (RED + "bidir 239.0.0.0/8 rpa 2001:db8::9", "same address family"),
    (RED + "bidir 239.0.0.0/8 rpa 10.9.9.9 prefix-length 33", "too long for an IPv4 RPA"),
    (RED + "damping cutoff 1500", "reuse 1500 must be less than cutoff 1500"),
    (RED + "damping increment 150", "would never reach cutoff 3000"),
    (RED + "bidir 238.0.0.0/8 rpa 10.9.9.9", "both bidir and asm-without-rp"),
    (RED + "asm-without-rp 239.1.2.3/8", "both bidir and asm-without-rp"),
    (RED + "inclusive-tunnel sr-p2mp mpls shared", "instance red: shared needs a tree-id"),
    (RED + "inclusive-tunnel sr-p2mp srv6 tree-id 1 shared dcb-label 16", "use dcb-sid"),
    (RED + "inclusive-tunnel sr-p2mp mpls tree-id 1 shared dcb-sid fc00::1", "use dcb-label"),
    (
        RED + "inclusive-tunnel sr-p2mp mpls tree-id 1 shared dcb-label 700001",
        "instance red: dcb-label 700001 is already used by instance trees",
    ),
    (
        RED + "inclusive-tunnel sr-p2mp srv6 tree-id 1 shared dcb-sid 2001:db8:dcb:0::1",
        "dcb-sid 2001:db8:dcb::1 is already used by instance trees",
    ),
    (SEGMENT + "sid srv6 fc00::1", "tree-id 7 instance-id 1: 900003 and fc00::1 are a label and"),
    (SEGMENT + "branch 192.0.2.3 sid 16 segments fc00::1", "use only one kind"),
    (SEGMENT + "branch 192.0.2.3 sid 16 segments 3", "neither a label"),
    (SEGMENT + "branch 192.0.2.3 sid 16 segments" + " 17" * 9, "no more than 8 segments"),
    (SEGMENT + "branch 224.0.0.1 sid 16", "not a unicast"),
    (SRV6_SEGMENT + "branch 2001:db8::3 sid fc00::1 via fe80::1", 'add "interface NAME"'),
    (SRV6_SEGMENT + "sid srv6 ff02::1", "not a unicast"),
    ("mvpn\ntree-profile fast\naffinity include-any 0x100000000", "is not a mask"),
    ("mvpn\nsrv6-policy color 10 endpoint :: segments 16", "configured in pathd"),
    (RED + "bidir-rd 65000:98", "explicit tracking"),
    (COMMON + f"inclusive-tunnel {MPLS}", "explicit tracking"),
    (COMMON + f"selective-tunnel all-bidir {MPLS}", "explicit tracking"),
]


def test_refusals_explain_and_change_nothing(pe):
    for commands, reason in REFUSALS:
        with pytest.raises(LabError, match=r"failed:\n% .*" + re.escape(reason)):
            pe.configure(commands)
    assert running(pe) == settings(CONFIG)


def test_bidir_rd_waits_for_a_tunnel_that_allows_it(pe):
    with pytest.raises(LabError, match="set inclusive-tunnel first"):
        pe.configure("mvpn\ninstance blue\nbidir-rd 65000:98")
    assert "bidir-rd has no effect" in pe.configure(COMMON + "no inclusive-tunnel")


def test_bad_lines_of_a_file_are_named_and_the_rest_is_kept(pe):
    lines = []
    for commands, _ in REFUSALS:
        depth = commands.count("\n") + commands.split("\n")[-1].startswith("instance")
        lines += [*commands.split("\n"), *["exit"] * depth]
    pe.configure("no mvpn")
    with pytest.raises(LabError) as failure:
        apply_file(pe, CONFIG + "\n".join(lines) + "\nmvpn\ninstance last\nrd 65000:77\n")

    named = re.findall(r"^line \d+: .*line: (.*)", str(failure.value), re.MULTILINE)
    assert named == [commands.split("\n")[-1] for commands, _ in REFUSALS]
    assert running(pe) == settings(CONFIG + " \nmvpn\n instance last\n  rd 65000:77\n")


def test_a_short_query_interval_needs_no_other_setting(pe):
    assert pe.configure(PORT + "no mvpn query-max-response-time\nmvpn query-interval 1") == ""
    assert "half of the interval" in pe.configure(PORT + "mvpn query-max-response-time 50")


def test_settings_reach_the_ports(pe):
    def ports():
        return pe.vtysh("show mvpn port")

    wait_for(lambda: "ce0" in ports(), "the port")
    pe.configure("interface absent\nmvpn instance red")
    assert "absent" in ports()
    pe.configure(f"no interface absent\n{PORT}no mvpn instance")
    assert "absent" not in ports() and "ce0" not in ports()


def test_help_and_completion(pe):
    pattern = r"^ +{} +[A-Z]\S+ .*"
    lines = [path for path in settings(CONFIG) if path[0] == "mvpn" and path[2:]]
    for node in {path[1] for path in lines}:
        words = {path[-1].split()[0] for path in lines if path[1] == node}
        output = pe.configure(f"mvpn\n{node}\n?")
        assert [w for w in words if not re.search(pattern.format(w), output, re.MULTILINE)] == []
    assert "(default: 125)" in pe.configure(PORT + "mvpn query-interval ?")


def test_reload_ignores_spelling(pe):
    text = CONFIG
    for old, new in [
        ("both 65000:1\n  route-target import", "export 65000:1\n  route-target import 65000:1"),
        ("232.1.1.0/24", "232.1.1.9/24"),
        ("ff3e::/96", "FF3E:0::/96"),
        ("tree-id 8 profile fast", "profile fast tree-id 8"),
        ("wildcard group per-flow-tracking", "per-flow-tracking  wildcard group"),
        (" switch-parents-delay 2", "\n  selective-timers switch-parents-delay 2"),
    ]:
        assert old in text
        text = text.replace(old, new)
    assert removals(pe, text) == []
    assert "mvpn" not in reload(pe, text, "--test")


def test_reload_overwrites_what_changed(pe):
    text = CONFIG
    for old, new in [
        ("threshold 500", "threshold 600"),
        ("inclusive-tunnel ingress-replication srv6", "inclusive-tunnel none"),
        ("sid mpls 900001", "sid mpls 900002"),
        ("sid 900003", "sid 900003 via 10.0.0.3"),
        ("segments fc00:0:9:: fc00:0:2::", "segments fc00:0:2::"),
        ("metric delay", "metric te"),
        ("query-interval 30", "query-interval 40"),
        ("2001:db8::1\n", "192.0.2.1\n"),
        ("rd 65000:1\n", "rd 1.10:3\n"),
        ("common\n  rd 1.10:3", "common\n  rd 65000:1"),
        ("route-target both", "route-target import"),
        (" instance global\n", " instance other\n"),
        (" address-family ipv6 mvpn\n  neighbor 192.0.2.9 activate\n exit-address-family\n", ""),
    ]:
        assert old in text
        text = text.replace(old, new)
    assert sorted(removals(pe, text)) == [
        "instance global",
        "neighbor 192.0.2.9 activate",
        "rd 1.10:3",
        "rd 65000:1",
        "route-target export 65000:1",
    ]
    reload(pe, text)
    assert running(pe) == settings(text)


def test_reload_removes_everything(pe):
    reload(pe, "router bgp 65000\n bgp router-id 192.0.2.1\n neighbor 192.0.2.9 remote-as 65000\n")
    assert running(pe) == set()
