# SPDX-License-Identifier: GPL-2.0-or-later
"""The commands of Ethernet segments. CONFIG has every one."""

import re

import pytest

from mvpnlab import LabError
from test_config import reload, removals, running, settings

ONE, TWO, NEW = (f"00:11:22:33:44:55:66:77:88:0{digit}" for digit in "abc")
CONFIG = f"""\
interface bond0
 mvpn ethernet-segment {ONE}
exit
!
mvpn
 ethernet-segment {ONE} single-active df-election preference 200 df-wait 5 esi-label 777
 ethernet-segment {TWO} df-election hrw leave-sync-delay 20
exit
"""

REFUSALS = [
    (f"mvpn\nethernet-segment {NEW} esi-label 777", f"already used by ethernet-segment {ONE}"),
    ("mvpn\nethernet-segment 00:11:22", "an ESI has ten octets"),
    (f"mvpn\nethernet-segment {NEW}:00", "an ESI has ten octets"),
    ("interface bond0\nmvpn ethernet-segment " + ":".join(["00"] * 10), "is reserved"),
    ("interface bond0\nmvpn ethernet-segment " + ":".join(["FF"] * 10), "is reserved"),
]


def build(lab):
    lab.router("pe", CONFIG, ["zebra -M mvpn", "mvpnd"])


def test_lines_survive_write_and_restart(pe):
    pe.vtysh("write")
    pe.stop("mvpnd")
    pe.start("mvpnd")
    assert running(pe) == settings(CONFIG)
    assert pe.json("show mvpn ethernet-segment")[ONE]["ports"] == ["bond0"]


def test_a_segment_goes_with_its_last_line(pe):
    pe.configure(f"mvpn\nno ethernet-segment {ONE.upper()}\nno ethernet-segment {TWO}")
    assert list(pe.json("show mvpn ethernet-segment")) == [ONE]
    assert "its port does not exist" in pe.vtysh("show mvpn ethernet-segment")
    pe.configure("interface bond0\nno mvpn ethernet-segment")
    assert "is not on ethernet-segment" in pe.vtysh(f"show mvpn ethernet-segment {ONE}")


def test_refusals_explain_and_change_nothing(pe):
    for commands, reason in REFUSALS:
        with pytest.raises(LabError, match=r"(?s)failed:\n% .*" + re.escape(reason)):
            pe.configure(commands)
    assert running(pe) == settings(CONFIG)


def test_reload_overwrites_what_changed(pe):
    assert removals(pe, CONFIG) == []
    text = CONFIG.replace("preference 200", "hrw").replace(f"segment {ONE}\n", f"segment {TWO}\n")
    assert removals(pe, text) == []
    reload(pe, text)
    assert running(pe) == settings(text)
