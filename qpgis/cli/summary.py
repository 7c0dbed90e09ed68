"""The table that a command ends with."""

import os
import sys
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qpgis.cli.text import printable
from qpgis.report import Listing, Report


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """A reader such as `head` has had enough, which is no reason to change the exit status."""
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def show_report(report: Report, out: str, files: list[Path], but: str = "") -> None:
    """Print totals, listings, notes and files. The warning ``but`` is left for the error message."""
    console = _Console(highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, 120)
    console.print(Text(printable(report.title), style="bold"))
    console.print(_grid([("  " + label, value) for label, value in report.headline], gap=2))
    for listing in report.listings:
        if len(listing.rows):
            console.print()
            console.print(Text(printable(listing.title), style="bold"))
            console.print(_table(listing))
    for key, style in (("assumptions", "bold"), ("warnings", "bold yellow")):
        if notes := [note for note in report.summary.get(key, []) if note != but]:
            console.print()
            console.print(Text(key.capitalize(), style=style))
            for note in notes:
                if console.is_terminal:
                    console.print(_grid([("  -", note)], gap=1))
                else:  # one line a note, for logs and searches
                    console.print(Text(f"  - {printable(note)}"), soft_wrap=True)
    console.print()
    names = ", ".join(
        path.name for path in files if path.suffix not in (".shx", ".dbf", ".prj", ".cpg", ".qml")
    )
    console.print(
        Text.assemble((printable(f"Written to {out}: "), "bold"), printable(names)),
        soft_wrap=not console.is_terminal,
    )


def _grid(rows: list[tuple[str, str]], gap: int) -> Table:
    grid = Table.grid(padding=(0, gap))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    return grid


def _table(listing: Listing) -> Table:
    rows = listing.rows.drop(columns="arc_id", errors="ignore")
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, header_style="", padding=(0, 0, 0, 2))
    for name in rows.columns:
        numeric = all(str(cell)[:1] in "+-−0123456789" and "→" not in str(cell) for cell in rows[name])
        table.add_column(Text(printable(name)), justify="right" if numeric else "left", overflow="fold")
    for row in rows.itertuples(index=False):
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table
