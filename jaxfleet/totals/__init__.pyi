from ._charges import charges_for as charges_for
from ._outcomes import Effect as Effect, value_now as value_now
from ._values import (
    RelativeValues as RelativeValues,
    long_run_values as long_run_values,
    values_up_to_the_end as values_up_to_the_end,
)
