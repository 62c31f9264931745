# SPDX-License-Identifier: GPL-2.0-or-later
"""tools/demo, as a user runs it. This also proves the manual's example configurations."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from mvpnlab import wait_for
from mvpnlab.node import PATIENCE
from mvpnlab.router import INSTALL, TOP

LABS = sorted(file.parent.name for file in TOP.glob("examples/*/scenario.py"))


@pytest.fixture
def checkout(tmp_path):
    """A copy without a build, whose examples a test may change."""
    for part in "tools", "controller", "examples", "topotests/mvpnlab":
        shutil.copytree(TOP / part, tmp_path / part)
    return tmp_path


@pytest.fixture
def demo(checkout):
    """Starts the command. Afterwards no process that it started may be left."""
    mark = f"MVPND_TEST={checkout}"

    def start(*arguments, patience=""):
        settings = [mark, f"MVPND_INSTALL={INSTALL}", f"MVPND_DEMO_STATE={checkout}/state"]
        settings += [f"MVPND_PATIENCE={patience}"] if patience else []
        return subprocess.Popen(
            ["env", *settings, checkout / "tools/demo", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    yield start
    wait_for(lambda: not processes_with(mark), "the demo's processes to end")


def processes_with(variable):
    found = []
    for file in Path("/proc").glob("[0-9]*/environ"):
        try:
            if variable.encode() in file.read_bytes().split(b"\0"):
                found.append(file.parent.name)
        except OSError:
            continue
    return found


def finish(process, status=0):
    output = process.communicate(timeout=5 * PATIENCE)[0]
    assert process.returncode == status, output
    return output


@pytest.mark.parametrize("name", [name for name in LABS if name != "basic"])
def test_a_lab_passes(demo, name):
    assert "100 received, lost 0, twice 0" in finish(demo(name))


def test_the_default_lab_is_kept_entered_and_stopped(demo):
    try:
        output = finish(demo("--keep"))
        assert "100 received, lost 0, twice 0" in output and "tools/demo --vtysh" in output
        assert "2001:db8::2" in finish(demo("--vtysh", "pe1", "-c", "show mvpn pe"))
        assert "10.1.2.2" in finish(demo("--shell", "h2", "-c", "ip address"))
        assert "up already" in finish(demo("--keep"), status=1)
    finally:
        finish(demo("--stop"))
    assert "no lab is up" in finish(demo("--stop"), status=1)


def test_a_lab_that_does_not_deliver_fails(demo, checkout):
    config = checkout / "examples/basic/pe2/frr.conf"
    config.write_text(config.read_text().replace(" mvpn instance red\n", ""))
    assert "FAILED: waited" in finish(demo(patience=5), status=1)


@pytest.mark.parametrize("moment", ["Starting the routers", "h2 joins"])
def test_ctrl_c_removes_the_lab(demo, moment):
    process = demo()
    assert any(moment in line for line in process.stdout)
    os.killpg(process.pid, signal.SIGINT)
    assert "the lab is removed" in finish(process, status=130)
