"""Numba's cache of machine code, mended in three ways.

Numba checks only the file of the kernel that it loads, so a kernel would keep the old code of a
changed one that it calls. It refuses a read-only folder, as in a container, even if the compiled
kernels are all there. And it fails on an index that names a type which an upgrade has moved, before
it sees that the index is stale.
"""

import hashlib
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching


@cache
def _stamp() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[2].rglob("*.py")))
    with_kernels = (source for source in sources if re.search(rb"\n@(kernel|brief|inner)", source))
    return hashlib.sha256(b"".join(with_kernels)).hexdigest()


class _StampedByAllKernels:
    def get_source_stamp(self) -> str:
        return _stamp()


class _Chosen(_StampedByAllKernels, caching.UserProvidedCacheLocator):
    pass


class _InPackage(_StampedByAllKernels, caching.InTreeCacheLocator):
    def ensure_cache_path(self) -> None:
        if not any(Path(self.get_cache_path()).glob("*.nbi")):
            super().ensure_cache_path()


class _InHome(_StampedByAllKernels, caching.UserWideCacheLocator):
    pass


class _Locators(caching.CompileResultCacheImpl):
    _locator_classes = (_Chosen, _InPackage, _InHome)


class _Index(caching.IndexDataCacheFile):
    def _load_index(self) -> Any:  # noqa: ANN401
        try:
            return super()._load_index()
        except (ImportError, AttributeError, EOFError, pickle.UnpicklingError):
            return {}


class _Cache(caching.FunctionCache):
    _impl_class = _Locators

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        self._cache_file = _Index(self._cache_path, self._impl.filename_base, _stamp())

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


_CACHES: list[_Cache] = []


def keep_on_disk(dispatcher: Any, function: Callable[..., object]) -> None:  # noqa: ANN401
    """Cache a kernel's machine code. With no folder for it, each process compiles its own."""
    with suppress(RuntimeError):
        dispatcher._cache = _Cache(function)
        _CACHES.append(dispatcher._cache)


def missing_from_disk() -> list[str]:
    """The imported kernels that could be on disk, but are not."""
    return [kept._py_func.__name__ for kept in _CACHES if not kept._cache_file._load_index()]
