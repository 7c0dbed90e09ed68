"""A result folder, read back as the Report that was written."""

import json
import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from qpgis.errors import InputError, some
from qpgis.notes import Notes
from qpgis.plain_paths import plain_path
from qpgis.readers.files.text import read_text
from qpgis.report import Listing, Report, Theme
from qpgis.result_format import FORMAT_VERSION, FORMULA_START, MATRICES, SUMMARY, read_summary

_ARROW_TYPES = {"integer": pa.int64(), "number": pa.float64(), "boolean": pa.bool_()}
_DAMAGE = (OSError, ValueError, KeyError, TypeError, AttributeError, DataSourceError, DataLayerError)


def read_result(folder: Path) -> Report:
    """The report in a folder. One written with --no-layers gets its arcs as straight lines between nodes."""
    summary = read_summary(folder)
    if summary["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{folder} is in result format {summary['format_version']}, and this qpgis reads formats up to "
            f"{FORMAT_VERSION}. Upgrade qpgis."
        )
    try:
        return _report(folder, summary)
    except InputError:
        raise
    except _DAMAGE as error:
        cause = f"{SUMMARY} lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{folder}: the result is damaged ({cause}). Run the command again.") from None


def _report(folder: Path, summary: dict[str, Any]) -> Report:
    contents = summary["contents"]
    tables = {name: _table(_file(folder, f"{name}.csv"), types) for name, types in contents["tables"].items()}
    layers = {name: _layer(folder, entry) for name, entry in contents["layers"].items()}
    if not layers and "arcs" in tables:
        layers = _straight_layers(tables, contents["crs"])
    themes = [
        Theme(**theme | {"breaks": tuple(theme["breaks"]), "labels": tuple(theme["labels"])})
        for theme in contents["themes"]
    ]
    return Report(
        kind=summary["kind"],
        title=contents["title"],
        summary=summary,
        tables=tables,
        layers=layers,
        headline=[(label, value) for label, value in contents["headline"]],
        themes=[theme for theme in themes if theme.column in layers.get("arcs", ())],
        listings=[
            Listing(entry["title"], pd.DataFrame(entry["data"], columns=entry["columns"]))
            for entry in contents["listings"]
        ],
        matrices=_matrices(_file(folder, MATRICES), contents["matrices"]) if contents["matrices"] else {},
        texts=_texts(folder, contents.get("texts", {})),
    )


def _texts(folder: Path, entries: dict[str, dict[str, str]]) -> dict[str, str]:
    """Each as it stands now: the user may have edited it, or taken it away."""
    files = {name: folder / Path(entry["file"]).name for name, entry in entries.items()}
    return {Path(name).name: read_text(file, None, Notes()) for name, file in files.items() if file.is_file()}


def _file(folder: Path, name: str) -> Path:
    path = folder / Path(name).name
    if not path.is_file():
        raise InputError(f"{path} is missing from the result. Put it back, or run the command again.")
    return path


def _table(path: Path, types: dict[str, str]) -> pd.DataFrame:
    written = {name: _ARROW_TYPES.get(kind, pa.string()) for name, kind in types.items()}
    options = pyarrow.csv.ConvertOptions(
        column_types=written | {f"'{name}": kind for name, kind in written.items()},
        null_values=[""],
        strings_can_be_null=True,
        quoted_strings_can_be_null=False,
    )
    # In pyarrow's own memory: one of its threads that still holds a Python file at exit aborts the process.
    content = pa.allocate_buffer(path.stat().st_size)
    with path.open("rb") as file:
        reader = pa.BufferReader(content.slice(0, file.readinto(content)))
    try:
        table = pyarrow.csv.read_csv(reader, None, pyarrow.csv.ParseOptions(newlines_in_values=True), options)
        names = _restored(pa.array(table.column_names)).to_pylist()
    except ValueError as error:
        raise InputError(
            f"{path} has changed since it was written ({error}). Run the command again."
        ) from None
    if missing := [name for name in types if name not in names]:
        raise InputError(f"{path} has lost the columns {some(missing)}. Run the command again.")
    cells = [_restored(column) if column.type == pa.string() else column for column in table.columns]
    return _typed(
        pa.table(cells, names=names).to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get), types
    )


