"""A history file, read once and held as raw cells."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from engine.files.history.delimited import read_delimited
from engine.files.history.grid import Grid
from engine.files.history.workbook import read_workbook
from engine.files.text import read_bytes
from engine.model.errors import InputError
from engine.model.progress import Progress

MAX_FILE_BYTES = 256 * 2**20
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    # A text file is one sheet, whose name is empty.
    sheets: tuple[Grid, ...]
    # The legacy code page that was assumed, if the file did not say.
    guessed_encoding: str | None = None
    encoding: str | None = None
    text_content: bytes | None = field(default=None, repr=False)

    @property
    def sheet_names(self) -> tuple[str, ...]:
        return tuple(sheet.name for sheet in self.sheets)

    def decoded_as(self, encoding: str | None, progress: Progress | None = None) -> "Source":
        """The same file in another encoding. Keep the result, to decode a large file only once."""
        if self.text_content is None or encoding in (None, self.encoding):
            return self
        return _text_source(self.name, self.text_content, encoding, progress or Progress())


def read_source(path: str | os.PathLike[str], progress: Progress | None = None, encoding: str | None = None) -> Source:
    """Read a CSV, TSV or xlsx file, whatever its extension says. Raises InputError."""
    progress = (progress or Progress()).part(0, 1, "Reading")
    name, content = Path(path).name, read_bytes(path, MAX_FILE_BYTES)
    if content.startswith(_OLD_EXCEL_MARK):
        raise InputError(f"{name} is an old .xls workbook or has a password. Save it as xlsx or CSV, without one.")
    if content.startswith(b"PK\x03\x04"):
        source = Source(name, read_workbook(content, progress))
    else:
        source = _text_source(name, content, encoding, progress)
    if not any(sheet.row_count for sheet in source.sheets):
        raise InputError(f"{name} is empty. Export the sales again.")
    progress.report(1.0)
    return source


def _text_source(name: str, content: bytes, encoding: str | None, progress: Progress) -> Source:
    grid, guessed = read_delimited(content, encoding, progress)
    return Source(name, (grid,), guessed, encoding, content)
