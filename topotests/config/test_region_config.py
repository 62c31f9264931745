# SPDX-License-Identifier: GPL-2.0-or-later
"""The commands of regions and of joins between ASes. CONFIG has every one."""

import re

import pytest

from mvpnlab import LabError
from test_config import apply_file, reload, removals, running, settings

CONFIG = """\
mvpn
 inter-as-joins follow-ad-routes
 converted-flag type 142 sub-type 7
 region core peer-group CORE
  tunnel sr-p2mp srv6
  aggregate area 0.0.0.1
  legacy-pes
 exit
 region inside peer-group INSIDE
  aggregate
  pe-label 192.0.2.1 9001
  pe-label 192.0.2.2 9002
 exit
 region outside peer-group OUTSIDE
  tunnel ingress-replication mpls
 exit
 instance red
  rd 65000:1
  upstream-selection installed-route local-as-only
  inter-as-joins follow-ad-routes
  asbr-filtering
 exit
exit
"""
INSIDE, OUTSIDE = (f"mvpn\nregion {name}\n" for name in ("inside", "outside"))

REFUSALS = [
    ("mvpn\nregion new", 'region new: a new region needs "peer-group NAME"'),
    ("mvpn\nregion new peer-group CORE", "peer-group CORE is already region core"),
    ("mvpn\nregion it's peer-group NEW", "a name has"),
    ("mvpn\nregion new peer-group " + "x" * 64, "more than 63 characters"),
    (OUTSIDE + "aggregate", "region inside is aggregated under the same name"),
    (OUTSIDE + "tunnel sr-p2mp mpls tree-id 5", "cannot name a tree"),
    (INSIDE + "pe-label 192.0.2.3 9001", "each PE needs its own"),
    (INSIDE + "pe-label 2001:db8::3 9003", "not in the same address family"),
    (INSIDE + "pe-label 224.0.0.1 9003", "not a unicast address"),
    ("mvpn\ninstance red\nupstream-selection hash local-as-only", "installed-route only"),
]


def build(lab):
    lab.router("asbr", CONFIG, ["zebra", "mvpnd"])


@pytest.fixture
def asbr(lab):
    router = lab.routers["asbr"]
    assert running(router) == settings(CONFIG)
    yield router
    router.configure("no mvpn")
    apply_file(router, CONFIG)


def test_bad_lines_are_refused_and_change_nothing(asbr):
    for lines, reason in REFUSALS:
        with pytest.raises(LabError, match=re.escape(reason)):
            asbr.configure(lines)
    assert running(asbr) == settings(CONFIG)


def test_lines_survive_write_and_restart(asbr):
    asbr.vtysh("write memory")
    asbr.stop("mvpnd")
    asbr.start("mvpnd")
    assert running(asbr) == settings(CONFIG)


def test_reload_changes_only_what_differs(asbr):
    assert removals(asbr, CONFIG) == []
    changed = CONFIG.replace("area 0.0.0.1", "as 65009").replace("sr-p2mp srv6", "sr-p2mp mpls")
    changed = changed.replace("  pe-label 192.0.2.2 9002\n", "").replace("  asbr-filtering\n", "")
    reload(asbr, changed)
    assert running(asbr) == settings(changed)
