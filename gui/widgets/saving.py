"""Asking where to save, and saying so when it fails."""

import re
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from engine import InputError
from engine.files.atomic import same_file, write_file
from gui import storage
from gui.widgets.basics import ask

SALES_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
    ".xml",
    ".htm",
    ".html",
    ".zip",
    ".gz",
)
_KINDS = {
    "toml": "Crossfade scenario",
    "xlsx": "Excel workbook",
    "csv": "CSV file",
    "pdf": "PDF report",
    "png": "PNG image",
    "svg": "SVG drawing",
}

_inputs: set[Path] = set()


def _folder() -> Path:
    return Path(str(storage.settings().value("folder", str(Path.home()))))


def _chosen(dialog: QFileDialog) -> Path | None:
    path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    if path:
        storage.settings().setValue("folder", str(path.parent))
    return path


def ask_to_open(parent: QWidget, title: str, kinds: str) -> Path | None:
    dialog = QFileDialog(parent, title, str(_folder()), f"{kinds};;All files (*)")
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    return _chosen(dialog)


def ask_for_folder(parent: QWidget) -> Path | None:
    dialog = QFileDialog(parent, "Open a folder of plans", str(_folder()))
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    return _chosen(dialog)


def ask_to_save(parent: QWidget, name: str, suffix: str) -> Path | None:
    stem = re.sub(r'[\s\\/:*?"<>|]+', " ", name).strip()[:80] or "Crossfade"
    kind = _KINDS[suffix]
    dialog = QFileDialog(parent, f"Save as {kind}", str(_folder() / f"{stem}.{suffix}"), f"{kind} (*.{suffix})")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suffix)
    path = _chosen(dialog)
    if path and any(same_file(path, each) for each in _inputs):
        ask(parent, f"{path.name} was read as an input, so it is not written over.", detail="Choose another name.")
        return None
    return path


def protect(path: Path) -> None:
    """No dialog will save over this file from now on."""
    _inputs.add(path)


def save_bytes(parent: QWidget, name: str, suffix: str, content: bytes) -> None:
    if path := ask_to_save(parent, name, suffix):
        try:
            write_file(path, content)
        except InputError as error:
            ask(parent, str(error))
