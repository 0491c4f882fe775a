import gc
import threading

import pytest
from PySide6.QtCore import QCoreApplication, QEvent
from PySide6.QtWidgets import QMessageBox

from engine.files.scenario_file import Draft
from gui.driving import settle
from gui.theme import apply_theme
from gui.window import MainWindow
from tests.cases import reference


class Conversation:
    """Stands in for the user at message boxes: gives `replies` in turn, and keeps what was said."""

    def __init__(self):
        self.said, self.replies = [], []

    def answer(self, box):
        self.said.append(box.text())
        wanted = self.replies.pop(0) if self.replies else "OK"
        next(each for each in box.buttons() if each.text().replace("&", "") == wanted).click()


@pytest.fixture(autouse=True)
def user(qapp, tmp_path, monkeypatch):
    conversation = Conversation()
    monkeypatch.setenv("CROSSFADE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(QMessageBox, "exec", lambda box: conversation.answer(box))
    # The engine's tests hold its accuracy. Here, fewer seasons only make it quicker.
    monkeypatch.setattr("engine.solvers.fluid.policy.ResolvingPolicy.reviews_simulated", 3000)
    monkeypatch.setattr("engine.solvers.ruled.resolving.RuleBoundPolicy.reviews_simulated", 1500)
    apply_theme("light")
    # As in the program: Qt objects must not be collected on a worker.
    gc.disable()
    yield conversation
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.enable()


@pytest.fixture
def open_window(user):
    windows = []

    def open_window(scenario=None):
        windows.append(window := MainWindow())
        window.resize(1366, 736)
        window.document.open(Draft((scenario or reference("paper_case_5")).to_dict()))
        window.show()
        window.activateWindow()
        settle(window)
        return window

    yield open_window
    for window in windows:
        window.shut_down()
        window.deleteLater()
    assert [each.name for each in threading.enumerate() if each.name.startswith("crossfade")] == []


@pytest.fixture
def window(open_window):
    return open_window()


@pytest.fixture
def type_into(qtbot):
    def type_into(editor, text):
        editor.line.selectAll()
        qtbot.keyClicks(editor.line, text)

    return type_into


@pytest.fixture
def held_solver(monkeypatch):
    """Every solve stops part-way until it is cancelled or `release` is set."""
    from gui import session

    real, started, release = session.plan_with_preview, threading.Event(), threading.Event()

    def held(scenario, method, progress, preview):
        started.set()
        while not release.wait(0.002):
            progress.report(0.5)
        return real(scenario, method, progress, preview)

    def hold():
        monkeypatch.setattr(session, "plan_with_preview", held)
        return started, release

    return hold
