"""Crossfade's public API. Everything that is not listed here may change between releases."""

from engine.files.export import export_plan
from engine.files.scenario_file import load_scenario, save_scenario
from engine.model.errors import Cancelled, InputError
from engine.model.progress import Progress
from engine.model.scenario import Scenario
from engine.model.validation import scenario_from_dict
from engine.planning.make import current_plan, make_plan
from engine.planning.outcome.explore import LookUp, look_up
from engine.planning.outcome.risk import Risk, simulate
from engine.planning.plan import Plan
from engine.version import __version__

__all__ = [
    "Cancelled",
    "InputError",
    "LookUp",
    "Plan",
    "Progress",
    "Risk",
    "Scenario",
    "__version__",
    "current_plan",
    "export_plan",
    "load_scenario",
    "look_up",
    "make_plan",
    "save_scenario",
    "scenario_from_dict",
    "simulate",
]
