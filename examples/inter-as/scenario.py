# SPDX-License-Identifier: GPL-2.0-or-later
"""A dual-homed source, and two PEs in another AS that prefer different ways to it.

          +-- pe1 --+                     +-- pe3 -- h3      pe3 prefers pe1
    src --+         +-- asbr1 == asbr2 ---+
          +-- pe2 --+                     +-- pe4 -- h4      pe4 prefers pe2
             AS 65001                AS 65002

The tunnels are segmented at both ASBRs. 232.2.0.0/16 takes selective ones.
"""

from mvpnlab import Lab, Receiver, Stream, wait_for
from mvpnlab.demo import count, say, show

FAR = "pe3", "pe4"


def build(lab: Lab) -> None:
    lab.switch("site", "pe1:ce0", "pe2:ce0")
    lab.host("src", "site:src", "10.1.1.10/24")
    for system, routers in ("as1", ("pe1", "pe2", "asbr1")), ("as2", (*FAR, "asbr2")):
        lab.switch(system)
        for name in routers:
            lab.link(f"{name}:core0", f"{system}:{name}", mtu=1600)
    lab.link("asbr1:border0", "asbr2:border0", mtu=1600)
    for n in 3, 4:
        lab.host(f"h{n}", f"pe{n}:ce0", f"10.1.{n}.10/24")


def watch(lab: Lab, group: str) -> tuple[Stream, list[Receiver]]:
    stream = lab.hosts["src"].stream(group)
    return stream, [lab.hosts[name].join(stream) for name in ("h3", "h4")]


def fault(stream: Stream, receivers: list[Receiver], copies: list[int]) -> None:
    """Shows that the hosts get each packet so many times, in any order."""

    def copies_of(numbers: range) -> list[float]:
        return sorted(each.tally(stream, numbers).received / len(numbers) for each in receivers)

    wait_for(lambda: copies_of(stream.send(10)) == copies, "the fault to show")
    numbers = stream.send(100)
    print(f"\nsrc sent {len(numbers)} packets to {stream.group}:")
    for receiver in receivers:
        print(f"  {receiver.host.name}  {receiver.tally(stream, numbers)}", flush=True)


def cured(lab: Lab, stream: Stream, receivers: list[Receiver]) -> None:
    count(lab, stream, *receivers)
    copies = lab.capture("asbr1:border0").copies(stream, stream.send())
    print(f"  Copies of a packet between the ASes: {len(copies)}", flush=True)


def configure(lab: Lab, routers: tuple[str, ...], node: str, *lines: str) -> None:
    for line in lines:
        print(f"\n{', '.join(routers)}: {node} / {line}", flush=True)
    for name in routers:
        lab.routers[name].configure("\n".join(["mvpn", node, *lines]))


def play(lab: Lab) -> None:
    say("The black hole. Under RFC 6514 both joins have one NLRI, and BGP passes on only one")
    stream, receivers = watch(lab, "232.2.1.1")
    fault(stream, receivers, [0, 1])
    show(lab.routers["asbr2"], "show mvpn region")

    say("Joins that travel as any route does keep the RD of their own upstream PE")
    configure(lab, FAR, "instance red", "inter-as-joins ordinary")
    cured(lab, stream, receivers)

    say("The duplicates. Now both PEs send, and the inclusive tunnel brings both copies to all")
    stream, receivers = watch(lab, "232.1.1.1")
    fault(stream, receivers, [2, 2])

    say("First remedy: all PEs take the same upstream PE for a source in another AS")
    configure(lab, FAR, "instance red", "upstream-selection installed-route local-as-only")
    cured(lab, stream, receivers)
    configure(lab, FAR, "instance red", "upstream-selection installed-route")
    fault(stream, receivers, [2, 2])

    say("Second remedy: a label says which PE sent a copy")
    labels = "pe-label 10.0.1.1 9001", "pe-label 10.0.1.2 9002"
    configure(lab, ("asbr1",), "region inside", *labels)
    cured(lab, stream, receivers)
    configure(lab, ("asbr1",), "region inside", *(f"no {line}" for line in labels))
    fault(stream, receivers, [2, 2])

    say("Third remedy: the ASBR takes the joins, and chooses one upstream PE for all")
    configure(lab, ("pe1", "pe2", "asbr1", *FAR), "instance red", "asbr-filtering")
    cured(lab, stream, receivers)
    show(lab.routers["asbr1"], f"show mvpn why red {stream.source} {stream.group}")
