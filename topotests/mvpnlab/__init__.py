# SPDX-License-Identifier: GPL-2.0-or-later
"""Labs of FRR routers and hosts in network namespaces, for topotests, demos and benchmarks.

doc/testing.md shows how to write a test with it.
"""

from .capture import Capture, Copy
from .host import Host, Receiver
from .lab import Lab
from .node import LabError, Node, wait_for
from .router import Router
from .stream import Stream, Tally

__all__ = [
    "Capture",
    "Copy",
    "Host",
    "Lab",
    "LabError",
    "Node",
    "Receiver",
    "Router",
    "Stream",
    "Tally",
    "wait_for",
]
