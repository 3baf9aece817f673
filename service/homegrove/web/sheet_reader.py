"""Having uploaded sheets read, each by a process of its own, and one at a time."""

import asyncio
import os
import signal
import sys
from asyncio.subprocess import PIPE
from contextlib import suppress

from homegrove.errors import CodedError
from homegrove.web import sheet_child
from homegrove.web.work_queue import QueueLimit

_MOST_WAITING = 16
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1"}
"""openpyxl imports NumPy, which would reserve memory for each core."""


class SheetReader:
    """The gateway spends neither its memory nor its GIL on a sheet."""

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._limit = QueueLimit(_MOST_WAITING, "sheets")
        self._turn = asyncio.Lock()

    async def read(self, data: bytes) -> bytes:
        """A `Sheet` as JSON, or `CodedError`. The reading ends when its caller stops waiting."""
        try:
            with self._limit.place():
                async with asyncio.timeout(self._timeout_s), self._turn:
                    status, output = await _run_child(data)
        except TimeoutError:
            problem = f"The file was not read within {self._timeout_s:g} s."
            raise CodedError("timeout", problem) from None
        if status == sheet_child.REFUSED:
            raise CodedError("invalid_sheet", output.decode(errors="replace"))
        if status == -signal.SIGXCPU:
            problem = f"The file takes over {sheet_child.MOST_CPU_S} s of work to read."
            raise CodedError("invalid_sheet", problem)
        # Compiled code may crash where Python would raise `MemoryError`.
        if status in (sheet_child.OUT_OF_MEMORY, -signal.SIGSEGV):
            most = sheet_child.MOST_MEMORY_BYTES >> 20
            raise CodedError("invalid_sheet", f"The file takes over {most} MiB of memory to read.")
        if status:
            raise CodedError("internal_error", f"The reader of sheets ended with status {status}.")
        return output


async def _run_child(data: bytes) -> tuple[int, bytes]:
    command = sys.executable, "-P", "-m", sheet_child.__name__
    child = await asyncio.create_subprocess_exec(
        *command, stdin=PIPE, stdout=PIPE, env=os.environ | _ENVIRONMENT
    )
    try:
        output, _ = await child.communicate(data)
    except asyncio.CancelledError:
        with suppress(ProcessLookupError):
            child.kill()
        await child.communicate()
        raise
    return await child.wait(), output
