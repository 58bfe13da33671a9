"""Each verdict's reason, in plain words."""

from typing import Any

import numpy as np
import pandas as pd

from tsdep_core.arrays import Indices
from tsdep_core.granger.evidence import COMMON_FACTOR, NOTHING
from tsdep_core.granger.regressors import FIRST_CURVED, Transform
from tsdep_core.screening.columns import Columns
from tsdep_core.screening.granger_tables import CLASSICAL_LAGS
from tsdep_core.screening.panel import Panel

VERDICTS = ("none", "direct", "indirect", "synchronous", "coupled", "untestable")
TEXTBOOK_NAMES = ("the classical F test", "the conditional F test", "Toda and Yamamoto's test")
# A textbook test disagrees sharply with `none` below the first p-value, and all of them disagree
# with `direct` above the second.
TEXTBOOK_FINDS, TEXTBOOK_MISSES = 0.005, 0.2
# A pair that could show only effects above this share of the error variance is too short to tell.
TOO_SHORT = 0.1

Row = dict[str, Any]


def reasons(panel: Panel, table: Columns, cutoff: float) -> Any:
    """A sentence for each row. `cutoff` is the p-value that one more direct link would need."""
    # Most rows differ only in the effect that they could have shown, so they share a few texts.
    limits, codes = np.unique(
        np.nan_to_num(table["detectable_effect"]).round(3), return_inverse=True
    )
    texts = [_nothing_found(limit) for limit in limits]
    disputed = table["textbook_p"] <= TEXTBOOK_FINDS
    rows = np.flatnonzero(
        (table["verdict"] > 0) | disputed | table["together"] | table["significant"]
    )
    codes[rows] = len(texts) + np.arange(len(rows))
    columns = {name: values[rows].tolist() for name, values in table.items() if name != "reason"}
    for values in zip(*columns.values(), strict=True):
        texts.append(_reason(panel, dict(zip(columns, values, strict=True)), cutoff))
    return pd.array(texts, dtype="str").take(codes)


def via_text(panel: Panel, via: Indices) -> Any:
    """The column `via`, from a row of the numbers of series for each pair."""
    rows = np.flatnonzero((via != NOTHING).any(axis=1))
    codes = np.full(len(via), -1)
    codes[rows] = np.arange(len(rows))
    texts = [_via(panel, numbers) for numbers in via[rows].tolist()]
    return pd.array(texts, dtype="str").take(codes, allow_fill=True)


def _via(panel: Panel, numbers: list[int]) -> str:
    if next(number for number in numbers if number != NOTHING) == COMMON_FACTOR:
        return "common factor"
    return ", ".join(panel.names[number] for number in numbers if number >= 0)


def _reason(panel: Panel, row: Row, cutoff: float) -> str:
    driver, target = panel.names[row["driver"]], panel.names[row["target"]]
    match VERDICTS[row["verdict"]]:
        case "untestable":
            return panel.why_untestable(row["driver"], row["target"])
        case "direct":
            return _direct(driver, target, row)
        case "indirect":
            known = _via(panel, row["via"])
            if known == "common factor":
                known = "a common factor, which moves many series and is not in the study,"
            if row["pairwise_p"] > cutoff >= row["granger_p"]:
                return f"{driver} helps predict {target} only by way of {known}"
            return (
                f"{driver} is linked to {target} as a pair, but adds little or nothing once "
                f"{known} is known"
            )
        case "coupled":
            return (
                f"the trajectory of {target} recovers {driver} {_steps(row['lag'])} earlier "
                f"(skill {row['ccm_skill']:.2f}), though no Granger test shows the link"
            )
        case "synchronous":
            way = "the same way" if row["sign"] > 0 else "opposite ways"
            shared = f"sharing {_percent(row['effect'])} of their surprises"
            direction = _direction(driver, target, row)
            return f"{driver} and {target} move {way} within one step, {shared}; {direction}"
    if row["echo"]:
        return (
            f"the test passes, but the link from {target} to {driver} is many times stronger, and "
            "noise in the measurements leaves such a trace of a link in the reverse direction"
        )
    if row["significant"]:
        return f"the test passes, but the other drivers of {target} explain nearly all of the link"
    text = _nothing_found(round(row["detectable_effect"], 3))
    if row["together"]:
        text += f"; the two also move within one step, but it is {target} that leads"
    if row["textbook_p"] <= TEXTBOOK_FINDS:
        name, p_value = TEXTBOOK_NAMES[int(row["textbook"])], row["textbook_p"]
        chance = f"p = {p_value:.1g}" if p_value > 1e-9 else "p below 1e-9"
        text += f"; {name} gives {chance}, but {_objection(target, row, cutoff)}"
    return text


