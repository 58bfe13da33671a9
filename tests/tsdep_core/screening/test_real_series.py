"""Links that are common knowledge, and one that cannot be."""

import pandas as pd
import pytest

from tests.outside_data import SHARED, why_skipped
from tsdep_core import screen


def verdicts(frame, **options):
    return screen(frame, **options).set_index(["driver", "target"])


def of_file(name):
    if not (path := SHARED / "data" / "clean" / f"{name}.csv").exists():
        pytest.skip(why_skipped(path.name))
    return verdicts(pd.read_csv(path, index_col=0, parse_dates=True))


def test_the_oil_price_leads_us_carloads():
    row = of_file("us_rail_oil_monthly").loc["wti_usd_per_bbl", "rail_carloads"]
    assert (row["verdict"], row["sign"]) == ("direct", 1)


def test_brent_drives_russias_price_and_nothing_there_drives_brent():
    table = of_file("russia_rail_oil_monthly")
    assert table.loc[("brent_usd_per_bbl", "crude_producer_price_rub_per_t"), "q_value"] < 0.01
    assert set(table["verdict"][:, "brent_usd_per_bbl"]) == {"none"}


def test_german_income_and_consumption_are_linked_and_income_is_the_one_that_leads():
    table = of_file("lutkepohl_e1")
    assert table.loc[("income", "cons"), "verdict"] in ("direct", "synchronous")
    assert table.loc[("income", "cons"), "granger_p"] < 0.01
    assert table.loc[("cons", "income"), "granger_p"] > 0.1


def test_the_oil_price_leads_oil_and_gas_jobs():
    from arch.data import crude
    from tsdata.fpp3 import raw

    rows = raw["us_employment"].query("Title == 'Mining and Logging: Oil and Gas Extraction'")
    jobs = rows.set_index(pd.to_datetime(rows["Month"], format="%Y %b"))["Employed"].dropna()
    price = crude.load()["WTI"].resample("MS").mean()
    row = verdicts(pd.DataFrame({"price": price, "jobs": jobs})).loc["price", "jobs"]
    assert (row["verdict"], row["sign"]) == ("direct", 1)


def test_temperature_drives_demand_by_both_tests():
    from tsdata.fpp3 import raw

    rows = raw["vic_elec"].set_index(pd.to_datetime(raw["vic_elec"]["Time"]))
    hours = rows[["Demand", "Temperature"]].resample("h").mean().iloc[:2500]
    row = verdicts(hours, exogenous="Temperature").loc["Temperature", "Demand"]
    assert row["verdict"] == "direct"
    assert row["ccm_p"] < 0.01
