import os
import subprocess
import sys

from engine.compiled.loading import compiling
from gui.application import open_window
from gui.dialogs.history import HistoryDialog
from gui.driving import settle, wait_until
from gui.jobs import Runner
from tests.cases import ROOT

CLOSED_WHILE_COMPILING = """
import sys, threading
from PySide6.QtCore import QTimer
import gui.application
from engine.compiled.loading import compiling
from gui.jobs import Runner

def opened(path, original=gui.application.open_window):
    window = original(path)
    print(sorted({"numpy", "pyqtgraph", "pydantic"} & set(sys.modules)), window.start.isVisible(), flush=True)
    Runner(window.jobs, window).start(lambda *_: (compiling.begin(), threading.Event().wait()))
    timer = QTimer(window, interval=10)
    timer.timeout.connect(lambda: compiling and window.close())
    timer.start()
    return window

gui.application.open_window = opened
sys.exit(gui.application.run_window(None))
"""


def test_the_start_page_comes_before_the_engine_and_closing_does_not_wait_for_a_compilation(tmp_path):
    command, environment = [sys.executable, "-c", CLOSED_WHILE_COMPILING], {"CROSSFADE_HOME": str(tmp_path)}
    assert subprocess.check_output(command, cwd=ROOT, env=os.environ | environment, timeout=120).split() == [
        b"[]",
        b"True",
    ]


def test_work_that_nobody_asked_for_shows_no_progress_but_compiling_is_told(qtbot, monkeypatch, tmp_path):
    monkeypatch.setenv("CROSSFADE_HOME", str(tmp_path))
    monkeypatch.setattr("gui.application._load_kernels_when_idle", lambda window: None)
    window, shown, going = open_window(None), set(), [True]
    window.jobs.status.connect(lambda *_: shown.add((window.activity.words.text(), window.activity.bar.isVisible())))
    window.start.buttons["Guided set-up"].setFocus()
    wait_until(lambda: window.furnished)

    def work(progress, _):
        while going:
            progress.part(0, 1, "Solving").report(0.5)

    Runner(window.jobs, window).start(work, "")
    monkeypatch.setattr(compiling, "_depth", 1)
    wait_until(lambda: window.activity.isVisible())
    going.clear()
    settle(window)
    assert shown == {("", False), (compiling.WORDS, False)} and window.start.isVisible()
    window.shut_down()
    window.deleteLater()


def test_a_sales_file_given_at_the_start_is_imported_over_the_window(user, monkeypatch, tmp_path):
    monkeypatch.setenv("CROSSFADE_HOME", str(tmp_path))
    monkeypatch.setattr("gui.application._load_kernels_when_idle", lambda window: None)
    (path := tmp_path / "sales.csv").write_text("week,product,units\n1,A,5\n2,A,7\n3,A,6\n")
    window = open_window(path)
    assert window.isVisible() and not window.findChild(HistoryDialog)
    wait_until(lambda: window.findChild(HistoryDialog))
    settle(window)
    assert (window.findChild(HistoryDialog).importer.reading.total_units, user.said) == (18, [])
    window.shut_down()
    window.deleteLater()
