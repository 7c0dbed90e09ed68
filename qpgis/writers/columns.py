"""Columns of any name and type, as the ones that files can hold."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd


def storable(values: pd.Series) -> pd.Series:
    """The column as numbers, booleans, times or text. Lists and mappings become JSON."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        choices = storable(values.cat.categories.to_series())
        if type_name(choices) == "text":
            texts = choices.astype("string[pyarrow]").array
            return pd.Series(texts.take(values.cat.codes.to_numpy(), allow_fill=True), index=values.index)
        values = values.astype(object)
    if isinstance(values.dtype, pd.ArrowDtype | pd.SparseDtype):
        values = values.astype(object)
    if values.dtype == object:
        held = pd.api.types.infer_dtype(values, skipna=True)
        if held in ("floating", "mixed-integer-float", "decimal"):
            return values.astype("Float64").astype(float)
        if held in ("integer", "boolean"):
            values = values.convert_dtypes()
        elif held in ("string", "empty"):
            return values.astype("string")
    kind = values.dtype.kind
    if kind == "u" and (values < 2**63).all():
        return values.astype("Int64" if values.hasnans else "int64")
    if kind == "f":
        return values.astype(float)
    if kind in "ibM" or isinstance(values.dtype, pd.StringDtype):
        return values
    cells = [None if missing else _text(value) for value, missing in zip(values, values.isna(), strict=True)]
    return pd.Series(cells, index=values.index, dtype="string")


def type_name(values: pd.Series) -> str:
    """What summary.json calls the type of a `storable` column."""
    return {"i": "integer", "f": "number", "b": "boolean", "M": "time"}.get(values.dtype.kind, "text")


def distinct_names(names: Iterable[object], most_bytes: int | None = None) -> list[str]:
    """Names that differ in more than case and fit the limit. One that already fits keeps its claim."""

    def cut(name: str, suffix: str = "") -> str:
        room = None if most_bytes is None else most_bytes - len(suffix)
        return name.encode()[:room].decode(errors="ignore").rstrip() + suffix

    wanted = [str(name).strip() or "field" for name in names]
    given: dict[int, str] = {}
    taken = set()
    for position in sorted(range(len(wanted)), key=lambda at: cut(wanted[at]) != wanted[at]):
        name, number = cut(wanted[position]), 0
        while name.lower() in taken:
            number += 1
            name = cut(wanted[position], f"_{number}")
        taken.add(name.lower())
        given[position] = name
    return [given[position] for position in range(len(wanted))]


def plain(value: Any) -> Any:
    """The value in the types of strict JSON, where a number that is not finite is null."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    return value if isinstance(value, str | int) else str(value)


def _text(value: Any) -> str:
    if isinstance(value, list | tuple | set | frozenset | dict | np.ndarray):
        return json.dumps(plain(value), ensure_ascii=False)
    return value.hex() if isinstance(value, bytes) else str(value)
