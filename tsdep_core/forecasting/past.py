"""The model interface. A model is handed the past, and so cannot read the future.

predict = model(past)     # estimates everything; raises ModelError if it cannot
predict(later_past)       # `horizon` values, from the same or any later origin
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from tsdep_core.arrays import Mask, Matrix, Vector
from tsdep_core.forecasting.preparing.calendar import Calendar


class ModelError(Exception):
    """The model cannot forecast from this past. The message is recorded beside its name."""


@dataclass(frozen=True)
class Driver:
    values: Vector
    """Without gaps. If `known`, it runs `horizon` steps past the origin."""
    lag: int = 1
    known: bool = False
    components: tuple[int, ...] | None = None
    """The SSA components that may be used; None for the whole series."""


@dataclass(frozen=True)
class Past:
    target: Vector
    """Up to the origin, on the modelling scale, with gaps filled from earlier values."""
    observed: Mask
    """False where `target` was filled."""
    calendar: Calendar
    """Runs `horizon` steps past the origin."""
    horizon: int
    drivers: tuple[Driver, ...] = ()
    start: int = 0
    """Steps of history that come before `target[0]`, in a sliding backtest."""
    explained: Vector | None = None
    """What the known drivers explain of the target. It runs `horizon` steps past the origin."""
    same_time_of_day: bool = False
    """Whether every later origin will be at this one's time of day."""
    factors: Matrix | None = None
    """[step, factor], up to the origin: the changes that many of the other series share."""
    published: bool = False
    """Whether the forecast from here is the real one, which repays a dearer fit."""

    def __len__(self) -> int:
        return len(self.target)

    def cut(self, start: int, stop: int) -> "Past":
        drivers = tuple(
            Driver(
                driver.values[start : stop + driver.known * self.horizon],
                driver.lag,
                driver.known,
                driver.components,
            )
            for driver in self.drivers
        )
        return Past(
            self.target[start:stop],
            self.observed[start:stop],
            self.calendar.cut(start, stop + self.horizon),
            self.horizon,
            drivers,
            self.start + start,
            None if self.explained is None else self.explained[start : stop + self.horizon],
            self.same_time_of_day,
            None if self.factors is None else self.factors[start:stop],
            self.published,
        )

    def last(self, steps: int) -> "Past":
        return self if steps >= len(self) else self.cut(len(self) - steps, len(self))

    def require(self, steps: int) -> None:
        count = int(self.observed.sum())
        if count < steps:
            raise ModelError(f"needs {steps} values before the origin, and has {count}")


Predictor = Callable[[Past], Vector]
Model = Callable[[Past], Predictor]


def after_curves(model: Model) -> Model:
    """The same model, of what the known drivers leave unexplained."""

    def rest(past: Past) -> Past:
        if past.explained is None:
            return past
        unknown = tuple(driver for driver in past.drivers if not driver.known)
        left = past.target - past.explained[: len(past)]
        return replace(past, target=left, drivers=unknown, explained=None)

    def fit(past: Past) -> Predictor:
        predict = model(rest(past))
        return lambda later: (
            predict(rest(later)) + (0 if later.explained is None else later.explained[len(later) :])
        )

    return fit
