"""Statistics, tuning, and the running of an evaluation."""

import json
import pickle
import re
from concurrent.futures import Executor, Future

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.evaluation import runner
from bayesfish.evaluation.performance import periods_of, risk_interval, statistics
from tests.command_line import bayesfish
from tests.evaluation.stocks import AGES, BIOMASS, multiplied, run, saved, statistic, steady, wide


def test_the_statistics_of_a_worked_example():
    paths = {
        "biomass": np.array([[60.0, 20, 10], [70, 25, 50], [80, 40, 55], [90, 100, 110]]),
        "catch": np.array([[10.0, 0, 0], [10, 5, 5], [10, 10, 0.05], [10, 10, 20]]),
        "f": np.array([[0.3, 0, 0], [0.1, 0.1, 0.1], [0.2, 0.1, 0.3], [0.1, 0.1, 0.1]]),
        "catch_before": np.full(4, 8.0),
        **{
            name: np.full(4, value)
            for name, value in {"blim": 30, "bmsy": 50, "fmsy": 0.2, "msy": 10}.items()
        },
    }
    found = statistics(paths | {"tac": paths["catch"]}, slice(0, 3))
    expected = {
        "risk_1": 3 / 12,
        "risk_2": 2 / 4,
        "risk_3": 2 / 4,
        "mean_catch": 90.05 / 12,
        "median_catch": 10,
    }
    expected |= {"catch_variation": 42.95 / 90.05, "p_green": 6 / 12, "closures": 3 / 12}
    assert {name: found[name][0] for name in expected} == pytest.approx(expected)
    assert found["risk_1"][1] == pytest.approx(stats.sem([2 / 3, 1 / 3, 0, 0]))
    assert statistics(paths | {"tac": paths["catch"]}, slice(2, 3))["catch_variation"][0] == pytest.approx(
        19.95 / 25.05
    )


def test_the_interval_of_a_risk_is_wilsons():
    for below in (0, 7):
        expected = stats.binomtest(below, 200).proportion_ci(method="wilson")
        assert risk_interval(below / 200, 200) == pytest.approx(tuple(expected), abs=1e-5)


def test_periods_end_with_the_years():
    assert list(periods_of(range(2027, 2047), [5, 10])) == ["2027-2031", "2032-2036", "2037-2046", "all"]
    assert list(periods_of(range(2027, 2033), [5, 10])) == ["2027-2031", "2032", "all"]
    assert list(periods_of(range(2027, 2030), [5, 10])) == ["all"]


def test_the_monte_carlo_errors_are_the_spread_between_seeds(demo_fit):
    rule = {"hard": bf.ConstantFRule(scale=1.75)}
    tables = [run(demo_fit, rule, replicates=100, years=20, seed=seed).performance for seed in range(12)]
    rows = pd.concat(tables).query(
        "period == 'all' and statistic not in ('f_over_fmsy', 'p_green', 'closures')"
    )
    by_statistic = rows.groupby("statistic")
    ratios = by_statistic["value"].std() / by_statistic["mc_error"].mean()
    # The 99.9% range of an sd from 12 values.
    assert len(ratios) == 7 and ratios.between(0.38, 1.73).all(), ratios


@pytest.mark.parametrize(
    ("grid", "aim", "blim", "best"),
    [
        ([0.4, 0.8, 1.0, 1.4], {}, 0.3, 1.0),
        ([0.2, 0.6, 1.2], {"p_green": 0.5}, 0.3, 0.9),
        ([0.2, 0.5, 1.3], {"risk": 0.05}, 0.95, 0.9),
    ],
)
def test_tuning_finds_the_richest_f_of_a_schaefer_stock_within_its_aim(grid, aim, blim, best):
    """At x Fmsy the stock settles at (2 - x) Bmsy, and yields x (2 - x) MSY. Finer steps are quarters."""
    tuned = bf.Procedure(bf.ConstantFRule(), tuning=bf.Tuning({"scale": grid}, replicates=10, **aim))
    settings = {"years": 120, "periods": [110], "blim_over_bmsy": blim}
    evaluation = run(multiplied(steady("surplus-production"), biomass=1.5), {"tuned": tuned}, **settings)
    assert evaluation.tuned == {"tuned": {"scale": best}}
    assert wide(evaluation, "tuned", "f_over_fmsy") == pytest.approx(best)
    table, msy = evaluation.tuning["tuned"], evaluation.tuning["tuned"]["mean_catch"].max()
    shares = table["scale"] * (2 - table["scale"])
    assert (table["mean_catch"] / msy).to_numpy() == pytest.approx(shares / shares.max(), rel=1e-3)


