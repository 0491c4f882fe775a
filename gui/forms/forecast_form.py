"""The questions that go with a forecast from a history. Only missing prices need an answer."""

from collections.abc import Sequence
from dataclasses import replace

from engine import InputError
from engine.forecast.history.from_history import Forecast
from engine.forecast.history.sales import History
from engine.forecast.history.settings import Settings
from engine.forecast.history.to_scenario import suggested_terms
from engine.forecast.terms import Terms
from engine.model.errors import InputProblem
from engine.report.fields import Field
from gui.forms.binding import reveal
from gui.forms.history_form import GUESSES, LABELS, HistoryForm
from gui.forms.questions import Questions
from gui.widgets.basics import Choice, Fold, down, label, note
from gui.widgets.editors import ChoiceEditor, NumberEditor, TextEditor

_MOST_LIKE_ITEMS = 2000
_SUCCESSOR = {
    "successor": Field("Name", "", "The name of the new product."),
    "like": Field("Its launch will be like that of", "", "The product in the file whose launch it will follow."),
    "like_scale": Field("Your estimate, beside that one", "%", "Its sales as a percentage of that product's."),
    "successor_price": Field("Price", "{money}", "Its planned price; if empty, the like item's at its launch."),
    "launch": Field("On sale from", "", "Its first period, as the history would name it or as year-month-day."),
}


class ForecastForm(HistoryForm):
    def __init__(self, history: History, all_products: Sequence[str]) -> None:
        super().__init__(history, "For every product, if its price alone is cut.", "assumed")
        self.successor = Questions(LABELS)
        self.parts.append(self.successor)
        like = ChoiceEditor({None: "Choose…", **{name: name for name in all_products[:_MOST_LIKE_ITEMS]}})
        like.choice.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        editors = (
            TextEditor("none"),
            like,
            NumberEditor("100", scale=100),
            NumberEditor("as that one's"),
            TextEditor(),
        )
        for (key, field), editor in zip(_SUCCESSOR.items(), editors, strict=True):
            self.successor.add(key, field, editor, owner="Successor")
        self.successor.changed.connect(self.demand_changed)
        self.add_terms()
        self._last_place = len(history.names)
        self.add_product(self._last_place, "The successor", ("costs", "salvages", "on_hand"))
        self.terms.show_group(str(self._last_place), False)
        self.show_units()
        self.setLayout(
            down(
                label("If you know them", bold=True),
                self.known,
                Fold("A successor with no sales yet", self.successor, bold=True),
                label("The plan", bold=True),
                note(GUESSES),
                self.terms,
            )
        )

    def term_edited(self, key: str) -> None:
        (self.demand_changed if key == "periods" else self.terms_changed).emit()

    def settings(self) -> tuple[Settings, str | None]:
        """And the like item's name: its history has yet to be read. Raises InputError."""
        given = self.gathered([self.known, self.successor])
        like, name = given.pop("like"), (given.pop("successor") or "").strip()
        periods = self.terms.values["periods"] if "periods" in self.edited else None
        if not isinstance(periods, int | None):
            raise InputError(InputProblem(("periods",), "must be a whole number."))
        return Settings(periods=periods, successor=name, **given), like

    def _places_of(self, forecast: Forecast) -> list[int]:
        """A forecast leaves out products without sales, and ends with any successor."""
        names = self.history.names
        return [names.index(name) if name in names else self._last_place for name in forecast.names]

    def show_forecast(self, forecast: Forecast) -> None:
        places = self._places_of(forecast)
        self.successor.rows["launch"].editor.set_placeholder(
            f"{forecast.given.label(forecast.given.periods)}, the next"
        )
        self.places |= dict(zip(places, forecast.names, strict=True))
        self.suggest(suggested_terms(forecast), places)
        planned = {at for at, sold in zip(places, forecast.planned, strict=True) if sold}
        for at in range(self._last_place + 1):
            self.terms.show_group(str(at), at in planned)

    def chosen_terms(self, forecast: Forecast) -> Terms:
        terms = Terms(**self.entered_terms(self._places_of(forecast)))
        return replace(terms, names=tuple(own or name for own, name in zip(terms.names, forecast.names, strict=True)))

    def show_problems(self, problems: Sequence[InputProblem]) -> str:
        rest = super().show_problems(problems)
        if any(row.problem.text() for row in self.successor.rows.values()):
            reveal(self.successor)
        return rest