def _nothing_found(detectable: float) -> str:
    share = f"{_percent(detectable)} of the one-step error variance"
    if detectable > TOO_SHORT:
        return f"too short to tell: only a link that removes {share} or more would have shown"
    return (
        "no evidence of a link, allowing for the number of pairs tested; one that removes "
        f"{share} would have shown"
    )


def _objection(target: str, row: Row, cutoff: float) -> str:
    if row["textbook_p"] > cutoff:
        return f"among this many pairs a link needs p below {cutoff:.1g}"
    if row["pairwise_p"] <= max(cutoff, row["granger_p"] / 10):
        return f"the link fades once the other drivers of {target} are known"
    if row["z"] ** 2 < -0.7 * row["freedom"] * np.log1p(-min(row["effect"], 0.999)):
        return "it assumes independent errors of equal size, which these series do not have"
    return (
        f"the evidence fades once outliers count for less, the model of {target} holds its seasons "
        "and its longer past, and the search over lags is paid for"
    )


def _direction(driver: str, target: str, row: Row) -> str:
    if row["declared"]:
        return f"it runs from {driver}, since the study rules out the reverse"
    if row["reverse"]:
        return f"it runs from {target}, whose past also predicts {driver}"
    if not np.isnan(row["oriented"]):
        cause, effect = (driver, target) if row["oriented"] else (target, driver)
        return (
            f"it runs from {cause}, since what {cause} leaves unexplained in {effect} is "
            "independent of it, and that fails the other way round"
        )
    if row["factor"]:
        return f"both follow common factor {row['factor']}"
    return "the data show no direction"


def _direct(driver: str, target: str, row: Row) -> str:
    when = f"{_steps(row['lag'])} later"
    if spread := Transform.SPREAD_1 <= row["transform"] < FIRST_CURVED:
        when = f"over the next steps, most of all {when}"
    if np.isnan(row["sign"]):
        parts = [f"{driver} helps predict {target} {when}, though not in one direction"]
    else:
        way = "higher" if row["sign"] > 0 else "lower"
        parts = [f"higher {driver} is followed by {way} {target} {when}"]
    parts.append(f"it removes {_percent(row['effect'])} of the one-step error variance")
    parts[-1] += ", too little to matter" if row["negligible"] else ""
    clearer = "first" if row["first_half_p"] < row["second_half_p"] else "second"
    halves = "holds in both halves" if row["stable"] else f"is clear only in the {clearer} half"
    parts.append(f"this {halves} of the data")
    if row["textbook_p"] > TEXTBOOK_MISSES:
        if np.isnan(row["sign"]):
            why = "they look only for a straight effect"
        elif spread or row["lag"] > CLASSICAL_LAGS:
            why = "they spend a coefficient on every lag"
        else:
            why = "outliers and bursts in the errors hide it from them"
        parts.append(f"the textbook tests miss it (p = {row['textbook_p']:.1g}), because {why}")
    return "; ".join(parts)


def _steps(count: float) -> str:
    return f"{count:.0f} step{'' if count == 1 else 's'}"


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 else f"{share:.1%}" if share >= 0.001 else "under 0.1%"
