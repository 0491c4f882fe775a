"""The report for managers: recommendation, calendar, charts, risks and assumptions."""

import datetime
import html
from collections.abc import Mapping, Sequence
from dataclasses import replace

from PySide6.QtCore import QBuffer, QEventLoop, QMarginsF, QSizeF, Qt, QUrl
from PySide6.QtGui import QFont, QImage, QPageLayout, QPageSize, QPdfWriter, QTextDocument

from engine import Plan, __version__
from engine.report.calendar import changes_within_periods
from engine.report.formatting import shown_rows
from engine.report.plan import accuracy
from engine.report.tables import Sheet, Table
from gui.theme import palette
from gui.widgets.chart import ChartView
from gui.widgets.plot import picture

_CHARTS = (("Price paths", 0), ("Price paths", 2), ("Stress test", 0), ("Risk", 0))
_CHART_SIZE = (430, 245)
_MOST_ROWS = 30


def chart_pictures(sheets: Mapping[str, Sheet]) -> dict[tuple[str, int], QImage]:
    """On the GUI thread."""
    view, pictures = ChartView(), {}
    view.setPalette(palette(dark=False))
    view.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    view.resize(*_CHART_SIZE)
    view.show()
    for name, position in _CHARTS:
        for chart in sheets[name].charts[position : position + 1]:
            view.show_chart(chart)
            pictures[name, position] = picture(view, 3)
    view.hide()
    view.deleteLater()
    return pictures


def _paragraphs(*texts: str, muted: bool = False) -> str:
    return "".join(f"<p class='{'note' if muted else ''}'>{html.escape(text)}</p>" for text in texts if text)


def _cells(table: Table, rows: Sequence[Sequence[str]], tag: str) -> str:
    aligns = ["left" if each.kind == "text" else "right" for each in table.columns]
    wordy = [each.kind == "text" and any(len(str(value)) > 28 for value in each.values) for each in table.columns]
    wraps = ["normal" if long or tag == "th" else "nowrap" for long in wordy]
    widths = [f" width='{62 // sum(wordy)}%'" if long and len(wordy) > 3 else "" for long in wordy]
    return "".join(
        f"<tr bgcolor='{'#E8EDF2' if tag == 'th' else '#F6F8FA' if number % 2 else '#FFFFFF'}'>"
        + "".join(
            f"<{tag} align='{align}'{width} style='white-space: {wrap}'>{html.escape(cell)}</{tag}>"
            for cell, align, wrap, width in zip(row, aligns, wraps, widths, strict=True)
        )
        + "</tr>"
        for number, row in enumerate(rows)
    )


def _table(table: Table, most: int = _MOST_ROWS) -> str:
    rows, header = shown_rows(table), _cells(table, [[each.title for each in table.columns]], "th")
    cut = f"The first {most} of {len(rows):,} rows; the workbook has them all. " if len(rows) > most else ""
    cells = _cells(table, rows[:most], "td")
    body = f"<table width='100%' cellspacing='0' cellpadding='2'><thead>{header}</thead>{cells}</table>"
    return body + _paragraphs(cut + table.note, muted=True)


def report_pdf(plan: Plan, sheets: Mapping[str, Sheet], pictures: Mapping[tuple[str, int], QImage]) -> bytes:
    """Any thread may call this."""
    # A document starts timers, which need this thread to have had an event loop.
    QEventLoop()
    scenario, document = plan.scenario, QTextDocument()

    def charts(*keys: tuple[str, int]) -> str:
        tags = []
        for key in (key for key in keys if key in pictures):
            name = f"chart{_CHARTS.index(key)}"
            document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), pictures[key])
            tags.append(f"<img src='{name}' width='335' height='{335 * _CHART_SIZE[1] // _CHART_SIZE[0]}'>")
        return f"<p>{''.join(tags)}</p>"

    summary, stress, update = sheets["Summary"], sheets["Stress test"], sheets.get("Re-plan")
    calendar = sheets["Price calendar"].tables[0]
    if scenario.has_rules:
        calendar = replace(calendar, columns=calendar.columns[: -len(plan.stock)])
    elif len(plan.stock) > 2 and not changes_within_periods(plan):
        calendar = replace(calendar, columns=calendar.columns[: -2 * len(plan.stock)])
    # Qt would split a row of triggers between two pages.
    own_page = " style='page-break-before: always'" if scenario.has_rules and calendar.row_count > 8 else ""
    hedge = sheets.get("Hedged buy")
    parts = [
        f"<h1>{html.escape(scenario.name or 'Changeover plan')}</h1>",
        _paragraphs(f"Made with Crossfade {__version__} on {datetime.date.today():%d %B %Y}.", muted=True),
        "<h2>Recommendation</h2>",
        f"<h3>{html.escape(summary.notes[0])}</h3>",
        _paragraphs(summary.notes[1]),
        _table(summary.tables[1]),
        *([_paragraphs(*update.notes), *map(_table, update.tables[:2])] if update else []),
        _paragraphs(*sheets["Policies"].notes),
        _paragraphs(accuracy(plan), *summary.notes[2:], muted=True),
        charts(*_CHARTS[:2]),
        f"<h2{own_page}>{calendar.title if update else 'Price calendar'}</h2>",
        _table(calendar),
        "<h2>Risks</h2>",
        _paragraphs(*stress.notes),
        charts(*_CHARTS[2:]),
        _table(stress.tables[0]),
        _paragraphs(*hedge.notes) + _table(hedge.tables[0]) if hedge else "",
        "<h2>Assumptions</h2>",
        _paragraphs(
            "Stock is bought once. Each customer chooses among the products and buying nothing, by appeal and price."
        ),
        _table(sheets["Inputs"].tables[0], most=60),
    ]
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(scenario.name)
    writer.setCreator("Crossfade")
    writer.setResolution(96)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(14, 14, 14, 14), QPageLayout.Unit.Millimeter)
    font = QFont()
    font.setPixelSize(11)
    document.setDefaultFont(font)
    document.setDefaultStyleSheet(
        "* { color: #1B1F24 } p { margin: 3px 0 } h2 { margin: 12px 0 3px } h3 { margin: 3px 0 } "
        "td, th { font-size: 10px; padding: 2px 4px } .note { color: #59616C; font-size: 10px }"
    )
    document.documentLayout().setPaintDevice(writer)
    document.setPageSize(QSizeF(writer.width(), writer.height()))
    document.setHtml("".join(parts))
    document.print_(writer)
    return bytes(buffer.data().data())
