"""What a study may choose about the subspace search. This module is quick to import."""

from dataclasses import dataclass

# The search has (2^n - 1)^2 cells: 961 for five components, and 16,129 for seven.
MAX_COMPONENTS = 7


@dataclass(frozen=True)
class SubspaceSettings:
    """None leaves a choice to the data.

    window      the length L of a trajectory row
    neighbours  how many nearest rows are taken, k
    components  how many leading components of each series are searched
    exclusion   rows this close in time are not neighbours; 0 bars only the row itself
    moment      the row t* that the phase portraits show, from 0 at the first shared step
    difference  search the changes from step to step, not the values
    alpha       the p-value up to which a pair of subspaces counts as linked
    holidays    the region whose public holidays count as part of the calendar
    """

    window: int | None = None
    neighbours: int | None = None
    components: int = 5
    exclusion: int | None = None
    moment: int | None = None
    difference: bool = False
    alpha: float = 0.05
    holidays: str | None = None
    seed: int = 0