def test_tuning_that_cannot_meet_its_aim_says_so():
    tuned = bf.Procedure(bf.ConstantFRule(), tuning=bf.Tuning({"scale": [1.8, 1.9]}, replicates=10))
    evaluation = run(steady("surplus-production"), {"tuned": tuned}, years=60)
    assert (
        not evaluation.overview.loc["tuned", "precautionary"] and "None of these does" in evaluation.sentence
    )
    assert any("No settings of 'tuned' met the aim" in each for each in evaluation.warnings)


def test_a_stock_that_starts_below_blim_is_judged_on_its_last_period_and_any_other_on_all():
    rules = {"rest": bf.ConstantFRule(scale=0.2)}
    low = run(multiplied(steady("surplus-production"), biomass=0.15), rules, years=30, interim_catch=0)
    assert statistic(low.performance, "risk_3", procedure="rest") > 0.3
    assert (low.judged, low.overview.loc["rest", "precautionary"]) == ("2037-2056", True)
    assert any("before any TAC can act" in each for each in low.warnings)
    assert run(saved("surplus-production"), rules, years=30).judged == "all"


def test_an_interrupted_run_resumes_and_gives_the_same_numbers_on_any_number_of_workers(
    demo_fit, tmp_path, monkeypatch
):
    procedures = {"full": bf.Procedure(bf.ConstantFRule(), assessment="full"), "index": bf.IndexRule()}
    settings = {"years": 2, "replicates": 6, "folder": tmp_path}
    expected = run(demo_fit, procedures, **settings | {"folder": None, "workers": 2})
    calls, original = [], runner.close_loop

    def close_loop(**job):
        calls.append(job)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return original(**job)

    monkeypatch.setattr(runner, "close_loop", close_loop)
    with pytest.raises(KeyboardInterrupt):
        run(demo_fit, procedures, **settings)
    resumed = run(demo_fit, procedures, **settings)
    assert len(calls) == 4
    pd.testing.assert_frame_equal(resumed.paths, expected.paths, check_exact=True)
    run(demo_fit, {"index": bf.IndexRule(multiplier=0.9)}, **settings)
    run(multiplied(demo_fit, b_over_bmsy=1.01), {"index": bf.IndexRule()}, **settings)
    assert len(calls) == 6


def test_a_function_of_the_outlook_is_a_procedure_and_its_faults_are_named(tmp_path):
    fit = saved("surplus-production")
    rules = {
        "own": lambda outlook: float(np.median(outlook.catch_at(0.1))),
        "ours": bf.ConstantFRule(target=0.1),
    }
    evaluation = run(fit, rules, folder=tmp_path)
    assert wide(evaluation, "own", "tac") == pytest.approx(wide(evaluation, "ours", "tac"))
    assert len(list(tmp_path.iterdir())) == 1
    with pytest.raises(
        bf.BayesfishError, match="Procedure 'own' could not be run.*one catch of zero or more"
    ):
        run(fit, {"own": lambda outlook: outlook.catch_at(0.1)})


PLAN = """fits = ["fit.nc"]
years = 12
replicates = 30
assessment = "perfect"

[procedures.cautious]
rule = "constant-f"
scale = 0.6
"""


@pytest.fixture
def plan(tmp_path):
    saved("surplus-production").save(tmp_path / "fit.nc")
    return tmp_path / "plan.toml"


