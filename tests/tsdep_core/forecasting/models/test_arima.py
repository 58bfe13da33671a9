import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from tests.tsdep_core.forecasting.simulated import past_of, rolling_rmse
from tsdep_core.forecasting.models.arima import Form, arima, fit_arima

SHOCKS = np.random.default_rng(0).normal(size=300)
AIRLINE = lfilter(np.convolve([1, -0.4], [1, 0, 0, 0, -0.6]), [1, -1, 0, 0, -1, 1], SHOCKS)
ARMA = 5 + lfilter([1, 0.5], [1, -1.1, 0.4], SHOCKS)


@pytest.mark.parametrize(
    ("values", "form", "peer"),
    [
        (AIRLINE, Form(0, 1, 1, 0, 1, 1, 4), {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 4)}),
        (ARMA, Form(2, 0, 1, constant=True), {"order": (2, 0, 1), "trend": "c"}),
    ],
)
def test_the_fitted_forecast_agrees_with_statsmodels(values, form, peer):
    expected = SARIMAX(values, **peer).fit(disp=False).forecast(8)
    assert fit_arima(values, form).path(values, 8) == pytest.approx(expected, abs=0.08)


@pytest.mark.parametrize(("values", "periods"), [(AIRLINE, (4,)), (ARMA, ())])
def test_the_searched_model_is_nearly_as_good_as_the_true_one(values, periods):
    assert rolling_rmse(arima, past_of(values, periods=periods), 200) < 1.06 * SHOCKS[200:].std()
