"""Singular spectrum analysis."""

from tsdep_core.ssa.errors import GapError, RankError, VerticalSubspaceError, WindowError
from tsdep_core.ssa.univariate import SSA

__all__ = ["SSA", "GapError", "RankError", "VerticalSubspaceError", "WindowError"]
