from ._calls import (
    campaign as campaign,
    evaluate as evaluate,
    fit_history as fit_history,
    plan as plan,
    replan as replan,
    save as save,
    sweep as sweep,
)
from ._jobs import (
    checked_job_table as checked_job_table,
    schedule_jobs as schedule_jobs,
    scheduled_table as scheduled_table,
)
from ._problem import Problem as Problem, load as load, load_for_a_fit as load_for_a_fit
from ._views import plot as plot, table as table
