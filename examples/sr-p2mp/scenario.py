# SPDX-License-Identifier: GPL-2.0-or-later
"""Two groups cross an SRv6 core: one by ingress replication, one on a tree.

                              h2        h4
                              |         |
    h1 -- pe1 ---- p ------- pe2 ----- pe4
    sends          |
                   +-------- pe3 -- h3
"""

import textwrap

from mvpnlab import Lab, Receiver, Stream
from mvpnlab.controller import Controller
from mvpnlab.demo import count, say, show
from mvpnlab.links import Links

LINKS = [("pe1", "p"), ("p", "pe2"), ("p", "pe3"), ("pe2", "pe4")]
GROUPS = {"ingress replication": "232.1.1.1", "tree": "232.2.2.2"}


def build(lab: Lab) -> None:
    for near, far in LINKS:
        lab.link(f"{near}:{far}", f"{far}:{near}", mtu=1600)
    for n in 1, 2, 3, 4:
        lab.host(f"h{n}", f"pe{n}:ce0", f"10.1.{n}.2/24")
    for router in lab.routers.values():
        # isisd wants this device for its own SIDs.
        router.ip("link add sr0 up type bridge")


def compare(
    lab: Lab, streams: list[Stream], members: list[list[Receiver]], copies: dict[str, int]
) -> None:
    """`copies` are those of ingress replication. The tree must have one on the same links."""
    links = Links(lab, LINKS)
    columns = [
        links.expect(stream, *receivers, on=on)
        for stream, receivers, on in zip(streams, members, (copies, dict.fromkeys(copies, 1)))
    ]
    print("\nh1 sent 100 packets to each group. The links carried:")
    print(f"  {'':12}" + "".join(f"{name:>21}" for name in GROUPS))
    for near, far in LINKS:
        counts = (len(column.get(f"{near}>{far}", [])) for column in columns)
        print(f"  {f'{near} to {far}':12}" + "".join(f"{n:21}" for n in counts), flush=True)


def play(lab: Lab) -> None:
    controller = Controller(lab, lab.routers)
    controller.start()
    streams = [lab.hosts["h1"].stream(group) for group in GROUPS.values()]

    say("h2, h3 and h4 join both groups")
    members = [[lab.hosts[name].join(stream) for name in ("h2", "h3", "h4")] for stream in streams]
    compare(lab, streams, members, {"pe1>p": 3, "p>pe2": 2, "p>pe3": 1, "pe2>pe4": 1})
    count(lab, streams[1], *members[1])

    say("pe1 has learnt the leaves by BGP, and mvpn-controller has built a tree to them")
    print(f"\n$ mvpn-controller -c {controller.config} show")
    print(textwrap.indent(controller.ask("show").rstrip(), "  "))
    show(lab.routers["pe1"], "show mvpn sr-p2mp")
    show(lab.routers["p"], "show mvpn sr-p2mp")

    say("h3 leaves, and the controller prunes its branch")
    for receivers in members:
        receivers.pop(1).leave()
    compare(lab, streams, members, {"pe1>p": 2, "p>pe2": 2, "pe2>pe4": 1})
