# SPDX-License-Identifier: GPL-2.0-or-later
"""The commands of EVPN instances. CONFIG has every one."""

import re

import pytest

from mvpnlab import LabError
from test_config import apply_file, reload, removals, running, settings

CONFIG = """\
mvpn
 instance red
  rd 65000:1
 exit
 evi blue bridge br0
  vlan 10
  ethernet-tag 10
  rd 192.0.2.1:1
  route-target both 65000:1
  srv6-sid transposed
  inclusive-tunnel ingress-replication srv6 color 5
  selective-tunnel 232.0.0.0/8 sr-p2mp mpls threshold 500
  selective-tunnel all ingress-replication mpls per-flow-tracking
  selective-tunnel-limit 5
  selective-timers switchover-delay 1
  igmp-mld-proxy
  proxy igmp-querier 10.2.0.1
  proxy mld-querier fe80::1
  proxy igmp-version 2
  proxy mld-version 1
  proxy query-interval 30
  proxy query-max-response-time 50
  proxy last-member-query-interval 5
  proxy robustness 3
  proxy membership-limit 500
  proxy router-port ce0
  proxy router-port ce1
 exit
 evi common bridge br0
  vlan 20
  rd 65000:20
  inclusive-tunnel sr-p2mp mpls
  smet-rd 65000:99
 exit
 evi tenant vni 100
  igmp-mld-proxy
 exit
exit
"""
BLUE, COMMON, TENANT = (f"mvpn\nevi {name}\n" for name in ("blue", "common", "tenant"))

REFUSALS = [
    ("mvpn\nevi new", 'evi new: a new EVI needs "bridge BRIDGE" or "vni NUMBER"'),
    ("mvpn\nevi red vni 5", "evi red: an instance has that name"),
    ("mvpn\ninstance blue", "instance blue: an evi has that name"),
    ("mvpn\nevi it's vni 5", "a name has"),
    ("mvpn\nevi new bridge " + "x" * 16, "up to 15 characters"),
    ("mvpn\nevi new vni 100", "vni 100 is already used by evi tenant"),
    ("mvpn\nevi blue vni 5", "cannot go with a VNI"),
    (COMMON + "vlan 10", "vlan 10 of bridge br0 is already used by evi blue"),
    (TENANT + "vlan 10", "vlan cannot go with a VNI"),
    (TENANT + "ethernet-tag 10", "ethernet-tag cannot go with a VNI"),
    (TENANT + "inclusive-tunnel sr-p2mp mpls", "cannot go with a VNI"),
    (TENANT + "selective-tunnel all sr-p2mp mpls", "cannot go with a VNI"),
    (TENANT + "smet-rd 65000:98", "explicit tracking"),
    (BLUE + "smet-rd 65000:98", "explicit tracking"),
    (COMMON + "smet-rd 0:0", "reserved"),
    (COMMON + "inclusive-tunnel ingress-replication mpls", "explicit tracking"),
    (COMMON + "selective-tunnel 232.0.0.0/8 ingress-replication mpls", "explicit tracking"),
    (BLUE + "rd 65000:7", "rd 65000:7 cannot go with selective-tunnel"),
    (BLUE + "rd 4200000000:7", "need a Type 1 RD"),
    (COMMON + "selective-tunnel all sr-p2mp mpls", "need a Type 1 RD"),
    (BLUE + "inclusive-tunnel none", "broadcasts need an inclusive tunnel"),
    (BLUE + "selective-tunnel all-bidir sr-p2mp mpls", "no wildcard for bidirectional"),
    (BLUE + "selective-tunnel 10.0.0.0/8 sr-p2mp mpls", "evi blue: 10.0.0.0/8 is not multicast"),
    (BLUE + "proxy igmp-querier 224.0.0.1", "not a unicast"),
    (BLUE + "proxy mld-querier 2001:db8::1", "not link-local"),
    (BLUE + "proxy router-port it's", "an interface's name"),
]


def build(lab):
    lab.router("pe", CONFIG, ["zebra", "mvpnd"])


def test_lines_survive_write_and_restart(pe):
    pe.vtysh("write")
    pe.stop("mvpnd")
    pe.start("mvpnd")
    assert running(pe) == settings(CONFIG)


def test_lines_may_come_in_any_order(pe):
    def backwards(block):
        return "".join(reversed(block.group().splitlines(keepends=True)))

    pe.configure("no mvpn")
    apply_file(pe, re.sub(r"(^  .*\n)+", backwards, CONFIG, flags=re.MULTILINE))
    assert running(pe) == settings(CONFIG)


def test_each_line_can_be_removed(pe):
    left = settings(CONFIG)
    for path in sorted((path for path in left if path[1:]), reverse=True):
        pe.configure("\n".join([*path[:-1], "no " + path[-1]]))
        left.remove(path)
        assert running(pe) - {("mvpn",)} == left - {("mvpn",)}, path


def test_refusals_explain_and_change_nothing(pe):
    for commands, reason in REFUSALS:
        with pytest.raises(LabError, match=r"failed:\n% .*" + re.escape(reason)):
            pe.configure(commands)
    assert running(pe) == settings(CONFIG)


def test_smet_rd_waits_for_a_tunnel_that_allows_it(pe):
    with pytest.raises(LabError, match="set inclusive-tunnel first"):
        pe.configure("mvpn\nevi new bridge br1\nsmet-rd 65000:98")
    assert "smet-rd has no effect" in pe.configure(COMMON + "no inclusive-tunnel")


def test_reload_overwrites_what_changed(pe):
    assert removals(pe, CONFIG) == []
    text = CONFIG
    for old, new in [
        ("ethernet-tag 10", "ethernet-tag 11"),
        ("query-interval 30", "query-interval 40"),
        ("router-port ce1", "router-port ce2"),
        ("vni 100", "vni 200"),
    ]:
        text = text.replace(old, new)
    assert sorted(removals(pe, text)) == ["evi tenant vni 100", "proxy router-port ce1"]
    reload(pe, text)
    assert running(pe) == settings(text)
