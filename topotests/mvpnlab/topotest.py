# SPDX-License-Identifier: GPL-2.0-or-later
"""A lab whose routers are those of FRR's topotest library, taken from the FRR tree.

Daemons are started by Router, not by the library, which sleeps for seconds at each start and stop
and never learns an exit status.
"""

import os
from typing import Any
from unittest import mock

from lib import topogen, topotest
from munet.config import ConfigOptionsProxy

from .lab import Lab
from .node import PATIENCE, wait_for
from .router import INSTALL, TOP, Router

LOGS = TOP / "build/topotests"


def configure_library(pytest_config: Any) -> None:
    """Does what the library needs of its own conftest.py."""
    pytest_config.option.rundir = str(LOGS)
    topotest.g_pytest_config = ConfigOptionsProxy(pytest_config)
    topogen.tgen_defaults["frrdir"] = str(INSTALL / "lib/frr")
    # The first would change the machine's own sysctls for good. The second takes a hundred
    # processes for each router, and Router sets the few that matter.
    mock.patch.object(topotest, "fix_host_limits").start()
    mock.patch.object(topotest, "fix_netns_limits").start()


class TopotestLab(Lab):
    """`tgen` is the library's Topogen, and `tgen.gears[NAME]` its view of a router."""

    def __init__(self, module: str, variant: str = "") -> None:
        super().__init__(LOGS / module / variant)
        path = str(self.logs)
        self.variant = variant
        self._cleanup.enter_context(mock.patch.object(topotest, "get_logs_path", lambda _: path))
        self.tgen = topogen.Topogen(None, module)
        self._cleanup.callback(self.tgen.net.stop)

    def _router_namespaces(self, name: str) -> int:
        popen = self.tgen.net.popen
        old = {_network_of("self"), _network_of(self.tgen.net.pid)}

        # On a slow machine the library takes our namespaces, in which the new process starts,
        # for the router's, and would set the router up in them.
        def popen_and_wait(*arguments: Any, **options: Any) -> Any:
            process = popen(*arguments, **options)
            wait_for(lambda: _network_of(process.pid) not in old, f"the namespaces of {name}")
            return process

        with mock.patch.object(self.tgen.net, "popen", popen_and_wait):
            # Router makes the mounts, in one process.
            return int(self.tgen.add_router(name, private_mounts=[]).net.pid)


class PlainLab(Lab):
    """Without the library's routers, each of which takes twenty seconds to make under QEMU."""

    def __init__(self, module: str, variant: str = "") -> None:
        super().__init__(LOGS / module / variant)
        self.variant = variant


def _network_of(process: int | str) -> str:
    return os.readlink(f"/proc/{process}/ns/net")


def wait_for_json(router: Router, command: str, expected: Any, timeout: float = PATIENCE) -> Any:
    """Waits until `expected` is a subset of `command json`, by the library's json_cmp()."""

    def matching() -> list[Any]:
        output = router.json(command)
        difference = topotest.json_cmp(output, expected)
        assert difference is None, difference
        return [output]

    return wait_for(matching, f"'{command}' on {router.name}", timeout)[0]
