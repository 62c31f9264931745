# SPDX-License-Identifier: GPL-2.0-or-later
"""The lab of the end-to-end benchmarks: one VPN, ingress replication over SRv6.

    sender --- pe1 --- rr --- pe2 --- far
     near -----'

Reports and packets are ready-made frames. A host's kernel would delay a report by some
milliseconds, and would not hold 100,000 memberships.
"""

import socket
import struct
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from mvpnlab import Host, Lab, LabError
from mvpnlab.backbone import Backbone
from mvpnlab.bench import WORK
from mvpnlab.node import PATIENCE, pending

SOURCE = socket.inet_aton("10.1.1.10")
ETH_P_IP = 0x0800
ALLOW_NEW_SOURCES = 5
RECORDS_PER_REPORT = 122  # in 1,500 octets


def _with_checksum(data: bytes, offset: int) -> bytes:
    checksum = -int.from_bytes(data, "big") % 0xFFFF
    return data[:offset] + checksum.to_bytes(2, "big") + data[offset + 2:]


def _frame(source: bytes, group: bytes, ttl: int, protocol: int, payload: bytes) -> bytes:
    options = b"\x94\x04\0\0" if protocol == socket.IPPROTO_IGMP else b""  # router alert
    length = 20 + len(options)
    header = struct.pack("!BxH4xBB2x", 0x40 + length // 4, length + len(payload), ttl, protocol)
    ethernet = b"\x01\x00\x5e" + bytes([group[1] & 0x7F]) + group[2:] + b"\x02\0\0\0\0\x01\x08\x00"
    return ethernet + _with_checksum(header + source + group + options, 10) + payload


def group(number: int) -> bytes:
    return ((232 << 24) + (1 << 16) + number).to_bytes(4, "big")


def reports(groups: Sequence[bytes]) -> list[bytes]:
    """IGMPv3 reports that ask for the sender in each group."""
    frames = []
    for start in range(0, len(groups), RECORDS_PER_REPORT):
        some = groups[start:start + RECORDS_PER_REPORT]
        records = b"".join(struct.pack("!BxH4s4s", ALLOW_NEW_SOURCES, 1, g, SOURCE) for g in some)
        report = _with_checksum(struct.pack("!B5xH", 0x22, len(some)) + records, 2)
        frames.append(_frame(bytes(4), bytes([224, 0, 0, 22]), 1, socket.IPPROTO_IGMP, report))
    return frames


def packet(to: bytes) -> bytes:
    """One of the sender's UDP packets."""
    return _frame(SOURCE, to, 16, socket.IPPROTO_UDP, struct.pack("!HHH2x64x", 5001, 5001, 72))


class Wire:
    """The IPv4 frames of a host's link."""

    def __init__(self, host: Host) -> None:
        self.socket = host.open_socket(socket.AF_PACKET, socket.SOCK_RAW)
        self.socket.bind((host.interface, ETH_P_IP))

    def send(self, frames: Sequence[bytes]) -> None:
        for frame in frames:
            self.socket.send(frame)

    def groups_received(self) -> list[bytes]:
        """Of the sender's packets since the last call."""
        return [frame[30:34] for frame, _ in pending(self.socket) if frame[26:30] == SOURCE]


def probe(sender: Wire, receiver: Wire, packets: dict[bytes, bytes], pause: float) -> None:
    """Sends each group's packet again and again, until one has arrived."""
    missing = dict(packets)
    deadline = time.monotonic() + 2 * PATIENCE
    while time.monotonic() < deadline:
        sender.send(list(missing.values()))
        for arrived in receiver.groups_received():
            missing.pop(arrived, None)
        if not missing:
            return
        time.sleep(pause)
    raise LabError(f"{len(missing)} of {len(packets)} flows were never forwarded")


@contextmanager
def two_sites(name: str) -> Iterator[tuple[Lab, dict[str, Wire]]]:
    """The lab and its hosts' wires, once a first flow crosses it."""
    with Lab(WORK / name) as lab, ExitStack() as sockets:
        backbone = Backbone(lab, "srv6", pes=2)
        sender, far = backbone.vpn("red")
        backbone.port(1, "red", "near", site=3)
        hosts = {"sender": sender, "far": far, "near": backbone.host("near", "pe1:near", site=3)}
        for router in lab.routers.values():
            router.leaks_fail = False  # that is for the topotests to judge
        lab.start()
        stream = sender.stream("232.0.1.1")
        lab.expect(stream, far.join(stream))

        wires = {role: Wire(host) for role, host in hosts.items()}
        for role, host in hosts.items():
            host.wire.close()  # it would keep every frame
            sockets.enter_context(wires[role].socket)
        yield lab, wires
