# SPDX-License-Identifier: GPL-2.0-or-later
"""Replication by the forwarding program, beside the kernel's VXLAN head-end replication.

    sender -- pe (zebra's module) -- sink        sender -- vtep (bridge, VXLAN) -- sink

For transit replication the sender is the upstream node of a tree, and the router has no VPN.
For BIER each copy goes to another neighbor, with one of 256 bits.

One thread on one CPU sends frames with sendmmsg(), and the kernel does all the rest within that
call. At real-time priority the time that passes is therefore CPU time. It includes making the
frame and dropping each copy at the sink, alike for both. Copies are counted at the sink.
"""

import ctypes
import ipaddress
import os
import socket
import statistics
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from mvpnlab import Lab, LabError, Node, frames
from mvpnlab.bench import WORK, Row
from mvpnlab.fib_client import Bfr, Branch, FibClient, SegmentBranch, Tree
from mvpnlab.fib_rig import LOCATOR
from mvpnlab.node import LIBC

FAN_OUTS = 1, 8, 64
FRAME_SIZES = 64, 1400
TARGET = 1.3
ROUNDS = 9
COPIES_PER_ROUND = 50_000
FLOWS = 100_000
SOURCE, GROUP, GROUP_MAC = "10.0.0.2", "232.1.1.1", bytes.fromhex("01005e010101")
TREE, TREE_LABEL, TREE_SID = Tree("192.0.2.1", 1), 100, "fc00:0:1:f001::"
BIER_LENGTH, BIER_LABEL = 256, 1000
# Nobody's address, so that the sink drops each copy as early as it can.
NEXT_HOP = "lladdr 02:00:00:00:00:01 dev core nud permanent"


class Chain:
    """A sender, the node under test, and a sink."""

    def __init__(self, lab: Lab, node: Node) -> None:
        self.node = node
        self.destination = GROUP_MAC
        self.wrap: Callable[[frames.Packet], frames.Packet] = lambda packet: packet
        self.sender = lab.host(f"{node.name}-sender", f"{node.name}:ce")
        self.sink = lab.host(f"{node.name}-sink", f"{node.name}:core")
        for host in self.sender, self.sink:
            host.wire.close()
        self.sink.ip("link set eth0 mtu 1600")
        node.ip(
            "link set core nomaster mtu 1600",
            "address add 10.1.0.1/16 dev core",
            "address add 2001:db8::1/64 dev core",
            f"neighbor add 2001:db8::2 {NEXT_HOP}",
            *(f"neighbor add {endpoint(n)} {NEXT_HOP}" for n in range(max(FAN_OUTS))),
        )

    def received(self) -> int:
        return int(self.sink.path("/sys/class/net/eth0/statistics/rx_packets").read_text())

    def copies_per_second(self, size: int, fan_out: int) -> float:
        udp = struct.pack("!HHHH", 5001, 5001, size - 34, 0).ljust(size - 34, b"\0")
        packet = frames.ip(SOURCE, GROUP, socket.IPPROTO_UDP, udp)
        frame = frames.frame(self.destination, self.wrap(packet))
        batch = 256
        data = ctypes.create_string_buffer(frame, len(frame))
        vector = (ctypes.c_size_t * 2)(ctypes.addressof(data), len(frame))
        message = struct.pack("PIPNPNi0PI0P", 0, 0, ctypes.addressof(vector), 1, 0, 0, 0, 0)
        messages = ctypes.create_string_buffer(message * batch)

        with self.sender.open_socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
            raw.bind(("eth0", 0))
            before, sent = self.received(), 0
            with whole_cpu():
                start = time.perf_counter()
                while sent * fan_out < COPIES_PER_ROUND:
                    if LIBC.sendmmsg(raw.fileno(), messages, batch, 0) != batch:
                        raise OSError(ctypes.get_errno(), "cannot send frames")
                    sent += batch
                seconds = time.perf_counter() - start
        copies = self.received() - before
        # The node's own IPv6 stack may add a few frames.
        if not 0 <= copies - sent * fan_out < 20 * fan_out:
            raise LabError(f"{self.node.name} made {copies} copies, not {sent * fan_out}")
        return copies / seconds


def endpoint(number: int) -> str:
    return f"10.1.1.{number + 1}"


@contextmanager
def whole_cpu() -> Iterator[None]:
    cpus = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cpus)})
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    try:
        yield
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        os.sched_setaffinity(0, cpus)


def set_vxlan_fan_out(vtep: Node, fan_out: int) -> None:
    vtep.run(
        "ip link del vxlan0 2>/dev/null || true\n"
        "ip link add vxlan0 up master br0 type vxlan id 1 local 10.1.0.1 dstport 4789"
        " nolearning noudpcsum"
    )
    entries = (f"fdb append 00:00:00:00:00:00 dev vxlan0 dst {endpoint(n)}" for n in range(fan_out))
    vtep.execute("bridge", "-batch", "-", stdin="\n".join(entries) + "\n")


