"""The answer, above every page: what to buy, what to charge now, what to expect."""

from dataclasses import replace

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QWidget

from engine.report.formatting import period_name
from engine.report.headline import profit_text, range_text, risk_sentences
from engine.report.plan import accuracy, answer_table, method_notes, order_notes
from engine.report.policies import policy_headlines
from engine.report.studies import change_text
from engine.report.warnings import plan_warnings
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
        self.range, self.odds = label(wrap=False), label()
        self.table.setFrameShape(QFrame.Shape.NoFrame)
        self.table.source.wraps_titles = False
        self.warnings, self.change = label(role=PROBLEM), label(role=Role.Link)
        figure = boxed(down(self.heading, self.profit, self.range, None))
        figure.setMinimumWidth(190)
        self.profit.setContentsMargins(0, 0, 14, 0)
        figure.layout().setSpacing(0)  # type: ignore[union-attr]
        layout = down(
            across(figure, self.table), self.odds, self.worth, self.change, self.warnings, self.method, margin=8
        )
        layout.setSpacing(3)
        self.setLayout(layout)
        self.setBackgroundRole(Role.Base)
        self.setAutoFillBackground(True)
        self.veil = Veil(self)
        session.changed.connect(self._show)
        session.annotated.connect(self._show)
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
                for line in (self.range, self.odds, self.worth, self.change, self.warnings, self.method):
                    say(line, " " if line not in (self.change, self.warnings) else "")
            return
        scenario, risk = plan.scenario, session.risk
        # The bound behind `accuracy` takes time, and comes with the range.
        heading, words = (
            "Profit for the season" if plan.season else "Expected profit",
            [accuracy(plan) if risk else "", *method_notes(plan)],
        )
        # A space holds the line's place, so that the pages below do not jump when it arrives.
        worth = " ".join([*order_notes(plan), *(policy_headlines(session.comparison) if session.comparison else [" "])])
        if plan.provisional:
            ruled = session.document.scenario is not None and session.document.scenario.has_rules
            heading = "Provisional profit"
            words = [f"Provisional{', and before price rules' if ruled else ''}.", accuracy(plan)]
        self.heading.setText(heading)
        self.heading.setForegroundRole(PROBLEM if plan.provisional else self.method.foregroundRole())
        self.profit.setText(profit_text(plan))
        self.range.setText(f"{range_text(risk)},\nfour times in five" if risk else " \n ")
        self.odds.setText(" ".join(risk_sentences(risk)) if risk else " ")
        self.table.show_table(
            replace(answer_table(plan, risk), title=f"The plan, from {period_name(scenario, plan.period)}")
        )
        self.table.show()
        self.worth.setText(worth)
        say(self.change, change_text(plan, session.baseline) if session.baseline else "")
        say(self.warnings, "\n".join(plan_warnings(plan)))
        self.method.setText(" ".join(words).strip())
        self.veil.hide()
        # It grows but does not shrink, so that the pages below do not jump with every edit.
        self.setMinimumHeight(max(self.minimumHeight(), self.heightForWidth(self.width())) if self.isVisible() else 0)

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self.setMinimumHeight(0)
