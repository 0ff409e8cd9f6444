"""What a problem is called, and the units that its figures are shown in. Nothing is converted."""

from dataclasses import dataclass

from jaxfleet._core import amount


@dataclass(frozen=True)
class Labels:
    """``time_unit`` is that of the work, and ``age_unit`` that of the ages and the mission."""

    name: str = ""
    currency: str = ""
    time_unit: str = ""
    age_unit: str = ""

    def money(self, cost: float) -> str:
        """A sign such as € goes before the number, and a code such as EUR after it."""
        sign = len(self.currency) == 1 and not self.currency.isalpha()
        return f"{self.currency}{amount(cost)}" if sign else with_unit(cost, self.currency)

    def time(self, time: float) -> str:
        """A time in the workshop."""
        return with_unit(time, self.time_unit)

    def of_cost(self, heading: str = "Cost") -> str:
        """A heading over costs."""
        return f"{heading} ({self.currency})" if self.currency else heading

    def of_time(self, heading: str = "Makespan") -> str:
        """A heading over times in the workshop."""
        return f"{heading} ({self.time_unit})" if self.time_unit else heading


def with_unit(number: float, unit: str) -> str:
    """A number, and its unit if it has one."""
    return f"{amount(number)} {unit}".strip()
