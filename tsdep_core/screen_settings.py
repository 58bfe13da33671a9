"""What a study may choose about its screen. This module is quick to import."""

from dataclasses import dataclass
from typing import Literal, get_args

from tsdep_core.errors import InputError

Transform = Literal["auto", "none", "log", "sqrt", "arcsine", "box_cox"]
Detrend = Literal["auto", "none", "linear", "polynomial", "difference"]
Fill = Literal["none", "previous", "autoregression", "ssa"]


@dataclass(frozen=True)
class SeriesSettings:
    """How one series is made stationary. No choice smooths it with its own future."""

    transform: Transform = "auto"
    detrend: Detrend = "auto"
    fill: Fill = "none"

    def __post_init__(self) -> None:
        for key, choices in (("transform", Transform), ("detrend", Detrend), ("fill", Fill)):
            if getattr(self, key) not in get_args(choices):
                raise InputError(
                    f"{key} is {getattr(self, key)!r}. Choose from {', '.join(get_args(choices))}."
                )


@dataclass(frozen=True)
class ScreenSettings:
    """`alpha` is the share of reported links allowed to be false; `max_lag` is in steps."""

    alpha: float = 0.05
    max_lag: int | None = None
    exogenous: tuple[str, ...] = ()
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 < self.alpha < 1:
            raise InputError(f"alpha is {self.alpha}. Give a share between 0 and 1, such as 0.05.")
        if self.max_lag is not None and (self.max_lag < 1 or self.max_lag % 1):
            raise InputError(f"max_lag is {self.max_lag}. Give a whole number of steps, from 1.")
