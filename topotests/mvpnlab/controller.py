# SPDX-License-Identifier: GPL-2.0-or-later
"""mvpn-controller for a lab's routers. It reaches their vtysh by nsenter in place of ssh."""

import json
import shlex
import subprocess
from collections.abc import Iterable
from typing import Any

from .lab import Lab
from .node import PATIENCE, LabError
from .router import TOP, VTYSH

PROGRAM = str(TOP / "controller/mvpn-controller")


class Controller:
    def __init__(self, lab: Lab, routers: Iterable[str], settings: str = "") -> None:
        """`settings` are more top-level lines of its file. The lab stops it when it closes."""
        self.config = lab.logs / "mvpn-controller.toml"
        self.log = lab.logs / "mvpn-controller.log"
        self._process: subprocess.Popen[bytes] | None = None
        lines = [
            'mpls-labels = "90000-90999"',
            'srv6-functions = "e000-efff"',
            f"timeout = {PATIENCE}",
            settings,
            "[[topology]]",
            'protocol = "isis"',
        ]
        for name in routers:
            command = shlex.join(lab.routers[name].command(VTYSH, "-H", "/dev/null"))
            lines += [f"[routers.{name}]", f"command = {json.dumps(command)}"]
        self.config.write_text("\n".join(lines) + "\n")
        lab.at_close(self.stop)

    def start(self) -> None:
        """Does nothing if it runs."""
        if not self._process:
            with open(self.log, "ab") as log:
                command = [PROGRAM, "-c", str(self.config), "run", "--verbose"]
                self._process = subprocess.Popen(
                    command, stdout=log, stderr=log, start_new_session=True
                )

    def kill(self) -> None:
        assert self._process
        self._process.kill()
        self._process.wait()
        self._process = None

    def stop(self) -> None:
        """Raises LabError if it has crashed."""
        process, self._process = self._process, None
        if process:
            process.terminate()
            if process.wait() > 0:
                raise LabError(f"mvpn-controller failed:\n{self.log.read_text()[-2000:]}")

    def ask(self, *arguments: str) -> str:
        """The output of "show" or "draw", also when they report a problem."""
        command = [PROGRAM, "-c", str(self.config), *arguments]
        result = subprocess.run(command, capture_output=True, text=True)
        if result.returncode not in (0, 1) or not result.stdout:
            raise LabError(f"mvpn-controller {' '.join(arguments)} failed:\n{result.stderr}")
        return result.stdout

    def trees(self) -> list[Any]:
        return list(json.loads(self.ask("show", "--json"))["trees"])
