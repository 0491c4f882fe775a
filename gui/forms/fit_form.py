"""The questions that go with the paper's estimator."""

from PySide6.QtWidgets import QCheckBox

from engine.forecast.history.sales import History
from engine.forecast.paper.pins import Pins
from engine.forecast.paper.results import Fit
from engine.forecast.paper.to_scenario import placeholder_terms
from engine.forecast.terms import Terms
from engine.report.fields import FIELDS, Field
from gui.forms.history_form import GUESSES, LABELS, HistoryForm
from gui.forms.questions import Questions
from gui.theme import PROBLEM
from gui.widgets.basics import Fold, down, label, note, say, short
from gui.widgets.editors import ChoiceEditor, NumberEditor

_TRANSITIONS = {"rest": "The rest of this changeover", "next": "The next changeover"}


class FitForm(HistoryForm):
    def __init__(self, history: History) -> None:
        super().__init__(history, "For the best seller, if its price alone is cut.", "from the sales")
        self._fit: Fit | None = None
        self.pinned = Questions(LABELS)
        self.parts.append(self.pinned)
        self.question = label(role=PROBLEM, bold=True)
        self.accept_poor = QCheckBox("Use this poor fit as a rough guide")
        self.accept_poor.setToolTip("Make a plan from it all the same; the plan's name will say so.")
        for key in ("price_sensitivity", "arrivals"):
            self.pinned.add(key, FIELDS[key], NumberEditor("from the sales"))
        for at, name in enumerate(history.names):
            for key, words, unit in (("appeal", "appeal", "at first"), ("trend", "change", "per {period}")):
                field = Field(f"{short(name)}: {words}", unit, FIELDS["appeal"].help)
                self.pinned.add(f"{key}.{at}", field, NumberEditor("from the sales"))
        tip = "Carry on from the end of the history, or expect the next generation to go as this one did."
        self.terms.add("transition", Field("Plan for", "", tip), ChoiceEditor(_TRANSITIONS), "rest")
        self.add_terms()
        self.setLayout(
            down(
                self.question,
                label("If you know them", bold=True),
                self.known,
                Fold("Pin an estimate", self.pinned),
                label("The plan", bold=True),
                self.terms,
                note(GUESSES),
                self.accept_poor,
            )
        )
        self.question.hide()
        self.accept_poor.hide()
        self.pinned.changed.connect(self.demand_changed)
        self.accept_poor.toggled.connect(self.terms_changed)

    def term_edited(self, key: str) -> None:
        if key == "transition":
            self._suggest_terms()
        super().term_edited(key)

    def show_fit(self, fit: Fit) -> None:
        self._fit = fit
        say(self.question, fit.needs.question if fit.needs else "")
        self.accept_poor.setVisible(fit.poor)
        self._suggest_terms()

    def _suggest_terms(self) -> None:
        if self._fit:
            self.suggest(placeholder_terms(self._fit, self.terms.values["transition"]), list(self.places))

    def pins(self) -> Pins:
        return Pins(**self.gathered([self.known, self.pinned]))

    def chosen_terms(self) -> Terms:
        return Terms(**self.entered_terms(list(self.places)))
