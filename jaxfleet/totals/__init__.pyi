from ._charges import charges_for as charges_for
from ._outcomes import Effect as Effect
from ._values import long_run_values as long_run_values
