from ._empirical import empirical_hazard as empirical_hazard
from ._estimates import critical_value as critical_value
from ._events import (
    Event as Event,
    Histories as Histories,
    Work as Work,
    stretches_of as stretches_of,
)
from ._fit import WeibullFit as WeibullFit, fit_records as fit_records, fit_weibull as fit_weibull
from ._history_fit import (
    ESTIMATES as ESTIMATES,
    FACTORS as FACTORS,
    LIKELIHOODS as LIKELIHOODS,
    HistoryFit as HistoryFit,
    fit_stretches as fit_stretches,
)
from ._priors import USUAL_WORTH as USUAL_WORTH, Beliefs as Beliefs
from ._records import Records as Records, breaches as breaches, checked_records as checked_records
