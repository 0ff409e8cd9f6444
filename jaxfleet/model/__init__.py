"""The reliability and cost model, as pure JAX functions to jit, map and differentiate."""

from jaxfleet.life import conditional_survival, mean_residual_life
from jaxfleet.model import _export
from jaxfleet.model._action_index import (
    NO_RESOURCE as NO_RESOURCE,
    NO_ROW as NO_ROW,
    SPARE as SPARE,
    TRADE as TRADE,
    ActionIndex as ActionIndex,
)
from jaxfleet.model._actions import (
    ActionTable as ActionTable,
    action_table as action_table,
    chosen as chosen,
    effects_of_levels as effects_of_levels,
    renewals as renewals,
    slope_table as slope_table,
)
from jaxfleet.model._averaging import (
    COARSE as COARSE,
    Errors as Errors,
    FitErrors as FitErrors,
    Noise as Noise,
    averaged_chances as averaged_chances,
    drawn_fleet as drawn_fleet,
)
from jaxfleet.model._capability import (
    capability,
    component_chances as component_chances,
    log_capability,
    risk,
    unit_survival,
)
from jaxfleet.model._due import (
    NO_LIFE as NO_LIFE,
    due_by_date as due_by_date,
    due_by_meter as due_by_meter,
    due_by_wear as due_by_wear,
    is_down as is_down,
    is_due as is_due,
    renews as renews,
    run_so_far as run_so_far,
    running_time as running_time,
)
from jaxfleet.model._expected_cost import expected_cost
from jaxfleet.model._fleet import (
    FROM_THE_AGE as FROM_THE_AGE,
    OF_ACTIONS as OF_ACTIONS,
    OF_COMPONENTS as OF_COMPONENTS,
    OF_DUE_WORK as OF_DUE_WORK,
    OF_OWN_LIFE as OF_OWN_LIFE,
    OF_THE_STATE as OF_THE_STATE,
    OF_WEAR as OF_WEAR,
    PROGNOSES as PROGNOSES,
    Fleet,
    Kind as Kind,
    Pool as Pool,
    Structure as Structure,
    Subsystem as Subsystem,
    alike as alike,
    alone as alone,
    kinds_among as kinds_among,
    kinds_of as kinds_of,
    paper_levels as paper_levels,
)
from jaxfleet.model._importance import (
    Importance,
    Slopes as Slopes,
    birnbaum_importance as birnbaum_importance,
    importance,
    importance_from as importance_from,
)
from jaxfleet.model._kijima import age_after, component_cost, component_time, cost, kijima_age
from jaxfleet.model._lookup import (
    Components as Components,
    component_sum as component_sum,
    every_level as every_level,
    gathered as gathered,
    look_up as look_up,
    pick as pick,
    unit_failures as unit_failures,
)
from jaxfleet.model._mission import (
    MissionOutcome,
    lacking_parts as lacking_parts,
    run_mission,
    unit_of as unit_of,
    working_units as working_units,
)
from jaxfleet.model._mixture import Mixture, mean_chances as mean_chances, mixture
from jaxfleet.model._named import (
    Uses as Uses,
    exists as exists,
    total_use as total_use,
    uses as uses,
    worked as worked,
)
from jaxfleet.model._own_life import (
    Life as Life,
    has_own_life as has_own_life,
    has_survival as has_survival,
    life_after as life_after,
    settled_on_the_host as settled_on_the_host,
)
from jaxfleet.model._steps import Steps as Steps
from jaxfleet.model._transition import after_running as after_running, after_work as after_work
from jaxfleet.model._ugf import (
    Chance as Chance,
    at_least as at_least,
    k_out_of_n,
    reconciled as reconciled,
    ugf_distribution,
)
from jaxfleet.model._wiring import (
    fleet_chance as fleet_chance,
    outcome as outcome,
    pool_chances as pool_chances,
    rows as rows,
    unit_chances as unit_chances,
)

__all__ = [
    "Fleet",
    "Importance",
    "MissionOutcome",
    "Mixture",
    "age_after",
    "capability",
    "component_cost",
    "component_time",
    "conditional_survival",
    "cost",
    "expected_cost",
    "importance",
    "k_out_of_n",
    "kijima_age",
    "log_capability",
    "mean_residual_life",
    "mixture",
    "risk",
    "run_mission",
    "ugf_distribution",
    "unit_survival",
]

_export.register()
