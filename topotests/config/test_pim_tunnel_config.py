# SPDX-License-Identifier: GPL-2.0-or-later
"""Provider groups that would mix two VPNs, and PIM trees on a VNI."""

import re

import pytest

from mvpnlab import LabError
from test_config import running, settings

CONFIG = """\
mvpn
 region core peer-group CORE
  tunnel pim-ssm 232.8.0.0/16
 exit
 instance red
  inclusive-tunnel pim-ssm 232.9.0.1
  selective-tunnel 232.0.0.0/8 pim-ssm 232.9.0.0/24
 exit
 instance green
  inclusive-tunnel pim-sm 239.9.0.1
 exit
 evi tenant vni 100
  smet-rd 65000:98
  selective-tunnel 239.0.0.0/8 pim-ssm 232.9.2.0/24
  igmp-mld-proxy
 exit
exit
"""
RED, GREEN, TENANT = "mvpn\ninstance red\n", "mvpn\ninstance green\n", "mvpn\nevi tenant\n"

REFUSALS = [
    (RED + "inclusive-tunnel pim-sm 239.9.0.1", "overlaps 239.9.0.1 of instance green"),
    (GREEN + "inclusive-tunnel pim-ssm 232.9.0.7", "overlaps 232.9.0.0/24 of instance red"),
    (GREEN + "selective-tunnel all pim-ssm 232.9.2.0/23", "overlaps 232.9.2.0/24 of evi tenant"),
    (TENANT + "selective-tunnel all pim-ssm 232.8.1.1", "overlaps 232.8.0.0/16 of region core"),
    ("mvpn\nregion core peer-group CORE\ntunnel pim-sm 239.9.0.0/24", "of instance green"),
    (TENANT + "selective-tunnel all pim-sm 239.8.0.1", "unless it is pim-ssm"),
    (TENANT + "inclusive-tunnel pim-ssm 232.7.0.1", "cannot go with a VNI"),
]


def build(lab):
    lab.router("pe", CONFIG, ["zebra", "mvpnd"])


def test_refusals_explain_and_change_nothing(lab):
    pe = lab.routers["pe"]
    for commands, reason in REFUSALS:
        with pytest.raises(LabError, match=r"(?s)failed:\n% .*" + re.escape(reason)):
            pe.configure(commands)
    assert running(pe) == settings(CONFIG)


def test_smet_rd_on_a_vni_needs_a_tree(lab):
    pe = lab.routers["pe"]
    assert "smet-rd has no effect" in pe.configure(TENANT + "no selective-tunnel 239.0.0.0/8")
    pe.configure(TENANT + "selective-tunnel 239.0.0.0/8 pim-ssm 232.9.2.0/24")
    assert running(pe) == settings(CONFIG)
