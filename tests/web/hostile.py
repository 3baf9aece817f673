"""What one caller can do to a gateway within its limits on bytes. A benchmark imports these too.

The callers connect only to a port of this machine's loopback.
"""

import io
import socket
import zipfile
from contextlib import ExitStack, contextmanager, suppress

import openpyxl

from homegrove.cli.processes import LOOPBACK

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_STRINGS = (
    '<Override PartName="/xl/sharedStrings.xml" ContentType="application/'
    'vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"/></Types>'
)


def wide_csv(columns=16_384, rows=5_000):
    """A header of many columns with no name, over rows of one cell."""
    return b"address" + b"," * (columns - 1) + b"\n" + b"1234 Yonge St.\n" * rows


def shared_text_workbook(letters=32_000, rows=5_000):
    """One long text, stored once, in the three cells of every row."""
    return workbook([_row(0, 1, 2), *[_row(3, 3, 3)] * rows], ["address", "a", "b", "x" * letters])


def far_row_workbook(number=2_000_000_000):
    """Two homes, of which the second is in a row of that number."""
    far = _row(1).replace("<row>", f'<row r="{number}">')
    return workbook([_row(0), _row(1), far], ["address", "1 Elm St"])


def workbook(rows, texts, after=""):
    """A workbook of rows in XML, its shared texts, and any XML that follows the rows."""
    openpyxl.Workbook().save(blank := io.BytesIO())
    with zipfile.ZipFile(blank) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    if "sharedStrings" not in parts["[Content_Types].xml"]:
        parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", _STRINGS)
    shared = "".join(f"<si><t>{text}</t></si>" for text in texts)
    parts["xl/sharedStrings.xml"] = f'<sst xmlns="{_MAIN}">{shared}</sst>'
    parts["xl/worksheets/sheet1.xml"] = (
        f'<worksheet xmlns="{_MAIN}"><sheetData>{"".join(rows)}</sheetData>{after}</worksheet>'
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return file.getvalue()


def _row(*texts):
    return "<row>" + "".join(f'<c t="s"><v>{text}</v></c>' for text in texts) + "</row>"


def stalled_uploads(port, count=256, *, sent=1, path="/v1/search"):
    """During a `with`, sockets that announce 900,000 bytes and stop after `sent` of them."""
    head = f"POST {path} HTTP/1.1\r\nHost: gateway\r\nContent-Length: 900000\r\n\r\n"
    return _idle_callers(port, count, head.encode() + b"{".ljust(sent))


def slow_readers(port, count=100, *, path="/v1/traffic"):
    """During a `with`, sockets that ask for a path and read nothing of the response."""
    return _idle_callers(port, count, f"GET {path} HTTP/1.1\r\nHost: gateway\r\n\r\n".encode())


def counts_everywhere(city, observed_at="2026-01-01T00:00:00Z"):
    """A traffic update for every junction, which makes the first event of /v1/traffic large."""
    return [{"junction": id_, "count": 7, "observed_at": observed_at} for id_ in city.junctions.ids]


@contextmanager
def _idle_callers(port, count, request):
    with ExitStack() as stack:
        callers = [stack.enter_context(socket.socket()) for _ in range(count)]
        for caller in callers:
            caller.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            caller.settimeout(30)
            caller.connect((LOOPBACK, port))
            with suppress(ConnectionError):  # The gateway may have turned it away already.
                caller.sendall(request)
        yield callers
