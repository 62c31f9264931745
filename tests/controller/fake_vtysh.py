# SPDX-License-Identifier: GPL-2.0-or-later
"""Answers lines as an interactive vtysh does on a pipe, from a JSON file of commands and output."""

import json
import os
import sys
import time

with open(sys.argv[1]) as file:
    answers = json.load(file) | {"pid": f"{os.getpid()}\n"}

print("\nHello, this is FRRouting (version 10.3).\n\nr1# ", end="", flush=True)
for line in map(str.strip, sys.stdin):
    if line == "hang":
        time.sleep(600)
    answer = answers.get(line, f"% Unknown command: {line}\n")
    print(f"{line}\n{answer}r1# ", end="", flush=True)
