"""The kernels for rules, loaded when they are first needed. Unlike the exact method's, they have no numpy twin."""

import importlib
from types import ModuleType

from engine.model.errors import InputError


def kernel(name: str) -> ModuleType:
    try:
        return importlib.import_module(f"engine.solvers.ruled.{name}")
    except (ImportError, OSError) as error:
        message = (
            f"Price rules at this volume need numba, which could not be loaded ({error}). Install Crossfade again."
        )
        raise InputError(message) from error
