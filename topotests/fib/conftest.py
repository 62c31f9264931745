# SPDX-License-Identifier: GPL-2.0-or-later
import pytest

from mvpnlab.fib_rig import Rig


@pytest.fixture
def rig(lab):
    """Each test starts with two instances that have ports and nothing else."""
    rig = Rig(lab)
    yield rig
    rig.close()
