"""A small model on simulated data for every option that changes what is sampled."""

from functools import cache

import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.inputs.catch_at_age import CatchPart
from tests.age_data import age_data
from tests.age_simulator import simulate_stock
from tests.conftest import ROOT


def around(median, log_sd=0.3):
    return bf.LogNormal(median=median, log_sd=log_sd)


def biomass(kind, columns=4, **options):
    table = pd.read_csv(ROOT / "data" / "demo_stock.csv").set_axis(
        ["year", "catch", "cpue", "survey"], axis=1
    )
    return kind(table.iloc[14:21, :columns].reset_index(drop=True), **options)


def production(**options):
    return biomass(bf.SurplusProduction, **options)


def delay(**options):
    return biomass(bf.DelayDifference, recruit_age=2, priors={"m": around(0.2), "k": 0.3}, **options)


def separable(surveys=None, zero=False, **options):
    stock = simulate_stock(years=6, ages=4)
    if zero:
        stock.catch.loc[1992, 1] = 0
    if surveys == "totals":
        data = age_data(stock, [bf.Survey("eggs", stock.ssb_index, "ssb")], effort=stock.fbar.iloc[:-1])
    else:
        data = age_data(stock, surveys)
    return bf.SeparableVPA(data, fbar_ages=(2, 3), recruitment="recent", **options)


def two_fleets(stock):
    """Nets take the young fish, and lines the old. In the first year only their sum is known."""
    share = np.linspace(0.8, 0.3, stock.catch.shape[1])
    catches = {"nets": stock.catch * share, "lines": stock.catch * (1 - share)}
    return tuple(CatchPart(name, "catch", each.iloc[1:]) for name, each in catches.items())


def state_space(fleets=False, **options):
    stock = simulate_stock(years=6, ages=4)
    survey = stock.survey.mask((stock.survey.index == 1992)[:, None] & (stock.survey.columns == 2))
    surveys = [
        bf.Survey("trawl", survey, timing=0.25, precision=0 * stock.survey + [1.0, 2.0, 4.0, 3.0]),
        bf.Survey("cpue", stock.ssb_index.iloc[:-1], "exploitable"),
    ]
    data = age_data(stock, surveys, parts=two_fleets(stock) if fleets else ())
    return bf.CatchAtAge(data, fbar_ages=(2, 3), **options)


EVERY_OPTION = {
    "nets": {"f_groups": [1, 2, 3], "f_sd_groups": [1, 2], "correlation": "ar1", "sd_groups": [1, 3]},
    "lines": {
        "f_groups": [1, 3],
        "f_correlation": "none",
        "multiplier_years": [[1992, 1993]],
        "sd_groups": [1],
    },
    "catch": {"sd_groups": [1]},
    "trawl": {
        "q_groups": [1, 2, 3],
        "power_groups": [2],
        "correlation_groups": [1, 2],
        "sd_groups": [1, 2],
        "variance_link": True,
    },
}


def fish():
    rng = np.random.default_rng(0)
    age = np.tile([1, 2, 2, 4, 6, 9], 4)
    length = 60 * (1 - np.exp(-0.25 * (age + 0.5))) * rng.lognormal(0, 0.05, 24)
    weight = 0.01 * length**3 * rng.lognormal(0, 0.1, 24)
    return pd.DataFrame({"age": age, "length": length, "weight": weight, "sex": np.repeat(["f", "m"], 12)})


def growth(size="length", **options):
    return bf.Growth(fish()[["age", size, *(["sex"] if "by" in options else [])]], **options)


def means_at_age():
    return bf.Growth(pd.DataFrame({"age": [1, 2, 3, 5], "length": [30, 29, 31, 30.5], "n": [3, 9, 5, 2]}))


def catch_curve(**options):
    catch = [40, 90, 52, 20, 9, 0, 35, 70, 41, 25, 6, 4]
    table = pd.DataFrame({"year": np.repeat([2020, 2021], 6), "age": np.tile(range(1, 7), 2), "catch": catch})
    return bf.CatchCurve(table, **options)


def recruitment(**options):
    return bf.StockRecruit(pd.read_csv(ROOT / "data" / "salmon.csv").drop(index=[4, 5]), **options)


def depletion(**options):
    table = pd.DataFrame({"period": range(1, 6), "catch": [90, 70, 41, 36, 20], "effort": [10, 11, 9, 10, 8]})
    return bf.Depletion(table, **options)


def tagging(**priors):
    table = pd.DataFrame({"marked": [0, 40, 85], "caught": [40, 50, 60], "recaptured": [0, 5, 12]})
    return bf.MarkRecapture(table, priors=priors)


def survey(**options):
    hauls = pd.DataFrame({"stratum": [*"aaaabbb"], "catch": [3, 0, 8, 5, 0, 1, 2.5], "swept": 0.1})
    return bf.SurveyBiomass(hauls, pd.DataFrame({"stratum": [*"ab"], "area": [50, 80]}), **options)


