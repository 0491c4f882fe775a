"""Keeps compiled kernels on disk, and never runs one that is older than its sources.

numba's own cache watches only the file that a kernel is defined in. A kernel also has the functions and constants that
it imports compiled into it, so here the cache is stamped with a hash of them all.
"""

import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

from engine.compiled.loading import KERNEL


def sources_of(module: str, root: Path) -> set[Path]:
    """The module's file and those that it imports from its package, and so on through any that are compiled too."""
    imports = re.compile(rf"^(?:from|import) ({module.partition('.')[0]}\.[\w.]+)", re.MULTILINE)
    found, waiting = set[Path](), [module]
    while waiting:
        path = root.joinpath(*waiting.pop().split(".")).with_suffix(".py")
        # An executable holds only the kernels as source, and numba stamps its cache with the executable itself.
        if path not in found and path.exists():
            found.add(path)
            text = path.read_text("utf-8")
            waiting += imports.findall(text) if re.search(r"^from (numba|.*\.caching)\b", text, re.MULTILINE) else []
    return found


def cached_kernel(signature: str | None = None, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`njit`, for a kernel that Python calls. With a signature it is compiled, or loaded, at once."""

    def decorate(function: Callable[..., Any]) -> Any:
        root = Path(function.__globals__["__file__"]).parents[function.__module__.count(".")]
        sources = b"".join(path.read_bytes() for path in sorted(sources_of(function.__module__, root)))
        kernel = njit(cache=True, **KERNEL, **options)(function)
        # numba has no public way to add to the stamp. A test holds that this one works.
        index = kernel._cache._cache_file
        index._source_stamp = (index._source_stamp, hashlib.sha256(sources).hexdigest())
        if signature:
            kernel.compile(signature)
            kernel.disable_compile()
        return kernel

    return decorate
