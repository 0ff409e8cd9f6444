"""Plan a fleet's maintenance between two missions.

The public interface is the names here and those of ``jaxfleet.model`` and ``jaxfleet.pareto``.
They are imported on first use, so that the command line can answer without loading JAX.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from jaxfleet._core import __version__ as __version__

if TYPE_CHECKING:
    from jaxfleet import model, pareto
    from jaxfleet._calls import campaign, evaluate, fit_history, plan, replan, save, sweep
    from jaxfleet._core._errors import InputError
    from jaxfleet._jobs import schedule_jobs
    from jaxfleet._problem import Problem, load
    from jaxfleet._views import plot, table
    from jaxfleet.campaigns._result import Campaign
    from jaxfleet.fitting._fit import WeibullFit, fit_weibull
    from jaxfleet.fitting._history_fit import HistoryFit
    from jaxfleet.formats._result_file import load_result
    from jaxfleet.model import Fleet, capability, cost, log_capability, risk
    from jaxfleet.planning.quick._planner import quick_plan
    from jaxfleet.problem._result import Interrupted, Plan, Result
    from jaxfleet.scheduling._schedule import Schedule, schedule
    from jaxfleet.scheduling.people._result import JobSchedule

_EXPORTS = {
    "_calls": ("campaign", "evaluate", "fit_history", "plan", "replan", "save", "sweep"),
    "_core._errors": ("InputError",),
    "_jobs": ("schedule_jobs",),
    "_problem": ("Problem", "load"),
    "_views": ("plot", "table"),
    "campaigns._result": ("Campaign",),
    "fitting._fit": ("WeibullFit", "fit_weibull"),
    "fitting._history_fit": ("HistoryFit",),
    "formats._result_file": ("load_result",),
    "model": ("Fleet", "capability", "cost", "log_capability", "risk"),
    "planning.quick._planner": ("quick_plan",),
    "problem._result": ("Interrupted", "Plan", "Result"),
    "scheduling._schedule": ("Schedule", "schedule"),
    "scheduling.people._result": ("JobSchedule",),
}
_HOMES = {name: home for home, names in _EXPORTS.items() for name in names}
__all__ = ["model", "pareto"]
__all__ += _HOMES


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'jaxfleet' has no attribute {name!r}")
    if name not in _HOMES:
        return _import_module(f"jaxfleet.{name}")
    value = globals()[name] = getattr(_import_module(f"jaxfleet.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
