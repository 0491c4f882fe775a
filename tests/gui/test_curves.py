import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication

from engine.model.scenario import Horizon
from gui.driving import settle
from gui.widgets.curve_shapes import Setting, reshaped, values_of
from tests.gui.conftest import PLANNER, choose

OLD, NEW = (("products", at, "forecast") for at in (0, 1))
MILESTONES = PLANNER["products"][0]["forecast"]
EIGHT = [80, 70, 60, 50, 40, 30, 20, 10]
LEFT = Qt.MouseButton.LeftButton


def copy(cells, between="\r\n"):
    QGuiApplication.clipboard().setText(between.join(map(str, cells)) + "\r\n")


@pytest.fixture
def drag(qtbot):
    def drag(chart, start, end):
        start, end = (chart.position(*point).toPoint() for point in (start, end))
        qtbot.mousePress(chart.viewport(), LEFT, pos=start)
        for part in (0.3, 0.6, 1):
            qtbot.mouseMove(chart.viewport(), start + (end - start) * part)
        qtbot.mouseRelease(chart.viewport(), LEFT, pos=end)

    return drag


@pytest.mark.parametrize(
    ("place", "cells", "between", "expected"),
    [
        (OLD, ["Units", *EIGHT], "\r\n", EIGHT),
        (OLD, ["Old", *EIGHT], "\t", EIGHT),
        (OLD, [f"2027-02-0{at + 1}\t{each}" for at, each in enumerate(EIGHT)], "\n", EIGHT),
        (OLD, ["Week\tUnits", "1\t90", "5\t40,5", "8\t10"], "\n", {"points": [[1, 90], [5, 40.5], [8, 10]]}),
        (OLD, ["", *EIGHT[1:]], "\n", [0, *EIGHT[1:]]),
        (NEW, EIGHT[2:], "\n", [0, 0, *EIGHT[2:]]),
        (NEW, ["", "", *EIGHT[2:]], "\t", [0, 0, *EIGHT[2:]]),
    ],
)
def test_cells_are_pasted_straight_into_the_form(planner, press, place, cells, between, expected):
    before, editor = planner.document.data, planner.form.rows[place].editor
    copy(cells, between)
    press(editor.points.line if place == OLD else editor.table, "Ctrl+V")
    assert (planner.document.get(place), planner.document.problems) == (expected, ())
    press(editor.shape, "Ctrl+Z")
    assert planner.document.data == before


def test_a_paste_from_a_fields_own_menu_is_read_as_cells(planner):
    copy(EIGHT)
    planner.form.rows["products", 0, "price"].editor.number.line.paste()
    assert planner.document.get(("products", 0, "price")) == EIGHT


def test_a_paste_of_the_wrong_length_is_kept_and_marked(planner):
    row = planner.form.rows[OLD]
    copy([*EIGHT, 5])
    row.editor.paste_button.click()
    assert "has 9 values for 8 periods" in row.problem.text()
    dialog = row.editor.edit()
    assert "OK leaves out the last 1" in dialog.problem.text()
    dialog.reject()
    assert planner.document.get(OLD) == [*EIGHT, 5]
    row.editor.edit().ok.click()
    assert (planner.document.get(OLD), row.problem.text()) == (EIGHT, "")


@pytest.mark.parametrize(
    ("cells", "words"),
    [([1, "n/a", 3], "is not a number"), ([1, "", 3], "Cell 2"), (["1\t2\t3"] * 3, "3 × 3"), ([], "no numbers")],
)
def test_an_unreadable_paste_changes_nothing(planner, cells, words):
    editor = planner.form.rows[OLD].editor
    copy(cells)
    editor.paste_button.click()
    assert words in editor.refusal.text()
    assert planner.document.get(OLD) == MILESTONES


def test_a_paste_that_reads_two_ways_is_asked_about(planner, user):
    user.replies = ["1500"]
    copy(["1,500"] * 8)
    planner.form.rows[OLD].editor.paste_button.click()
    assert planner.document.get(OLD) == [1500] * 8


