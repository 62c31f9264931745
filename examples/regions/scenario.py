# SPDX-License-Identifier: GPL-2.0-or-later
"""One EVPN across three regions. Each PE replicates only inside its own.

    h1 -- pe1 --+                     +-- pe3 -- h3
                +-- rbr1 ===== rbr2 --+
    h2 -- pe2 --+                     +-- pe4 -- h4
          west: MPLS     core: SRv6    east: MPLS
"""

from mvpnlab import Lab, Receiver, Stream, wait_for
from mvpnlab.demo import count, say, show

LINKS = "pe1:core0", "rbr1:core0", "rbr2:access0"


def build(lab: Lab) -> None:
    for router in lab.routers.values():
        router.ip("link add blue up type bridge")
    for side, border, pes in ("west", "rbr1", (1, 2)), ("east", "rbr2", (3, 4)):
        lab.switch(side)
        lab.link(f"{border}:access0", f"{side}:{border}", mtu=1600)
        for n in pes:
            lab.link(f"pe{n}:core0", f"{side}:pe{n}", mtu=1600)
            lab.host(f"h{n}", f"pe{n}:ce0", f"10.2.0.{n}/24")
            lab.routers[f"pe{n}"].ip("link set ce0 master blue")
    lab.link("rbr1:core0", "rbr2:core0", mtu=1600)


def carry(lab: Lab, stream: Stream, receivers: list[Receiver], wanted: list[int]) -> None:
    captures = [lab.capture(end) for end in LINKS]

    def copies() -> list[int]:
        numbers = stream.send()
        return [sum(copy.outgoing for copy in at.copies(stream, numbers)) for at in captures]

    wait_for(lambda: copies() == wanted, "the segments to settle")
    count(lab, stream, *receivers)
    sent = ", ".join(f"{end} {number}" for end, number in zip(LINKS, copies()))
    print(f"  Copies of a packet that leave: {sent}", flush=True)


def play(lab: Lab) -> None:
    h1 = lab.hosts["h1"]
    say("A link-local group floods. pe1 sends one copy for the whole of the east")
    flood = h1.stream("224.0.0.251")
    everybody = [host.join(flood.group) for host in lab.hosts.values() if host is not h1]
    carry(lab, flood, everybody, [2, 1, 2])
    show(lab.routers["pe1"], "show mvpn pe")

    say("h4 joins a group. Its SMET route stays in the east, and pe1 hears from rbr1")
    stream = h1.stream("239.1.1.1")
    member = lab.hosts["h4"].join(stream.group)
    carry(lab, stream, [member], [1, 1, 1])
    show(lab.routers["pe1"], "show bgp l2vpn evpn route type smet")

    say("With aggregation, one route stands for each region")
    for name, side, area in ("rbr1", "west", 1), ("rbr2", "east", 2):
        lab.routers[name].configure(f"""
            mvpn
             region {side}
              aggregate area 0.0.0.{area}
             exit
             region core
              aggregate area 0.0.0.0""")
    wait_for(lambda: len(lab.routers["pe1"].json("show mvpn pe")["blue"]) == 2, "routes to go")
    carry(lab, flood, everybody, [2, 1, 2])
    carry(lab, stream, [member], [1, 1, 1])
    show(lab.routers["pe1"], "show mvpn pe")
    show(lab.routers["rbr1"], "show mvpn region")
