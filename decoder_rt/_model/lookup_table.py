"""Plans and builds the paper's lookup table. csrc/core/base/image.h describes its layout."""

import math
import mmap
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._base.native import pointer, words
from .._engine import ffi, lib
from .fault_check_matrix import Column

Progress = Callable[[float], None]

_PER_BUCKET = 8
_PER_PART = 100_000  # Combinations; a part then stays in the cache while it is sorted.
_TAG_BITS = 8


@dataclass(frozen=True)
class TablePlan:
    """The sizes of a table over `columns` distinct columns, the zero column among them."""

    columns: int
    radius: int

    @property
    def combinations(self) -> int:
        return sum(math.comb(self.columns - 1, weight) for weight in range(self.radius + 1))

    @property
    def index_bits(self) -> int:
        return max((self.columns - 1).bit_length(), 1)

    @property
    def bucket_bits(self) -> int:
        return max((self.combinations // _PER_BUCKET).bit_length(), 1)

    @property
    def entry_bytes(self) -> int:
        return (self.radius * self.index_bits + _TAG_BITS + 7) // 8

    @property
    def most_bytes(self) -> int:
        return self.combinations * self.entry_bytes + (4 << self.bucket_bits)

    def obstacle(self) -> str | None:
        """Why the table cannot be built here, if it cannot."""
        size = f"A table of radius {self.radius} takes up to {self.most_bytes / 1e9:,.1f} GB"
        # The image is put together from a copy.
        if 2 * self.most_bytes > (available := available_memory()):
            return f"{size}, and twice that while it is built, but {available / 1e9:,.1f} GB are available."
        if self.combinations >= 1 << 32 or self.entry_bytes > 8 or self.index_bits > 16:
            return f"{size}, for {self.combinations:,} combinations, which is more than an image can hold."
        return None


@dataclass(frozen=True)
class Table:
    """A built table.

    Attributes:
        conflict: A lightest undetectable logical error of at most 2 * radius columns, by their indices.
            If there is one, the faults are not distinguishable.
    """

    plan: TablePlan
    columns: bytes
    buckets: memoryview
    entries: memoryview
    conflict: list[int]


def available_memory() -> int:
    """In bytes, with regard to the limit of a container."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    if (meminfo := Path("/proc/meminfo")).exists():
        limits.append(1024 * int(meminfo.read_text().partition("MemAvailable:")[2].split()[0]))
    if (cgroup := Path("/sys/fs/cgroup/memory.max")).exists() and cgroup.read_text().strip().isdecimal():
        limits.append(int(cgroup.read_text()))
    return min(limits)


def large_buffer(size: int) -> memoryview:
    """Zeroed memory, aligned to a page, which costs nothing until it is touched."""
    buffer = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    if (
        size > 1 << 25
        and hasattr(mmap, "MADV_HUGEPAGE")
        and Path("/sys/kernel/mm/transparent_hugepage").exists()
    ):
        buffer.madvise(mmap.MADV_HUGEPAGE)
    return memoryview(buffer)


def layout_of(plan: TablePlan) -> dict[str, Any]:
    """The sizes in a drt_image_table."""
    return {name: getattr(plan, name) for name in ("radius", "index_bits", "bucket_bits", "entry_bytes")}


def build_table(columns: list[Column], radius: int, progress: Progress | None = None) -> Table:
    """`columns` are distinct, with the zero column first. Ctrl-C takes effect between two parts."""
    plan = TablePlan(len(columns), radius)
    if obstacle := plan.obstacle():
        raise InputError(f"{obstacle} The exact space decoder needs no large table.")
    native = ffi.new("drt_column[]", [(words(column.key), 0, column.logical_class) for column in columns])
    for column in native:
        column.hash = lib.drt_key_hash(ffi.addressof(column, "key"))
    buckets = large_buffer(4 * (1 << plan.bucket_bits) + 4)
    entries = large_buffer(plan.combinations * plan.entry_bytes + 8)
    part_bits = (plan.combinations // _PER_PART).bit_length()
    layout = ffi.new("drt_image_table *", {**layout_of(plan), "columns": (0, len(columns))})
    builder = lib.drt_table_builder_new(
        layout, native, part_bits, pointer("uint32_t", buckets), pointer("uint8_t", entries)
    )
    if not builder:
        raise MemoryError("There is too little memory to build the table.")
    try:
        for part in range(1, (1 << part_bits) + 1):
            if not lib.drt_table_builder_step(builder):
                raise MemoryError("There is too little memory to build the table.")
            if progress and part_bits:
                progress(part / (1 << part_bits))
        conflict = lib.drt_table_builder_conflict(builder)
    finally:
        lib.drt_table_builder_free(builder)
    shifts = range(0, radius * plan.index_bits, plan.index_bits)
    indices = [half >> shift & (1 << plan.index_bits) - 1 for half in conflict.indices for shift in shifts]
    used = buckets.cast("I")[-1] * plan.entry_bytes + 8
    return Table(
        plan, bytes(ffi.buffer(native)), buckets, entries[:used], [index for index in indices if index]
    )