def _restored(texts: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(texts, f"^'('*{FORMULA_START})", r"\1", max_replacements=1)


def _layer(folder: Path, entry: dict[str, Any]) -> gpd.GeoDataFrame:
    parts = []
    for name, file in entry["parts"].items():
        with plain_path(folder) as plain, warnings.catch_warnings(action="ignore"):
            parts.append(_read_part(plain / _file(folder, file).name, name, entry["columns"]))
    frame = pd.concat(parts, ignore_index=True)
    shapes = frame.pop("geometry").to_numpy()
    return gpd.GeoDataFrame(_typed(frame, entry["columns"]), geometry=shapes, crs=entry["crs"])


def _read_part(path: Path, name: str, types: dict[str, str]) -> pd.DataFrame:
    if path.suffix == ".parquet":
        frame = gpd.read_parquet(path)
    elif path.suffix == ".geojson":  # GDAL would guess dates and lists from the text
        features = json.loads(path.read_bytes())["features"]
        frame = pd.DataFrame([feature["properties"] for feature in features], dtype=object)
        shapes = [feature["geometry"] and json.dumps(feature["geometry"]) for feature in features]
        frame["geometry"] = shapely.from_geojson(np.array(shapes, object))
    else:
        frame = gpd.read_file(path, layer=name)
    if path.suffix == ".shp":  # names were cut short, and their order kept
        frame = frame.rename(columns=dict(zip(frame.columns.drop("geometry"), types, strict=False)))
    return pd.DataFrame(frame).reindex(columns=[*types, "geometry"])


def _typed(frame: pd.DataFrame, types: dict[str, str]) -> pd.DataFrame:
    """The columns in their recorded types, which formats lose where values are missing."""
    columns = dict(frame.items())
    for name, kind in types.items():
        values = columns[name]
        if kind == "text":
            columns[name] = values.astype(str).where(values.notna())
        elif kind == "time":
            columns[name] = pd.to_datetime(values, format="ISO8601")
        elif kind == "number":
            columns[name] = values.astype(float)
        elif kind == "integer":
            columns[name] = values.astype("Int64" if values.hasnans else "int64")
        else:
            columns[name] = values.astype("boolean" if values.hasnans else bool)
    return pd.DataFrame(columns, index=frame.index)


def _straight_layers(tables: dict[str, pd.DataFrame], crs: str | None) -> dict[str, gpd.GeoDataFrame]:
    arcs, nodes = tables["arcs"], tables.get("nodes")
    lines = np.full(len(arcs), None)
    if nodes is None:
        return {"arcs": gpd.GeoDataFrame(arcs.copy(), geometry=lines, crs=crs)}
    places = nodes.set_index("node_id")[["x", "y"]]
    ends = np.stack([places.reindex(arcs[end]).to_numpy(float) for end in ("from_node", "to_node")], axis=1)
    known = np.isfinite(ends).all(axis=(1, 2))
    lines[known] = shapely.linestrings(ends[known])
    points = np.where(places.notna().all(axis=1), shapely.points(places.fillna(0).to_numpy(float)), None)
    return {
        "arcs": gpd.GeoDataFrame(arcs.copy(), geometry=lines, crs=crs),
        "nodes": gpd.GeoDataFrame(nodes.copy(), geometry=points, crs=crs),
    }


def _matrices(path: Path, names: list[str]) -> dict[str, pd.DataFrame]:
    import h5py

    with h5py.File(path) as file:
        lookups = {
            name: [label.decode() if isinstance(label, bytes) else str(label) for label in labels[:]]
            for name, labels in file["lookup"].items()
        }
        rows, columns = (lookups.get(name) or lookups["zone"] for name in ("origin", "destination"))
        return {name: pd.DataFrame(file["data"][name][:], rows, columns) for name in names}
