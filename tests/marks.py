"""For tests of which one case is enough in the quick run."""

import pytest


def slow_after(count, cases):
    """The parameters of a test, with all but the first ``count`` marked slow."""
    return [
        pytest.param(
            *(case if isinstance(case, tuple) else [case]),
            marks=[pytest.mark.slow] * (place >= count),
        )
        for place, case in enumerate(cases)
    ]
