"""The trips file of the Transportation Networks for Research collection."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qpgis.errors import InputError
from qpgis.notes import Notes
from qpgis.readers.files.text import read_text
from qpgis.readers.od.trips import ENTRIES
from qpgis.readers.tables.ids import as_labels
from qpgis.readers.tables.numbers import parse_numbers
from qpgis.readers.tables.tntp_text import tntp_sections


def read_tntp_trips(path: Path, encoding: str | None, notes: Notes) -> pd.DataFrame:
    """A trips file's ``origin``, ``destination`` and ``trips``, indexed by line."""
    metadata, body = tntp_sections(read_text(path, encoding, notes, ENTRIES))
    lines = pc.split_pattern(pa.array([body], pa.large_string()), "\n").flatten()
    opens = pc.match_substring_regex(lines, r"(?i)^\s*origin").to_numpy(zero_copy_only=False)
    if not opens.any():
        raise InputError(
            f"{path.name} has no line 'Origin N', so it is not a TNTP trips file. Check the path."
        )
    origins = as_labels(pd.Series([line.strip()[6:] for line in lines.filter(opens).to_pylist()]))
    split = pc.split_pattern(pc.if_else(opens, "", lines), ";")
    entries = pc.utf8_trim_whitespace(pc.list_flatten(split))
    filled = pc.not_equal(entries, "")
    line, entries = pc.list_parent_indices(split).filter(filled).to_numpy(), entries.filter(filled)
    block = np.cumsum(opens)[line] - 1
    parts = pc.extract_regex(entries, r"^(?P<destination>[^\s:]+)\s*:\s*(?P<trips>[^\s:]+)$")
    bad = np.flatnonzero(parts.is_null().to_numpy(zero_copy_only=False) | (block < 0))
    if len(bad):
        raise InputError(
            f"{path.name}, line {line[bad[0]] + 1}: {entries[bad[0]].as_py()[:40]!r} is not an entry "
            "'destination : trips;' under an origin. Correct it."
        )
    table = pa.Table.from_struct_array(parts).to_pandas().set_axis(line + 1)
    codes, labels = pd.factorize(origins)
    table.insert(0, "origin", pd.Categorical.from_codes(codes[block], labels))
    table.attrs["points"] = True
    table["trips"] = parse_numbers(table["trips"], label=path.name, notes=notes)
    total = table["trips"].sum()
    if abs(metadata.get("TOTAL OD FLOW", total) - total) > 1e-3 * total:
        notes.warn(f"{path.name} states {metadata['TOTAL OD FLOW']:,.0f} trips but holds {total:,.0f}.")
    return table
