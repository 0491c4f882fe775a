"""Which columns say when a row's sales were made."""

from typing import NamedTuple

import numpy as np

from engine.files.history.options import Options
from engine.files.history.periods import Moments, read_moments
from engine.files.history.stamps import stamp_of
from engine.files.history.titles import mostly
from engine.files.history.weighing.columns import Column, divides
from engine.model.arrays import Floats
from engine.model.errors import InputError

_OTHER_DATE = (
    r"ship|deliver|paid|pay|due|updat|modif|fulfil|cancel|refund|expir|liefer|launch|stock|birth|regist|sign|join"
    r"|env[ií]o|entrega|livraison|expédi|versand|required|return|\bend"
    r"|activat|manufact|mfg|releas|produc|receiv|open|\blast|\bfirst|\balta|nacim|nascim|cadastro"
)
_OF_THE_SALE = (
    r"sale|sold|order|invoice|transact|purchas|creat|vent[ae]|vend|commande|pedido|factur|faktur|rechn|заказ|продаж"
)
_DAY, _WEEK = r"\b(?:day|tag|jour|d[ií]a|giorno|dag)\b|^日$", r"\b(?:week|wk|kw|woche|semaine|semana|settimana)\b"
_MONTH = r"\b(?:month|monat|mois|m[eê]s|mese|maand|period[eo]?|période)\b|^月$"
_USUAL_DAYS_TO_BOOK, _MOST_DAYS_TO_BOOK = 7, 31
_MOST_YEARS = 30


class When(NamedTuple):
    score: float
    period: Column
    # For a period that is only a number within its month or year.
    month: Column | None = None
    year: Column | None = None

    @property
    def columns(self) -> list[Column]:
        return [each for each in (self.period, self.month, self.year) if each]


def periods(columns: list[Column]) -> list[When]:
    """Best first."""
    found = []
    fullest = max(
        ((each.groups > 0).mean() for each in columns if each.dated and not each.says(_OTHER_DATE)), default=0
    )
    for column in (each for each in columns if each.timely or (each.titled("period") and each.some)):
        numbers, sign = _numbers_of(column), column.sign
        if sign and sign.role == "period":
            score = (
                3 - 0.03 * sign.weakness - 0.2 * bool(sign.rest) + column.says(_OF_THE_SALE) - 3 * (not column.timely)
            )
            # A shop's purchases may be its customers' or its own.
            score -= 0.4 * column.says("purchas|compra|achat")
        elif column.dated and column.says(_OF_THE_SALE):
            score = 4.0
        elif column.titled("year"):
            # Rather than sum by years, name the cell of a finer column that cannot be read.
            score = 1.5 - 3 * any(each.titled("period") and each.count > 3 for each in columns)
        elif (
            not sign
            and _holds_parts_of_a_year(numbers)
            and any(each.titled("year") or each.holds_years for each in columns)
        ):
            score = 2.0 - 2 * any(each.titled("period") for each in columns)
        elif column.identifies or (column.titled("product") and column is not columns[0]):
            # 17 or P001 could be a period, but not under this title.
            continue
        elif column.dated or (column is columns[0] and not column.titled("units", "price", "revenue", "order")):
            score = 0.5
        else:
            continue
        score += 4 * (column.dated and numbers is None) + (column.dated and numbers is not None)
        score += 0.3 * np.log10(column.count + 1) - 2.5 * column.says(_OTHER_DATE)
        # A date that only some sales have is that of something else, such as an earlier order.
        score -= 2 * (column.dated and (column.groups > 0).mean() < fullest - 0.02)
        score -= 2 * (not sign and (column.count == 1 or _spans_a_lifetime(column)))
        month, year = _within(column, numbers, columns)
        alone = column.says(_DAY) and not month and numbers is not None and numbers.max() <= 31
        found.append(When(score + 2.5 * bool(month) - alone, column, month, year))
    found.sort(key=lambda each: -each.score)
    # The title of a column of months speaks for the unknown one that has their days.
    if days := [each for each in found[1:] if not each.period.sign and _has_the_days_of(each.period, found[0].period)]:
        found = [days[0]._replace(score=found[0].score + 1), *(each for each in found if each is not days[0])]
    # Where the titles do not choose, the sale comes before its booking.
    tied = len(found) > 1 and found[0].score - found[1].score < 0.5 and _numbers_of(found[1].period) is None
    tied = tied and not is_coarser(found[1].period, found[0].period)
    if (
        tied
        and not follows_closely(found[1].period, found[0].period)
        and follows_closely(found[0].period, found[1].period)
    ):
        found[:2] = found[1], found[0]
    return found


