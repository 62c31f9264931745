# SPDX-License-Identifier: GPL-2.0-or-later
"""Route reflectors to compare, and what it costs one of them to pass a table between two clients.

zebra resolves the next hops but is given no routes, so that only BGP is measured.
"""

import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mvpnlab import Lab, LabError
from mvpnlab import bgp_wire as wire
from mvpnlab.bench import WORK
from mvpnlab.bgp_peer import BgpPeer, Capabilities
from mvpnlab.router import INSTALL

REFLECTOR, SENDER, RECEIVER = "192.0.2.1", "192.0.2.2", "192.0.2.3"
CONFIG_FILE = "/etc/frr/reflector.conf"
BGPD = INSTALL / "lib/frr/bgpd"
# UPDATEs sent at once. At its input queue's limit of 10,000, bgpd (stock too) leaves what it has
# already read unparsed until more arrives.
BURST = 5000
FRR_NAMES = {wire.UNICAST4: "ipv4 unicast", wire.MVPN4: "ipv4 mvpn", wire.EVPN: "l2vpn evpn"}


@dataclass
class Speaker:
    command: Sequence[str]
    config: str
    family: wire.Family


def bgpd(family: wire.Family, program: Path = BGPD) -> Speaker:
    config = f"""
        router bgp 65000
         bgp router-id {REFLECTOR}
         no bgp default ipv4-unicast
         coalesce-time 0
         neighbor PE peer-group
         neighbor PE remote-as 65000
         neighbor PE passive
         neighbor {SENDER} peer-group PE
         neighbor {RECEIVER} peer-group PE
         address-family {FRR_NAMES[family]}
          neighbor PE activate
          neighbor PE route-reflector-client
    """
    options = ["--no_kernel", "--skip_runas", "--vty_port=0", "--limit-fds=4096", "--log=stdout"]
    return Speaker([str(program), *options, "-f", CONFIG_FILE], config, family)


def gobgp() -> Speaker:
    """It has no MVPN family, so it reflects EVPN."""
    config = f'[global.config]\nas = 65000\nrouter-id = "{REFLECTOR}"\n'
    for client in SENDER, RECEIVER:
        config += f"""
            [[neighbors]]
            config = {{ neighbor-address = "{client}", peer-as = 65000 }}
            transport.config.passive-mode = true
            route-reflector.config.route-reflector-client = true
            afi-safis = [{{ config.afi-safi-name = "l2vpn-evpn" }}]
        """
    options = ["--pprof-disable", "--api-hosts=127.0.0.1:50051", "--config-type=toml"]
    return Speaker(["gobgpd", *options, "-f", CONFIG_FILE], config, wire.EVPN)


class CountingPeer(BgpPeer):
    """Adds up the octets of the routes that it is sent, which keeps it out of the way."""

    octets = 0

    def _take_update(self, body: bytes) -> None:
        self.octets += len(body) - 4 - int.from_bytes(body[2:4], "big")
        for _, kind, value in wire.attributes_of(body):
            if kind == wire.MP_REACH:
                self.octets += len(wire.split_reach(value)[2])

    def await_octets(self, total: int) -> None:
        while self.octets < total:
            if not self.receive():
                raise LabError(f"the reflector passed on only {self.octets} of {total} octets")


@dataclass
class Running:
    pid: int
    sender: CountingPeer
    receiver: CountingPeer

    def cpu_seconds(self) -> float:
        # The clock of a process, as clock_getcpuclockid() numbers it.
        return time.clock_gettime((~self.pid << 3) | 2)

    def peak_memory(self) -> int:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return 1024 * int(status.split("VmHWM:")[1].split()[0])

    def reflect(self, messages: bytes, octets: int) -> float:
        """Returns the seconds until routes of that many octets have come through."""
        total = self.receiver.octets + octets
        start = time.perf_counter()
        self.sender.send(messages)
        self.receiver.await_octets(total)
        return time.perf_counter() - start


@contextmanager
def running(speaker: Speaker) -> Iterator[Running]:
    with Lab(WORK / "bgp") as lab, open(lab.logs / "reflector.log", "wb") as log:
        router = lab.router("rr", "", ["zebra"])
        host = lab.host("clients", "rr:lan", f"{SENDER}/24", f"{RECEIVER}/24")
        host.wire.close()
        router.ip(f"address add {REFLECTOR}/24 dev lan")
        lab.start()
        router.path(CONFIG_FILE).write_text(speaker.config)
        with subprocess.Popen(router.command(*speaker.command), stdout=log, stderr=log) as process:
            offer = Capabilities([speaker.family], hold_time=180)
            try:
                sender = CountingPeer(host, SENDER, REFLECTOR, capabilities=offer)
                receiver = CountingPeer(host, RECEIVER, REFLECTOR, capabilities=offer)
                with sender, receiver:
                    yield Running(process.pid, sender, receiver)
            finally:
                process.kill()


@dataclass
class Cost:
    seconds: float
    cpu_seconds: float
    memory: int  # the growth of the peak resident size


# Gives the UPDATE with a number, and the octets of its routes.
Table = Callable[[BgpPeer, int], tuple[bytes, int]]


def cost_of(speaker: Speaker, table: Table, updates: int) -> Cost:
    with running(speaker) as reflector:
        first, *rest = (table(reflector.sender, number) for number in range(updates + 1))
        parts = [rest[at:at + BURST] for at in range(0, updates, BURST)]
        bursts = [(b"".join(data for data, _ in p), sum(size for _, size in p)) for p in parts]
        reflector.reflect(*first)
        cpu, memory = reflector.cpu_seconds(), reflector.peak_memory()
        seconds = sum(reflector.reflect(*burst) for burst in bursts)
        return Cost(seconds, reflector.cpu_seconds() - cpu, reflector.peak_memory() - memory)


def least_costs(contenders: Sequence[tuple[Speaker, Table]], updates: int, runs: int) -> list[Cost]:
    """They take turns, and each keeps its best: other work on the machine only ever adds."""
    rounds = [[cost_of(*contender, updates) for contender in contenders] for _ in range(runs)]
    return [
        Cost(
            min(cost.seconds for cost in costs),
            min(cost.cpu_seconds for cost in costs),
            min(cost.memory for cost in costs),
        )
        for costs in zip(*rounds)
    ]
