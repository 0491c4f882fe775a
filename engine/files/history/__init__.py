"""Sales histories from the files that shops, ERP systems and spreadsheets write. Reading is a pipeline:

containers   bytes to grids of raw cells, once for each file (`read_source`)
tidy         a grid to one table with titles, `assembling` it from several if need be
guessing     a `layout` for each sheet, with a role for each column: from `profiles`, or by `weighing` the values
completing   with the dates, names or money that it leaves to other sheets
sheets       the one that holds the sales (`find_layout`)
records      cells to numbers and moments, with each row's `identity`, `sifting` and `adjusting`
interpret    records summed into a History, checked for `sense`, with an account in the `ledger`
"""

from engine.files.history.actuals import Actuals, actuals_for, actuals_options, price_still_listed, season_start
from engine.files.history.choosing import TooManyProducts
from engine.files.history.future import read_future
from engine.files.history.grid import Grid
from engine.files.history.interpret import Reading, interpret, load_history
from engine.files.history.launches import LaunchChoice, LaunchFinder
from engine.files.history.layout import Layout
from engine.files.history.ledger import LeftOut
from engine.files.history.options import ROLES, ChoiceNeeded, ColumnUse, Options, WhichColumns
from engine.files.history.preview import layout_table, reading_data, reading_sheet, sample_table
from engine.files.history.profiles import forget, recalled, remember
from engine.files.history.sheets import find_layout, with_remembered
from engine.files.history.source import Source, read_source

__all__ = [
    "ROLES",
    "Actuals",
    "ChoiceNeeded",
    "ColumnUse",
    "Grid",
    "LaunchChoice",
    "LaunchFinder",
    "Layout",
    "LeftOut",
    "Options",
    "Reading",
    "Source",
    "TooManyProducts",
    "WhichColumns",
    "actuals_for",
    "actuals_options",
    "find_layout",
    "forget",
    "interpret",
    "layout_table",
    "load_history",
    "price_still_listed",
    "read_future",
    "read_source",
    "reading_data",
    "reading_sheet",
    "recalled",
    "remember",
    "sample_table",
    "season_start",
    "with_remembered",
]
