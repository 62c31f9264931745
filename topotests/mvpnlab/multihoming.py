# SPDX-License-Identifier: GPL-2.0-or-later
"""A host with links to several PEs of a Fabric."""

from collections.abc import Collection
from typing import Any

from .evpn import Fabric
from .node import wait_for


class Site:
    """The host is behind a switch that acts as a link aggregation group whose hash the test sets.

    It takes frames from every PE, passes none between them, and sends by the chosen ones.
    """

    def __init__(self, fabric: Fabric, evi: str, esi: str, pes: Collection[int] = (1, 2)) -> None:
        self.fabric, self.evi, self.esi, self.pes = fabric, evi, esi, pes
        self.port = f"{evi}-es"
        name = f"{evi}-lag"
        self.switch = fabric.lab.switch(name)
        for n in pes:
            fabric.lab.link(f"{name}:pe{n}", f"pe{n}:{self.port}")
            self.switch.ip(f"link set pe{n} type bridge_slave isolated on learning off")
            fabric.pe(n).ip(f"link set {self.port} master {evi}")
        addresses = "10.2.0.100/24", "2001:db8:2::100/64"
        self.host = fabric.lab.host(f"{evi}-dual", f"{name}:host", *addresses)
        self.send_by(min(pes))

    def declare(self, options: str = "") -> None:
        """Puts the segment into each PE's frr.conf."""
        for n in self.pes:
            self.fabric.pe(n).append_config(f"""
                interface {self.port}
                 mvpn ethernet-segment {self.esi}
                exit
                mvpn
                 ethernet-segment {self.esi} df-wait 1 {options}
                exit""")

    def send_by(self, *pes: int) -> None:
        floods = {n: "on" if n in pes else "off" for n in self.pes}
        self.switch.ip(*(
            f"link set pe{n} type bridge_slave flood {on} mcast_flood {on} bcast_flood {on}"
            for n, on in floods.items()
        ))

    def state(self, n: int) -> Any:
        return self.fabric.pe(n).json(f"show mvpn ethernet-segment {self.esi}")[self.esi]

    def await_roles(self, **roles: str) -> None:
        """Such as pe1="forwarder". Those PEs must also know each other, and have no problem."""

        def settled() -> bool:
            for name, role in roles.items():
                state = self.state(int(name.removeprefix("pe")))
                assert [each["role"] for each in state["instances"]] == [role], state
                assert state["state"] == "elected" and len(state["pes"]) == len(roles), state
                unfiltered = self.fabric.vxlan and "blocked" in roles.values()
                peers = state["instances"][0]["splitHorizon"]
                assert len(peers) == (0 if unfiltered else len(roles) - 1), state
                assert "problem" not in state["instances"][0], state
            return True

        wait_for(settled, f"the roles {roles} on {self.esi}")

    def heard(self, n: int, group: str) -> list[str]:
        """Where peN knows the group to have been reported: "here", "elsewhere"."""
        rows = self.state(n)["memberships"]
        return [place for row in rows if row["group"] == group for place in row["heard"]]
