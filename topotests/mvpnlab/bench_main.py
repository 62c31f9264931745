# SPDX-License-Identifier: GPL-2.0-or-later
"""Runs benchmarks and prints each figure beside its baseline and target."""

import argparse
import runpy
import sys
import traceback

from .bench import Row
from .node import exit_on_signals
from .router import TOP


def table(rows: list[Row]) -> str:
    """In Markdown, as the manual has it."""
    verdicts = {True: "yes", False: "NO", None: ""}
    lines = [["measure", "figure", "baseline", "target", "met"]]
    lines += [[r.measure, r.figure, r.baseline, r.target, verdicts[r.met]] for r in rows]
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def main() -> int:
    # The other modules there are the benchmarks' own libraries.
    files = sorted((TOP / "bench").glob("*.py"))
    known = {file.stem: file for file in files if "\ndef run(" in file.read_text()}
    parser = argparse.ArgumentParser(prog="tools/bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"one of: {', '.join(known)}")
    names = parser.parse_args().names or list(known)
    if unknown := [name for name in names if name not in known]:
        parser.error(f"no benchmark is named {unknown[0]}; there are: {', '.join(known)}")

    exit_on_signals()
    rows: list[Row] = []
    failed = False
    for name in names:
        print(f"== {name}", file=sys.stderr)
        try:
            rows += runpy.run_path(str(known[name]))["run"]()
        except Exception:
            traceback.print_exc()
            rows.append(Row(name, "FAILED"))
            failed = True
    print(table(rows))
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
