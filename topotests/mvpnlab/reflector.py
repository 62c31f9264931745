# SPDX-License-Identifier: GPL-2.0-or-later
"""One bgpd, and a host on its LAN whose addresses serve as scripted peers."""

import itertools
from collections.abc import Sequence

from . import bgp_wire as wire
from .bgp_peer import BgpPeer, Capabilities
from .lab import Lab

ADDRESS4, ADDRESS6 = "192.0.2.1", "2001:db8::1"
CLIENT = "route-reflector-client"
PEER_NUMBERS = range(2, 40)
ALL_FAMILIES = Capabilities((wire.MVPN4, wire.MVPN6, wire.EVPN))

HEAD = f"""
interface lan
 ip address {ADDRESS4}/24
 ipv6 address {ADDRESS6}/64
exit
"""

BGP = f"""
router bgp 65000
 bgp router-id {ADDRESS4}
 no bgp default ipv4-unicast
 no bgp ebgp-requires-policy
 coalesce-time 0
"""


def group(name: str, asn: int | str, members: Sequence[str], *settings: str) -> str:
    """A passive peer group, with `settings` in both MVPN families. EVPN has only reflection."""
    lines = [f"neighbor {name} {line}" for line in ("peer-group", f"remote-as {asn}", "passive")]
    lines += [f"neighbor {member} peer-group {name}" for member in members]
    for family in "ipv4 mvpn", "ipv6 mvpn", "l2vpn evpn":
        lines.append(f"address-family {family}")
        own = [setting for setting in settings if "mvpn" in family or setting == CLIENT]
        lines += [f" neighbor {name} {setting}" for setting in ("activate", *own)]
        lines.append("exit-address-family")
    return "".join(f" {line}\n" for line in lines)


class Reflector:
    """`config` continues `router bgp`. Peers may use 192.0.2.2 to .39 and 2001:db8::2 to ::39."""

    def __init__(self, lab: Lab, config: str, daemons: Sequence[str] = ()) -> None:
        self.router = lab.router("rr", HEAD + BGP + config, daemons)
        prefixes = [p for n in PEER_NUMBERS for p in (f"192.0.2.{n}/24", f"2001:db8::{n}/64")]
        self.host = lab.host("peers", "rr:lan", *prefixes)
        # It would record every message of every session.
        self.host.wire.close()
        self._peers: dict[str, BgpPeer] = {}
        self._marks = itertools.count(1)

    def peer(
        self, local: str, asn: int = 65000, capabilities: Capabilities = ALL_FAMILIES
    ) -> BgpPeer:
        """The session from `local`, which is opened on first use."""
        if local not in self._peers:
            remote = ADDRESS6 if ":" in local else ADDRESS4
            self._peers[local] = BgpPeer(self.host, local, remote, asn, capabilities)
        return self._peers[local]

    def settle(self, sender: BgpPeer, *receivers: BgpPeer) -> None:
        """Returns once the receivers have all that follows from the sender's MVPN messages."""
        path_id = bytes(4) if sender.capabilities.addpath else b""
        for family in wire.MVPN4, wire.MVPN6:
            mark = wire.inter_as("0:0", next(self._marks))
            sender.announce(family, path_id + mark)
            for receiver in receivers:
                receiver.expect(family, mark)
            sender.withdraw(family, path_id + mark)
            for receiver in receivers:
                receiver.expect_gone(family, mark)

    def close(self) -> None:
        while self._peers:
            self._peers.popitem()[1].close()
