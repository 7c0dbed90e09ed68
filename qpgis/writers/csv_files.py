"""Tables as CSV files: UTF-8, numbers at full precision, text quoted and never a formula."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from qpgis.result_format import FORMULA_START
from qpgis.writers.columns import storable, type_name

_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_ROWS_AT_ONCE = 100_000


def write_table(table: pd.DataFrame, path: Path) -> dict[str, str]:
    """Write the table without its index, and return the type of each column."""
    columns = {str(name): _cells(values) for name, values in table.items()}
    arrays = pa.table({name: cells for name, (cells, _) in columns.items()})
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(_defused(pa.array(columns, pa.string())).to_pylist())
    with path.open("wb") as file:
        file.write(header.getvalue().encode())
        pool = ThreadPoolExecutor(min(4, pa.cpu_count()))
        try:
            file.writelines(pool.map(_lines, arrays.to_batches(_ROWS_AT_ONCE)))
        finally:
            pool.shutdown(cancel_futures=True)
    return {name: kind for name, (_, kind) in columns.items()}


def _cells(values: pd.Series) -> tuple[pa.Array, str]:
    """A column and its type. Categories of text stay coded, so that each is defused once."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        choices = storable(values.cat.categories.to_series())
        if type_name(choices) == "text":
            codes, texts = values.cat.codes.to_numpy(), pa.array(choices.tolist(), pa.string())
            return pa.DictionaryArray.from_arrays(codes, _defused(texts), mask=codes < 0), "text"
    values = storable(values)
    return pa.array(values, from_pandas=True), type_name(values)


def _lines(rows: pa.RecordBatch) -> pa.Buffer:
    textual = (pa.string(), pa.large_string())
    cells = [_defused(column) if column.type in textual else column for column in rows.columns]
    sink = pa.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(include_header=False, batch_size=8192)
    pyarrow.csv.write_csv(pa.record_batch(cells, names=rows.schema.names), sink, options)
    return sink.getvalue()


def _defused(texts: pa.Array) -> pa.Array:
    """An apostrophe before each text that a spreadsheet would run. Signed numbers stay as they are.

    Text that already has apostrophes there gets one more, so that taking one off always restores it.
    """
    risky = pc.match_substring_regex(texts, f"^'*{FORMULA_START}")
    if not pc.any(risky).as_py():
        return texts
    risky = pc.and_not(risky, pc.match_substring_regex(texts, _NUMBER))
    return pc.if_else(risky, pc.utf8_replace_slice(texts, 0, 0, "'"), texts)
