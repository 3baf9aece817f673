import contextlib
import io
import re
import sys
from unittest import mock

import pytest

from homegrove.city import load_city
from homegrove_ingest.cli import main


class Run:
    """`homegrove-ingest` in this process, as a user would see it."""

    def __init__(self, output, *arguments):
        self.path = output
        out, err = io.StringIO(), io.StringIO()
        argv = ["homegrove-ingest", *map(str, arguments), "-o", str(output)]
        with (
            mock.patch.object(sys, "argv", argv),
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            pytest.raises(SystemExit) as stop,
        ):
            main()
        self.code, self.report, self._error = stop.value.code, out.getvalue(), err.getvalue()

    @property
    def city(self):
        assert self.code == 0, self._error
        return load_city(self.path)

    @property
    def error(self):
        assert self.code == 1, self.report
        assert self._error.count("\n") == 1
        return self._error


def rows(report, source):
    """Rows read and used."""
    found = re.search(rf"{re.escape(source)}: ([\d,]+) read, ([\d,]+) used", report)
    return tuple(int(number.replace(",", "")) for number in found.groups())
