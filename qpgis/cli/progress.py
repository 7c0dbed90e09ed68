"""Progress and errors on standard error: a live bar, occasional lines, or JSON for the QGIS plugin."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from qpgis.cli.text import printable
from qpgis.notes import Progress, no_progress

SECONDS_BETWEEN_LINES = 3.0


@contextmanager
def shown_progress(mode: str) -> Iterator[Progress]:
    """The `Progress` for a ``--progress`` mode."""
    if mode == "none":
        yield no_progress
    elif mode == "json":
        yield lambda message, done: _send({"message": message, "done": done})
    elif sys.stderr.isatty():
        with _bar() as progress:
            yield progress
    else:
        yield _lines()


def show_error(message: str, mode: str) -> None:
    """Say why the command failed."""
    if mode == "json":
        _send({"error": message})
    else:
        print(f"qpgis: {printable(message)}", file=sys.stderr, flush=True)


def _send(event: dict[str, object]) -> None:
    sys.stderr.write(json.dumps(event) + "\n")
    sys.stderr.flush()


def _lines() -> Progress:
    last = time.monotonic()
    announced = False

    def progress(message: str, done: float | None) -> None:
        nonlocal last, announced
        compiling = message.startswith("Compiling")
        if (not announced) if compiling else time.monotonic() - last > SECONDS_BETWEEN_LINES:
            last, announced = time.monotonic(), announced or compiling
            print(printable(message), file=sys.stderr, flush=True)

    return progress


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.SpinnerColumn(),
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(20),
        rich.TimeElapsedColumn(),
    )
    with rich.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda message, done: bar.update(
            task, description=printable(message), completed=min(done or 0, 0.99)
        )
