# SPDX-License-Identifier: GPL-2.0-or-later
"""A source-specific group crosses an SRv6 core, by ingress replication.

                   rr
                   |       +-- pe2 -- h2   joins
    h1 -- pe1 ---- p ------+
    sends                  +-- pe3 -- h3   does not
"""

from mvpnlab import Lab
from mvpnlab.demo import count, say, show

GROUP = "232.1.1.1"


def build(lab: Lab) -> None:
    lab.link("rr:core0", "p:rr")
    for n in 1, 2, 3:
        # The core needs room for the outer header.
        lab.link(f"pe{n}:core0", f"p:pe{n}", mtu=1600)
        lab.host(f"h{n}", f"pe{n}:ce0", f"10.1.{n}.2/24", f"2001:db8:1:{n}::2/64")


def play(lab: Lab) -> None:
    pe1, pe2 = lab.routers["pe1"], lab.routers["pe2"]
    stream = lab.hosts["h1"].stream(GROUP)

    say(f"h2 joins ({stream.source}, {GROUP}) with an ordinary socket")
    receiver = lab.hosts["h2"].join(GROUP, stream.source)
    count(lab, stream, receiver)

    say("The PEs have found each other, and pe2 has sent the join to pe1, by BGP")
    show(lab.routers["rr"], "show bgp ipv4 mvpn")
    show(pe1, "show mvpn pe")

    say("pe1 sends the flow into the core, and pe2 delivers it")
    show(pe1, "show mvpn flow")
    show(pe2, "show mvpn flow")
    show(pe1, "show mvpn fib")

    say("h2 leaves")
    receiver.leave()
    count(lab, stream)
    show(pe2, f"show mvpn why red {stream.source} {GROUP}")
