"""What the kernel and its caller agree on. All is 64-bit words, and sizes are in bytes."""

from __future__ import annotations

import hashlib
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import NamedTuple

LANES = 16
STEP = 8 * LANES
# A register has a value, an error bound and a low part. The table gives each an address and a mask
# for offsets from it: one that is 0 makes a single vector serve for all points.
LIMBS, ENTRY = 3, 16
# A scalar call keeps its registers on the stack.
MAX_SCALAR_REGISTERS = MAX_SCALAR_INPUTS = 128


class Way(IntEnum):
    """How a tape is run, cheapest first. POSITIVE is QUICK where no sum has terms of both signs."""

    POSITIVE = 0
    QUICK = 1
    BOUNDED = 2
    PAIRS = 3


class Plan(NamedTuple):
    """A tape, by the addresses and lengths of its arrays, and how to run it."""

    code: int
    rows: int
    constants: int
    allowances: int
    registers: int
    results: int
    result_count: int
    guards: int
    guard_count: int
    limits: int
    # The address of each pointwise rule, by its operation.
    rules: int
    inputs: int
    way: int
    # Whether a mark of "no value" is believed.
    marks: int


class Job(NamedTuple):
    """Points to run: those in the array `indices`, or else the first so many `points`.

    An address and a stride for each input follow the job. Unless the inputs are exact, those of
    their errors stand `errors` bytes from its start, and the results' bounds follow the results.
    Each result has a row, `stride` after the last. Without errors, each doubtful point goes to
    `left`, as its complement if it breaks a guard.
    """

    indices: int
    points: int
    left: int
    scratch: int
    block: int
    errors: int
    into: int
    stride: int


def scratch_bytes(registers: int, block: int) -> int:
    """The table, a vector of zeros, the registers, and room to align them."""
    return registers * LIMBS * (ENTRY + 8 * block + 64) + 2 * STEP


@cache
def source_digest() -> str:
    """Of all the files that compiled rules are made from."""
    here = Path(__file__).parent
    folders = (
        here,
        here.parent / "floats",
        *(here.parents[1] / "symbolic" / name for name in ("functions", "arithmetic")),
    )
    files = (file for folder in folders for file in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
