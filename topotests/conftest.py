# SPDX-License-Identifier: GPL-2.0-or-later
"""Gives the tests of a module one lab, which the module's `build(lab)` describes.

A module that lists VARIANTS runs once for each, and finds the present one in `lab.variant`.
"""

import os
from contextlib import suppress

import pytest

from mvpnlab.node import LabError, exit_on_signals, wait_for
from mvpnlab.state import forwarded_groups
from mvpnlab.topotest import PlainLab, TopotestLab, configure_library

LEAVE_SECONDS = 1  # several times what a leave takes with the labs' query interval


def pytest_configure(config):
    if os.geteuid() != 0:
        raise pytest.UsageError("topotests need root; tools/check runs them through sudo")
    # The library starts its helpers with whichever python3 comes first.
    os.environ["PATH"] = "/usr/sbin:/usr/bin:/sbin:/bin"
    configure_library(config)
    exit_on_signals()


def pytest_generate_tests(metafunc):
    if hasattr(metafunc.module, "VARIANTS") and "module_lab" in metafunc.fixturenames:
        metafunc.parametrize("module_lab", metafunc.module.VARIANTS, indirect=True, scope="module")


def pytest_exception_interact(node, report):
    if report.when == "call" and (lab := node.funcargs.get("module_lab")):
        lab.snapshot(node.originalname)


@pytest.fixture(scope="module")
def module_lab(request):
    """Its removal fails if a daemon crashed, hung or leaked."""
    kind = PlainLab if request.path.parent.name == "full_kernel" else TopotestLab
    with kind(request.module.__name__, getattr(request, "param", "")) as lab:
        request.module.build(lab)
        lab.start()
        yield lab


@pytest.fixture
def lab(module_lab):
    """After each test the hosts leave their groups, and every daemon must be alive."""
    yield module_lab
    left = {group for host in module_lab.hosts.values() for group in host.groups()}
    module_lab.close_sockets()
    module_lab.check()

    def forgotten():
        return not any(left & forwarded_groups(router) for router in module_lab.routers.values())

    # A leave that took effect during the next test would cut a stream that had seemed settled.
    # Flows that something else holds, such as a static join, stay.
    with suppress(LabError):
        wait_for(lambda: not left or forgotten(), "the leaves to take effect", LEAVE_SECONDS)
