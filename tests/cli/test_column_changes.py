"""Adding an unrelated column, renaming or reordering never changes what is read without naming the column.

Each table is simulated and changed at random, from fixed seeds, and is read both directly and through `new`.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.cli.model_file import read_model_file
from tests.command_line import bayesfish
from tests.conftest import ROOT

CASES = ROOT / "tests" / "data" / "reading-cases"
STRANGE = ["Foo", "xq7", "Zeta 2", "Ψ", "渔获", "Ögn", "Kolonne B", "misc.", "col_17"]
UNRELATED = [
    *STRANGE,
    "Revenue",
    "SST",
    "records",
    "F/Fmsy",
    "Uptake, %",
    "TAC",
    "Quarter",
    "Depth",
    "Row",
    "Observer",
]


def stock(model):
    """Indices in a fixed order, since their names and places may change."""
    indices = model.stock.indices.fillna(0).T.to_numpy()
    return [model.stock.catch, *sorted(indices, key=tuple)]


def production(*files):
    return bf.SurplusProduction(bf.read_stock(*files), priors={"depletion": {"lower": 0.1, "upper": 0.9}})


# The files, the model as Python makes it, and what it has read. The last file is the one that is changed.
KINDS = {
    "catch and cpue": (["any-column-as-index/control.csv"], production, stock),
    "effort": (["effort-as-index/stock.csv"], production, stock),
    "discards": (["landings-not-total/total.csv"], production, stock),
    "fleets": (["catch-by-fleet/cpue.csv", "catch-by-fleet/catch.csv"], lambda a, b: production(b, a), stock),
    "quarters": (
        ["decimal-times/survey.csv", "decimal-times/quarters.csv"],
        lambda a, b: production(b, a),
        stock,
    ),
    "own times": (["year-column-as-index/packed.csv"], production, stock),
    "wide indices": (
        ["long-index-fleets-spliced/catch.csv", "long-index-fleets-spliced/indices_wide.csv"],
        production,
        stock,
    ),
    "long indices": (
        ["long-index-fleets-spliced/catch.csv", "long-index-fleets-spliced/indices.csv"],
        production,
        stock,
    ),
    "growth": (["age-in-months/fish.csv"], bf.Growth, lambda model: [model.fish[["age", "size", "n"]]]),
    "species": (["species-pooled/fish.csv"], bf.Growth, lambda model: [model.fish[["age", "size", "n"]]]),
    "aged fish": (
        ["aged-fish-with-year/fish.csv"],
        bf.CatchCurve,
        lambda model: [model.fitted[["age", "catch"]]],
    ),
    "wide ages": (
        ["wide-plus-group/wide.csv"],
        bf.CatchCurve,
        lambda model: [model.fitted[["age", "catch"]]],
    ),
    "summary": (
        ["summary-table-no-lag/summary.csv"],
        bf.StockRecruit,
        lambda model: [model.data.frame.fillna(0)],
    ),
    "season": (["season-over-new-year/season.csv"], bf.Depletion, lambda model: [model.periods]),
    "passes": (["removal-passes/passes.csv"], bf.Depletion, lambda model: [model.periods]),
    "lengths": (
        ["length-midpoints/mid.csv"],
        lambda file: bf.LengthCohorts(file, priors={"linf": 62, "k": 0.2, "m": 0.3}),
        lambda model: [model.records.frame.reset_index()],
    ),
}


def add(table, rng):
    size, header = len(table), rng.choice(UNRELATED)
    values = [
        rng.lognormal(3, 0.5, size).round(2),
        rng.integers(1, 5, size),
        np.arange(size) + 1,
        np.full(size, 7),
        rng.choice(["north", "south"], size),
        [*rng.integers(10, 99, size - 1), "oops"],
        np.arange(size) + 1990,
    ][rng.integers(7)]
    table.insert(int(rng.integers(len(table.columns) + 1)), header, values)
    return table, [header]


def rename(table, rng):
    header = rng.choice(STRANGE)
    return table.rename(columns={rng.choice(table.columns): header}), [header]


def reorder(table, rng):
    return table[rng.permutation(table.columns)], list(table.columns)


def through_new(*files):
    result = bayesfish("new", *files, "--out", "try.toml", "--force")
    return read_model_file(Path("try.toml"))[0].create() if result.exit_code == 0 else None


def is_same(found, expected):
    return len(found) == len(expected) and all(
        np.shape(a) == np.shape(b) and np.allclose(a, b) for a, b in zip(found, expected, strict=True)
    )


@pytest.mark.parametrize("change", [add, rename, reorder])
@pytest.mark.parametrize("kind", KINDS)
def test_a_change_of_columns_is_harmless_named_or_refused(kind, change, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (*others, changed), direct, reading = ([CASES / name for name in KINDS[kind][0]], *KINDS[kind][1:])
    original, read = direct(*others, changed), 0
    for seed in range(6):
        table, headers = change(pd.read_csv(changed, dtype=str), np.random.default_rng([seed, len(kind)]))
        table.to_csv(changed.name, index=False)
        for make in (direct, through_new):
            try:
                model = make(*others, changed.name)
            except bf.InputError:
                model = None
            if model is not None:
                read += 1
                is_named = any(
                    f"'{header}'" in text for text in model.account().warnings for header in headers
                )
                is_unchanged = model.kind == original.kind and is_same(reading(model), reading(original))
                assert is_named or is_unchanged, (
                    seed,
                    make.__name__,
                    table.head(3).to_csv(),
                    model.account().text(),
                )
    # Refusing everything would pass the check above. Only the loss of a header is a reason to refuse.
    assert read >= {add: 10, rename: 0, reorder: 12}[change]


def test_row_numbers_turn_frequencies_into_means_only_with_a_warning():
    table = pd.DataFrame(
        {"age": [1, 1, 2, 2, 3, 3], "length": [10, 11, 17, 18, 22, 23], "n": [3, 2, 4, 1, 2, 2]}
    )
    assert len(bf.Growth(table).fish) == 14
    assert "'Foo'" in bf.Growth(table.assign(Foo=range(6))).account().warnings[0]
    assert not bf.Growth(table.assign(year=[2020, 2021] * 3)).account().warnings
