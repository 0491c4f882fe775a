"""Autosave to a side file, and recovery from it after a crash. The user's own file is never touched."""

import contextlib
import json
import logging
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PySide6.QtCore import QLockFile, QObject, QTimer

from engine import InputError
from engine.files.atomic import write_file
from engine.files.scenario_file import Draft, read_draft, scenario_text
from gui import storage
from gui.document import Document

_AUTOSAVE_MS = 500


def _lock_for(side_file: Path) -> QLockFile:
    lock = QLockFile(str(side_file.with_suffix(".lock")))
    # Stale only when its process has gone, however long ago it was taken.
    lock.setStaleLockTime(0)
    return lock


@dataclass(frozen=True)
class Abandoned:
    side_file: Path
    draft: Draft
    path: Path | None


def abandoned_work() -> list[Abandoned]:
    """What windows that are no longer running left unsaved, newest first."""
    found = []
    for side_file in sorted(
        (storage.home() / "recovery").glob("*.toml"), reverse=True, key=lambda at: at.stat().st_mtime
    ):
        lock = _lock_for(side_file)
        if lock.tryLock(0):
            with contextlib.suppress(InputError, ValueError):
                draft = read_draft(side_file)
                header, _, text = draft.text.partition("\n")
                path = json.loads(header.removeprefix("#"))
                found.append(Abandoned(side_file, Draft(draft.data, text), Path(path) if path else None))
            lock.unlock()
    return found


class Autosave(QObject):
    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document, self._closed = document, False
        self.side_file = storage.home() / "recovery" / f"{uuid.uuid4().hex}.toml"
        with contextlib.suppress(OSError):
            self.side_file.parent.mkdir(parents=True, exist_ok=True)
        self._lock = _lock_for(self.side_file)
        self._lock.tryLock(0)
        # Not a job: Cancel must not stop it, and its writes must stay in order.
        self._writer = ThreadPoolExecutor(1, "crossfade-autosave")
        self._timer = QTimer(self, interval=_AUTOSAVE_MS, singleShot=True)
        self._timer.timeout.connect(self._queue)
        document.changed.connect(self._schedule)
        document.saved.connect(self._queue)

    def _schedule(self) -> None:
        # Not restarted, so that steady typing cannot put the save off.
        if not self._timer.isActive():
            self._timer.start()

    def _queue(self) -> None:
        document = self._document
        if self._closed:
            return
        self._writer.submit(self._write, document.data if document.modified else None, document.text, document.path)

    def flush(self) -> bool:
        """Save now, and say whether the side file is there."""
        self._queue()
        return self._writer.submit(self.side_file.exists).result()

    def _write(self, data: dict[str, Any] | None, original: str, path: Path | None) -> None:
        try:
            if data is None:
                self.side_file.unlink(missing_ok=True)
            else:
                header = json.dumps(str(path) if path else "")
                write_file(self.side_file, f"# {header}\n{scenario_text(data, original)}".encode())
        except (InputError, OSError):
            logging.getLogger(__name__).warning("Autosave failed.", exc_info=True)

    def close(self) -> None:
        """The user has saved or chosen not to."""
        if self._closed:
            return
        self._closed = True
        self._timer.stop()
        self._writer.submit(self._write, None, "", None)
        self._writer.shutdown()
        self._lock.unlock()
