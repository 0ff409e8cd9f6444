from ._data import NO_WORK as NO_WORK, ProblemData as ProblemData
from ._due_list import (
    due_work as due_work,
    wear_in_words as wear_in_words,
    wearing_out as wearing_out,
)
from ._given_plan import (
    DONE as DONE,
    FAILED_SINCE as FAILED_SINCE,
    STARTED as STARTED,
    GivenJob as GivenJob,
    GivenPlan as GivenPlan,
    checked_jobs as checked_jobs,
    checked_levels as checked_levels,
    checked_order as checked_order,
    given_jobs as given_jobs,
    marked as marked,
    no_such_work as no_such_work,
    out_of_bounds as out_of_bounds,
    people_named as people_named,
    unknown_unit as unknown_unit,
    with_marks as with_marks,
)
from ._labels import Labels as Labels, with_unit as with_unit
from ._limits import OF_TIME as OF_TIME, Limit as Limit, Limits as Limits, most_of as most_of
from ._missions import Mission as Mission
from ._needs import (
    Lacking as Lacking,
    known_survival as known_survival,
    lacking as lacking,
    no_level as no_level,
)
from ._options import Method as Method, Objective as Objective, Options as Options
from ._result import (
    BindingLimit as BindingLimit,
    Change as Change,
    Ensemble as Ensemble,
    Extra as Extra,
    Interrupted as Interrupted,
    Job as Job,
    LimitCost as LimitCost,
    LostJob as LostJob,
    Operation as Operation,
    Plan as Plan,
    Result as Result,
    Shortfall as Shortfall,
    Solver as Solver,
    Status as Status,
    interval_in_words as interval_in_words,
    peaks_in_words as peaks_in_words,
    plan_in_words as plan_in_words,
)
from ._spent import after_spent as after_spent, could_be_spent as could_be_spent
from ._tabulate import with_loads as with_loads
from ._total import TOTAL_PARTS as TOTAL_PARTS, totals_of as totals_of
from ._workforce import Workforce as Workforce
from ._workshop import (
    Durations as Durations,
    JointSearch as JointSearch,
    Loads as Loads,
    VisitLoads as VisitLoads,
)
