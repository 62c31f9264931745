# SPDX-License-Identifier: GPL-2.0-or-later
"""An FRR router with an integrated frr.conf.

The daemons stay our children, so that a crash shows as an exit status and stopping needs no
polling. Each writes to NAME.log in the router's log directory.
"""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from .node import PATIENCE, LabError, Node, wait_for

TOP = Path(__file__).resolve().parents[2]
INSTALL = Path(os.environ.get("MVPND_INSTALL", TOP / "build/root")).absolute()
VTYSH = str(INSTALL / "bin/vtysh")

# Those that hold code of ours. FRR's isisd leaks at every exit.
OUR_DAEMONS = ("zebra", "bgpd", "mvpnd")

# What FRR's daemons exit with after SIGTERM, if not 0.
CLEAN_STATUS = {"pimd": 1, "pim6d": 1}

SNAPSHOT = ["running-config", "ip route vrf all", "ipv6 route vrf all", "bgp summary"]
SNAPSHOT += [f"bgp {afi} {safi}" for safi in ("vpn", "mvpn") for afi in ("ipv4", "ipv6")]
SNAPSHOT += [f"mvpn {part}" for part in ("", "port", "membership", "flow", "tunnel", "fib")]
SNAPSHOT += ["mvpn forwarder", "mvpn bidir-join"]
SNAPSHOT += ["mvpn region", "mvpn bier"]
PIM_SNAPSHOT = [
    f"{family} {table}"
    for family in ("ip", "ipv6")
    for table in ("mroute vrf all", "pim vrf all neighbor", "pim vrf all upstream")
]
PIM_SNAPSHOT += ["mvpn customer-pim"]

# Every place where FRR keeps files, which hides a system FRR from the lab and the reverse.
PRIVATE_MOUNTS = """
for directory in /etc/frr /run/frr /var/lib/frr /var/tmp/frr; do
    mount --mkdir -t tmpfs -o uid=frr,gid=frr,mode=755 tmpfs $directory
done
mount -t bpf bpf /sys/fs/bpf
"""


def daemons_for(config: str) -> list[str]:
    """The command lines of the daemons that a configuration needs."""

    def has(pattern: str) -> bool:
        return re.search(rf"^\s*{pattern}\b", config, re.MULTILINE) is not None

    module = " -M mvpn" if has("mvpn") else ""
    optional = {
        "staticd": "ip(v6)? route",
        "isisd": "router isis",
        f"bgpd{module}": "router bgp",
        "mvpnd": "mvpn",
    }
    return [f"zebra{module}"] + [daemon for daemon, pattern in optional.items() if has(pattern)]


