"""The forecasts, the backtests behind them, and how they fared once the actual values came."""

from warehouse.tables.declaration import Column, Moment, Table

TARGET = Column("target", "text", "The series that is forecast.")
MODEL = Column("model", "text", "The model's name.")
DRIVERS = Column("drivers", "text", "The drivers that the model uses, joined by commas.")
WINDOW = Column("window_length", "integer", "The model's window, in steps, if it has one.")
ORIGIN = Moment("origin", "The last step that the model saw.")
TIME = Moment("time", "The step that is forecast.")
STEPS_AHEAD = Column("steps_ahead", "integer", "Steps after the target's last value, from 1.")
RMSE = Column("rmse", "number", "Root mean squared error, in the target's units.")
GAIN = Column("gain", "number", "Share by which error falls against the model without drivers.")
GAIN_P = Column("p_value", "number", "P-value of the gain.")
PREDICTION = (
    Column("mean", "number", "The forecast, in the target's units."),
    Column("lower_80", "number", "Lower end of the 80% interval."),
    Column("upper_80", "number", "Upper end of the 80% interval."),
    Column("lower_95", "number", "Lower end of the 95% interval."),
    Column("upper_95", "number", "Upper end of the 95% interval."),
)

FORECASTS = Table(
    "forecasts",
    "target and future time",
    (TARGET, TIME, STEPS_AHEAD, MODEL, *PREDICTION),
    history=True,
)

FORECAST_SCORES = Table(
    "forecast_scores",
    "target, model, drivers and window",
    (
        TARGET,
        MODEL,
        DRIVERS,
        WINDOW,
        RMSE,
        Column("mase", "number", "Mean absolute error over that of the seasonal naive forecast."),
        GAIN,
        GAIN_P,
        Column("chosen", "boolean", "Whether this model made the published forecast."),
    ),
    history=True,
)

DRIVER_GAINS = Table(
    "driver_gains",
    "driver, target and step ahead",
    (
        TARGET,
        Column("driver", "text", "The series that is added to the model."),
        Column("step", "integer", "Steps ahead. Null for the whole horizon."),
        GAIN,
        GAIN_P,
    ),
)

BACKTESTS = Table(
    "backtests",
    "target, model, origin and step",
    (
        TARGET,
        MODEL,
        DRIVERS,
        WINDOW,
        ORIGIN,
        Column("step", "integer", "Steps after the origin, from 1."),
        Column("actual", "number", "The value that came."),
        Column("predicted", "number", "The value that the model gave."),
    ),
)

PUBLISHED_FORECASTS = Table(
    "published_forecasts",
    "target, origin and time that a run really published; it outlives the pruning of old runs",
    (
        TARGET,
        Column("published_by", "text", "The `run_id` of the first run to publish it."),
        Column("published_at", "timestamp", "When that run started, in UTC."),
        TIME,
        STEPS_AHEAD,
        MODEL,
        *PREDICTION,
        Column("actual", "number", "The value that came. Null until it does."),
        Column("error", "number", "`actual` less `mean`."),
    ),
)

PUBLISHED_SCORES = Table(
    "published_scores",
    "target whose published forecasts have met actual values",
    (
        TARGET,
        Column("forecasts", "integer", "Rows of `published_forecasts` that have an actual value."),
        RMSE,
        Column("mae", "number", "Mean absolute error."),
        Column("bias", "number", "Mean error; positive when the forecasts were too low."),
        Column("coverage_80", "number", "Share of actual values inside the 80% interval."),
        Column("coverage_95", "number", "Share of actual values inside the 95% interval."),
    ),
)
