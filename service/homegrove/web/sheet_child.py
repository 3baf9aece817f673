"""The process that reads one uploaded sheet: the file on its input, and JSON on its output.

A few bytes of a workbook can stand for any amount of work, in more ways than can be checked for.
So the operating system keeps the budget.
"""

import os
import resource
import sys
from contextlib import suppress
from itertools import accumulate

import msgspec

from homegrove.errors import CodedError
from homegrove.web.sheets import read_sheet

MOST_CPU_S = 10
MOST_MEMORY_BYTES = 160 * 2**20
REFUSED = 3
"""The exit status when the output is not JSON, but the reason for refusing the file."""
OUT_OF_MEMORY = 4
_MOST_REPLY_BYTES = 16 * 2**20
_NICENESS = 10


def main() -> int:
    """Returns the exit status."""
    os.nice(_NICENESS)
    for limit, most in (
        (resource.RLIMIT_CORE, 0),
        (resource.RLIMIT_CPU, MOST_CPU_S),
        (resource.RLIMIT_DATA, MOST_MEMORY_BYTES),
    ):
        with suppress(ValueError):  # A lower limit is in force, or the system has no such limit.
            resource.setrlimit(limit, (most, resource.getrlimit(limit)[1]))
    try:
        sys.stdout.buffer.write(_reply_to(sys.stdin.buffer.read()))
    except CodedError as error:
        sys.stdout.buffer.write(error.message[:2_000].encode(errors="replace"))
        return REFUSED
    except MemoryError:
        return OUT_OF_MEMORY
    return 0


def _reply_to(data: bytes) -> bytes:
    sheet = read_sheet(data)
    sizes = accumulate(len(msgspec.json.encode(row)) for row in sheet.rows)
    if any(size > _MOST_REPLY_BYTES for size in sizes):
        problem = f"The file's rows come to over {_MOST_REPLY_BYTES >> 20} MiB of JSON."
        raise CodedError("invalid_sheet", problem)
    return msgspec.json.encode(sheet)


if __name__ == "__main__":
    sys.exit(main())