def test_milestones_are_typed(planner, type_into, press):
    row = planner.form.rows[OLD]
    type_into(row.editor.points, "1: 90; 5")
    assert "period: value" in row.problem.text()
    type_into(row.editor.points, "1: 90; 5: 40,5; 8: 0")
    assert planner.document.get(OLD) == {"points": [[1, 90], [5, 40.5], [8, 0]]}
    assert planner.form.products[0].chart.points == [(1, 90), (5, 40.5), (8, 0)]
    press(row.editor.points.line, "Ctrl+Z")
    assert row.editor.value() == planner.document.get(OLD) == MILESTONES


def test_each_drag_in_the_form_is_one_step_to_undo(planner, drag):
    chart, stack = planner.form.products[0].chart, planner.document.undo_stack
    drag(chart, (4, 70), (5, 40))
    period, value = planner.document.get(OLD)["points"][1]
    assert (period, value) == pytest.approx((5, 40), abs=3)
    drag(chart, (period, value), (12, -50))
    assert (planner.document.get(OLD)["points"][1], stack.count()) == ([7, 0], 2)
    stack.setIndex(0)
    assert chart.points == [(1, 100), (4, 70), (8, 20)]


def test_the_editor_drags_a_periods_value_beside_the_other_forecasts(planner, drag, press):
    dialog = planner.form.rows[NEW].editor.edit()
    settle(planner)
    drag(dialog.chart, (4, 30), (6, 60))
    assert dialog.curve == pytest.approx([0, 0, 10, 60, 50, 70, 80, 90], abs=0.5)
    assert float(dialog.table.currentIndex().data()) == dialog.curve[3]
    press(dialog.chart, "Ctrl+Z")
    assert dialog.chart.read_out.text().startswith("Week 4, 22 Feb 2027")
    assert [each.values[3] for each in dialog.chart.chart.table.columns[1:]] == [30, 70, 100]
    assert planner.document.undo_stack.count() == 0


def test_the_editor_adds_moves_and_removes_milestones(planner, press, qtbot):
    dialog = planner.form.rows[OLD].editor.edit()
    settle(planner)
    press(dialog.chart, "Right", "Up", "Up", "Shift+Left")
    assert dialog.curve["points"][1] == [3, 72]
    press(dialog.chart, "Ins")
    assert [period for period, _ in dialog.curve["points"]] == [1, 3, 6, 8]
    press(dialog.chart, "Left", "Del")
    qtbot.mouseDClick(dialog.chart.viewport(), LEFT, pos=dialog.chart.position(2, 20).toPoint())
    assert dialog.curve["points"][1] == pytest.approx([2, 20], abs=0.5)
    press(dialog.table, "Del", "Down", "Down", "5")
    qtbot.keyClicks(dialog.focusWidget(), "5\r")
    qtbot.waitUntil(lambda: [4, 55] in dialog.curve["points"])
    dialog.ok.click()
    assert [period for period, _ in planner.document.get(OLD)["points"]] == [1, 4, 6, 8]
    assert planner.document.undo_stack.count() == 1


def test_the_editor_takes_some_values_only_at_a_chosen_row(planner, press):
    dialog = planner.form.rows[NEW].editor.edit()
    copy([1, 2])
    press(dialog.chart, "Ctrl+V")
    assert ("2 values for 8 weeks" in dialog.problem.text(), dialog.changed) == (True, False)
    dialog.table.setCurrentIndex(dialog.table.model().index(4, 0))
    press(dialog.table, "Ctrl+V")
    assert dialog.curve == [0, 0, 10, 30, 1, 2, 80, 90]


def test_changing_shape_keeps_the_values_from_the_launch_on(planner):
    editor, horizon = planner.form.rows[NEW].editor, planner.document.scenario.horizon
    for shape in ("points", "table"):
        choose(editor.shape, shape)
        assert values_of(planner.document.get(NEW), horizon)[2:] == pytest.approx([10, 30, 50, 70, 80, 90], abs=0.4)
    for shape in ("line", "number"):
        choose(editor.shape, shape)
        assert values_of(planner.document.get(NEW), horizon)[2:].sum() == pytest.approx(330, abs=1)


def test_a_trend_through_a_steep_forecast_keeps_its_total_and_stays_above_zero():
    setting = Setting(Horizon(unit="week", periods=6), "", "", floor=0.0)
    values = values_of(reshaped([600, 0, 0, 0, 0, 0], "line", setting), setting.horizon)
    assert (values.sum(), np.all(values >= 0)) == (pytest.approx(600, rel=1e-4), True)
