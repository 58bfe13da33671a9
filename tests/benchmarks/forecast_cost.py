"""What a call of `forecast` costs beside statsforecast's AutoARIMA, on the scorecard's cases."""

import importlib.util
import sys
import time

import numpy as np

from tests.benchmarks.measure import Figure, Skip, shared_path, timed

GOAL = 3


def row(quick):
    folder = shared_path("scorecard")
    if importlib.util.find_spec("statsforecast") is None:
        raise Skip("needs statsforecast")
    ours, peer = (
        timed(calls, side, folder, quick, repeats=1).answer for side in (tsdep, auto_arima)
    )
    figures = [
        Figure(
            f"`forecast`, {name}",
            f"{ours[name]:.2f} s",
            f"AutoARIMA {peer[name]:.2f} s",
            f"{ours[name] / peer[name]:.2f}",
        )
        for name in ours
    ]
    cost, peer_cost = np.mean(list(ours.values())), np.mean(list(peer.values()))
    ratio = cost / peer_cost
    mean = Figure(
        f"`forecast`, CPU time of a call, mean of {len(ours)} cases",
        f"{cost:.2f} s",
        f"AutoARIMA {peer_cost:.2f} s",
        f"{ratio:.2f}",
        f"at most {GOAL}",
        bool(ratio <= GOAL),
    )
    return [*figures, mean]


def calls(forecaster, folder, quick):
    sys.path.insert(0, str(folder))
    cases = importlib.import_module("forecasts").cases()
    forecaster(cases["gas_furnace"].frame[:60], "co2", 1)

    def seconds(case):
        past = case.frame.iloc[: -case.horizon].iloc[-case.history :]
        started = time.process_time()
        assert np.isfinite(forecaster(past, case.target, case.horizon)).all()
        return time.process_time() - started

    return lambda: {name: seconds(cases[name]) for name in (["wine"] if quick else cases)}


def tsdep(frame, target, horizon):
    from tsdep_core import forecast

    return forecast(frame, target, horizon)["mean"].to_numpy()


def auto_arima(frame, target, horizon):
    """As in the scorecard's table of peers: inside MSTL for hourly data."""
    from statsforecast.models import MSTL, AutoARIMA

    from tsdep_core.timeline import seasonal_periods

    periods = seasonal_periods(frame.index) or (1,)
    if len(periods) > 1:
        model = MSTL(list(periods), trend_forecaster=AutoARIMA())
    else:
        model = AutoARIMA(season_length=periods[0])
    return model.forecast(frame[target].interpolate().dropna().to_numpy(), horizon)["mean"]
