"""The TNTP text format of the Transportation Networks for Research collection."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qpgis.errors import InputError, some
from qpgis.notes import Notes
from qpgis.readers.ids import as_labels
from qpgis.readers.nodes import read_nodes
from qpgis.readers.numbers import is_number, parse_numbers, place_of
from qpgis.readers.road_table import RoadTable
from qpgis.readers.text import read_text
from qpgis.settings.network import NetworkSettings

_LINK_COLUMNS = [
    "from_node", "to_node", "capacity", "length", "free_flow_time",
    "bpr_b", "bpr_power", "speed", "toll", "link_type",
]  # fmt: skip
_REQUIRED = 7
_METRES = {
    "ft": 0.3048,
    "feet": 0.3048,
    "mi": 1609.344,
    "mile": 1609.344,
    "miles": 1609.344,
    "km": 1e3,
    "m": 1.0,
}


def read_tntp_network(path: Path, settings: NetworkSettings, notes: Notes) -> RoadTable:
    """The links, and the nodes with the coordinates of ``--nodes`` or of the node file beside them."""
    path = Path(path)
    text = read_text(path, settings.encoding, notes)
    metadata, body = _sections(text)
    cells = _rows(body, _LINK_COLUMNS, _REQUIRED, path.name)
    links = pd.DataFrame({name: as_labels(cells[name]) for name in _LINK_COLUMNS[:2]})
    for name in ("capacity", "length", "free_flow_time", "bpr_b", "bpr_power", "toll"):
        links[name] = parse_numbers(cells[name], label=path.name, notes=notes)
        bad = cells[name][~(links[name] >= 0)]
        if len(bad) and name != "toll":
            raise InputError(f"{place_of(bad, path.name)}: {bad.iloc[0]!r} must be a number, 0 or more.")
    links["toll"] = links["toll"].fillna(0.0)
    links["link_type"] = as_labels(cells["link_type"])
    stated = re.search(r"length\s*\((\w+)\)", text[:5000], re.IGNORECASE)
    unit = settings.length_unit or (stated[1].lower() if stated else None)
    if unit in _METRES:
        links["length_m"] = links["length"] * _METRES[unit]
    if metadata.get("NUMBER OF LINKS", len(links)) != len(links):
        notes.warn(f"{path.name} states {metadata['NUMBER OF LINKS']:,.0f} links but holds {len(links):,}.")
    nodes = _nodes(links, metadata.get("FIRST THRU NODE", 1), path, settings, notes)
    return RoadTable(links.reset_index(drop=True), path.name, "tntp", nodes)


def read_tntp_nodes(path: Path, encoding: str | None, notes: Notes) -> pd.DataFrame:
    """A node file's ``node_id``, ``x`` and ``y``, as text."""
    body = re.sub(r"(?im)^\s*?node.*", "", _sections(read_text(path, encoding, notes))[1], count=1)
    return _rows(body, ["node_id", "x", "y"], 3, path.name)


def read_tntp_trips(path: Path, encoding: str | None, notes: Notes) -> pd.DataFrame:
    """A trips file's ``origin``, ``destination`` and ``trips``, indexed by line."""
    metadata, body = _sections(read_text(path, encoding, notes))
    lines = pa.array(body.split("\n"), pa.large_string())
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
    table["trips"] = parse_numbers(table["trips"], label=path.name, notes=notes)
    total = table["trips"].sum()
    if abs(metadata.get("TOTAL OD FLOW", total) - total) > 1e-3 * total:
        notes.warn(f"{path.name} states {metadata['TOTAL OD FLOW']:,.0f} trips but holds {total:,.0f}.")
    return table


def _sections(text: str) -> tuple[dict[str, float], str]:
    """The numeric metadata, and the text with metadata and comments blanked, line for line."""
    end = text.rfind(">") + 1
    end = text.find("\n", end) % (len(text) + 1) if end else 0
    tags = re.findall(r"(?m)^\s*<([^>\n]+)>[ \t]*(\d+\.?\d*)\s*?$", text[:end])
    body = re.sub(r"(?m)^[ \t]*<.*", "", text[:end]) + text[end:]
    return {name.strip().upper(): float(value) for name, value in tags}, re.sub("~.*", "", body)


def _rows(body: str, names: list[str], required: int, label: str) -> pd.DataFrame:
    lines = (line.split() for line in body.replace(";", " ").split("\n"))
    rows = {number: fields for number, fields in enumerate(lines, 1) if fields}
    if rows and not any(map(is_number, rows[first := next(iter(rows))])):
        del rows[first]  # column names without their ~
    if not rows:
        raise InputError(f"{label} has no rows of data. Check that the download finished.")
    for number, fields in rows.items():
        if len(fields) < required or ":" in fields:
            raise InputError(
                f"{label}, line {number}: expected {', '.join(names[:required])}, found "
                f"{' '.join(fields)[:60]!r}. Check that this is the right TNTP file."
            )
    padded = [(fields + [""] * len(names))[: len(names)] for fields in rows.values()]
    return pd.DataFrame(padded, index=list(rows), columns=names, dtype="str")


def _nodes(
    links: pd.DataFrame, first_through: float, path: Path, settings: NetworkSettings, notes: Notes
) -> pd.DataFrame:
    ids = pd.concat([links["from_node"], links["to_node"]]).drop_duplicates()
    numbers = parse_numbers(ids.rename("node"), label=path.name, notes=notes).to_numpy()
    nodes = pd.DataFrame({"node_id": ids.to_numpy(), "through": (numbers >= first_through).astype(int)})
    nodes = nodes.iloc[np.argsort(numbers)].reset_index(drop=True)
    source = settings.nodes if settings.nodes is not None else _node_file_beside(path)
    if source is None:
        return nodes.assign(x=np.nan, y=np.nan)
    if settings.nodes is None:
        notes.assume(f"Node coordinates are from {source.name} (--nodes).")
    places = read_nodes(source, settings, notes)
    nodes = nodes.merge(places[["node_id", "x", "y"]], on="node_id", how="left")
    if nodes["x"].isna().any():
        notes.warn(f"Node {some(nodes['node_id'][nodes['x'].isna()])} has no coordinates and is not drawn.")
    nodes.attrs = places.attrs
    return nodes


def _node_file_beside(path: Path) -> Path | None:
    stem = re.sub(r"_?net(work)?$", "", path.stem.lower())
    names = {f"{stem}_{word}.{suffix}" for word in ("node", "nodes") for suffix in ("tntp", "geojson")}
    return max((item for item in path.parent.iterdir() if item.name.lower() in names), default=None)
