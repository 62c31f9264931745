# SPDX-License-Identifier: GPL-2.0-or-later
"""A look into the kernel's eBPF maps that does not rely on zebra. Maps are named by their ids."""

import ctypes
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager

from .node import LabError

LIBBPF = ctypes.CDLL("libbpf.so.1")
MAPS_MAX = 64


@contextmanager
def _opened(descriptor: int) -> Iterator[int]:
    if descriptor < 0:
        raise LabError(f"no such eBPF object: {os.strerror(-descriptor)}")
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _info(descriptor: int, request: bytes) -> bytes:
    info = ctypes.create_string_buffer(request, len(request))
    size = ctypes.c_uint32(len(request))
    if LIBBPF.bpf_obj_get_info_by_fd(descriptor, info, ctypes.byref(size)):
        raise LabError("cannot read about an eBPF object")
    return info.raw


def maps_of(program: int) -> dict[str, int]:
    """The hash maps of a program, by name."""
    ids = (ctypes.c_uint32 * MAPS_MAX)()
    with _opened(LIBBPF.bpf_prog_get_fd_by_id(program)) as descriptor:
        # struct bpf_prog_info, up to nr_map_ids and map_ids
        _info(descriptor, struct.pack("52xIQ", MAPS_MAX, ctypes.addressof(ids)))
    maps = {}
    for number in {int(entry) for entry in ids} - {0}:
        with _opened(LIBBPF.bpf_map_get_fd_by_id(number)) as descriptor:
            kind, name = struct.unpack("I20x16s", _info(descriptor, bytes(40)))
        if kind == 1:
            maps[name.rstrip(b"\0").decode()] = number
    return maps


def exists(number: int) -> bool:
    try:
        with _opened(LIBBPF.bpf_map_get_fd_by_id(number)):
            return True
    except LabError:
        return False


def count_entries(number: int) -> int:
    key, count = ctypes.create_string_buffer(256), 0
    with _opened(LIBBPF.bpf_map_get_fd_by_id(number)) as descriptor:
        while LIBBPF.bpf_map_get_next_key(descriptor, key if count else None, key) == 0:
            count += 1
    return count


def write_entry(number: int, key: bytes, value: bytes) -> None:
    with _opened(LIBBPF.bpf_map_get_fd_by_id(number)) as descriptor:
        if LIBBPF.bpf_map_update_elem(descriptor, key, value, ctypes.c_uint64(0)):
            raise LabError("cannot write to an eBPF map")
