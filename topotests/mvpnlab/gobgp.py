# SPDX-License-Identifier: GPL-2.0-or-later
"""Debian's GoBGP on a host of the lab, as a speaker that shares no code with ours."""

import json
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pytest

from .node import LabError, Node, wait_for


class GoBgp:
    """Waits on `local` for `remote` to connect, in AS 65000. It would dither for seconds."""

    def __init__(
        self, node: Node, logs: Path, local: str, remote: str, families: Sequence[str]
    ) -> None:
        if not shutil.which("gobgpd"):
            pytest.skip("Debian's package gobgpd is not installed")
        self.node = node
        names = ", ".join(f'{{ config.afi-safi-name = "{family}" }}' for family in families)
        config = logs / "gobgpd.toml"
        config.write_text(
            f"""
            [global.config]
            as = 65000
            router-id = "{local}"
            local-address-list = ["{local}"]
            [[neighbors]]
            config = {{ neighbor-address = "{remote}", peer-as = 65000 }}
            transport.config.passive-mode = true
            afi-safis = [{names}]
            """
        )
        # The address is the host's own, in its network namespace.
        options = ["--pprof-disable", "--api-hosts=127.0.0.1:50051", f"--config-file={config}"]
        node.ip("link set lo up")
        with open(logs / "gobgpd.log", "wb") as log:
            self._process = subprocess.Popen(
                node.command("gobgpd", *options), stdout=log, stderr=log
            )

    def __enter__(self) -> "GoBgp":
        try:
            wait_for(self._established, "GoBGP's session", 30)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self._process.kill()
        self._process.wait()

    def run(self, command: str) -> str:
        return self.node.execute("gobgp", "--host=127.0.0.1", *command.split())

    def rib(self, family: str) -> dict[str, Any]:
        """The paths, by GoBGP's text for the route."""
        return json.loads(self.run(f"global rib -a {family} --json")) or {}

    def _established(self) -> bool:
        try:
            return "Establ" in self.run("neighbor")
        except LabError:
            return False
