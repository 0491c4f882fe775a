"""An account of every row that is left out."""

from dataclasses import dataclass

import numpy as np

from engine.files.history.layout import Layout
from engine.files.history.options import ChoiceNeeded, Options
from engine.forecast.history.sales import Flags
from engine.model.arrays import Ints


@dataclass(frozen=True, eq=False)
class LeftOut:
    reason: str
    # Counted from 1, as in a spreadsheet.
    rows: Ints


class Ledger:
    """Which of a sheet's rows are still in use, and why each of the others is not."""

    def __init__(self, layout: Layout, options: Options) -> None:
        self._layout, self._options = layout, options
        self.kept = np.ones(layout.grid.row_count, dtype=bool)
        self.notes: list[str] = []
        self._reasons: dict[str, Flags] = {}

    @property
    def left_out(self) -> tuple[LeftOut, ...]:
        return tuple(LeftOut(reason, np.flatnonzero(rows) + 1) for reason, rows in self._reasons.items())

    def leave_out(self, which: Flags, reason: str) -> None:
        if (rows := which & self.kept).any():
            self.kept[rows] = False
            self._reasons[reason] = rows | self._reasons.get(reason, False)

    def refuse(self, which: Flags, column: int, fault: str) -> None:
        """Stop at unreadable cells, unless the user has chosen to leave their rows out."""
        rows = np.flatnonzero(which & self.kept)
        if len(rows) and not self._options.skip_unreadable:
            others = f" Nor can {len(rows) - 1:,} more in that column." if len(rows) > 1 else ""
            raise ChoiceNeeded(
                "skip_unreadable",
                f"{self._layout.grid.place(int(rows[0]), column)} cannot be read as {fault}.{others} "
                "Correct the file, or leave such rows out.",
                [(True, "leave out the rows that cannot be read")],
            )
        self.leave_out(which, f"Unreadable cell in {self._layout.describe(column)}")
