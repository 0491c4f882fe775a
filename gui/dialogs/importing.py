"""Reading a sales file in the background, with a preview of what was understood. Two dialogs share it."""

import contextlib
import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from engine import InputError, Progress
from engine.files.history import (
    ChoiceNeeded,
    LaunchFinder,
    Layout,
    Options,
    Reading,
    Source,
    TooManyProducts,
    find_layout,
    interpret,
    read_source,
    reading_sheet,
    remember,
    sample_table,
    with_remembered,
)
from engine.report.tables import Sheet
from gui.forms.import_form import ImportForm
from gui.jobs import Jobs, Runner, failure_text
from gui.widgets.activity import Activity
from gui.widgets.basics import (
    across,
    boxed,
    button,
    clear,
    down,
    label,
    literal,
    problem_label,
    say,
    scrolling,
    side_panel,
)
from gui.widgets.saving import SALES_SUFFIXES, ask_to_open, protect
from gui.widgets.sheet import SheetView, TitledTable

_MOST_ANSWERS = 6
_INVITATION = (
    "Choose a file of sales, as your shop or ERP system exports it. "
    "It needs dates or period numbers and units sold, and should have "
    "prices or revenue. One row a product and period, columns for each product, or invoice lines will all do."
)


class Importer(QWidget):
    # `reading` has changed. It is None while the file is being read, or cannot be.
    changed = Signal()

    def __init__(self, jobs: Jobs, starting: Options | None = None) -> None:
        super().__init__()
        self.reading: Reading | None = None
        self._starting = starting or Options()
        self.path: Path | None = None
        self._source: Source | None = None
        self.form, self.preview, self.raw = (
            ImportForm(),
            SheetView(lead=2, charts_first=True),
            TitledTable(),
        )
        self.file_name, self.problem, self.answers = label("No file chosen", bold=True), problem_label(), down()
        self.top = across(button("Choose a file…", self.choose_file), self.file_name, Activity(jobs), stretch=1)
        shown = down(self.problem, self.answers, self.preview, self.raw, None)
        self.setLayout(down(self.top, across(side_panel(self.form, 54), scrolling(boxed(shown)))))
        self.form.setEnabled(False)
        self.raw.hide()
        self.preview.show_sheet(Sheet("", (), notes=(_INVITATION,)))
        self.runner = Runner(jobs, self)
        self.runner.partial.connect(self._show_layout)
        self.runner.finished.connect(self._show_reading)
        self.runner.failed.connect(self._show_failure)
        self.runner.cancelled.connect(lambda: self.preview.withhold("Cancelled."))
        self.form.changed.connect(self._read)

    def choose_file(self) -> None:
        if path := ask_to_open(self, "Sales file", f"Sales (*{' *'.join(SALES_SUFFIXES)})"):
            self.open(path)

    def open(self, path: Path) -> None:
        self.path, self._source = path, None
        protect(path)
        self.file_name.setText(path.name)
        self.form.start_afresh(self._starting)
        self.form.setEnabled(True)
        self.raw.hide()
        self._read()

    def keep_reading(self) -> None:
        """Remember any corrections for the next file with these titles."""
        if self.reading:
            with contextlib.suppress(InputError):
                remember(self.reading.layout.headers, self.form.options)

    def launch_finder(self) -> LaunchFinder:
        """For the file as it is read now."""
        assert self._source
        assert self.reading
        return LaunchFinder(self._source, self.form.options, self.reading.history)

    def _read(self) -> None:
        path, known, options = self.path, self._source, self.form.options
        assert path
        self.reading = None
        self.changed.emit()
        self.preview.withhold()

        def work(progress: Progress, hand_over: Callable[[Any], None]) -> tuple[Reading, Sheet]:
            if not isinstance(options.header_row, int | None):
                raise InputError("“Titles in row” must be a whole number.")
            part = progress.part(0, 0.6)
            fresh = known is None or (known.encoding and not options.encoding)
            source = (
                read_source(path, part, options.encoding)
                if fresh or not known
                else known.decoded_as(options.encoding, part)
            )
            # Only when the file is first read, so that a remembered choice can be taken back.
            used = options if known else with_remembered(source, options)
            hand_over((source, find_layout(source, used), used if used != options else None))
            reading = interpret(source, used, progress.part(0.6, 1))
            sheet = reading_sheet(reading)
            return reading, replace(sheet, tables=sheet.tables[1:], notes=reading.forecast_notes)

        self.runner.start(work, "Reading")

    def _show_layout(self, found: tuple[Source, Layout, Options | None]) -> None:
        self._source, layout, remembered = found
        if remembered:
            self.form.start_afresh(remembered)
            self.file_name.setText(f"{self._source.name}, read as you corrected the last such file")
        self.form.show_layout(self._source, layout)
        self.raw.show_table(replace(sample_table(layout), title="The file's first rows"))

    def _show_reading(self, found: tuple[Reading, Sheet]) -> None:
        self.reading, sheet = found
        self._tell("")
        self.form.show_reading(self.reading)
        self.preview.show_sheet(sheet)
        self.changed.emit()

    def _show_failure(self, error: Exception) -> None:
        self.preview.show_sheet(None)
        self._tell(
            "\n".join(each.message for each in error.problems) if isinstance(error, InputError) else failure_text(error)
        )
        if isinstance(error, TooManyProducts):
            self.form.offer_stores(error.stores)
            self.form.suggest_groups(error.groups)
            if not self.form.options.products:
                self.form.products.offer(tuple(choice.label for choice in error.choices), (), error.pairs)
        elif isinstance(error, ChoiceNeeded):
            self._offer(error)

    def ask(self, question: ChoiceNeeded) -> None:
        self._tell(question.question)
        self._offer(question)

    def _offer(self, question: ChoiceNeeded) -> None:
        """The likeliest answer is first."""
        answer = (
            self.form.add_groups
            if question.option == "groups"
            else functools.partial(self.form.choose, question.option)
        )
        for value, words in question.choices[:_MOST_ANSWERS]:
            shown = self.fontMetrics().elidedText(words[0].upper() + words[1:], Qt.TextElideMode.ElideRight, 680)
            self.answers.addLayout(across(button(literal(shown), functools.partial(answer, value), words), None))

    def _tell(self, problem: str) -> None:
        say(self.problem, problem)
        clear(self.answers)
