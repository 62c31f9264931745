# SPDX-License-Identifier: GPL-2.0-or-later
"""UPDATE messages that other implementations wrote, from the directory MVPND_VECTORS."""

import os
import re
from pathlib import Path

import pytest

from . import bgp_wire as wire


def updates(name: str, family: wire.Family) -> list[bytes]:
    """Those of one family in a hexadecimal file or a capture. Skips the test without the files."""
    if "MVPND_VECTORS" not in os.environ:
        pytest.skip("MVPND_VECTORS does not name a directory of messages")
    file = Path(os.environ["MVPND_VECTORS"], name)
    data = bytes.fromhex(file.read_text()) if file.suffix == ".hex" else file.read_bytes()
    headers = re.finditer(b"\xff{16}([^\xff].)\x02", data, re.DOTALL)
    found = [data[match.start():][:int.from_bytes(match[1], "big")] for match in headers]
    return [message for message in found if _family_of(message) == family.pack()]


def attributes(message: bytes) -> dict[int, bytes]:
    return {kind: value for _, kind, value in wire.attributes_of(message[wire.HEADER_SIZE:])}


def _family_of(message: bytes) -> bytes:
    try:
        values = attributes(message)
    except ValueError:  # a message that spans two packets
        return b""
    return values.get(wire.MP_REACH, values.get(wire.MP_UNREACH, b""))[:3]
