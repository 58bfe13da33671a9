"""Each verdict's reason, in plain words."""

import numpy as np

from tsdep_core.arrays import Matrix
from tsdep_core.screening.panel import Panel

NO_EVIDENCE = "no evidence of a link, allowing for the number of pairs tested"


def reasons(
    panel: Panel, table: dict[str, np.ndarray], skill: Matrix, same_step_share: Matrix
) -> np.ndarray:
    """A [driver, target] matrix of sentences for the verdicts in `table`."""
    verdict = table["verdict"]
    text = np.full(verdict.shape, NO_EVIDENCE, dtype=object)
    for d, t in np.argwhere((verdict != "none") & ~np.eye(len(verdict), dtype=bool)).tolist():
        driver, target = panel.names[d], panel.names[t]
        match verdict[d, t]:
            case "untestable":
                text[d, t] = panel.why_untestable(d, t)
            case "direct":
                text[d, t] = _direct(driver, target, {k: v[d, t] for k, v in table.items()})
            case "indirect":
                text[d, t] = (
                    f"{driver} is linked to {target} as a pair, but adds nothing once the past "
                    f"of {table['via'][d, t]} is known"
                )
            case "coupled":
                text[d, t] = (
                    f"the trajectory of {target} recovers {driver} {_steps(table['lag'][d, t])} "
                    f"earlier (skill {skill[d, t]:.2f}), though no Granger test shows the link"
                )
            case "synchronous":
                text[d, t] = (
                    f"{driver} and {target} share {_percent(same_step_share[d, t])} of their "
                    "surprises within one step, too fast for the data to give a direction"
                )
    return text


def _direct(driver: str, target: str, row: dict) -> str:
    when = f"{_steps(row['lag'])} later"
    if np.isnan(row["sign"]):
        shape = f"{driver} helps predict {target} {when}, though not in one direction"
    else:
        shape = f"higher {driver} is followed by {'higher' if row['sign'] > 0 else 'lower'} "
        shape += f"{target} {when}"
    size = f"it removes {_percent(row['effect'])} of the one-step error variance"
    if row["negligible"]:
        size += ", too little to matter"
    if row["stable"]:
        return f"{shape}; {size}; this holds in both halves of the data"
    clearer = "first" if row["first_half_p"] < row["second_half_p"] else "second"
    return f"{shape}; {size}; this is clear only in the {clearer} half of the data"


def _steps(count: float) -> str:
    return f"{count:.0f} step{'' if count == 1 else 's'}"


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 else f"{share:.1%}" if share >= 0.001 else "under 0.1%"
