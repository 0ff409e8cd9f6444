from ._log_form import LogLaw as LogLaw
from ._remaining import (
    GAUGE_ERROR as GAUGE_ERROR,
    USUAL_SPREAD as USUAL_SPREAD,
    life_by_wear as life_by_wear,
    namespace_of as namespace_of,
    weibull_with as weibull_with,
)
from ._uncertainty import Draws as Draws, Uncertainty as Uncertainty
from ._weibull import (
    age_at_hazard as age_at_hazard,
    age_by_hazard as age_by_hazard,
    as_floats as as_floats,
    conditional_survival as conditional_survival,
    cumulative_hazard as cumulative_hazard,
    log_residual_share as log_residual_share,
    mean_residual_life as mean_residual_life,
    mission_hazard as mission_hazard,
    one_minus_exp as one_minus_exp,
    power_at_zero as power_at_zero,
)
