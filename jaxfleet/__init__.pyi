from . import model as model, pareto as pareto
from ._core import InputError as InputError
from .api import (
    Problem as Problem,
    campaign as campaign,
    evaluate as evaluate,
    fit_history as fit_history,
    load as load,
    plan as plan,
    plot as plot,
    replan as replan,
    save as save,
    schedule_jobs as schedule_jobs,
    sweep as sweep,
    table as table,
)
from .campaigns import Campaign as Campaign
from .fitting import HistoryFit as HistoryFit, WeibullFit as WeibullFit, fit_weibull as fit_weibull
from .formats.results import load_result as load_result
from .model import (
    Fleet as Fleet,
    capability as capability,
    cost as cost,
    log_capability as log_capability,
    risk as risk,
)
from .problem import Interrupted as Interrupted, Plan as Plan, Result as Result
from .scheduling.people import JobSchedule as JobSchedule
from .scheduling.stations import Schedule as Schedule, schedule as schedule
from .solve.prices import quick_plan as quick_plan

__version__: str