def test_the_command_writes_the_report_the_summary_and_the_tables(plan):
    more = """
[procedures.reckless]
rule = "constant-f"
scale = 3
catch_options = [1000]

[procedures."<tuned>"]
rule = "two-ramp"
tune = { scale = { first = 0.5, last = 1.5, step = 0.5 }, f0 = [0, 0.01], replicates = 10 }

[robustness.poor]
productivity = 0.5
"""
    plan.write_text(PLAN + more)
    out = plan.parent / "out"
    result = bayesfish("evaluate", plan, "--out", out, "--workers", 1)
    assert result.exit_code == 0 and "'reckless' is not precautionary" in result.stdout
    assert re.search(r"Evaluation: 1 of 6 done, about \d+ s left", result.stderr)
    performance, paths = (pd.read_csv(out / "tables" / f"{name}.csv") for name in ("performance", "paths"))
    assert list(performance) == ["procedure", "period", "statistic", "value", "mc_error"]
    assert list(paths) == [
        "procedure",
        "replicate",
        "year",
        "biomass",
        "catch",
        "tac",
        "b_over_bmsy",
        "f_over_fmsy",
    ]
    assert len(paths) == 3 * 30 * 12 and performance.notna().all(axis=None)
    reckless = paths.query("procedure == 'reckless'")
    risk = (reckless["b_over_bmsy"] < 0.3).groupby(reckless["year"]).mean().max()
    summary = json.loads((out / "summary.json").read_text())
    assert (
        summary["procedures"]["reckless"]["risk_3"]
        == statistic(performance, "risk_3", procedure="reckless")
        == risk
    )
    page = (out / "report.html").read_text(encoding="utf-8")
    assert page.index("is not precautionary") < page.index("<table") and "<tuned>" not in page
    assert page.count("<img") == 5


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("scale =", "scal =", r"\[procedures.cautious\]: Unknown key 'scal'. Did you mean 'scale'"),
        ("constant-f", "constant", "Unknown rule 'constant'"),
        ("scale = 0.6", "max_risk = 0.1", "has no `max_risk`"),
        ("scale = 0.6", "scale = 60", "Procedure 'cautious': The target F is"),
        ("scale = 0.6", "verdict = true", "The verdict needs a fit to grade"),
        ("scale = 0.6", "interval = 0", "`interval` must be at least 1"),
        ("scale = 0.6", "tune = { scale = [1] }", "two or more values"),
        ("scale = 0.6", "tune = { skale = [1, 2] }", "Did you mean 'scale'"),
        ("scale = 0.6", "year = 2030\n[procedures.other]\nyear = 2031", "`year` must be the same"),
        ("scale = 0.6", 'model = "nowhere"', "nowhere"),
        ('"constant-f"\nscale = 0.6', '"rfb"', "needs the lengths of the catch"),
        ("scale = 0.6", "[robustness.other]\nm = 1.2", "Scenario 'other': A production model has no M"),
        ("scale = 0.6", "[robustness.other]\nreported = 70", "write 70% as 0.7"),
        ("fit.nc", "nothing", "nothing"),
        ("= 30", "= 1", "`replicates` must be at least 2"),
        ("= 30", "= 30\nweights = [1, 2]", "2 `weights` for 1 fits"),
        ('"perfect"', '"short"', "Did you mean 'shortcut'"),
        ("years = 12", "year = 2020", "catches run to 2025"),
        ('fits = ["fit.nc"]', 'model = "growth"', "This is a model file"),
    ],
)
def test_a_bad_plan_is_refused_with_its_cause(plan, old, new, message):
    plan.write_text(PLAN.replace(old, new))
    result = bayesfish("evaluate", plan, "--out", plan.parent / "out", "--workers", 1)
    assert result.exit_code == 2 and re.search(message, result.output), result.output
    assert not (plan.parent / "out").exists()


def test_fits_of_different_stocks_and_a_folder_with_a_fit_are_refused(plan):
    with pytest.raises(bf.InputError, match="must end in one year"):
        run([saved("surplus-production"), saved("delay-difference")], {"plain": bf.ConstantFRule()})
    plan.write_text(PLAN)
    assert "holds a fit" in bayesfish("evaluate", plan, "--out", plan.parent).output


def test_a_setting_that_counts_years_is_tuned_in_whole_numbers():
    tuned = bf.Procedure(
        bf.RiskRule(), tuning=bf.Tuning({"horizon": [1.0, 6.0, 11.0]}, risk=0.3, replicates=20)
    )
    evaluation = run(saved("surplus-production"), {"tuned": tuned}, blim_over_bmsy=0.9)
    assert (evaluation.tuning["tuned"]["horizon"] % 1 == 0).all()


@pytest.mark.parametrize("kind", [*BIOMASS, *AGES])
def test_the_jobs_of_every_model_go_to_the_workers(kind):
    class Workers(Executor):
        def submit(self, *job):
            function, *arguments = pickle.loads(pickle.dumps(job))
            sent.append(future := Future())
            future.set_result(function(*arguments))
            return future

    sent, procedures = [], {"plain": bf.ConstantFRule(), "index": bf.IndexRule()}
    procedures["full"] = bf.Procedure(assessment="full")
    there = run(saved(kind), procedures, years=1, replicates=2, workers=None, executor=Workers())
    assert len(sent) == (4 if kind in AGES else 3)
    pd.testing.assert_frame_equal(there.paths, run(saved(kind), procedures, years=1, replicates=2).paths)
