"""Simplex projection, cross mapping and the S-map against pyEDM's numbers."""

import json

import numpy as np
import pandas as pd
import pytest

from tsdep_core import cross_map_matrix
from tsdep_core.ccm.neighbours import nearest_neighbours
from tsdep_core.ccm.skill import cross_map_estimates, cross_map_skill
from tsdep_core.ccm.smap import smap


@pytest.fixture(scope="module")
def cases(shared):
    folder = shared / "reference"
    listed = json.loads((folder / "ccm.json").read_text())["cases"]
    files = {name: pd.read_csv(folder / name) for name in {c["input"]["file"] for c in listed}}
    for case in listed:
        frame = files[case["input"]["file"]]
        case["embedded"] = frame[case["input"]["embedded_column"]].to_numpy()
        case["recovered"] = frame[case["input"]["target_column"]].to_numpy()
    return listed


def options(parameters):
    library = parameters.get("library_rows")
    if library is None:
        start, stop = parameters["library"]
        first = start + (parameters["E"] - 1) * parameters["tau"]
        library = [t for t in range(first, stop) if start <= t + parameters["Tp"] < stop]
    return {
        "delay": parameters["tau"],
        "exclusion": parameters.get("exclusion_radius", 0),
        "library": library,
        "queries": range(*parameters["queries"]),
    }


def assert_predictions_match(case, queries, predictions):
    times = queries + case["parameters"]["Tp"]
    scored = (times >= 0) & (times < len(case["recovered"]))
    actual = case["recovered"][times[scored]]
    errors = predictions[scored] - actual
    found = {
        "rho": np.corrcoef(actual, predictions[scored])[0, 1],
        "rmse": np.sqrt(np.mean(errors**2)),
        "mae": np.mean(abs(errors)),
        "n_scored": scored.sum(),
        "first_query": queries[0],
        "predictions": predictions,
    }
    for key in found.keys() & case["expected"].keys():
        assert found[key] == pytest.approx(case["expected"][key], abs=1e-8), (case["name"], key)


@pytest.mark.parametrize("kind", ["simplex", "cross_map", "sub_library"])
def test_estimates_and_skill_equal_pyedm(cases, kind):
    chosen = [case for case in cases if case["kind"] == kind]
    assert chosen
    for case in chosen:
        parameters = case["parameters"]
        neighbours = nearest_neighbours(case["embedded"], parameters["E"], **options(parameters))
        estimates = cross_map_estimates(case["recovered"], neighbours, lag=-parameters["Tp"])
        assert_predictions_match(case, neighbours.queries, estimates)
        skill = cross_map_skill(case["recovered"], neighbours, lag=-parameters["Tp"])
        assert skill == pytest.approx(case["expected"]["rho"], abs=1e-8), case["name"]


def test_the_smap_equals_pyedm(cases):
    chosen = [case for case in cases if case["kind"] == "smap"]
    assert chosen
    for case in chosen:
        parameters = case["parameters"]
        found = smap(case["embedded"], parameters["E"], parameters["theta"], **options(parameters))
        assert_predictions_match(case, found.queries, found.predictions)
        if "coefficients_first5" in case["expected"]:
            expected = case["expected"]["coefficients_first5"]
            np.testing.assert_allclose(found.coefficients[:5], expected, rtol=0, atol=1e-6)


def test_the_matrix_equals_pyedm_with_drivers_down_the_rows(cases):
    chosen = [c for c in cases if c["kind"] == "cross_map" and c["parameters"]["Tp"] == 0]
    assert chosen
    for case in chosen:
        parameters = case["parameters"]
        skills = cross_map_matrix(
            np.c_[case["recovered"], case["embedded"]],
            parameters["E"],
            delay=parameters["tau"],
            exclusion=parameters["exclusion_radius"],
        )
        assert skills[0, 1] == pytest.approx(case["expected"]["rho"], abs=1e-8), case["name"]
