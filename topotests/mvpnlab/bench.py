# SPDX-License-Identifier: GPL-2.0-or-later
"""What a benchmark gives back. Each is a module bench/NAME.py with `def run() -> list[Row]`."""

import subprocess
from dataclasses import dataclass

from .router import TOP

# For a benchmark's logs and scratch files, as in Lab(WORK / "NAME").
WORK = TOP / "build/bench"


@dataclass
class Row:
    measure: str
    figure: str  # with its unit
    baseline: str = ""  # what it is compared with, measured in the same run
    target: str = ""
    met: bool | None = None  # None without a target


def simulate(program: str, *arguments: str) -> list[int]:
    """Builds and runs a program of tests/core, and returns the numbers that it prints."""
    objects, path = TOP / "build/mvpn", f"tests/core/{program}"
    subprocess.run(["make", "-s", "-C", objects, path], check=True)
    return [int(word) for word in subprocess.check_output([objects / path, *arguments]).split()]
