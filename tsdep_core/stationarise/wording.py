"""Say what was removed from a series."""

import pandas as pd

from tsdep_core.stationarise.terms import Term

DAYS_OFF = {"weekdays": "the number of weekdays", "holiday": "public holidays"}


def describe_terms(terms: list[Term], index: pd.Index, differenced: bool) -> list[str]:
    """One phrase for each kind of fixed term, slowest first."""
    phrases = []
    degree = max((term.value for term in terms if term.kind == "trend"), default=0)
    if degree:
        shape = "linear trend" if degree == 1 else f"trend of degree {degree:.0f}"
        phrases.append(f"{shape} in the changes" if differenced else shape)
    shifts = sorted(int(term.value) for term in terms if term.kind == "shift")
    phrases += [f"level shift at {_moment(index[step])}" for step in shifts]
    for season in ("yearly", "weekly", "daily"):
        waves = [term for term in terms if term.kind == season]
        if waves:
            phrases.append(f"{_drifting(waves)}{season} season")
    for frequency in dict.fromkeys(term.value for term in terms if term.kind == "cycle"):
        waves = [term for term in terms if term[:2] == ("cycle", frequency)]
        phrases.append(f"{_drifting(waves)}cycle of {1 / frequency:.4g} steps")
    kinds = {term.kind for term in terms}
    return phrases + [words for kind, words in DAYS_OFF.items() if kind in kinds]


def _drifting(waves: list[Term]) -> str:
    return "drifting " if any(wave.drift for wave in waves) else ""


def _moment(label: object) -> str:
    if isinstance(label, pd.Timestamp):
        return label.strftime("%Y-%m-%d %H:%M").removesuffix(" 00:00")
    return f"step {label}"
