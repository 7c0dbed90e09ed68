"""How kernels are compiled, cached and run on threads."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

from qpgis.notes import Progress

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")
Map = Callable[..., Iterable[Any]]

_config: Any = numba.config  # its names are made at run time
_njit: Any = numba.njit  # its stubs lack some options

CACHE_LINE = 64  # bytes
COMPILING = "Compiling the solver. This happens once, and takes 10 to 30 seconds"


def _edition() -> str:
    """A digest of all of the solver's source."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:10]


_EDITION = _edition()


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache beside the source or in the user's cache folder."""
    # numba names the cache after the function, and watches its file but not those of the helpers within it.
    function.__qualname__ += f"_{_EDITION}"
    compile_with = partial(_njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return cast(Function, compile_with(cache=True)(function))
    except RuntimeError:  # neither of those folders is writable
        folder = _private_temporary_folder()
        if folder is not None:
            _config.CACHE_DIR = str(folder)
        return cast(Function, compile_with(cache=folder is not None)(function))


def helper(function: Function) -> Function:
    """Compile as a part of the kernels that call it. It may not allocate, and so counts no references."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "forceinline": True}
    return cast(Function, _njit(error_model="numpy", **options)(function))


@cast(Any, intrinsic)
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start to fetch array[index] into the cache. The index may be out of range."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address, flag = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(fetch, [address, flag(0), flag(3), flag(1)])  # to read, to keep, and as data

    return numba.void(array, numba.int64), generate


def aligned(count: int, dtype: DTypeLike) -> NDArray:
    """Zeros that start on a cache line, so that an item of that size takes one line and not two."""
    size = count * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    skip = -memory.__array_interface__["data"][0] % CACHE_LINE
    return memory[skip : skip + size].view(dtype)


def _private_temporary_folder() -> Path | None:
    """A lasting folder that no other user can plant code in."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    try:
        folder = Path(tempfile.gettempdir()) / f"qpgis-cache-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == user and (os.name == "nt" or not status.st_mode & 0o022) else None


class _CompileNotice(event.Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress: Progress | None = progress

    def on_start(self, event: event.Event) -> None:
        progress, self._progress = self._progress, None
        if progress is not None:
            progress(COMPILING, None)

    def on_end(self, event: event.Event) -> None:
        pass


def interruptible(work: Callable[[], Value]) -> Value:
    """Run a long kernel on another thread, since this one would not hear Ctrl-C until it ended."""
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(work).result()
    finally:
        pool.shutdown(wait=False)


@contextmanager
def workers(threads: int | None, progress: Progress) -> Iterator[Map]:
    """A `map` over threads that keeps its order. While it is open, a compilation is announced."""
    with event.install_listener("numba:compile", _CompileNotice(progress)):
        count = threads or _config.NUMBA_DEFAULT_NUM_THREADS
        if count == 1:
            yield map
            return
        pool = ThreadPoolExecutor(count)

        def spread(function: Callable[..., Any], first: Any, *rest: Any) -> Iterable[Any]:
            return (pool.map if len(first) > 1 else map)(function, first, *rest)

        try:
            yield spread
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
