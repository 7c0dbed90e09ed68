"""Which ways each feature may be driven."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qpgis.errors import InputError, some
from qpgis.network.names import Names
from qpgis.network.pieces import Pieces
from qpgis.network.roles import hinted
from qpgis.network.rules import built_in
from qpgis.network.source import Source, words_of
from qpgis.readers.tables import column_key
from qpgis.settings.network import SIDED_ROLES

_WAYS = {"both": (True, True), "forward": (True, False), "backward": (False, True), "closed": (False, False)}
_STRAY_SHARE = 0.01  # of values that may be passed over, with a warning


def stated_directions(source: Source, kept: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Whether each feature is open along and against its line."""
    if "oneway" not in source.fields and "oneway" not in source.unplayed:
        _find_column(source, kept)
    words = source.words("oneway")
    meanings = _meanings(words[kept].value_counts())
    ways = words.map(meanings)
    if "oneway" in source.fields:
        _check_understood(source, words, ways.isna().to_numpy() & kept, kept, meanings)
    names = Names(source.table.columns)
    for name, values in source.convention.get("one_way_if", {}).items():
        if column := names.find(name):
            ways = ways.mask((words == "") & words_of(source.table[column]).isin(values), "forward")
    codes = pd.Index(list(_WAYS)).get_indexer(ways.fillna("both"))
    return np.array(list(_WAYS.values()))[codes]


def has_row_per_direction(source: Source, pieces: Pieces, ways: NDArray[np.bool_]) -> bool:
    """Whether a row that is not marked one-way is still one direction only, its other having a row too."""
    if source.settings.row_per is not None:
        return source.settings.row_per == "direction"
    open_both = ways[pieces.row].all(axis=1) & (pieces.tail != pieces.head)
    usual = source.convention.get("row_per")
    if source.kind == "tntp":
        return True
    if source.kind == "osm" or usual == "road" or not open_both.any():
        return False
    twins = _twin_share(pieces, open_both, by_length="from_node" not in source.fields)
    if "from_node" not in source.fields:
        found = twins >= 0.6
    elif "oneway" in source.fields or any(f"{role}_ba" in source.fields for role in SIDED_ROLES):
        found = twins >= 0.5
    elif source.kind != "layer" or usual == "direction" or source.has("a"):
        if twins == 0:
            source.notes.warn(
                f"{source.label}: no row has a reverse, so every road is one-way. "
                "If a row stands for both directions, give --row-per road."
            )
        return True
    else:
        found = twins >= 0.1
    if found:
        source.notes.assume(f"Each row is one direction, as {twins:.0%} have a reverse row (--row-per).")
    elif "oneway" not in source.fields:
        source.notes.assume(
            f"{source.label} has no one-way column: roads are two-way (--field oneway=, --row-per)."
        )
    return found


def _twin_share(pieces: Pieces, among: NDArray[np.bool_], by_length: bool) -> float:
    """The share of these pieces whose reverse is among them too."""
    tail, head = pieces.tail[among].astype(np.int64), pieces.head[among].astype(np.int64)
    size = np.nan_to_num(pieces.length[among] * 10).round().astype(np.int64) if by_length else 0
    count = len(pieces.nodes)
    along, against = ((u * count + v) * 1009 + size % 1009 for u, v in ((tail, head), (head, tail)))
    return float(pd.Series(against).isin(along).mean())


def _meanings(counts: pd.Series) -> dict[str, str]:
    """What each of these values means, by the set of codes that explains most rows."""
    sets = built_in()["directions"]
    best: dict[str, str] = {}
    best_rank = (-1, False)
    for name in sets:
        codes = {code: way for table in (sets["words"], sets[name]) for way in table for code in table[way]}
        keys = {value: value if value == "-1" else column_key(value) or value for value in counts.index[:100]}
        meanings = {value: codes[key] for value, key in keys.items() if key in codes}
        rows = counts.groupby(counts.index.map(meanings)).sum() if meanings else pd.Series(dtype=int)
        # N is "no" rather than "no traffic" where it would close more roads than are two-way.
        rank = (int(rows.sum()), rows.get("closed", 0) <= rows.get("both", 0))
        if rank > best_rank:
            best, best_rank = meanings, rank
    return best


def _find_column(source: Source, kept: NDArray[np.bool_]) -> None:
    names = Names(source.table.columns)
    doubtful = names.find_all(built_in()["words"]["doubtful_directions"])
    for column in names.find_all(built_in()["columns"]["oneway"]):
        counts = words_of(source.table[column])[kept].value_counts().drop("", errors="ignore")
        if counts.empty or column in source.fields.values():
            continue
        understood = counts[list(_meanings(counts))].sum() >= (1 - _STRAY_SHARE) * counts.sum()
        # A later column may be understood where this one is not; N alone is a compass point.
        if understood and not (column in doubtful and list(counts.index) == ["n"]):
            source.fields["oneway"] = column
            break
    others = (
        {} if source.kind == "osm" else {c: words_of(source.table[c])[kept] for c in hinted(source, "oneway")}
    )
    for column, words in others.items():
        values = words[words != ""].unique()
        if not len(values) or re.search("bicycle|bike|bus|psv|foot|dir_flag|motor", column.lower()):
            continue
        if (
            "oneway" not in source.fields
            and column not in doubtful
            and column in names.find_all(built_in()["columns"]["oneway"])
        ):
            source.fields["oneway"] = column  # to be refused, with the values at fault
        else:
            source.notes.warn(
                f"{source.label}: {column} looks like a direction ({some(map(repr, values))}) but was not used. "
                f"If it is one, give --field oneway={column} and its codes with --rules."
            )
    if source.kind == "osm" and "oneway" in source.table:
        source.fields["oneway"] = "oneway"


def _check_understood(
    source: Source,
    words: pd.Series,
    odd: NDArray[np.bool_],
    kept: NDArray[np.bool_],
    meanings: dict[str, str],
) -> None:
    column, values = source.fields["oneway"], words[odd].unique()
    if source.kind != "osm" and odd.sum() > _STRAY_SHARE * kept.sum():
        raise InputError(
            f"{source.label}: the direction {some(map(repr, values))} in column {column} is not understood "
            f'(first at id {source.ids[odd][0]}). Give --rules a TOML file with [values."{column}"] and lines like '
            f'"{values[0]}" = "forward" (or backward, both, closed), or ignore the column with --field oneway=none.'
        )
    detail = (f"{column} is " + words[odd]).to_numpy()
    source.report(
        odd, "odd value", detail, f"became two-way, as {column} {some(map(repr, values))} is not understood"
    )
    coded = [f"{value.upper() or 'blank'} {way}" for value, way in sorted(meanings.items()) if value != way]
    if coded and source.kind != "osm":
        tell = source.notes.warn if {"t", "f"} <= meanings.keys() <= {"t", "f", ""} else source.notes.assume
        tell(f"Directions in {column} were read as: {', '.join(coded)} (--rules).")