def _has_the_days_of(fine: Column, coarse: Column) -> bool:
    monthly = (
        coarse.titled("period") and is_coarser(coarse, fine) and (coarse.count == 12 or fine.count <= 31 * coarse.count)
    )
    return monthly and fine.dated and not fine.says(_OTHER_DATE) and divides(fine, coarse)


def _holds_parts_of_a_year(numbers: Floats | None) -> bool:
    """Every month, or every week of more than half a year."""
    found = set() if numbers is None else set(numbers.tolist())
    return found == set(range(1, len(found) + 1)) and (len(found) == 12 or 26 < len(found) <= 53)


def _spans_a_lifetime(column: Column) -> bool:
    """As dates of birth do."""
    days = [stamp.parts[0] for stamp in map(stamp_of, column.some) if stamp and stamp.form == "date"]
    return bool(days) and max(days) - min(days) > _MOST_YEARS * 365


def is_coarser(other: Column, period: Column) -> bool:
    """As the months of some weeks are, or the few days on which the rows were loaded."""
    return (
        3 * other.count <= period.count
        or other.titled("year")
        or (other.says(_MONTH) and period.says(f"{_WEEK}|{_DAY}"))
    )


def moments_of(column: Column) -> Moments:
    return read_moments(column.cells, "", None, None, Options(), str)


def follows_closely(later: Column, first: Column) -> bool:
    """Whether one date is the other's, or a few days on, as when a sale is booked or sent."""
    try:
        lags = moments_of(later).values - moments_of(first).values
    except InputError:
        return False
    # Two clocks may disagree about midnight.
    soon = ((lags >= -1) & (lags <= _MOST_DAYS_TO_BOOK)).mean() > 0.97
    return bool(later.dated and first.dated and soon and 0 <= np.nanmean(lags) <= _USUAL_DAYS_TO_BOOK)


def _numbers_of(column: Column) -> Floats | None:
    """If its periods are plain numbers, or months or weeks without a year."""
    stamps = [stamp for stamp in map(stamp_of, column.cells.values) if stamp]
    plain = [stamp.parts[0] for stamp in stamps if stamp.form == "number"]
    nested = sum(stamp.form == "nested" and not stamp.parts[0] for stamp in stamps)
    return np.array(plain or [0], dtype=float) if 2 * (len(plain) + nested) > len(stamps) else None


def _within(period: Column, numbers: Floats | None, columns: list[Column]) -> tuple[Column | None, Column | None]:
    if numbers is None or numbers.max() > 53:
        return None, None
    others = [each for each in columns if each is not period]
    year = next((each for each in others if each.titled("year") and each.some), None)
    year = year or next((each for each in others if not each.titled("units", "price") and each.holds_years), None)
    days = period.says(_DAY) or mostly(lambda cell: (stamp := stamp_of(cell)) and stamp.grain == "day", period.some)
    days = days or (numbers.max() in range(28, 32) and any(each.title == "Sheet" for each in others))
    restarts = (days and numbers.max() <= 31) or (period.says(_WEEK) and numbers.max() <= 6)
    return next((each for each in others if restarts and _is_month_column(each)), None), year


def _is_month_column(column: Column) -> bool:
    """By its title or, as the names of sheets do, by its words."""
    named = mostly(lambda cell: (stamp := stamp_of(cell)) and stamp.grain == "month", column.some)
    return named or (column.timely and column.says(_MONTH))
