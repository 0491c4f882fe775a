"""An xlsx, xlsb, xls or ods workbook into Grids."""

import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from engine.files.history.containers import spreadsheet_child
from engine.files.history.grid import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, SIZE_LIMITS, Cells, Grid, check_size
from engine.model.errors import InputError, TooLargeError
from engine.model.progress import Progress


def read_spreadsheet(name: str, content: bytes, progress: Progress) -> list[Grid]:
    """Every worksheet, the hidden ones last."""
    program = [sys.executable] if getattr(sys, "frozen", False) else [sys.executable, "-P", spreadsheet_child.__file__]
    with tempfile.TemporaryDirectory(prefix="crossfade-", ignore_cleanup_errors=True) as folder:
        source, target = Path(folder, "workbook"), Path(folder, "cells")
        source.write_bytes(content)
        command = [*program, spreadsheet_child.FLAG, *map(str, (source, target, MAX_ROWS, MAX_COLUMNS, MAX_CELLS))]
        quiet, flags = subprocess.DEVNULL, getattr(subprocess, "CREATE_NO_WINDOW", 0)
        with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, creationflags=flags) as child:
            try:
                while not _ended(child):
                    progress.check()
            finally:
                child.kill()
        answer = pickle.loads(target.read_bytes()) if child.returncode == 0 else {}
    if "size" in answer:
        check_size(*answer["size"])
    if "password" in answer:
        raise InputError(f"{name} has a password. Save it again without one.")
    if "damaged" in answer:
        raise InputError(
            f"{name} is damaged, or is not a workbook. Open it in a spreadsheet program and save it again."
        )
    if "sheets" not in answer:
        raise TooLargeError(f"{name} is damaged, or has a cell so far out that it passes {SIZE_LIMITS}")
    return [
        Grid(
            title,
            tuple(Cells(np.frombuffer(codes, np.int32), values) for codes, values in columns),
            remarks=tuple(answer["remarks"]),
        )
        for title, columns in answer["sheets"]
    ]


def _ended(child: "subprocess.Popen[bytes]") -> bool:
    try:
        child.wait(0.03)
    except subprocess.TimeoutExpired:
        return False
    return True
