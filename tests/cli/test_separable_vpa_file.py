from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bayesfish.bayesian.growth import Growth
from bayesfish.cli.models.separable_vpa import AgeFiles, File, Options
from bayesfish.errors import InputError
from bayesfish.inference.sampler import Sampler

EXAMPLE = Path(__file__).parents[2] / "data" / "simulated_age_stock"


def read(folder=EXAMPLE, **keys):
    return AgeFiles.parse(keys, place="data", folder=folder).age_data()


def test_biology_is_a_number_a_list_or_a_table_and_a_survey_a_path_or_a_table():
    surveys = ["survey.csv", {"file": "survey.csv", "name": "Autumn", "timing": 0.8, "plus_group": True}]
    data = read(
        catch="catch.csv", m=1, maturity=[0, 0.5, *[1] * 6], stock_weight="weight.csv", surveys=surveys
    )
    assert (data.m.loc[2000, 2], data.maturity.loc[2000, 2], data.catch_weight.loc[2000, 8]) == (
        1,
        0.5,
        3.414,
    )
    assert [(s.name, s.timing, s.plus_group) for s in data.surveys] == [
        ("survey", 0, False),
        ("Autumn", 0.8, True),
    ]


def test_a_lowestoft_folder_is_read_with_its_settings(stocks):
    data = read(stocks, lowestoft="age/north_sea_cod", survey_kinds={"IBTS_Q3_gam": "unused"}, unit="t")
    assert ([survey.name for survey in data.surveys], data.unit) == (["IBTS_Q1_gam"], "t")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "needs `lowestoft`"),
        ({"lowestoft": "cod", "m": 0.3}, "m does not go with `lowestoft`"),
        ({"catch": "catch.csv", "survey_kinds": {}}, "survey_kinds does not go with `catch`"),
        ({"asap": "cod.dat", "m": 0.3}, "m does not go with `asap`"),
        ({"catch": "catch.csv", "surveys": [{"file": "survey.csv", "time": 0.5}]}, "Did you mean 'timing'"),
    ],
)
def test_muddled_data_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        read(**keys)


def test_the_plus_group_is_a_switch_or_an_age():
    assert Options.parse({"plus_group": True}).plus_group is True
    assert Options.parse({"plus_group": 6}).plus_group == 6


def test_weights_come_from_a_saved_growth_fit(tmp_path):
    ages = np.repeat(np.arange(1, 9), 30)
    grams = (
        5000 * (1 - np.exp(-0.25 * (ages + 0.5))) ** 3 * np.random.default_rng(0).lognormal(0, 0.1, len(ages))
    )
    growth = Growth(pd.DataFrame({"age": ages, "weight": grams})).fit(sampler=Sampler(draws=500))
    growth.save(tmp_path / "growth.nc")
    data = {"catch": "catch.csv", "m": 0.2, "maturity": "maturity.csv"}
    data["growth"] = {"fit": str(tmp_path / "growth.nc"), "scale": 0.001}
    keys = {"model": "separable-vpa", "data": data, "options": {"plus_group": 6}}
    model = File.parse(keys, folder=EXAMPLE).create()
    kilograms = 5 * (1 - np.exp(-0.25 * np.arange(1.5, 7.5, 0.5))) ** 3
    assert_allclose(model.data.stock_weight.loc[2000], kilograms[::2], rtol=0.05)
    assert_allclose(model.data.catch_weight.loc[2000], kilograms[1::2], rtol=0.05)
    assert model.weights.stock.std(axis=0).min() > 0
