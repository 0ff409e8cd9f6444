from ._passes import (
    ON_THE_COST as ON_THE_COST,
    Passes as Passes,
    restarts_at_an_end as restarts_at_an_end,
)
from ._planner import SMALL_TABLE as SMALL_TABLE, PricePlanner as PricePlanner
from ._quick_plan import quick_plan as quick_plan
from ._traced import least_log_odds as least_log_odds, planned_within as planned_within