class Router(Node):
    def __init__(self, name: str, pid: int, logs: Path, config: str, daemons: Sequence[str]):
        super().__init__(name, pid)
        self.logs = logs
        self.leaks_fail = True
        self.known_leaks: set[str] = set()  # memory types
        self.daemons = {line.split()[0]: line.split()[1:] for line in ["mgmtd", *daemons]}
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._log_starts: dict[str, int] = {}

        logs.mkdir(parents=True, exist_ok=True)
        self.run(PRIVATE_MOUNTS)
        self.path("/etc/frr/vtysh.conf").write_text("service integrated-vtysh-config\n")
        self.append_config(config)
        self.sysctl("ipv4/conf/all/forwarding", 1)
        self.sysctl("ipv6/conf/all/forwarding", 1)

    def append_config(self, text: str) -> None:
        """Adds to frr.conf, which daemons load when they start."""
        file = self.path("/etc/frr/frr.conf")
        with open(file, "a") as config:
            config.write(textwrap.dedent(text) + "\n")
        shutil.chown(file, "frr", "frr")
        shutil.copy(file, self.logs)

    def vtysh(self, *commands: str) -> str:
        return self.execute(VTYSH, *(word for line in commands for word in ("-c", line)))

    def json(self, command: str) -> Any:
        """The decoded output of `command json`."""
        output = self.vtysh(f"{command} json")
        try:
            return json.loads(output)
        except ValueError:
            raise LabError(f"{self.name}: {command} json printed:\n{output}") from None

    def ask(self, daemon: str, *commands: str) -> str:
        """As vtysh(), but straight to one daemon. Under QEMU, vtysh takes seconds to start."""
        output = b""
        with socket.socket(socket.AF_UNIX) as vty:
            vty.settimeout(PATIENCE)
            vty.connect(str(self.path(f"/run/frr/{daemon}.vty")))
            for command in "enable", *commands:
                vty.sendall(command.encode() + b"\0")
                answer = b""
                # An answer ends with three zeros and the command's status.
                while answer[-4:-1] != b"\0\0\0":
                    if not (piece := vty.recv(65536)):
                        raise LabError(f"{self.name}: {daemon} hung up at {command}")
                    answer += piece
                if answer[-1]:
                    raise LabError(f"{self.name}: {command} failed:\n{answer[:-4].decode()}")
                output += answer[:-4]
        return output.decode()

    def configure(self, text: str) -> str:
        """Types lines in configuration mode; raises LabError at one that is refused."""
        lines = [line.strip() for line in text.splitlines() if line.strip()]
        return self.vtysh("configure terminal", *lines)

    def log(self, daemon: str) -> str:
        """What the daemon has logged since it last started."""
        text = (self.logs / f"{daemon}.log").read_bytes()[self._log_starts[daemon]:]
        return text.decode(errors="replace")

    def snapshot(self, name: str) -> None:
        """Saves what the daemons show as NAME.txt, beside their logs."""
        tables = SNAPSHOT + (PIM_SNAPSHOT if "pimd" in self.daemons else [])
        commands = "".join(f"show {what}\n" for what in tables)
        with suppress(subprocess.TimeoutExpired), open(self.logs / f"{name}.txt", "w") as file:
            subprocess.run(
                self.command(VTYSH),
                input=commands.encode(),
                stdout=file,
                stderr=file,
                timeout=PATIENCE,
            )

    def start(self, *daemons: str) -> None:
        """Starts the daemons named, or all that are not running, and loads frr.conf into them."""
        everything = not daemons and not self.processes
        names = daemons or [name for name in self.daemons if name not in self.processes]
        # A daemon that finds its server missing waits for seconds before it tries again.
        servers = [name for name in ("mgmtd", "zebra") if name in names]
        for group in [[name] for name in servers] + [[n for n in names if n not in servers]]:
            for name in group:
                self._spawn(name)
            for name in group:
                self._await_vty(name)
        for options in [[]] if everything else [["--daemon", name] for name in names]:
            self.execute(VTYSH, "--boot", *options)

    def kill(self, daemon: str) -> None:
        """kill -9. start() brings the daemon back."""
        self.check()
        process = self.processes.pop(daemon)
        process.kill()
        process.wait()

    def stop(self, *daemons: str) -> None:
        """Stops the daemons named, or all; raises LabError if one crashed, hung or leaked."""
        names = daemons or list(reversed(self.processes))
        if faults := [fault for name in names if (fault := self._terminate(name))]:
            raise LabError("\n".join(faults))

    def check(self) -> None:
        """Raises LabError if a daemon has died."""
        for name, process in self.processes.items():
            if process.poll() is not None:
                raise LabError(self._fault(name, f"died with status {process.returncode}"))

    def _spawn(self, name: str) -> None:
        program = INSTALL / "lib/frr" / name
        if not program.exists():
            raise LabError(f"{program} is missing; run tools/setup, or install the packages")
        wrapper = os.environ.get(f"MVPND_WRAP_{name.upper()}", "").split()
        options = ["--log=stdout", "--log-level=debug", "--vty_port=0", "--limit-fds=4096"]
        with open(self.logs / f"{name}.log", "ab") as log:
            self._log_starts[name] = log.tell()
            self.processes[name] = subprocess.Popen(
                self.command(*wrapper, str(program), *options, *self.daemons[name]),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def _await_vty(self, name: str) -> None:
        def settled() -> bool:
            with socket.socket(socket.AF_UNIX) as vty:
                answers = vty.connect_ex(str(self.path(f"/run/frr/{name}.vty"))) == 0
            return answers or self.processes[name].poll() is not None

        wait_for(settled, f"{name} to start on {self.name}")
        self.check()

    def _terminate(self, name: str) -> str | None:
        process = self.processes.pop(name)
        process.terminate()
        try:
            process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            # FRR answers this signal with a backtrace, and an alarm ends it if that hangs too.
            process.send_signal(signal.SIGABRT)
            process.wait()
            return self._fault(name, "did not stop")
        if process.returncode != CLEAN_STATUS.get(name, 0):
            return self._fault(name, f"ended with status {process.returncode}")
        leaks = re.findall(r"memstats: +(.*?) *: +(\d+) \*", self.log(name))
        leaks = [leak for leak in leaks if leak[0] not in self.known_leaks]
        if leaks and self.leaks_fail and name in OUR_DAEMONS:
            return f"{self.name}: {name} leaked memory: " + ", ".join(map(" x ".join, leaks))
        return None

    def _fault(self, name: str, what: str) -> str:
        tail = "\n".join(self.log(name).splitlines()[-30:])
        return f"{self.name}: {name} {what}; the end of {self.logs / name}.log:\n{tail}"
