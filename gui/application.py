"""Starting the program."""

import contextlib
import gc
import logging
import os
import sys
from logging.handlers import RotatingFileHandler
from pathlib import Path

from PySide6.QtCore import QObject, QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

import resources
from engine import Progress, __version__
from gui import storage
from gui.dialogs.error import ErrorReporter
from gui.jobs import Runner, after_importing
from gui.theme import apply_theme
from gui.window import FURNISHINGS, MainWindow


class _Collector(QObject):
    """Collects garbage on the GUI thread only: a Qt object destroyed on a worker would crash the program."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._rounds = self._modules = 0
        gc.disable()
        self.startTimer(100)

    def timerEvent(self, event: object) -> None:
        self._rounds += 1
        if len(sys.modules) != self._modules:
            # Modules will never be garbage, and looking through them would stall the window.
            self._modules = len(sys.modules)
            gc.freeze()
        elif gc.get_count()[0] > 700 or self._rounds % 300 == 0:
            gc.collect(1 if self._rounds % 300 else 2)


def prepare(application: QApplication) -> None:
    def follow_theme() -> None:
        apply_theme(str(storage.settings().value("theme", "system")))

    application.setApplicationName("Crossfade")
    application.setApplicationVersion(__version__)
    application.setWindowIcon(QIcon(str(resources.ICON)))
    application.setStyle("Fusion")
    application.styleHints().colorSchemeChanged.connect(follow_theme)
    follow_theme()
    _Collector(application)
    # Drawing takes the interpreter lock back hundreds of times a frame, and a busy worker keeps it this long each time.
    # Windows counts in whole milliseconds, and with less, waiting threads would spin.
    sys.setswitchinterval(0.001 if sys.platform == "win32" else 0.0001)


def start_log() -> None:
    with contextlib.suppress(OSError):
        storage.home().mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(storage.log_file(), maxBytes=2**20, backupCount=1, encoding="utf-8", delay=True)
        logging.basicConfig(handlers=[handler], format=f"%(asctime)s {__version__} %(name)s: %(message)s", force=True)


def _load_kernels_when_idle(window: MainWindow) -> None:
    """While the user reads the start page, or the first plan."""

    def load(progress: Progress, _: object) -> None:
        from engine.planning.warm_up import load_kernels_for_rules, load_kernels_with_twins

        load_kernels_for_rules(progress)
        load_kernels_with_twins(progress)

    def look() -> None:
        if not window.jobs.busy:
            timer.stop()
            Runner(window.jobs, window).start(load, "")

    timer = QTimer(window, interval=200)
    timer.timeout.connect(look)
    timer.start()


def open_window(path: Path | None) -> MainWindow:
    """With no file, the start page can be used while the rest is still being imported."""
    window = MainWindow(furnished=path is not None)
    # A dialog that is shown before its window ends up behind it.
    later = path if path and window.files.opens_a_dialog(path) else None
    if later or not (path and window.files.open(path)):
        window.show_start()
    window.show()
    window.repaint()

    def finish() -> None:
        if later:
            window.files.open(later)
        window.furnish()
        _load_kernels_when_idle(window)
        window.files.offer_recovery()

    QTimer.singleShot(0, window, lambda: after_importing(window.jobs, window, FURNISHINGS, finish))
    return window


def run_window(path: Path | None) -> int:
    application = QApplication(sys.argv[:1])
    prepare(application)
    start_log()
    window = open_window(path)
    sys.excepthook = ErrorReporter(window)
    status = application.exec()
    if window.jobs.any_left:
        # A compilation cannot be stopped, and would keep a process with no window running.
        storage.settings().sync()
        logging.shutdown()
        os._exit(status)
    return status
