"""A series as trend, cycles and noise: for a run's targets, and for `tsdep decompose`."""

from warehouse.tables.declaration import Column, Moment, Table
from warehouse.tables.series import SERIES_NAME

METHOD = Column("method", "text", "`ssa`, `ssa2d`, `stl`, `mstl` or `classical`.")
COMPONENT = Column("component", "text", "`trend`, `noise`, or `cycle_` and its rounded period.")
EIGENTRIPLE = Column("eigentriple", "integer", "An elementary SSA component, numbered from 0.")

DECOMPOSITIONS = Table(
    "decompositions",
    "series, method and component",
    (
        SERIES_NAME,
        METHOD,
        COMPONENT,
        Column("kind", "text", "`trend`, `cycle` or `noise`."),
        Column("period", "number", "A cycle's length in steps."),
        Column("share", "number", "Its share of the components' variances. Null for a constant."),
        Column("minimum", "number", "Its lowest value, in the series' units."),
        Column("maximum", "number", "Its highest value, in the series' units."),
        Column("settings", "text", "What the method ran with, in words."),
    ),
)

COMPONENTS = Table(
    "components",
    "series, method, component and time",
    (
        SERIES_NAME,
        METHOD,
        COMPONENT,
        Moment("time", "The start of the step."),
        Column(
            "value", "number", "A method's components sum to the series. In gaps, noise is null."
        ),
    ),
)

SPECTRA = Table(
    "spectra",
    "series and frequency",
    (
        SERIES_NAME,
        Column("frequency", "number", "In cycles per step."),
        Column("period", "number", "In steps: 1 / `frequency`."),
        Column("power", "number", "The tapered periodogram; white noise averages its variance."),
    ),
)

EIGENTRIPLES = Table(
    "eigentriples",
    "series, SSA method and elementary component",
    (
        SERIES_NAME,
        METHOD,
        EIGENTRIPLE,
        Column("singular_value", "number", "Its size."),
        Column("contribution", "number", "Its share of the sum of squares, the level included."),
        Column("component", "text", "The row of `decompositions` that it went to."),
    ),
)

W_CORRELATIONS = Table(
    "w_correlations",
    "series, SSA method and ordered pair of elementary components",
    (
        SERIES_NAME,
        METHOD,
        EIGENTRIPLE,
        Column("other", "integer", "The eigentriple that it is compared with."),
        Column("correlation", "number", "Near 0 if they are separate, near 1 if they are a pair."),
    ),
)
