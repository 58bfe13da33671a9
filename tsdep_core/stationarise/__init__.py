"""Make one series stationary, from its own data, and record what that took."""

from tsdep_core.stationarise.pipeline import Stationary, stationarise

__all__ = ["Stationary", "stationarise"]
