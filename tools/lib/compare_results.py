# SPDX-License-Identifier: GPL-2.0-or-later
"""Compares RESULTS/stock/SUITE.xml with RESULTS/patched/SUITE.xml, for tools/compare-frr."""

import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def outcomes(junit_file: Path) -> dict[str, str]:
    found = {}
    for case in ElementTree.parse(junit_file).iter("testcase"):
        kinds = (kind for kind in ("error", "failure", "skipped") if case.find(kind) is not None)
        found[f"{case.get('classname')}.{case.get('name')}"] = next(kinds, "passed")
    return found


def same(results: Path, suite: str) -> bool:
    stock, patched = (outcomes(results / side / f"{suite}.xml") for side in ("stock", "patched"))
    print(f"\n{suite}")
    for side, found in ("stock", stock), ("patched", patched):
        counts = sorted(Counter(found.values()).items())
        print(f"  {side:8}", ", ".join(f"{count} {kind}" for kind, count in counts))
    for name in sorted(stock.keys() | patched.keys()):
        if stock.get(name) != patched.get(name):
            before, after = stock.get(name, "absent"), patched.get(name, "absent")
            print(f"  DIFFERENT: {name}: stock {before}, patched {after}")
    if "passed" not in stock.values():
        print("  NO EVIDENCE: nothing passed on stock FRR")
        return False
    return stock == patched


if __name__ == "__main__":
    if not all([same(Path(sys.argv[1]), suite) for suite in sys.argv[2:]]):
        sys.exit(f"\nThe results are not shown to be the same; see {sys.argv[1]}")
    print("\nThe results are the same with and without our patches.")
