"""Whether what was read makes sense. Where it may not, the user is asked."""

import numpy as np

from engine.files.history.layout import Layout
from engine.files.history.options import ChoiceNeeded, Options
from engine.files.history.records import Records
from engine.files.history.timeline import Timeline
from engine.files.history.titles import sign_of
from engine.model.arrays import Ints

_AS_IS = ((True, "read it as it is"),)
_MOST_NAMES = 200


def check_sense(layout: Layout, records: Records, rows: Ints, timeline: Timeline, options: Options) -> None:
    if options.as_is:
        return
    if (at := layout.doubtful_money) is not None:
        question = f"In {layout.describe(at)} prices rise with the quantity, so they may be totals for their rows."
        raise ChoiceNeeded("money", question, (("unit", "the price of one unit"), ("total", "the total for the row")))
    periods, filled = len(timeline.labels), len(np.unique(timeline.index))
    if periods > 40 and periods > 8 * filled and not (options.first or options.last):
        gaps = np.diff(known := np.unique(timeline.index))
        row = int(rows[np.argmax(timeline.index == known[gaps.argmax() + (gaps.argmax() * 2 >= len(gaps))])])
        question = (
            f"The file spans {periods:,} {timeline.unit}s and has rows for only {filled:,}. "
            f"{layout.grid.place(row, layout.column('period') or 0)} may be mistyped, or its column may not hold "
            "periods."
        )
        raise ChoiceNeeded("as_is", question, _AS_IS)
    repeated = len(np.unique(records.moments.values[rows])) < 0.7 * len(rows)
    if records.products is None and len(records.names) == 1 and repeated and not options.mapping:
        for at, use in enumerate(layout.mapping):
            unknown = use.role == "ignore" and not sign_of(layout.headers[at]) and at not in layout.table.spent_columns
            if unknown and 1 < len(np.unique(layout.grid.columns[at].codes[rows])) <= min(_MOST_NAMES, len(rows) / 3):
                question = (
                    f"No column names the product, yet periods repeat. If {layout.describe(at)} does, mark it as the "
                    "product. Otherwise all rows are added up as one."
                )
                raise ChoiceNeeded("as_is", question, _AS_IS)