def compare(pe: Chain, vtep: Chain, name: str, size: int, fan_out: int) -> Row:
    """The two take turns, so that both meet the same disturbances."""
    rounds = [
        [chain.copies_per_second(size, fan_out) for chain in (pe, vtep)] for _ in range(ROUNDS)
    ]
    ours, theirs = (statistics.median(rates) for rates in zip(*rounds))
    return Row(
        f"Copies per CPU-second, {name}, {size} bytes, fan-out {fan_out}",
        f"{ours / 1e6:.2f} million ({ours / theirs:.2f} times)",
        f"VXLAN: {theirs / 1e6:.2f} million",
        f"{TARGET} times",
        ours / theirs >= TARGET,
    )


def add_bfers(fib: FibClient, fan_out: int) -> list[Bfr]:
    bfers = [Bfr(endpoint(n), n + 1, {BIER_LENGTH: (2000 + n, 1)}) for n in range(fan_out)]
    if error := fib.sub_domain(Bfr("10.1.0.1", BIER_LENGTH, {BIER_LENGTH: (BIER_LABEL, 1)})):
        raise LabError(error)
    fib.bfrs(*bfers)
    fib.sync()
    return bfers


def transit_rows(transit: Chain, fib: FibClient, vtep: Chain, fan_out: int) -> Iterator[Row]:
    """The sizes are those of the customer's frame."""
    nodes = [endpoint(n) for n in range(fan_out)]
    fib.segment(TREE, TREE_LABEL, [SegmentBranch(node, 200 + n) for n, node in enumerate(nodes)])
    fib.await_resolved(TREE)
    transit.wrap = lambda packet: frames.labelled(packet, TREE_LABEL)
    for size in FRAME_SIZES:
        yield compare(transit, vtep, "MPLS transit", size, fan_out)

    sids = [SegmentBranch(node, f"fc00:0:2:{n + 1}::") for n, node in enumerate(nodes)]
    fib.segment(TREE, TREE_SID, sids)
    fib.await_resolved(TREE)
    transit.wrap = lambda packet: frames.steered(packet, TREE_SID)
    for size in FRAME_SIZES:
        yield compare(transit, vtep, "SRv6 transit", size, fan_out)

    bits = [bfer.id for bfer in add_bfers(fib, fan_out)]
    transit.wrap = lambda packet: frames.labelled(
        frames.with_bier(frames.labelled(packet, 100), bits, BIER_LENGTH, 200), BIER_LABEL
    )
    for size in FRAME_SIZES:
        yield compare(transit, vtep, "BIER transit", size, fan_out)


def install_flows(fib: FibClient, instance: int) -> Row:
    groups = [str(ipaddress.IPv4Address("233.0.0.0") + n) for n in range(FLOWS)]
    start = time.perf_counter()
    for group in groups:
        fib.flow(instance, SOURCE, group, list_id=1)
    fib.counters(instance, SOURCE, groups[-1])
    seconds = time.perf_counter() - start
    if fib.failures:
        raise LabError(fib.failures[0])
    return Row(f"zebra installs {FLOWS:,} flows", f"{seconds:.2f} s")


def run() -> list[Row]:
    with Lab(WORK / "forwarding") as lab:
        config = LOCATOR + "ipv6 route fc00:0:2::/48 2001:db8::2\n"
        router = lab.router("pe", config, ["zebra -M mvpn", "staticd"])
        pe, vtep = Chain(lab, router), Chain(lab, lab.switch("vtep"))
        replicator = lab.router("transit", config, ["zebra -M mvpn", "staticd"])
        transit = Chain(lab, replicator)
        transit.destination = bytes.fromhex("020000000002")
        replicator.ip("link set ce address 02:00:00:00:00:02")
        # Where the kernel has it, it would send each bridged frame through iptables.
        with suppress(FileNotFoundError):
            vtep.node.sysctl("bridge/bridge-nf-call-iptables", 0)
        lab.start()
        fib, transit_fib = FibClient(router), FibClient(replicator)
        fib.hello()
        transit_fib.hello()
        instance = fib.instance("red", "ce")
        fib.flow(instance, SOURCE, GROUP, list_id=1)

        rows = []
        for fan_out in FAN_OUTS:
            set_vxlan_fan_out(vtep.node, fan_out)
            for name, branches in (
                ("MPLS", [Branch(endpoint(n), 100 + n) for n in range(fan_out)]),
                ("SRv6", [Branch(f"fc00:0:2:{n + 1}::") for n in range(fan_out)]),
                ("BIER", [bfer.branch(100, BIER_LENGTH) for bfer in add_bfers(fib, fan_out)]),
            ):
                fib.branches(instance, 1, branches)
                fib.await_resolved(1)
                rows += [compare(pe, vtep, name, size, fan_out) for size in FRAME_SIZES]
            rows += transit_rows(transit, transit_fib, vtep, fan_out)
        rows.append(install_flows(fib, instance))
        fib.close()
        transit_fib.close()
        return rows
