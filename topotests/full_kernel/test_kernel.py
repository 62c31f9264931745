# SPDX-License-Identifier: GPL-2.0-or-later
"""zebra finds the kernel features that the tests in this directory rest on."""

import re


def build(lab):
    lab.router("r1", "")


def test_zebra_has_mpls(lab):
    assert re.search(r"MPLS support enabled: yes", lab.routers["r1"].vtysh("show mpls status"))
