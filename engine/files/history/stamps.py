"""What one cell of a period column says: a date, a week, month or quarter, or a plain number."""

import datetime
import functools
import operator
import re
import unicodedata
from typing import Literal, NamedTuple

import numpy as np

from engine.files.history.grid import Cell, Cells, unaccented

Grain = Literal["day", "week", "month", "quarter", "year"]

EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()
# As Thailand writes 1957 to 2056.
_BUDDHIST_YEARS = range(2500, 2600)
_TIME = re.compile(r"[ T,]+\d{1,2}:\d\d.*")
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari jänner январь января ocak styczeń січень มกราคม يناير",
    "february februar février febrero febbraio fevereiro februari февраль февраля şubat luty лютий กุมภาพันธ์ فبراير",
    "march märz mrz mars marzo março maart mrt март марта maret marts mart marzec березень มีนาคม مارس",
    "april avril abril aprile апрель апреля nisan kwiecień квітень เมษายน أبريل",
    "may mai mayo maggio maio mei май мая maj mayıs травень พฤษภาคม مايو",
    "june juni juin junio giugno junho июнь июня haziran czerwiec червень มิถุนายน يونيو",
    "july juli juillet julio luglio julho июль июля temmuz lipiec липень กรกฎาคม يوليو",
    "august août agosto augustus август августа agustus augusti ağustos sierpień серпень สิงหาคม أغسطس",
    "september septembre septiembre settembre setembro сентябрь сентября eylül wrzesień вересень กันยายน سبتمبر",
    "october oktober octobre octubre ottobre outubro октябрь октября ekim październik жовтень ตุลาคม أكتوبر",
    "november novembre noviembre novembro ноябрь ноября kasım listopad листопад พฤศจิกายน نوفمبر",
    "december dezember décembre diciembre dicembre dezembro декабрь декабря desember aralık grudzień грудень"
    " ธันวาคม ديسمبر",
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    for spelling in (name[:length], unaccented(name[:length]))
    # "Gen 2" is a product far more often than an Italian January.
    if spelling not in ("gen", "list", "lip", "lis")
} | {f"{numeral}月": number for number, numeral in enumerate([*"一二三四五六七八九十", "十一", "十二"], start=1)}
GRAIN_WORDS: dict[str, Grain] = {
    **dict.fromkeys(("d", "day", "tag", "jour", "dia", "día", "giorno"), "day"),
    **dict.fromkeys(("w", "wk", "cw", "kw", "ww", "week", "woche", "kalenderwoche"), "week"),
    **dict.fromkeys(("semaine", "semana", "settimana", "minggu", "hafta", "неделя", "tydzień"), "week"),
    **dict.fromkeys(("sem", "vecka", "uke", "uge", "viikko", "тиждень", "tuần"), "week"),
    **dict.fromkeys(("m", "month", "monat", "mois", "mes", "mese", "maand"), "month"),
    **dict.fromkeys(("mês", "bulan", "luna", "miesiąc", "месяц", "tháng", "月份"), "month"),
    **dict.fromkeys(("thang", "ay", "måned", "månad", "kuukausi", "місяць"), "month"),
    **dict.fromkeys(("q", "qtr", "quarter", "quartal", "trimestre"), "quarter"),
    **dict.fromkeys(("y", "yr", "fy", "year", "jahr", "année", "annee", "año", "ano", "anno", "jaar"), "year"),
}
_FISCAL_YEAR = re.compile(r"(?<![^\W\d])(?:fy|f|gj|fiscal(?: year)?)\W?(\d{4}|\d\d)(?:/\d{2,4}(?=\W*[^\W\d]|$))?(?!\d)")
_NESTED = re.compile(
    r"(?:(?:fy)?\W?(\d{4}|\d\d)\W*)?(?:p|per|period|m)\W*(\d\d?)\W*(?:w|wk|week)\W*([1-6]|0[1-6])(?:\W+(?:fy)?(\d{4}|\d\d))?"
)
_EAST_ASIAN_GRAINS: dict[str, Grain] = {
    **dict.fromkeys("日号일", "day"),
    **dict.fromkeys("周週주", "week"),
    **dict.fromkeys("月월", "month"),
}
_EAST_ASIAN = re.compile(rf"第? ?(\d\d?) ?([{''.join(_EAST_ASIAN_GRAINS)}])[份度目차]?")
_FILLER = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|st|nd|rd|th|of|de|p|t|period|год|г|[年月日号년월일]"
    r"|日?(?:星期|周|週)[一二三四五六日天]|[月火水木金土日]曜日?|[火水木金土]|[월화수목금토일]요일"
)


