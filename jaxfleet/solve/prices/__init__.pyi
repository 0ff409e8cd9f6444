from ._passes import (
    ON_THE_COST as ON_THE_COST,
    Passes as Passes,
    restarts_at_an_end as restarts_at_an_end,
)
from ._planner import SMALL_TABLE as SMALL_TABLE, PricePlanner as PricePlanner
from ._traced import planned_within as planned_within
