from ._by_search import plan_by_search as plan_by_search
from ._evaluate import evaluated as evaluated
from ._plan import (
    cheapest_plan as cheapest_plan,
    least_total_plan as least_total_plan,
    plan_exactly as plan_exactly,
)
