# SPDX-License-Identifier: GPL-2.0-or-later
"""The words of mLDP, RSVP-TE, BIER and PIM tunnels, in each place that takes a tunnel."""

import re

import pytest

from mvpnlab import LabError
from test_config import apply_file, reload, removals, running, settings

CONFIG = """\
mvpn
 region east peer-group EAST
  tunnel rsvp-te profile fast
 exit
 region north peer-group NORTH
  tunnel pim-ssm 232.8.0.0/16
 exit
 region south peer-group SOUTH
  tunnel bier
 exit
 region west peer-group WEST
  tunnel mldp
 exit
 instance common
  inclusive-tunnel mldp lsp-id 4294967295
  selective-tunnel all-bidir pim-sm 239.9.0.1
  bidir-rd 65000:99
 exit
 instance red
  inclusive-tunnel rsvp-te p2mp-id 7 tunnel-id 65535 profile fast shared dcb-label 700001
  selective-tunnel 232.1.0.0/16 mldp lsp-id 7 profile fast shared threshold 9
  selective-tunnel 232.2.0.0/16 bier sub-domain 255 wildcard group
  selective-tunnel all rsvp-te per-flow-tracking
 exit
 evi blue bridge br0
  inclusive-tunnel mldp
  selective-tunnel ff3e::/96 rsvp-te p2mp-id 8
 exit
 replication-segment root 192.0.2.2 tree-id 7 instance-id 1
  sid mpls 900001
 exit
 replication-segment root 192.0.2.2 tree-id mldp:7 instance-id 1
  sid mpls 900002
  leaf
 exit
 replication-segment root 2001:db8::2 tree-id rsvp-te:7:0 instance-id 2
  branch 192.0.2.3 sid 900003
 exit
 active-instance root 2001:db8::2 tree-id rsvp-te:7:0 instance-id 2
exit
"""
RED, COMMON, WEST = "mvpn\ninstance red\n", "mvpn\ninstance common\n", "mvpn\nregion west\n"
BLUE = "mvpn\nevi blue\n"
TREE = "root 192.0.2.2 tree-id"
NO_ID = "is not N, mldp:N or rsvp-te:N:TUNNEL-ID"

REFUSALS = [
    (RED + "inclusive-tunnel mldp shared", "instance red: shared needs an lsp-id"),
    (RED + "inclusive-tunnel rsvp-te shared", "shared needs a p2mp-id"),
    (BLUE + "inclusive-tunnel mldp lsp-id 1 shared dcb-label 700001", "used by instance red"),
    (COMMON + "inclusive-tunnel rsvp-te", "rsvp-te, which needs explicit tracking"),
    (COMMON + "inclusive-tunnel bier", "bier, which needs explicit tracking"),
    (BLUE + "smet-rd 65000:98", "rsvp-te, which needs explicit tracking"),
    (RED + "inclusive-tunnel pim-ssm 232.9.0.0/24", "one group, not the pool"),
    (RED + "inclusive-tunnel pim-ssm 10.9.0.1", "not multicast"),
    (RED + "inclusive-tunnel pim-ssm ff3e::1", "over IPv4 only"),
    (RED + "inclusive-tunnel pim-sm 232.9.0.1", "use pim-ssm"),
    (RED + "selective-tunnel all pim-sm 224.0.0.0/8", "has link-local groups in it"),
    (BLUE + "selective-tunnel all pim-ssm 232.9.0.1", "cannot carry the frames of a bridge"),
    (WEST + "tunnel pim-ssm 232.9.0.1", "needs a pool of groups"),
    (WEST + "tunnel mldp lsp-id 5", "region west: its tunnel stands for the segments of all"),
    (WEST + "tunnel rsvp-te p2mp-id 5", "cannot name a tree"),
    (f"mvpn\nreplication-segment {TREE} mldp:4294967296 instance-id 1", NO_ID),
    (f"mvpn\nreplication-segment {TREE} it's instance-id 1", NO_ID),
    (f"mvpn\nno replication-segment {TREE} mldp:07 instance-id 1", NO_ID),
    (f"mvpn\nactive-instance {TREE} rsvp-te:7 instance-id 1", NO_ID),
    (f"mvpn\nactive-instance {TREE} rsvp-te:7:65536 instance-id 1", NO_ID),
    (f"mvpn\nreplication-segment {TREE} mldp:7 instance-id 1\nsid srv6 fc00::1", "only labels"),
]


def build(lab):
    lab.router("pe", CONFIG, ["zebra", "mvpnd"])


def test_lines_survive_write_and_restart(pe):
    pe.vtysh("write")
    pe.stop("mvpnd")
    pe.start("mvpnd")
    assert running(pe) == settings(CONFIG)


def test_each_line_has_its_no_form(pe):
    left = settings(CONFIG) - {("mvpn",)}
    for path in sorted(left, reverse=True):
        pe.configure("\n".join([*path[:-1], "no " + path[-1]]))
        left.remove(path)
        assert running(pe) - {("mvpn",)} == left, path


def test_refusals_explain_and_change_nothing(pe):
    for commands, reason in REFUSALS:
        with pytest.raises(LabError, match=r"failed:\n% .*" + re.escape(reason)):
            pe.configure(commands)
    assert running(pe) == settings(CONFIG)


def test_the_lines_of_a_refused_segment_go_nowhere(pe):
    with pytest.raises(LabError, match=NO_ID):
        apply_file(pe, f"mvpn\nreplication-segment {TREE} mldp: instance-id 1\nleaf\nexit\n")
    assert running(pe) == settings(CONFIG)


def changed(*pairs):
    text = CONFIG
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    return text


def test_reload_ignores_spelling(pe):
    text = changed(
        ("p2mp-id 7 tunnel-id 65535 profile fast", "profile fast p2mp-id 7 tunnel-id 65535"),
        ("lsp-id 7 profile fast shared", "shared profile fast lsp-id 7"),
        ("232.8.0.0/16", "232.8.1.1/16"),
    )
    assert "mvpn" not in reload(pe, text, "--test")


def test_reload_overwrites_a_tunnel_with_one_of_another_type(pe):
    text = changed(
        ("  tunnel mldp", "  tunnel rsvp-te"),
        ("rsvp-te p2mp-id 8", "mldp lsp-id 8"),
        ("tunnel-id 65535", "tunnel-id 1"),
        ("active-instance root 2001:db8::2 tree-id rsvp-te:7:0 instance-id 2",
         "active-instance root 2001:db8::2 tree-id rsvp-te:7:0 instance-id 3"),
    )
    assert removals(pe, text) == []
    reload(pe, text)
    assert running(pe) == settings(text)