SHARE, OWN = bf.Range(lower=0.5, upper=0.9), lambda s, lift, fall: s * np.exp(lift - fall * s)
CHANGES = {
    "index_timing": {"survey": 0.75},
    "catchability_breaks": {"cpue": [1999]},
    "autocorrelation": True,
    "productivity_change": 1998,
}
MODELS = {
    "schaefer": production,
    "fox, mixed q": lambda: production(shape="fox", priors={"q[survey]": 0.5, "index_sd[cpue]": around(0.1)}),
    "pella-tomlinson, catch error": lambda: production(shape="pella-tomlinson", catch_sd=0.1),
    "catch only": lambda: production(columns=2, priors={"depletion": around(0.5)}),
    "catch only, bounded": lambda: production(
        columns=2, priors={"depletion": bf.Uniform(lower=0.2, upper=0.7)}
    ),
    "other families": lambda: production(
        depletion_year=1998,
        priors={
            "r": bf.Uniform(lower=0.1, upper=0.5),
            "process_sd": bf.HalfNormal(sd=0.1),
            "depletion": bf.Uniform(lower=0.3, upper=0.9),
        },
    ),
    "depletion after the catches": lambda: production(
        depletion_year=2002, priors={"depletion": bf.Uniform(lower=0.3, upper=0.9)}
    ),
    "timing, break, AR(1), productivity": lambda: production(**CHANGES),
    "delay-difference": delay,
    "delay-difference, timing, break, AR(1), productivity": lambda: delay(**CHANGES),
    "delay-difference, ricker": lambda: delay(curve="ricker", catch_sd=0.1),
    "separable": separable,
    "separable, strict": lambda: separable([], drift=False, errors="normal", plus_group=False, zero=True),
    "separable, blocks": lambda: separable("totals", blocks=[1993], zero=True, priors={"m": around(0.2)}),
    "separable, logistic": lambda: separable(selectivity="logistic", priors={"terminal_f": 0.4}),
    "catch at age": state_space,
    "catch at age, separable": lambda: state_space(
        fishing="separable",
        recruitment="ar1",
        plus_group=False,
        series={"cpue": {"absolute": True}, "trawl": {"given_sd": True}},
        priors={
            "m": around(0.2),
        },
    ),
    "catch at age, every option": lambda: state_space(
        True,
        recruitment="ricker",
        drift=False,
        series=EVERY_OPTION,
        priors={"recruit_sd": bf.Uniform(lower=0.2, upper=1.5)},
    ),
    "growth": growth,
    "growth, no rise": means_at_age,
    "growth, cv, fixed": lambda: growth(errors="cv", priors={"linf": 60, "t0": -0.5}),
    "growth, student": lambda: growth(errors="student-t", curve="generalised"),
    "growth, bounded t0": lambda: growth(priors={"t0": bf.Uniform(lower=-2, upper=5)}),
    "growth, groups": lambda: growth(by="sex"),
    "growth, groups, weight": lambda: growth("weight", by="sex", curve="gompertz", priors={"k": 0.4}),
    "length-weight": lambda: bf.LengthWeight(fish()[["length", "weight"]]),
    "length-weight, means": lambda: bf.LengthWeight(
        fish()[["length", "weight"]].assign(n=np.arange(1, 25)), priors={"a": 0.01}
    ),
    "catch curve": lambda: catch_curve(priors={"m": around(0.2)}),
    "catch curve, groups": lambda: catch_curve(by="year", selectivity="logistic"),
    "catch curve, rates": lambda: catch_curve(errors="lognormal"),
    "ricker": recruitment,
    "shepherd, AR(1)": lambda: recruitment(curve="shepherd", autocorrelation=True, priors={"a": around(3)}),
    "own curve": lambda: recruitment(
        curve=bf.RecruitmentCurve("mine", ("lift", "fall"), OWN),
        priors={"lift": bf.Normal(mean=1, sd=1), "fall": around(1e-3)},
    ),
    "leslie": depletion,
    "leslie, open": lambda: depletion(recruitment="equilibrium", priors={"m": around(0.05)}),
    "leslie, bounded": lambda: depletion(priors={"n0": bf.Uniform(lower=100, upper=900)}),
    "delury": lambda: depletion(method="delury", recruitment="constant", priors={"recruits": 5}),
    "removal": lambda: depletion(method="removal"),
    "tagging": tagging,
    "tagging, losses": lambda: tagging(retention=SHARE, mean_weight=around(2)),
    "survey": lambda: survey(priors={"efficiency": SHARE}),
    "survey, lognormal": lambda: survey(distribution="lognormal"),
}


@cache
def small_model(name):
    return MODELS[name]()
