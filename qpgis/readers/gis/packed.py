"""Compressed files that GDAL, Arrow or osmium would unpack with no limit of their own."""

import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from qpgis.errors import InputError
from qpgis.readers.files.packing import DAMAGE, unpacker
from qpgis.readers.files.text import first_bytes

MOST_GROWTH = 100  # real road data unpacks to some 5 to 30 times its size
FREE_BYTES = 32_000_000  # any file may unpack to this much
_FREE_PARQUET_BYTES = 200_000_000  # measured in memory, where text has yet to be parsed
_CHUNK_BYTES = 1 << 20
_CELL_BYTES = 8


def check_packed(path: Path) -> None:
    """Refuse a file that unpacks out of all proportion. Damage is left for its reader to name."""
    mark, swells = first_bytes(path), False
    with suppress(*DAMAGE):
        if unpack := unpacker(mark):
            swells = _stream_swells(path, unpack)
        elif mark.startswith(b"PAR1"):
            swells = _parquet_swells(path)
        elif mark and (mark.startswith(b"PK") or path.suffix.lower() in (".zip", ".kmz")):
            with zipfile.ZipFile(path) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            swells = unpacked > max(FREE_BYTES, MOST_GROWTH * path.stat().st_size)
    if swells:
        raise InputError(
            f"{path}: too large, as it unpacks to over the limit of {MOST_GROWTH} times its size. "
            "If you trust it, unpack it or save it as a GeoPackage, and give that."
        )


def _stream_swells(path: Path, unpack: Callable) -> bool:
    unpacked = 0
    with path.open("rb") as file, unpack(file) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            unpacked += len(chunk)
            if unpacked > max(FREE_BYTES, MOST_GROWTH * file.tell()):
                return True
    return False


def _parquet_swells(path: Path) -> bool:
    """Parquet stores a repeated value once, so the sizes that it states are not enough."""
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    room = max(_FREE_PARQUET_BYTES, MOST_GROWTH * path.stat().st_size)
    with path.open("rb") as file:
        metadata = pq.read_metadata(file)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
        room -= sum(chunk.total_uncompressed_size + _CELL_BYTES * chunk.num_values for chunk in chunks)
        texts = {
            c.path_in_schema for c in chunks if c.physical_type == "BYTE_ARRAY" and c.has_dictionary_page
        }
        # On this thread alone: one of pyarrow's that still holds a Python file at exit aborts the process.
        reader = pq.ParquetFile(file, read_dictionary=list(texts), pre_buffer=False)
        for name in texts & set(reader.schema_arrow.names):
            if room < 0:
                break
            for cells in reader.read([name], use_threads=False)[name].chunks:
                cells = getattr(cells, "storage", cells)
                if pa.types.is_dictionary(cells.type):
                    room -= pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0
    return room < 0
