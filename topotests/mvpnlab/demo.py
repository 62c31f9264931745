# SPDX-License-Identifier: GPL-2.0-or-later
"""What the scenario of a lab in examples/ tells its story with.

examples/LAB has a folder with an frr.conf for each router, and scenario.py. There `build(lab)`
adds the links and hosts, and `play(lab)` acts once the daemons run.
"""

import textwrap

from .host import Receiver
from .lab import Lab
from .router import Router
from .stream import Stream


def say(text: str) -> None:
    print(f"\n== {text}", flush=True)


def show(router: Router, command: str) -> None:
    print(f"\n{router.name}# {command}")
    print(textwrap.indent(router.vtysh(command).strip("\n"), "  "), flush=True)


def count(lab: Lab, stream: Stream, *receivers: Receiver) -> None:
    """Lab.expect(), with a table of what each host got."""
    numbers = lab.expect(stream, *receivers)
    print(f"\n{stream.host.name} sent {len(numbers)} packets to {stream.group}:")
    print("  host  on its link  at its socket")
    sockets = {receiver.host: receiver.tally(stream, numbers) for receiver in receivers}
    for host in lab.hosts.values():
        if host is not stream.host:
            at_socket = sockets.get(host, "has not joined")
            print(f"  {host.name:4}  {len(host.seen(stream, numbers)):11}  {at_socket}", flush=True)
