"""What every method returns."""

from dataclasses import dataclass, field

from tsdep_core.arrays import Vector
from tsdep_core.ssa.decomposition import Decomposition


@dataclass(frozen=True)
class Cycle:
    period: float
    values: Vector
    indices: list[int] = field(default_factory=list)
    """Its elementary components, where the method has such."""


@dataclass(frozen=True)
class Split:
    """A trend and cycles. The noise is whatever they leave of the series."""

    trend: Vector
    cycles: list[Cycle]
    settings: str
    """What the method ran with, in words."""
    notes: list[str] = field(default_factory=list)
    elementary: Decomposition | None = None
    trend_indices: list[int] = field(default_factory=list)
