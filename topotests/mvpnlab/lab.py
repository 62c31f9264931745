# SPDX-License-Identifier: GPL-2.0-or-later
"""A network of routers, switches and hosts, and the check that a stream arrives where it should.

An end of a link is written "node:interface". Nothing is connected to the machine's own network.
"""

import shutil
import subprocess
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from .capture import Capture
from .host import Host, Receiver
from .node import LabError, Node, wait_for
from .router import Router, daemons_for
from .stream import Stream, Tally


class Lab:
    def __init__(self, logs: Path) -> None:
        """Empties the directory `logs`, and keeps each router's logs under it."""
        self.logs = logs
        self.nodes: dict[str, Node] = {}
        self.routers: dict[str, Router] = {}
        self.hosts: dict[str, Host] = {}
        self._switches: set[str] = set()
        self._cleanup = ExitStack()
        self._captures = ExitStack()
        self._services = ExitStack()
        shutil.rmtree(logs, ignore_errors=True)
        logs.mkdir(parents=True)

    def __enter__(self) -> "Lab":
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        try:
            if isinstance(error, Exception):
                self.snapshot("failure")
        finally:
            self.close()

    def router(self, name: str, config: str | Path, daemons: Sequence[str] = ()) -> Router:
        """Adds a router. `daemons`, such as "zebra -M mvpn", default to what frr.conf needs."""
        text = config.read_text() if isinstance(config, Path) else config
        pid = self._router_namespaces(name)
        router = Router(name, pid, self.logs / name, text, daemons or daemons_for(text))
        self.nodes[name] = self.routers[name] = router
        return router

    def host(self, name: str, port: str, *prefixes: str) -> Host:
        """Adds a host whose eth0 is linked to `port`."""
        host = Host(name, self._namespaces(name))
        self._cleanup.callback(host.wire.close)
        self.nodes[name] = self.hosts[name] = host
        self.link(f"{name}:{host.interface}", port)
        host.assign(prefixes)
        return host

    def switch(self, name: str, *ports: str) -> Node:
        """Adds a LAN that floods multicast, and links it to `ports`. More may be linked later."""
        self.nodes[name] = switch = Node(name, self._namespaces(name))
        self._switches.add(name)
        switch.ip("link add br0 up type bridge mcast_snooping 0")
        for number, port in enumerate(ports):
            self.link(f"{name}:port{number}", port)
        return switch

    def link(self, one: str, other: str, mtu: int = 1500) -> None:
        (near, near_name), (far, far_name) = self._end(one), self._end(other)
        peer = f"peer name {far_name} mtu {mtu} netns {far.pid}"
        near.ip(f"link add name {near_name} mtu {mtu} type veth {peer}")
        for node, interface in (near, near_name), (far, far_name):
            master = "master br0" if node.name in self._switches else ""
            node.ip(f"link set dev {interface} {master} up")

    def capture(self, end: str) -> Capture:
        return self._captures.enter_context(Capture(*self._end(end)))

    def at_close(self, stop: Callable[[], None]) -> None:
        """For a program beside the routers, which is stopped before they are."""
        self._services.callback(stop)

    def close_sockets(self) -> None:
        """Ends every capture, membership and stream."""
        self._captures.close()
        for host in self.hosts.values():
            host.close_sockets()

    def start(self) -> None:
        """Starts every daemon that is not running."""
        self._on_all_routers(Router.start)

    def check(self) -> None:
        """Raises LabError if a daemon has died."""
        for router in self.routers.values():
            router.check()

    def snapshot(self, name: str) -> None:
        self._on_all_routers(lambda router: router.snapshot(name))

    def close(self) -> None:
        """Removes the lab; raises LabError if a daemon crashed, hung or leaked."""
        with self._cleanup:
            self._cleanup.callback(self.close_sockets)
            self._cleanup.callback(self._on_all_routers, Router.stop)
            self._services.close()

    def expect(
        self,
        stream: Stream,
        *receivers: Receiver,
        wires: Collection[Host] = (),
        count: int = 100,
        settle: bool = True,
    ) -> range:
        """Proves that each packet of a burst reaches each receiver once, and no other host.

        `wires` are hosts whose link must also get one copy, though no socket there has joined.
        With `settle`, single packets are sent first until one goes the right way. Returns the
        numbers of the burst.
        """

        def probe() -> bool:
            self.verify(stream, stream.send(), *receivers, wires=wires)
            return True

        try:
            if settle:
                wait_for(probe, "forwarding to settle")
            numbers = stream.send(count)
            self.verify(stream, numbers, *receivers, wires=wires)
        except LabError:
            self.check()
            raise
        return numbers

    def verify(
        self, stream: Stream, numbers: range, *receivers: Receiver, wires: Collection[Host] = ()
    ) -> None:
        """As expect(), for packets that have been sent."""
        faults = []
        for receiver in receivers:
            if not (tally := receiver.tally(stream, numbers)).exact:
                faults.append(f"the socket on {receiver.host.name}: {tally}")
        wanted = {receiver.host for receiver in receivers} | set(wires)
        for host in self.hosts.values():
            tally = Tally.of(host.seen(stream, numbers), numbers)
            if host in wanted and not tally.exact:
                faults.append(f"the link of {host.name}: {tally}")
            if host not in wanted and tally.received:
                faults.append(f"the link of {host.name}: {tally.received} that it should not get")
        if faults or not numbers:
            raise LabError(f"of {len(numbers)} packets {stream}: " + "; ".join(faults))

    def _end(self, end: str) -> tuple[Node, str]:
        name, interface = end.split(":")
        return self.nodes[name], interface

    def _on_all_routers(self, action: Callable[[Router], None]) -> None:
        with ThreadPoolExecutor(max_workers=16) as pool:
            futures = [pool.submit(action, router) for router in self.routers.values()]
            errors = [str(error) for future in futures if (error := future.exception())]
        if errors:
            raise LabError("\n".join(errors))

    def _router_namespaces(self, name: str) -> int:
        return self._namespaces(name)

    def _namespaces(self, name: str) -> int:
        """Starts a process that holds new namespaces until its input closes; returns its id."""
        script = f"hostname {name}; mount -t sysfs sysfs /sys; ip link set lo up; echo; exec cat"
        holder = subprocess.Popen(
            ["unshare", "--net", "--mount", "--uts", "sh", "-ec", script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        self._cleanup.enter_context(holder)
        assert holder.stdout
        if (answer := holder.stdout.readline().decode()) != "\n":
            raise LabError(f"cannot make the namespaces of {name}: {answer.strip()}")
        return holder.pid
