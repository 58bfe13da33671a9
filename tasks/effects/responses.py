"""Work out the responses, curves and sizes of the effects on one target."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tasks.caching import cached_task
from tasks.effects.stored import load_models, measured
from tsdep_core.effects.model.graph import Graph, Link
from warehouse.storage.cache import Entry, Output


@cached_task("Responses")
def respond(
    fits: Sequence[Entry], links: Sequence[Link], drivers: Mapping[str, Mapping[str, int]]
) -> Output:
    """`drivers` has those of each target, with their priority. `links` lead to those targets."""
    from tsdep_core.effects.responses import (
        between,
        curve_table,
        default_horizon,
        response_table,
    )

    graph = Graph(tuple(links))
    routes = {target: graph.routes(target) for target in drivers}
    models = load_models(fits, {*drivers, *(name for each in routes.values() for name in each)})
    responses, curves, sizes = {}, {}, []
    for target in sorted(drivers.keys() & models.keys()):
        equations = {n: models[n].equation for n in (target, *routes[target]) if n in models}
        horizon = default_horizon(graph, target, fits[0].facts["periods"])
        for driver in sorted(equations.keys() & drivers[target]):
            if target not in (each.series for each in between(equations, driver)):
                continue  # An equation on the way had to leave its parent out.
            pair = {"driver": driver, "target": target}
            values = pd.Series(measured(models[driver]).ordinary).dropna().to_numpy()
            steps = response_table(equations, values, driver, target, horizon)
            curve, size = curve_table(equations, values, driver, target, horizon)
            via = ", ".join(link.driver for link in routes[target][driver][1:]) or None
            responses[driver, target], curves[driver, target] = steps, curve
            sizes.append(pair | size | {"via": via, "priority": drivers[target][driver]})
    if not sizes:
        return Output()
    return Output(
        {
            "responses": _by_pair(responses).reset_index(),
            "response_curves": _by_pair(curves).reset_index(drop=True),
            "effect_sizes": pd.DataFrame(sizes),
        }
    )


def _by_pair(tables: Mapping[tuple[str, str], pd.DataFrame]) -> pd.DataFrame:
    drivers, targets = np.repeat([*tables], [len(each) for each in tables.values()], axis=0).T
    return pd.concat(tables.values()).assign(driver=drivers, target=targets)
