# SPDX-License-Identifier: GPL-2.0-or-later
"""A core that runs stock pimd, and so needs the kernel's multicast routing.

    pe1 -- rr -- pe2 -- pe3

rr is the route reflector, the RP and a plain multicast router. pe2 is a bud on the way to pe3.
"""

from .backbone import CORE_MTU, REFLECTOR
from .evpn import Fabric
from .lab import Lab
from .links import Links

CHAIN = [("pe1", 1), ("rr", REFLECTOR), ("pe2", 2), ("pe3", 3)]
LINKS = [(near, far) for (near, _), (far, _) in zip(CHAIN, CHAIN[1:])]
SHARED_GROUPS = "239.9.0.0/16"

LEAF_INTERFACE = """
interface mvpn-pim
 ip pim
 ip igmp
 ip igmp query-max-response-time 10
 ip igmp query-interval 20
 ip igmp last-member-query-interval 1
exit"""


class PimCore(Fabric):
    def __init__(self, lab: Lab) -> None:
        super().__init__(lab, "vxlan")
        for name, n in CHAIN:
            router = lab.routers[name]
            router.daemons["pimd"] = []
            router.append_config(f"""
                router pim
                 rp {self.address(REFLECTOR)} {SHARED_GROUPS}
                exit
                interface lo
                 ip pim
                exit""")
            if n != REFLECTOR:
                router.append_config(LEAF_INTERFACE)

    def links(self) -> Links:
        return Links(self.lab, LINKS)

    def _build_lan_core(self) -> None:
        for place, (near, far) in enumerate(LINKS):
            self.lab.link(f"{near}:{far}", f"{far}:{near}", CORE_MTU)
            ends = (near, far, 1, CHAIN[place + 1:]), (far, near, 2, CHAIN[:place + 1])
            for name, interface, own, beyond in ends:
                router, other = self.lab.routers[name], 3 - own
                router.ip(
                    f"address add 198.18.{place}.{own}/30 dev {interface}",
                    f"address add fc00:{place}::{own}/64 dev {interface}",
                    *(f"route add {self.address(n)} via 198.18.{place}.{other}" for _, n in beyond),
                    *(f"route add 2001:db8::{n} via fc00:{place}::{other}" for _, n in beyond),
                )
                router.append_config(f"interface {interface}\n ip pim\n ip pim hello 2 100\nexit")
        # The IPv6 addresses only serve as the next hops of IPv6 VPN routes.
        for name, n in CHAIN:
            addresses = f"{self.address(n)}/32", f"2001:db8::{n}/128"
            self.lab.routers[name].ip(*(f"address add {address} dev lo" for address in addresses))
