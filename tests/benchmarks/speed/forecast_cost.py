"""What a call of `forecast` costs on the real cases, beside AutoARIMA and the release."""

import json
import os
import pathlib
import pickle
import subprocess
import sys
import tempfile
import time

import numpy as np

from tests.benchmarks.accuracy.forecast_errors import CASES
from tests.benchmarks.measure import Figure, Skip, at_most, timed
from tests.promises.release import REPOSITORY, frozen_releases, run_python
from tsdep_core.calendar.timeline import seasonal_periods

GOAL = 3
# Of each case's 24 origins, counted from the last.
ORIGINS = (0, 8, 16)
PEER_PYTHON = pathlib.Path(sys.prefix, "statsforecast", "bin", "python")


def row(quick):
    if not PEER_PYTHON.exists():
        raise Skip("needs statsforecast in the environment that `make bench` makes for it")
    cases = {name: case for name, case in CASES.items() if not case.known}
    names = ["wine"] if quick else list(cases)
    calls = [call_of(cases[name], origin) for name in names for origin in ORIGINS]
    ours, peer = (
        np.reshape(seconds, (len(names), -1)).mean(axis=1)
        for seconds in (timed(with_tsdep, calls, repeats=1).answer, with_auto_arima(calls))
    )
    worst = np.argmax(ours / peer)
    return [
        at_most(
            f"`forecast`, CPU time of a call, mean of {len(names)} cases",
            f"{ours.mean():.2f} s",
            f"AutoARIMA {peer.mean():.2f} s",
            ours.mean() / peer.mean(),
            GOAL,
        ),
        Figure(
            f"The same, where the ratio is highest: `{names[worst]}`",
            f"{ours[worst]:.2f} s",
            f"AutoARIMA {peer[worst]:.2f} s",
            f"{ours[worst] / peer[worst]:.2f}",
        ),
    ]


TIME_CALLS = """
import json, pathlib, pickle, sys, time
from tsdep_core import forecast

def seconds(frame, target, horizon, known):
    started = time.process_time()
    forecast(frame, target, horizon, known=known)
    return time.process_time() - started

calls = pickle.loads(pathlib.Path(sys.argv[1]).read_bytes())
seconds(*calls[0])  # Loads the kernels and the calendars.
print(json.dumps([seconds(*call) for call in calls]))
"""


def against_release(quick):
    calls = {}
    for name, case in CASES.items():
        if case.frequency == "h":
            frame, target, horizon = call_of(case, 0)
            calls[name] = frame[-500:] if quick else frame, target, horizon, case.known
    with tempfile.TemporaryDirectory() as folder:
        frozen_releases()[0].unpack_source(folder)
        file = pathlib.Path(folder, "calls.pickle")
        file.write_bytes(pickle.dumps(list(calls.values())))
        # In turns, since a shared machine's speed drifts.
        rounds = [
            [
                json.loads(run_python(source, "-c", TIME_CALLS, file, cwd=folder))
                for source in (REPOSITORY, folder)
            ]
            for _ in range(1 if quick else 3)
        ]
    ours, released = np.min(rounds, axis=0)
    return [
        at_most(
            f"`forecast`, CPU time of a call on `{name}`",
            f"{now:.2f} s",
            f"the first release {then:.2f} s",
            now / then,
            0.5,
        )
        for name, now, then in zip(calls, ours, released, strict=True)
    ]


def call_of(case, origin):
    shown, _ = case.split(case.frame(), origin)
    return shown, case.target, case.horizon


def with_tsdep(calls):
    from tsdep_core import forecast

    def seconds(frame, target, horizon):
        started = time.process_time()
        assert np.isfinite(forecast(frame, target, horizon)["mean"]).all()
        return time.process_time() - started

    seconds(calls[0][0][:60], calls[0][1], 1)
    return lambda: [seconds(*call) for call in calls]


def with_auto_arima(calls):
    plain = [
        (frame[target].interpolate().dropna().tolist(), seasonal_periods(frame.index) or [1], steps)
        for frame, target, steps in calls
    ]
    script = pathlib.Path(__file__).with_name("auto_arima.py")
    # A second BLAS thread would only spin, and that would count against the peer's CPU time.
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.NamedTemporaryFile("w") as file:
        json.dump(plain, file)
        file.flush()
        command = [PEER_PYTHON, "-I", script, file.name]
        return json.loads(subprocess.check_output(command, env=environment))
