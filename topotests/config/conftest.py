# SPDX-License-Identifier: GPL-2.0-or-later
import pytest

from test_config import apply_file, running, settings


@pytest.fixture
def pe(lab, request):
    """The router pe, which has its module's CONFIG before each test and again after it."""
    router, config = lab.routers["pe"], request.module.CONFIG
    assert running(router) == settings(config)
    yield router
    router.configure("no mvpn")
    apply_file(router, config)