class Stamp(NamedTuple):
    """`number`: a period number. `date`: an ordinal. `unordered`: three parts, as in 01/02/2025.

    `fiscal`: a year and the number of a week, period or quarter in it, or with `named` a calendar month.
    `nested`: a year or 0, a fiscal period, and a week that is numbered within that period.
    """

    form: Literal["number", "date", "unordered", "fiscal", "nested"]
    parts: tuple[int, ...]
    grain: Grain | None = None
    # Written with points, as only day-first countries do.
    dotted: bool = False
    named: bool = False


def stamp_of(cell: Cell) -> Stamp | None:
    if isinstance(cell, datetime.date):
        return Stamp("date", (cell.toordinal(),))
    if isinstance(cell, float):
        return _from_number(cell)
    return _from_text(_TIME.sub("", cell)) if len(cell) < 60 else None


def is_year(cell: Cell) -> bool:
    stamp = stamp_of(cell)
    return stamp is not None and stamp.form == "number" and 1990 <= stamp.parts[0] <= 2100


def without_time(cell: Cell) -> Cell:
    return _TIME.sub("", cell) if isinstance(cell, str) and len(cell) < 60 else cell


def days_only(cells: Cells) -> Cells:
    """Without times of day. In a long column the minutes go first, which leaves few cells for the slow pattern."""
    if len(cells.values) > 5000 and set(map(type, cells.values)) == {str}:
        reach = max(str(cell).find(":") for cell in cells.values[:: len(cells.values) // 500]) + 1
        # Cutting every cell at one length is quickest, and is safe if each keeps its hour or is whole.
        cut = _cut_at(cells, reach)
        if all(":" in text or len(text) < reach for text in map(str, cut.values)):
            cells = cut
        cells = cells.changed(lambda cell: str(cell)[: str(cell).find(":") + 1] or cell)
        cells = cells.changed(lambda cell: f"{cell}00" if str(cell).endswith(":") else cell)
    return cells.changed(without_time)


def _cut_at(cells: Cells, length: int) -> Cells:
    """Rows come mostly in order of time, so only the first of each run of equal beginnings is looked up."""
    try:
        cut = np.array(cells.values, dtype=f"S{max(length, 1)}")
    except UnicodeEncodeError:
        return cells.changed(lambda cell: str(cell)[:length])
    starts = np.append(True, cut[1:] != cut[:-1])
    runs = (np.cumsum(starts, dtype=np.int32) - 1)[cells.codes]
    firsts = list(map(cells.values.__getitem__, np.flatnonzero(starts).tolist()))
    return Cells(runs, firsts).changed(operator.itemgetter(slice(length)))  # type: ignore[arg-type]


def first_day(year: int, number: int, grain: Grain) -> int:
    """The ordinal on which an ISO week, a month or a quarter starts. Raises ValueError if there is none."""
    if grain == "week":
        return datetime.date.fromisocalendar(year, number, 1).toordinal()
    return datetime.date(year, 3 * number - 2 if grain == "quarter" else number, 1).toordinal()


def day_of(year: int, month: int, day: int) -> int:
    return datetime.date(_full_year(year), month, day).toordinal()


def _full_year(year: int) -> int:
    if year in _BUDDHIST_YEARS:
        return year - 543
    return year if year >= 100 else year + (2000 if year < 70 else 1900)


def _from_number(number: float) -> Stamp | None:
    if 20_001 <= number < 80_000:
        return Stamp("date", (EXCEL_EPOCH + int(number),))
    if not number.is_integer() or abs(number) > 1e9:
        return None
    if 19_000_101 <= number <= 22_001_231:
        text = f"{number:.0f}"
        return _from_text(f"{text[:4]}-{text[4:6]}-{text[6:]}")
    return Stamp("number", (int(number),))


@functools.lru_cache(maxsize=2**14)
def _from_text(text: str) -> Stamp | None:
    text = unicodedata.normalize("NFKC", text).lower().strip()
    if re.fullmatch(r"-?\d+(?:[.,]0+)?|\d{5}[.,]\d+", text):
        return _from_number(float(text.replace(",", ".")))
    if counted := _EAST_ASIAN.fullmatch(text):
        grain = _EAST_ASIAN_GRAINS[counted[2]]
        return Stamp("number", (int(counted[1]),), grain, named=grain == "month" and 1 <= int(counted[1]) <= 12)
    if nested := _NESTED.fullmatch(text.replace("_", " ")):
        year = nested[1] or nested[4]
        return Stamp("nested", (_full_year(int(year)) if year else 0, int(nested[2]), int(nested[3])), "week")
    if fiscal := _fiscal(text):
        return fiscal
    text = re.sub(r"^gen(?=$|[-/]\d\d| \d{4})", "gennaio", text)
    if text in _MONTHS:
        return _with_month(_MONTHS[text], [])
    # The French and the Spanish week.
    text = re.sub(r"(?<=^\d{4})\W?s(?=\d\d$)", " w", text)
    if week := re.fullmatch(r"s(\d\d?)", text):
        return Stamp("number", (int(week[1]),))
    tokens = re.findall(r"\d{1,9}|[^\W\d_]+", re.sub(r"^w/[ce]|^week (?:of|[a-z]+ing)", "", text))
    words = [each for each in tokens if not each.isdecimal() and not _FILLER.fullmatch(each)]
    digits = [each for each in tokens if each.isdecimal()]
    try:
        if not words:
            return _from_digits(digits, text)
        if len(words) == 1 and words[0] in _MONTHS:
            return _with_month(_MONTHS[words[0]], digits)
        grains: list[Grain] = [GRAIN_WORDS[word] for word in words]
        return _with_grain(
            next((each for each in grains if each != "year"), "year"),
            digits,
            tokens[0].isdecimal() or grains[0] == "year",
        )
    except (ValueError, KeyError, OverflowError):
        return None


def _fiscal(text: str) -> Stamp | None:
    """FY25 W03, P07 FY24, Jul FY25 or 2024 P07: their dates are the company's own."""
    year = _FISCAL_YEAR.search(text)
    if not year and re.search(r"(?<![^\W\d])(?:p|per|period|f[wmpq])\W*\d", text):
        year = re.search(r"(?<!\d)((?:19|20)\d\d)(?!\d)", text)
    part = year and re.fullmatch(
        r"\W*([^\W\d]*)\W*(\d{0,2})\W*", (text[: year.start()] + " " + text[year.end() :]).replace("_", " ")
    )
    if not (year and part):
        return None
    number, word = _full_year(int(year[1])), part[1]
    if not part[2]:
        return Stamp("fiscal", (number, _MONTHS[word]), "month", named=True) if word in _MONTHS else None
    grain = "month" if word in ("p", "per", "period", "fp") else GRAIN_WORDS.get(word.removeprefix("f"))
    return Stamp("fiscal", (number, int(part[2])), grain) if grain in ("week", "month", "quarter") or not word else None


def _from_digits(digits: list[str], text: str) -> Stamp | None:
    numbers, lengths = tuple(map(int, digits)), tuple(map(len, digits))
    if len(digits) == 3 and lengths[0] == 4:
        return Stamp("date", (day_of(*numbers),))
    if len(digits) == 3 and lengths[2] in (2, 4) and max(lengths[:2]) <= 2 and ":" not in text:
        return Stamp("unordered", numbers, dotted="." in text)
    if len(digits) == 2 and max(lengths) == 4 and min(lengths) <= 2:
        # 2025-03 may be a month or a week, which only the whole column can tell.
        return Stamp("number", (max(numbers) * 100 + min(numbers),))
    if lengths == (4,) and text.rstrip(".").endswith(("год", "г", "年", "년")):
        return Stamp("number", numbers, "year")
    return Stamp("number", numbers) if len(digits) == 1 and text[0] in "pt#" and len(digits[0]) < 5 else None


def _with_month(month: int, digits: list[str]) -> Stamp | None:
    numbers = [int(each) for each in digits]
    if not digits:
        return Stamp("number", (month,), "month", named=True)
    if len(digits) == 1:
        return Stamp("date", (day_of(numbers[0], month, 1),), "month")
    day, year = reversed(numbers) if len(digits[0]) == 4 else numbers
    return Stamp("date", (day_of(year, month, day),))


def _with_grain(grain: Grain, digits: list[str], year_first: bool) -> Stamp | None:
    numbers = [int(each) for each in digits]
    if len(digits) == 1:
        return Stamp("number", (numbers[0],), grain)
    if grain in ("day", "year") or not digits:
        return None
    year, number = numbers if len(digits[0]) == 4 or (year_first and len(digits[-1]) < 4) else reversed(numbers)
    if grain == "week" and number == 53 and datetime.date(_full_year(year), 12, 28).isocalendar().week < 53:
        return Stamp("fiscal", (_full_year(year), number), grain)
    return Stamp("date", (first_day(_full_year(year), number, grain),), grain)
