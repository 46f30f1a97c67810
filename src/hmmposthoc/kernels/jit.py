"""The one JIT decorator, with a disk cache keyed by the source of every kernel."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from llvmlite import binding as llvm
from numba.core import caching, event

Function = TypeVar("Function", bound=Callable[..., Any])

# An unsigned index spares numba its test for negative ones, which would keep a loop from vectorising.
at: Any = numba.uintp
_CACHED: list[Any] = []


@cache
def cache_folder() -> Path | None:
    """A writable folder for this exact source and processor, or None to compile in memory.

    numba checks only a function's own file, and would miss a change in a callee.
    """
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    key = hashlib.sha256(source + f"{numba.__version__} {llvm.get_host_cpu_name()}".encode()).hexdigest()[:16]
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("hmmposthoc")
    folder = Path(root, f"kernels-{key}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


class _CompilingNote(event.Listener):
    """Says once that kernels are being compiled. Loading them from the cache raises no such event."""

    has_spoken = False

    def on_start(self, started: event.Event) -> None:
        if not self.has_spoken and started.data["dispatcher"].py_func.__module__.startswith("hmmposthoc."):
            self.has_spoken = True
            print("hmmposthoc: note: compiling the kernels, which takes about a minute on first use", file=sys.stderr)

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _CompilingNote())


class _FilesBySignature(caching.IndexDataCacheFile):
    """numba numbers a function's files, so two processes can give one number to the code of two signatures.

    Named after its signature and processor, a file holds no other code. A race then costs at most a compilation.
    """

    def save(self, key: Any, data: Any) -> None:
        digest = hashlib.sha256(repr((key, self._source_stamp)).encode()).hexdigest()
        name = self._data_name(int(digest[:16], 16))
        self._save_data(name, data)
        self._save_index(self._load_index() | {key: name})


class _ForgivingCache(caching.FunctionCache):
    """A cache file that cannot be read or written costs a compilation, and nothing else."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _FilesBySignature(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """Compile on first call. Runs without the GIL; NaN and infinity keep their meaning.

    Sums are never reordered: freshly compiled and cached code would then differ in the last digit.
    """
    folder = cache_folder()
    settings: Any = numba.config
    previous = settings.CACHE_DIR
    settings.CACHE_DIR = str(folder or "")
    try:
        compiled: Any = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"})(function)
        if folder and not settings.DISABLE_JIT:
            # What numba's cache=True does, with our class. It raises RuntimeError if it finds no place to write.
            with suppress(RuntimeError):
                compiled._cache = _ForgivingCache(function)
                _CACHED.append(compiled)
        return cast(Function, compiled)
    finally:
        settings.CACHE_DIR = previous


def load_compiled() -> None:
    """Load every imported kernel that the cache holds, which else happens at its first call."""
    for compiled in _CACHED:
        for signature, *_ in compiled._cache._cache_file._load_index():
            compiled.compile(signature)


def inlined(function: Function) -> Function:
    """A piece of a loop's body. A call would keep the loop from vectorising."""
    return cast(Function, numba.njit(inline="always", error_model="numpy", fastmath={"contract"})(function))
