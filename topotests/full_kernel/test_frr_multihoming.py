# SPDX-License-Identifier: GPL-2.0-or-later
"""A segment that FRR's own multihoming runs on a bond. mvpnd is told nothing of it."""

from mvpnlab import wait_for
from mvpnlab.evpn import Fabric
from mvpnlab.multihoming import Site

GROUP = "239.1.1.1"
LINK_LOCAL = "224.0.0.251"


def build(lab):
    fabric = Fabric(lab, "vxlan")
    lab.others = fabric.evi("blue")
    lab.site = site = Site(fabric, "blue", "00:11:22:33:44:55:66:77:88:99")
    for n in site.pes:
        fabric.pe(n).ip(
            "link add dual up master blue type bond mode balance-xor miimon 100",
            f"link set {site.port} down",
            f"link set {site.port} master dual",
        )
        fabric.pe(n).append_config(f"""
            evpn mh startup-delay 0
            interface dual
             evpn mh es-id {site.esi}
             evpn mh es-df-pref {100 * n}
            exit""")


def test_the_host_gets_one_copy_never_its_own_and_outlives_the_forwarder(lab):
    site = lab.site
    site.await_roles(pe1="non-forwarder", pe2="forwarder")
    assert site.state(1)["runBy"] == "bgpd"
    receiver = site.host.join(GROUP)
    wait_for(lambda: site.heard(2, GROUP) == ["elsewhere"], "the report to be synchronised")
    for sender in lab.others:
        lab.expect(sender.stream(GROUP), receiver, count=20)
    for n in site.pes:
        site.send_by(n)
        lab.expect(site.host.stream(LINK_LOCAL), wires=lab.others, count=20)

    site.send_by(1)
    site.switch.ip("link set pe2 down")
    site.await_roles(pe1="forwarder")
    lab.expect(lab.others[2].stream(GROUP), receiver, count=20)
