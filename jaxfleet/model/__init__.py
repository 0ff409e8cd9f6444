"""The reliability and cost model, as pure JAX functions to jit, map and differentiate."""

from jaxfleet.life._weibull import conditional_survival, mean_residual_life
from jaxfleet.model import _export
from jaxfleet.model._capability import capability, log_capability, risk, unit_survival
from jaxfleet.model._expected_cost import expected_cost
from jaxfleet.model._fleet import Fleet
from jaxfleet.model._importance import Importance, importance
from jaxfleet.model._kijima import age_after, component_cost, component_time, cost, kijima_age
from jaxfleet.model._mission import MissionOutcome, run_mission
from jaxfleet.model._mixture import Mixture, mixture
from jaxfleet.model._ugf import k_out_of_n, ugf_distribution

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
