"""Our own default advice in closed loop, with and without the verdict, on simulated stocks."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.bayesian.stock_recruit.over_draws import DEFAULT_CURVES
from bayesfish.checks.jobs import run_jobs
from bayesfish.classical.estimate import Failure
from validation.cases.separable_vpa import example_data
from validation.common import Setup, markdown
from validation.wrong_stocks import FIRST_YEAR, Design, simulate

# The limit on a rise under caution was mended on stocks of another seed.
SEED = 16
RIGHT = "right model"
WRONG = {
    "productivity falls to 60%": {"productivity": 0.6},
    "catchability creeps 3% a year": {"creep": 0.03},
    "75% of the catch is reported": {"reported": 0.75},
}
MISREAD = {
    "fishery older than the data": (
        Design(earlier_years=30),
        {"priors": {"initial_depletion": bf.LogNormal(median=0.3, log_sd=0.4)}},
    ),
    "productivity has fallen to 40%": (Design(productivity=0.4), {"productivity_change": FIRST_YEAR + 20}),
}
_COLUMNS = {
    "risk_1": "Risk, years 11-20",
    "mean_catch": "Catch / MSY",
    "cautions": "Caution",
    "rejections": "Rejected",
    "failed_refits": "Failed",
}


def cases() -> dict[str, Callable[[Setup], pd.DataFrame]]:
    """A production stock gives two replicates, so that the results hold for many stocks and not for one."""
    light = Design(peak_f=(0.3, 0.8), last_f=(0.1, 0.6))
    return {
        "Production, well fished": partial(_production, Design(), 16, WRONG),
        "Production, lightly fished": partial(_production, light, 6, {}),
        "Production, misread past": _misread,
        "Catch at age, short cut": _ages_by_short_cut,
    }


def describe(results: pd.DataFrame) -> str:
    """Means over the stocks, with their standard errors; or those of the replicates of one stock."""
    rows = []
    for (case, future, procedure), own in results.groupby(["case", "future", "procedure"], sort=False):
        first = own.drop_duplicates("stock")
        row = {
            "Case (replicates)": f"{case} ({first['replicates'].sum()})",
            "Future": future,
            "Advice": procedure,
        }
        for name, values in own.groupby("statistic"):
            error = values["value"].sem() if len(values) > 1 else values["mc_error"].item()
            mean = values["value"].mean()
            texts = {"risk_1": f"{mean:.1%} ± {error:.1%}", "mean_catch": f"{mean:.2f} ± {error:.2f}"}
            row[_COLUMNS[name]] = texts.get(name, f"{mean:.1%}" if name == "failed_refits" else f"{mean:.0%}")
        rows.append(row)
    table = pd.DataFrame(rows)
    table = table[[*table.columns[:3], *_COLUMNS.values()]].fillna("")
    for count in (2, 1):
        table.iloc[table.duplicated(list(table.columns[:count])).to_numpy(), count - 1] = ""
    return markdown(table)


def production_stocks(design: Design, count: int) -> list[bf.SurplusProduction]:
    """Stocks from the simulator of wrong models, with the default priors."""
    rng = np.random.default_rng([SEED, crc32(repr(design).encode())])
    return [bf.SurplusProduction(simulate(design, rng).data) for _ in range(count)]


def age_stock() -> bf.CatchAtAge:
    """The simulated example at the defaults."""
    return bf.CatchAtAge(example_data(), fbar_ages=(3, 5))


def _production(design: Design, stocks: int, wrong: Mapping[str, Any], setup: Setup) -> pd.DataFrame:
    models = production_stocks(design, setup.replicates or stocks)
    return _each([{"model": model, "wrong": wrong} for model in models], setup)


def _misread(setup: Setup) -> pd.DataFrame:
    """The truth is a fit that knows what the default model does not."""
    jobs = [
        {"model": model, "truth": replace(model, **known), "future": future}
        for future, (design, known) in MISREAD.items()
        for model in production_stocks(design, setup.replicates or 6)
    ]
    return _each(jobs, setup)


def _each(jobs: list[dict[str, Any]], setup: Setup) -> pd.DataFrame:
    seeded = [job | {"seed": seed} for seed, job in enumerate(jobs)]
    outcomes = run_jobs(_follow, seeded, setup.executor, setup.folder)
    if failed := [each.reason for each in outcomes if isinstance(each, Failure)]:
        raise bf.BayesfishError(failed[0])
    return pd.concat([each.assign(stock=place) for place, each in enumerate(outcomes) if len(each)])


def _follow(
    model: Any, seed: int, wrong: Mapping[str, Any] = {}, truth: Any = None, future: str = RIGHT
) -> pd.DataFrame:
    """Nothing for a stock whose first fit does not converge."""
    own = model.fit(progress=False)
    true = truth.fit(progress=False) if truth else own
    if not (own.converged and true.converged):
        return pd.DataFrame()
    return _evaluate(
        true,
        _with_and_without_verdict(own),
        future,
        wrong,
        replicates=2,
        seed=seed,
        workers=1,
        progress=False,
    )


def _ages_by_short_cut(setup: Setup) -> pd.DataFrame:
    """Without refits there is no verdict. The example was simulated with a Beverton-Holt curve."""
    stacked = replace(age_stock(), reference_points={"curves": DEFAULT_CURVES})
    fit, drafted = (model.fit(progress=False) for model in (age_stock(), stacked))
    other = bf.SeparableVPA(example_data(), fbar_ages=(3, 5), recruitment="beverton-holt").fit(progress=False)
    procedures = {
        "hockey stick": bf.Procedure(),
        "three curves, as `new` drafts": bf.Procedure(model=drafted),
    }
    wrong = {
        "recruitment falls to 60%": {"productivity": 0.6},
        "M rises by 30%": {"m": 1.3},
        "Beverton-Holt recruitment": {"fits": other},
    }
    settings = {"replicates": setup.replicates or 1000, "assessment": "shortcut", "workers": 1}
    return _evaluate(fit, procedures, "hockey-stick recruitment", wrong, **settings).assign(stock=0)


def _with_and_without_verdict(model: bf.Fit) -> dict[str, bf.Procedure]:
    return {
        "rule alone": bf.Procedure(model=model),
        "with the verdict": bf.Procedure(model=model, verdict=True),
    }


def _evaluate(
    fit: bf.Fit, procedures: Mapping[str, Any], future: str, wrong: Mapping[str, Any], **settings: Any
) -> pd.DataFrame:
    """The long-term risk, and the other statistics over all the years."""
    scenarios = {name: bf.Scenario(**changes) for name, changes in wrong.items()}
    found = bf.evaluate(fit, procedures, robustness=scenarios, **settings)
    first = found.performance.assign(scenario=future)
    rows = pd.concat([first, found.robustness]).rename(columns={"scenario": "future"})
    periods = np.where(rows["statistic"] == "risk_1", found.long_term, "all")
    rows = rows[rows["statistic"].isin(_COLUMNS) & (rows["period"] == periods)].drop(columns="period")
    msy = np.where(rows["statistic"] == "mean_catch", found.replicates["msy"].mean(), 1)
    return rows.assign(
        value=rows["value"] / msy, mc_error=rows["mc_error"] / msy, replicates=len(found.replicates)
    )
