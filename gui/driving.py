"""Driving a real window without a user: for the self-test, the screenshots, the benchmarks and the tests."""

from collections.abc import Callable

from PySide6.QtCore import QDeadlineTimer, QEventLoop, QTimer

from gui.session import State
from gui.widgets.plot import Plot
from gui.widgets.sheet import SheetView
from gui.window import MainWindow


def wait_until(done: Callable[[], object], seconds: float = 120) -> None:
    loop, timer, deadline = QEventLoop(), QTimer(interval=4), QDeadlineTimer(int(seconds * 1000))
    timer.timeout.connect(lambda: loop.quit() if done() or deadline.hasExpired() else None)
    timer.start()
    loop.exec()
    timer.stop()
    if not done():
        raise TimeoutError(f"Still waiting after {seconds:g} s.")


def settle(window: MainWindow) -> None:
    """Wait until nothing is being worked out or drawn."""

    def idle() -> bool:
        if window.jobs.busy or window.session.state in (State.SOLVING, State.PROVISIONAL):
            return False
        drawing = any(view.drawing for view in window.findChildren(SheetView))
        drawing |= any(
            plot.outdated and not plot.viewport().visibleRegion().isEmpty() for plot in window.findChildren(Plot)
        )
        return not drawing

    # Again, because the last drawing step leaves a layout and a repaint in the queue.
    for _ in range(3):
        wait_until(idle)
