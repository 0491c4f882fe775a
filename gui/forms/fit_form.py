"""What a sales history cannot say: the numbers that the planner knows, and the terms of the plan."""

from collections.abc import Iterable
from typing import Any

from PySide6.QtWidgets import QCheckBox, QWidget

from engine import InputError
from engine.forecast.history import History
from engine.forecast.paper.pins import Pins
from engine.forecast.paper.results import Fit
from engine.forecast.paper.to_scenario import Terms, placeholder_terms
from engine.model.errors import Problem
from engine.report.fields import FIELDS, Field
from gui.forms.questions import Questions
from gui.theme import PROBLEM
from gui.widgets.basics import Fold, down, label, note, say, short
from gui.widgets.editors import ChoiceEditor, NumberEditor, TextEditor

_TRANSITIONS = {"rest": "The rest of this changeover", "next": "The next changeover"}
_LABELS = 29


class FitForm(QWidget):
    """A key such as "costs.1" holds one product's entry in a field of Pins or Terms."""

    def __init__(self, history: History) -> None:
        super().__init__()
        self._history = history
        self._fit: Fit | None = None
        self._edited: set[str] = set()
        self.known, self.pinned, self.terms = (Questions(_LABELS) for _ in range(3))
        self.question = label(role=PROBLEM, bold=True)
        self.accept_poor = QCheckBox("Use this poor fit as a rough guide")
        names = [short(name) for name in history.names]
        for at, name in enumerate(names):
            if not history.priced[at]:
                price = Field(f"{name}: typical price", "{money}", "The file has no prices for this product.")
                self.known.add(f"prices.{at}", price, NumberEditor())
        for key, words, tip in (
            ("sales_rise", "Rise in sales on a 10% price cut", "For the best seller, if its price alone is cut."),
            ("share_who_buy", "Interested customers who buy", "Of those who consider these products, how many buy."),
        ):
            self.known.add(key, Field(words, "%", tip), NumberEditor("from the sales", scale=100))
        for key in ("price_sensitivity", "arrivals"):
            self.pinned.add(key, FIELDS[key], NumberEditor("from the sales"))
        for at, name in enumerate(names):
            for key, words, unit in (("appeal", "appeal", "at first"), ("trend", "change", "per {period}")):
                field = Field(f"{name}: {words}", unit, FIELDS["appeal"].help)
                self.pinned.add(f"{key}.{at}", field, NumberEditor("from the sales"))
        self._add_terms(history)
        self._show_units()
        self.setLayout(
            down(
                self.question,
                label("If you know them", bold=True),
                self.known,
                Fold("Pin an estimate", self.pinned),
                label("The plan", bold=True),
                self.terms,
                note("Costs and leftover values start as guesses from the prices. Enter the real ones."),
                self.accept_poor,
            )
        )
        self.question.hide()
        self.accept_poor.hide()

    def _add_terms(self, history: History) -> None:
        tip = "Carry on from the end of the history, or expect the next generation to go as this one did."
        self.terms.add("transition", Field("Plan for", "", tip), ChoiceEditor(_TRANSITIONS), "rest")
        self.terms.add("periods", FIELDS["periods"], NumberEditor())
        self.terms.add("currency", FIELDS["currency"], TextEditor(), history.currency)
        for at, name in enumerate(history.names):
            self.terms.heading(short(name))
            self.terms.add(f"names.{at}", FIELDS["name"], TextEditor(), name)
            for key, field in (("costs", "cost"), ("salvages", "salvage"), ("on_hand", "on_hand")):
                self.terms.add(f"{key}.{at}", FIELDS[field], NumberEditor())
        for key, row in self.terms.rows.items():
            row.editor.edited.connect(lambda _, key=key: self._note_edit(key))

    def _show_units(self) -> None:
        currency = (self.terms.values["currency"] or "")[:8]
        for form in (self.known, self.pinned, self.terms):
            form.show_units(currency, self._history.unit if form is self.terms else self._history.period_word)

    def _note_edit(self, key: str) -> None:
        self._edited.add(key)
        self._show_units()
        if key == "transition":
            self._suggest_terms()

    def show_fit(self, fit: Fit) -> None:
        self._fit = fit
        say(self.question, fit.needs.question if fit.needs else "")
        self.accept_poor.setVisible(fit.poor)
        self._suggest_terms()

    def _suggest_terms(self) -> None:
        if self._fit is None:
            return
        guess = placeholder_terms(self._fit, self.terms.values["transition"])
        for key in self.terms.rows.keys() - self._edited - {"transition", "currency"}:
            name, _, product = key.partition(".")
            self.terms.fill(key, getattr(guess, name)[int(product)] if product else getattr(guess, name))

    def _gathered(self, *forms: Questions) -> dict[str, Any]:
        if unreadable := [problem for form in forms for problem in form.unreadable()]:
            raise InputError(*unreadable)
        values = {key: value for form in forms for key, value in form.values.items()}
        gathered = {key: value for key, value in values.items() if "." not in key}
        for name in {key.partition(".")[0] for key in values} - gathered.keys():
            gathered[name] = tuple(values.get(f"{name}.{at}") for at in range(len(self._history.names)))
        return gathered

    def pins(self) -> Pins:
        return Pins(**self._gathered(self.known, self.pinned))

    def chosen_terms(self) -> Terms:
        if empty := [key for key, value in self.terms.values.items() if value is None and key != "currency"]:
            raise InputError(*(Problem((key,), "is missing. Enter a value.") for key in empty))
        return Terms(**self._gathered(self.terms))

    def show_problems(self, problems: Iterable[Problem]) -> str:
        """Returns what has no field to go under."""
        for form in (self.known, self.pinned, self.terms):
            problems = form.show_problems(problems)
        return " ".join(each.message[0].upper() + each.message[1:] for each in problems)
