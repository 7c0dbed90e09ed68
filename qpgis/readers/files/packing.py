"""Files as bytes, whatever their compression. Limits are checked while a file is unpacked."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, NamedTuple

from qpgis.errors import InputError, some

MAX_BYTES = 1_000_000_000
MAX_CELLS = 50_000_000

_PIECE = 1 << 22
_HELD_BYTES = 200_000_000  # more than this is kept only once the whole is known to be within the limits
_SMALL_BYTES = MAX_CELLS  # a file this short cannot hold too many cells
_LONGEST_LINE = 1 << 23
_HEAD_BYTES = 200_000
_UNPACKERS: dict[bytes, Callable] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open}
_UNPACKERS |= {b"BZh%d" % level: bz2.open for level in range(1, 10)}
DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class Limit(NamedTuple):
    """A file is refused if it holds any one of the bytes in ``marks`` more than ``most`` times.

    With ``short_lines``, so is one with a line of many megabytes.
    """

    marks: bytes
    most: int
    what: str
    short_lines: bool = True


def require_file(path: Path) -> None:
    """Refuse a path that is not a file, naming files beside it that may be meant."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the path of a file in it.")
    if not path.exists():
        alike = sorted(item.name for item in path.parent.glob("*") if item.stem.lower() == path.stem.lower())
        hint = f"Did you mean {some(alike)}?" if alike else "Check the path."
        raise InputError(f"{path}: no such file. {hint}")


def unpacker(start: bytes) -> Callable | None:
    """What opens a stream of gzip, bzip2 or xz that starts with these bytes."""
    return next((unpack for magic, unpack in _UNPACKERS.items() if start.startswith(magic)), None)


def head(path: Path) -> bytes:
    """The start of the unpacked content. Nothing if it cannot be read, or is a pipe, which is read once."""
    if path.is_file() and os.access(path, os.R_OK):
        with suppress(*DAMAGE), path.open("rb") as file, _unpacked(file) as stream:
            return stream.read(_HEAD_BYTES)
    return b""


def read_bytes(path: Path, *limits: Limit) -> bytes:
    """The file's content, unpacked if it is gzip, bzip2, xz or a zip of one file."""
    require_file(path)
    try:
        if path.stat().st_size > MAX_BYTES:
            raise _too_large(path)
        with path.open("rb") as opened:
            file = opened if opened.seekable() else io.BytesIO(opened.read(MAX_BYTES + 1))
            with _unpacked(file) as stream:
                if (data := _within_limits(stream, limits, path)) is not None:
                    return data
            with _unpacked(file) as stream:
                return stream.read()
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"{path}: not allowed to read it. Close it in other programs, or copy it.") from None
    except DAMAGE as error:
        raise InputError(f"{path}: cannot be read ({error}). Download or export it again.") from None


def _within_limits(stream: IO[bytes], limits: tuple[Limit, ...], path: Path) -> bytes | None:
    """The content, or None if it passed but was too large to hold meanwhile."""
    pieces: list[bytes] = []
    size, unbroken, counts = 0, 0, Counter[int]()
    marks = {mark for limit in limits for mark in limit.marks}
    while piece := stream.read(_PIECE):
        size += len(piece)
        unbroken = 0 if b"\n" in piece or b"\r" in piece else unbroken + len(piece)
        if size > MAX_BYTES:
            raise _too_large(path)
        if unbroken > _LONGEST_LINE and any(limit.short_lines for limit in limits):
            raise InputError(f"{path}: a line is over the limit of {_LONGEST_LINE >> 20} MB. Check the file.")
        pieces.append(piece)
        if size > _SMALL_BYTES:
            for each in pieces if size - len(piece) <= _SMALL_BYTES else [piece]:
                counts.update({mark: each.count(mark) for mark in marks})
        for limit in limits:
            if any(counts[mark] > limit.most for mark in limit.marks):
                raise InputError(f"{path}: over the limit of {limit.what}. Cut it to the study area.")
        if size > _HELD_BYTES:
            pieces.clear()
    return b"".join(pieces) if size <= _HELD_BYTES else None


def _too_large(path: Path) -> InputError:
    return InputError(f"{path}: larger than the limit of {MAX_BYTES / 1e9:g} GB. Cut it to the study area.")


@contextmanager
def _unpacked(file: IO[bytes]) -> Iterator[IO[bytes]]:
    file.seek(0)
    start = file.read(8)
    file.seek(0)
    if unpack := unpacker(start):
        with unpack(file) as stream:
            yield stream
        return
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(file) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if len(names) == 1:
                with archive.open(names[0]) as member:
                    yield member
                return
        file.seek(0)
    yield file
