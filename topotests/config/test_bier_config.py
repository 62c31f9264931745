# SPDX-License-Identifier: GPL-2.0-or-later
"""The commands of BIER sub-domains, on a router that runs only zebra and mvpnd."""

import re

import pytest

from mvpnlab import LabError, wait_for
from test_config import apply_file, reload, removals, running, settings

CONFIG = """\
mvpn
 bier sub-domain 0 bfr-id 70 prefix 192.0.2.1 bsl 64 label 800000 sets 2 bsl 256 label 800010 \
ingress-bsl 64
 bier sub-domain 5 bsl 128 label 800020 sets 4
 bier sub-domain 0 bfr 192.0.2.2 bfr-id 2
 bier sub-domain 0 bfr 192.0.2.3 bfr-id 200
 bier sub-domain 0 bfr 192.0.2.9 bsl 64 label 900 sets 2 address 10.0.1.9 10.0.0.9 fe80::9
 bier sub-domain 5 bfr 2001:db8::2 bfr-id 2 bsl 128 label 800020
exit
"""

REFUSALS = [
    ("1 bfr-id 1", "bier sub-domain 1: this router needs labels to receive under"),
    ("1 bfr-id 65 bsl 64 label 700", "bfr-id 65 needs 2 sets at bsl 64"),
    ("1 bsl 64 label 1048575 sets 2", "end beyond 1048575"),
    ("1 bsl 64 label 700 ingress-bsl 256", 'ingress-bsl 256 needs "bsl 256 label LABEL"'),
    ("1 prefix 224.0.0.1 bsl 64 label 700", "not a unicast address"),
    ("1 bsl 64 label 800023", "overlap those of sub-domain 5 bsl 128"),
    ("0 bsl 64 label 700 sets 2 bsl 128 label 701", "overlap those of sub-domain 0 bsl 128"),
    ("0 bfr 192.0.2.3 bfr-id 2", "bfr 192.0.2.3: bfr-id 2 is already that of 192.0.2.2"),
    ("0 bfr 0.0.0.0", "not a unicast address"),
    ("0 bfr 192.0.2.9 address eth0", "eth0 is not an IPv4 or IPv6 address"),
    ("0 bfr 192.0.2.9 address ff02::1", "address ff02::1 is not unicast"),
    ("0 bfr 192.0.2.9 address " + " ".join(f"10.0.{n}.9" for n in range(17)), "at most 16"),
]


def build(lab):
    lab.router("p", CONFIG)


@pytest.fixture
def p(lab):
    router = lab.routers["p"]
    assert running(router) == settings(CONFIG)
    yield router
    router.configure("no mvpn")
    assert router.json("show mvpn bier") == {"subDomains": []}
    apply_file(router, CONFIG)


def test_bad_lines_are_refused_and_change_nothing(p):
    for words, reason in REFUSALS:
        with pytest.raises(LabError, match=re.escape(reason)):
            p.configure(f"mvpn\nbier sub-domain {words}")
    assert running(p) == settings(CONFIG)


def test_lines_survive_write_and_restart(p):
    p.vtysh("write memory")
    p.stop("mvpnd")
    p.start("mvpnd")
    assert running(p) == settings(CONFIG)


def test_reload_overwrites_a_router_and_can_swap_ids(p):
    assert removals(p, CONFIG) == []
    changed = CONFIG.replace("sets 2", "sets 4").replace(" fe80::9", "")
    assert removals(p, changed) == []
    changed = changed.replace(".2 bfr-id 2", ".2 bfr-id 200")
    changed = changed.replace(".3 bfr-id 200", ".3 bfr-id 2")
    reload(p, changed)
    assert running(p) == settings(changed)


def test_show_says_what_is_in_effect_and_what_is_wrong(p):
    first, second = p.json("show mvpn bier")["subDomains"]
    assert (first["ingressBsl"], second["ingressBsl"]) == (64, 128)
    problems = {bfr["prefix"]: bfr.get("problem") for bfr in first["bfrs"]}
    assert problems == {
        "192.0.2.2": None,
        "192.0.2.3": "its BFR-id is beyond this router's sets",
        "192.0.2.9": None,
    }
    text = p.vtysh("show mvpn bier")
    assert "Sub-domain 0, BFR-id 70, prefix 192.0.2.1, ingress BSL 64" in text
    assert re.search(r"192.0.2.9 +- +configured +64: 900-901 +10.0.1.9, 10.0.0.9, fe80::9", text)

    p.configure("""
        mvpn
         replication-segment root 192.0.2.7 tree-id 1 instance-id 1
          sid mpls 800030
          leaf""")
    wait_for(lambda: "installed" in p.vtysh("show mvpn sr-p2mp"), "the segment")
    p.configure("mvpn\nbier sub-domain 5 bsl 128 label 800029 sets 4")
    wait_for(
        lambda: "800030" in p.json("show mvpn bier")["subDomains"][1].get("problem", ""),
        "zebra to name the label that is taken",
    )
