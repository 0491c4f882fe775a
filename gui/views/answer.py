"""The answer, above every page: what to buy, what to charge now, what to expect."""

from dataclasses import replace

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QWidget

from engine.report.formatting import money, period_name
from engine.report.plan import accuracy, answer_table, method_notes, plan_warnings
from engine.report.policies import policy_headlines
from engine.report.studies import change_text
from gui.session import Session, State
from gui.theme import PROBLEM, Role
from gui.widgets.basics import Veil, across, boxed, down, label, note, say
from gui.widgets.table import TableView


class Answer(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.heading, self.profit = note("Expected profit"), label("–", scale=1.9, bold=True, wrap=False)
        self.table, self.worth, self.method = TableView(most_rows=4), label(), note()
        self.table.setFrameShape(QFrame.Shape.NoFrame)
        self.table.source.wraps_titles = False
        self.warnings, self.change = label(role=PROBLEM), label(role=Role.Link)
        figure = boxed(down(self.heading, self.profit, None))
        figure.setMinimumWidth(190)
        self.profit.setContentsMargins(0, 0, 14, 0)
        figure.layout().setSpacing(0)  # type: ignore[union-attr]
        layout = down(across(figure, self.table), self.worth, self.change, self.warnings, self.method, margin=8)
        layout.setSpacing(3)
        self.setLayout(layout)
        self.setBackgroundRole(Role.Base)
        self.setAutoFillBackground(True)
        self.veil = Veil(self)
        session.changed.connect(self._show)
        session.annotated.connect(self._annotate)
        session.document.replaced.connect(lambda: self.setMinimumHeight(0))

    def _show(self) -> None:
        session, plan = self.session, self.session.plan
        if session.state not in (State.CURRENT, State.PROVISIONAL) or plan is None:
            problems = session.document.problems
            mend = f"Out of date. Correct the marked input{'s' if len(problems) > 1 else ''} on the left."
            self.veil.lower_with({State.INVALID: mend, State.STOPPED: session.message}.get(session.state, ""))
            if plan is None:
                self.profit.setText("–")
                self.table.hide()
                for line in (self.worth, self.change, self.warnings, self.method):
                    say(line, " " if line in (self.worth, self.method) else "")
            return
        scenario = plan.scenario
        self.heading.setText("Provisional profit" if plan.provisional else "Expected profit")
        self.heading.setForegroundRole(PROBLEM if plan.provisional else self.method.foregroundRole())
        self.profit.setText(("≈ " if plan.standard_error is not None else "") + money(scenario, plan.expected_profit))
        self.table.show_table(replace(answer_table(plan), title=f"The plan, from {period_name(scenario, plan.period)}"))
        self.table.show()
        say(self.warnings, "\n".join(plan_warnings(plan)))
        words = [accuracy(plan), *method_notes(plan)]
        if plan.provisional:
            ruled = session.document.scenario is not None and session.document.scenario.has_rules
            words = [f"Provisional{', and before price rules' if ruled else ''}.", accuracy(plan)]
        self.method.setText(" ".join(words))
        self._annotate()
        self.veil.hide()
        # It grows but does not shrink, so that the pages below do not jump with every edit.
        self.setMinimumHeight(max(self.minimumHeight(), self.heightForWidth(self.width())) if self.isVisible() else 0)

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self.setMinimumHeight(0)

    def _annotate(self) -> None:
        session = self.session
        # A space holds the line's place, so that the pages below do not jump when it arrives.
        self.worth.setText(" ".join(policy_headlines(session.comparison)) if session.comparison else " ")
        say(self.change, change_text(session.plan, session.baseline) if session.plan and session.baseline else "")
