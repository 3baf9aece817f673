"""Progress bars on standard error, shown only to a terminal."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn


def progress_bars() -> Progress:
    """Bars that vanish when the job ends. Nothing is drawn until they are entered."""
    console = Console(stderr=True)
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )


@contextmanager
def step(progress: Progress, description: str) -> Iterator[None]:
    """Show a bar for a step of unknown length."""
    task = progress.add_task(description, total=None)
    yield
    progress.update(task, total=1, completed=1)
