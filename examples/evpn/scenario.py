# SPDX-License-Identifier: GPL-2.0-or-later
"""What the IGMP proxy saves the core, in two broadcast domains: blue on VXLAN, green on MPLS.

    blue1, green1 -- pe1 --+-- pe2 -- blue2, green2      these two join
                           |
                     rr ---+-- pe3 -- blue3, green3      these do not
"""

from mvpnlab import Lab, wait_for
from mvpnlab.demo import count, say, show
from mvpnlab.host import Receiver
from mvpnlab.stream import Stream

GROUP = "239.1.1.1"
PES = ["pe1", "pe2", "pe3"]


def build(lab: Lab) -> None:
    lab.switch("core", "rr:core0")
    for n, pe in enumerate(PES, 1):
        router = lab.routers[pe]
        lab.link(f"{pe}:core0", f"core:{pe}", mtu=1600)
        for evi in "blue", "green":
            lab.host(f"{evi}{n}", f"{pe}:{evi}0", f"10.2.0.1{n}/24")
            router.ip(f"link add br-{evi} up type bridge", f"link set {evi}0 master br-{evi}")
        vxlan = f"type vxlan id 100 local 192.0.2.{n} dstport 4789 nolearning"
        router.ip(f"link add vxlan100 up master br-blue {vxlan}")


def core_traffic(lab: Lab, stream: Stream, member: Receiver, reached: list[str]) -> None:
    """Proves that a packet crosses the core to just those PEs, and prints the counts."""
    links = {pe: lab.capture(f"{pe}:core0") for pe in PES[1:]}

    def arrivals(numbers: range) -> dict[str, int]:
        got = {pe: len(link.copies(stream, numbers)) for pe, link in links.items()}
        assert got == {pe: len(numbers) * (pe in reached) for pe in links}, got
        assert member.tally(stream, numbers).exact
        return got

    wait_for(lambda: arrivals(stream.send()), f"copies to go to {' and '.join(reached)}")
    got = wait_for(lambda: arrivals(stream.send(100)), "an exact count", timeout=0)
    print(f"\nOf 100 packets from {stream.host.name}, the core carried:")
    for pe, copies in got.items():
        print(f"  {copies:3} to {pe}", flush=True)


def set_proxy(lab: Lab, evi: str, no: str = "") -> None:
    for pe in PES:
        lab.routers[pe].configure(f"mvpn\nevi {evi}\n{no} igmp-mld-proxy")


def play_evi(lab: Lab, evi: str) -> None:
    pe1 = lab.routers["pe1"]
    stream, member = lab.hosts[f"{evi}1"].stream(GROUP), lab.hosts[f"{evi}2"].join(GROUP)

    say(f"{evi} without the proxy: {evi}2 joins {GROUP}, and every PE gets it")
    set_proxy(lab, evi, "no")
    core_traffic(lab, stream, member, ["pe2", "pe3"])

    say(f"{evi} with igmp-mld-proxy: pe2 sends a SMET route, and only pe2 gets it")
    set_proxy(lab, evi)
    if "Linux 6.4" in pe1.vtysh(f"show mvpn instance {evi}"):
        say("This kernel cannot do that for VXLAN, and goes on flooding")
        show(pe1, f"show mvpn instance {evi}")
        return
    core_traffic(lab, stream, member, ["pe2"])
    count(lab, stream, member)
    show(pe1, f"show mvpn why {evi} * {GROUP}")


def play(lab: Lab) -> None:
    play_evi(lab, "blue")
    play_evi(lab, "green")
    say("The routes, and what pe1 makes of them")
    show(lab.routers["rr"], "show bgp l2vpn evpn route")
    show(lab.routers["pe1"], "show mvpn flow")
