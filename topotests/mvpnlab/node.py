# SPDX-License-Identifier: GPL-2.0-or-later
"""A machine of a lab: the namespaces that one process holds open, and ways to act in them."""

import ctypes
import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

# Seconds after which a wait fails. It costs nothing while things work, so it is generous.
PATIENCE = float(os.environ.get("MVPND_PATIENCE", 30))

ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
CLONE_NEWNET = 0x40000000
SO_RCVBUFFORCE = 33
LIBC = ctypes.CDLL(None, use_errno=True)


class LabError(AssertionError):
    """The lab, or the product in it, did not do what was expected."""


def wait_for(condition: Callable[[], T | None], what: str, timeout: float = PATIENCE) -> T:
    """Returns the first true result of `condition`. A failed assertion in it counts as false."""
    start = time.monotonic()
    while True:
        cause = ""
        try:
            if result := condition():
                return result
        except AssertionError as error:
            cause = f": {error}"
        waited = time.monotonic() - start
        if waited > timeout:
            raise LabError(f"waited {timeout:g} s for {what}{cause}")
        time.sleep(min(0.01 + waited / 10, 1))


def exit_on_signals() -> None:
    """Makes the signals that end a program unwind it as Ctrl-C does, which removes its labs."""

    def unwind(*_: object) -> None:
        # A second signal would cut the removal short.
        for number in ENDING_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in ENDING_SIGNALS:
        signal.signal(number, unwind)


def enter_command(pid: int, *arguments: str) -> list[str]:
    return ["nsenter", f"--target={pid}", "--net", "--mount", "--uts", "--root", "--wd", *arguments]


def _join_network(descriptor: int) -> None:
    if LIBC.setns(descriptor, CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "cannot enter a network namespace")


def pending(sock: socket.socket) -> Iterator[tuple[bytes, tuple[object, ...]]]:
    """What has arrived at a socket so far, with the sender's address."""
    try:
        while True:
            yield sock.recvfrom(65536, socket.MSG_DONTWAIT)
    except BlockingIOError:
        return


class Node:
    def __init__(self, name: str, pid: int) -> None:
        self.name = name
        self.pid = pid
        # Addresses are usable at once, and IPv6 leaves them alone when a link goes down.
        for scope in ("all", "default"):
            self.sysctl(f"ipv4/conf/{scope}/rp_filter", 0)
            self.sysctl(f"ipv6/conf/{scope}/accept_dad", 0)
            self.sysctl(f"ipv6/conf/{scope}/keep_addr_on_down", 1)

    def __repr__(self) -> str:
        return self.name

    def command(self, *arguments: str) -> list[str]:
        """The command line that runs `arguments` on this node."""
        return enter_command(self.pid, *arguments)

    def execute(self, *arguments: str, stdin: str = "") -> str:
        """Runs a program and returns its output; raises LabError if it fails."""
        result = subprocess.run(
            self.command(*arguments),
            input=stdin,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=10 * PATIENCE,
        )
        if result.returncode != 0:
            raise LabError(f"{self.name}: {' '.join(arguments)} {stdin}failed:\n{result.stdout}")
        return result.stdout

    def run(self, script: str) -> str:
        """Runs shell commands up to the first that fails."""
        return self.execute("sh", "-ec", script)

    def ip(self, *commands: str) -> str:
        """Runs commands of ip(8), all in one process."""
        return self.execute("ip", "-batch", "-", stdin="\n".join(commands) + "\n")

    def path(self, path: str) -> Path:
        """Where a file of this node is seen from outside."""
        return Path(f"/proc/{self.pid}/root{path}")

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Moves the calling thread into the node's network. A socket made there stays there."""
        with open("/proc/thread-self/ns/net") as home, open(f"/proc/{self.pid}/ns/net") as here:
            _join_network(here.fileno())
            try:
                yield
            finally:
                _join_network(home.fileno())

    def sysctl(self, name: str, value: int) -> None:
        """Sets /proc/sys/net/NAME."""
        with self.entered():
            Path("/proc/sys/net", name).write_text(f"{value}\n")

    def ifindex(self, interface: str) -> int:
        with self.entered():
            return socket.if_nametoindex(interface)

    def open_socket(self, family: int, kind: int, protocol: int = 0) -> socket.socket:
        """A socket with room for all that a test sends, so that nothing need read it meanwhile."""
        with self.entered():
            sock = socket.socket(family, kind, protocol)
        sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 28)
        return sock
