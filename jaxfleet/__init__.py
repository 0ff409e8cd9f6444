"""Plan a fleet's maintenance between two missions.

The public interface is the names here and those of ``jaxfleet.model`` and ``jaxfleet.pareto``.
They are imported on first use, so that the command line can answer without loading JAX.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxfleet import model as model
    from jaxfleet import pareto as pareto
    from jaxfleet._errors import InputError as InputError
    from jaxfleet._problem import Problem as Problem
    from jaxfleet._result import Interrupted as Interrupted
    from jaxfleet._result import Plan as Plan
    from jaxfleet._result import Result as Result
    from jaxfleet.fitting._fit import WeibullFit as WeibullFit
    from jaxfleet.fitting._fit import fit_weibull as fit_weibull
    from jaxfleet.io._problem_file import load as load
    from jaxfleet.io._result_file import load_result as load_result
    from jaxfleet.model import Fleet as Fleet
    from jaxfleet.model import capability as capability
    from jaxfleet.model import cost as cost
    from jaxfleet.model import log_capability as log_capability
    from jaxfleet.model import risk as risk
    from jaxfleet.planning._evaluate import evaluate as evaluate
    from jaxfleet.planning._plan import plan as plan
    from jaxfleet.planning._plan import sweep as sweep
    from jaxfleet.report._folder import save as save
    from jaxfleet.scheduling._schedule import Schedule as Schedule
    from jaxfleet.scheduling._schedule import schedule as schedule

__version__ = "0.1.0"

_HOMES = {
    "Fleet": "model",
    "InputError": "_errors",
    "Interrupted": "_result",
    "Plan": "_result",
    "Problem": "_problem",
    "Result": "_result",
    "Schedule": "scheduling._schedule",
    "WeibullFit": "fitting._fit",
    "capability": "model",
    "cost": "model",
    "evaluate": "planning._evaluate",
    "fit_weibull": "fitting._fit",
    "load": "io._problem_file",
    "load_result": "io._result_file",
    "log_capability": "model",
    "plan": "planning._plan",
    "risk": "model",
    "save": "report._folder",
    "schedule": "scheduling._schedule",
    "sweep": "planning._plan",
}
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
