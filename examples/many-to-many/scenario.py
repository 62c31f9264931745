# SPDX-License-Identifier: GPL-2.0-or-later
"""Every host sends to one any-source group, with no RP. The PEs share a LAN and use MPLS.

    h1 -- pe1 --+-- pe2 -- h2      h1 and h2 join
                |
          rr ---+-- pe3 -- h3      h3 only sends
"""

from mvpnlab import Lab
from mvpnlab.demo import count, say, show

GROUP = "238.1.1.1"


def build(lab: Lab) -> None:
    lab.switch("core", "rr:core0")
    for n in 1, 2, 3:
        lab.link(f"pe{n}:core0", f"core:pe{n}", mtu=1600)
        lab.host(f"h{n}", f"pe{n}:ce0", f"10.1.{n}.2/24")


def play(lab: Lab) -> None:
    say(f"h1 and h2 join {GROUP} for any source, and each of the three hosts sends")
    members = [lab.hosts[name].join(GROUP) for name in ("h1", "h2")]
    for host in lab.hosts.values():
        count(lab, host.stream(GROUP), *(member for member in members if member.host is not host))

    say("That took one route from each PE with a member, and no state for any source")
    show(lab.routers["rr"], "show bgp ipv4 mvpn")
    show(lab.routers["pe1"], "show mvpn flow")
    show(lab.routers["pe3"], f"show mvpn why red * {GROUP}")

    say("Both leave")
    for member in members:
        member.leave()
    count(lab, lab.hosts["h3"].stream(GROUP))
