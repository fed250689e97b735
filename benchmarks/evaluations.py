"""Whole strategy evaluations of the simulated examples, each of one procedure for 20 years."""

from pathlib import Path

import pandas as pd

from benchmarks.measure import ROOT, process, run

_AGES = ROOT / "data" / "simulated_age_stock"
MODELS = {
    "production": f"model = 'surplus-production'\n[data]\ncatch = '{ROOT / 'data' / 'demo_stock.csv'}'\n",
    "catch at age": f"""model = 'catch-at-age'
[data]
catch = '{_AGES / "catch.csv"}'
stock_weight = '{_AGES / "weight.csv"}'
maturity = '{_AGES / "maturity.csv"}'
m = 0.2
surveys = [{{ file = '{_AGES / "survey.csv"}', timing = 0.2 }}]
[options]
fbar_ages = [3, 5]
[reference_points]
curves = ['ricker', 'beverton-holt', 'hockey-stick']
""",
}
_HOUR = 3600


def short_cuts(folder: Path) -> pd.DataFrame:
    """The default rule, the other one that searches longest, and an index rule."""
    rules = ("risk", "kobe", "ices-msy", "rb")
    return _table(folder, [(model, rule, "shortcut", 1000) for model in MODELS for rule in rules])


def in_full(folder: Path) -> pd.DataFrame:
    """A short run beside each long one shows whether memory grows with the refits."""
    sizes = {("production", "risk"): (8, 200), ("catch at age", "ices-msy"): (2, 50)}
    return _table(folder, [(*case, "full", count) for case, counts in sizes.items() for count in counts])


def _table(folder: Path, cases: list[tuple[str, str, str, int]]) -> pd.DataFrame:
    rows, cache = [], folder / "cache"
    for name, text in MODELS.items():
        (folder / f"{name}.toml").write_text(text + "[checks]\nretrospective = 5\n")
        run(folder / f"{name}.toml", cache)
    for place, (model, rule, depth, replicates) in enumerate(cases):
        plan, out = folder / "plan.toml", folder / f"evaluation{place}"
        settings = f"fits = ['{model}']\nreplicates = {replicates}\nassessment = '{depth}'\n"
        plan.write_text(f"{settings}[procedures.tested]\nrule = '{rule}'\n")
        measured = process(["-m", "bayesfish", "evaluate", plan, "--out", out], cache, _HOUR)
        failed = pd.read_csv(out / "tables" / "overview.csv").get("failed_refits", [0])[0]
        rows.append(
            {"model": model, "rule": rule, "replicates": replicates, "seconds": measured.seconds}
            | {"MB of the largest process": round(measured.megabytes)}
            | ({"failed refits": int(failed)} if depth == "full" else {})
        )
    return pd.DataFrame(rows)
