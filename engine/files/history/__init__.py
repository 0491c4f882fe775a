"""Sales histories from CSV, TSV and xlsx files.

`read_source` reads a file once. `find_layout` and `interpret` then make sense of it under any Options.
"""

from engine.files.history.actuals import Actuals, actuals_for, actuals_options, season_start
from engine.files.history.future import read_future
from engine.files.history.grid import Grid
from engine.files.history.interpret import Reading, interpret, like_history, load_history
from engine.files.history.layout import Layout, find_layout
from engine.files.history.options import ROLES, ChoiceNeeded, ColumnUse, Options
from engine.files.history.preview import layout_table, reading_sheet, sample_table
from engine.files.history.records import LeftOut
from engine.files.history.source import Source, read_source

__all__ = [
    "ROLES",
    "Actuals",
    "ChoiceNeeded",
    "ColumnUse",
    "Grid",
    "Layout",
    "LeftOut",
    "Options",
    "Reading",
    "Source",
    "actuals_for",
    "actuals_options",
    "find_layout",
    "interpret",
    "layout_table",
    "like_history",
    "load_history",
    "read_future",
    "read_source",
    "reading_sheet",
    "sample_table",
    "season_start",
]
