"""Catches and surveys at age in the layouts that people have, and the account of their columns."""

import io
import random

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bayesfish as bf
from bayesfish.inference.codec import decode, encode
from bayesfish.inputs.roles import ROLES
from bayesfish.inputs.table import open_table
from bayesfish.inputs.twin_surveys import twin_warnings
from tests.conftest import ROOT

CASES = ROOT / "tests" / "data" / "reading-cases"
NAN = np.nan
YEARS, AGES = [1990, 1991, 1992], [1, 2, 3]
LANDED = pd.DataFrame([[10.0, 30, 10], [20, 40, 0], [30, 20, 20]], YEARS, AGES)
DISCARDED = pd.DataFrame([[30.0, 10, 0], [20, 0, 0], [10, 5, 0]], YEARS, AGES)
WHOLE = [[40, 40, 10], [40, 40, 0], [40, 25, 20]]
BIOLOGY = {"stock_weight": [1, 2, 6], "m": 0.2, "maturity": [0, 1, 1]}


def long(values, name="n", **labels):
    values = pd.DataFrame(values, YEARS, AGES)
    return values.reset_index(names="year").melt("year", var_name="age", value_name=name).assign(**labels)


def stacked(header, *names, **columns):
    frames = [
        long(each, **{header: name}) for each, name in zip((LANDED, DISCARDED, WHOLE), names, strict=False)
    ]
    return pd.concat(frames, ignore_index=True).assign(**columns)


def flquant(values, **labels):
    return long(values, "data", unit="unique", season="all", area="unique", iter=1, **labels)


def flstock():
    slots = {"landings.n": LANDED, "discards.n": DISCARDED, "catch.n": NAN, "catch.wt": NAN, "harvest": 0.7}
    slots |= {"landings.wt": 2, "discards.wt": 1, "stock.wt": 3, "m": 0.3, "mat": 0.5, "m.spwn": 0.25}
    totals = flquant(99, slot="catch").query("age == 1").assign(age="all")
    return pd.concat(
        [totals, *(flquant(values, slot=slot) for slot, values in slots.items())], ignore_index=True
    )


def read(catch=None, **options):
    return bf.read_catch_at_age(catch, **BIOLOGY | options)


def frame(text):
    return pd.read_csv(io.StringIO(text))


def roles(data):
    return {column.header: column.role.removesuffix("?") for column in data.account.columns}


BY_COLUMN = long(LANDED, "Landings").assign(Discards=long(DISCARDED)["n"])
SPLIT = {
    "columns": (BY_COLUMN, ["landings", "discards"]),
    "Spanish columns": (
        BY_COLUMN.set_axis(["año", "edad", "desembarques", "descartes"], axis=1),
        ["landings", "discards"],
    ),
    "columns with their sum": (BY_COLUMN.assign(Catch=long(WHOLE)["n"]), ["landings", "discards"]),
    "categories": (stacked("CatchCategory", "Landings", "Discards"), ["landings", "discards"]),
    "letters": (stacked("type", "L", "D"), ["landings", "discards"]),
    "fleets": (stacked("Fleet", "A", "B"), ["catch of 'A'", "catch of 'B'"]),
    "fleets typed unevenly": (
        stacked("fleet", "A", "B").assign(fleet=["a.", *"A" * 8, *"B" * 9]),
        ["catch of 'A'", "catch of 'B'"],
    ),
    "numbered fleets": (stacked("fleet", 1, 2), ["catch of '1'", "catch of '2'"]),
    "fleets with their sum": (stacked("gear", "A", "B", "Total"), ["catch of 'A'", "catch of 'B'"]),
    "fleets across": (
        BY_COLUMN.set_axis(["year", "age", "Trawl", "Gillnet"], axis=1),
        ["catch of 'trawl'", "catch of 'gillnet'"],
    ),
    "wide fleets": (
        pd.concat([LANDED, DISCARDED], keys=["A", "B"], names=["fleet", "year"]).reset_index(),
        ["catch of 'A'", "catch of 'B'"],
    ),
    "quarters": (stacked("Quarter", 1, 3), []),
    "quarters with their sum": (stacked("season", "1", "2", "all"), []),
    "areas": (stacked("Area", "4a", "4b"), []),
    "FLStock": (flstock(), ["landings", "discards"]),
}
SURVEYS = {
    "datras": CASES / "datras-index" / "survey.csv",
    "effort": CASES / "survey-effort-column-dropped" / "survey.csv",
    "one row": CASES / "index-row-read-as-age" / "index.csv",
    "one series": CASES / "index-row-read-as-age" / "index_long.csv",
}


@pytest.mark.parametrize("layout", SPLIT)
def test_the_parts_of_a_catch_are_added_up_and_kept(layout):
    table, labels = SPLIT[layout]
    data = read(table)
    assert_array_equal(data.catch, WHOLE)
    assert [part.label for part in data.parts] == labels
    for part, expected in zip(data.parts, (LANDED, DISCARDED), strict=False):
        assert_array_equal(part.numbers, expected)


def test_separate_tables_and_their_weights():
    for data in (
        read(landings=LANDED, discards=DISCARDED, landings_weight=2, discards_weight=[1, 1, 1]),
        read({"A": LANDED, "B": DISCARDED}, catch_weight={"A": 2, "B": 1}),
        read(stacked("fleet", "A", "B", weight=[2] * 9 + [1] * 9)),
        read(stacked("category", "landings", "discards", weight=[2] * 9 + [1] * 9)),
        read(
            stacked("fleet", "A", "B"),
            catch_weight=frame("fleet,age,kg\n" + "A,1,2\nA,2,2\nA,3,2\nB,1,1\nB,2,1\nB,3,1"),
        ),
        read(
            stacked("category", "landings", "discards"),
            catch_weight=stacked("category", "landings", "discards", weight=[2] * 9 + [1] * 9).drop(
                columns="n"
            ),
        ),
        read(flstock()),
    ):
        assert_array_equal(data.catch, WHOLE)
        assert_allclose(data.catch_weight, [[1.25, 1.75, 2], [1.5, 2, 2], [1.75, 1.8, 2]])
        assert data.account.warnings == ()


def test_an_flstock_holds_its_biology(save):
    data = bf.read_catch_at_age(save(flstock().to_csv()))
    tables = (data.stock_weight, data.m, data.maturity, data.m_before_spawning, data.f_before_spawning)
    assert [set(table.stack()) for table in tables] == [{3}, {0.3}, {0.5}, {0.25}, {0}]


def test_flquants_for_the_catch_the_biology_and_a_survey():
    path = CASES / "flquant-data-column" / "catch.csv"
    data = bf.read_catch_at_age(path, stock_weight=1, m=0.2, maturity=1)
    assert_array_equal(data.catch, pd.read_csv(path).pivot(index="year", columns="age", values="data"))
    eggs = bf.read_survey(flquant(LANDED).query("age == 1").assign(age="all"), kind="ssb")
    data = read(flquant(WHOLE), m=flquant(0.3), surveys=[eggs])
    assert (set(data.m.stack()), list(eggs.values), data.account.warnings) == ({0.3}, [10, 20, 30], ())


def test_parts_follow_a_peel_a_plus_group_and_saving():
    data = read(landings=LANDED, discards=DISCARDED, landings_weight=[1, 2, 6], discards_weight=1)
    landings, discards = decode(encode(data.peel(1).with_plus_group(2))).parts
    assert_array_equal(landings.numbers, [[10, 40], [20, 40]])
    assert_array_equal(landings.weight, [[1, 3], [1, 2]])
    assert_array_equal(discards.weight, [[1, 1], [1, NAN]])


@pytest.mark.parametrize(
    ("options", "catch", "warning"),
    [
        ({"landings": LANDED, "discards": DISCARDED[1:]}, [[10, 30, 10], *WHOLE[1:]], "no discards in 1990"),
        ({"catch": LANDED, "discards": DISCARDED / 9}, LANDED, "taken to include the discards"),
        ({"catch": BY_COLUMN.assign(catch=50)}, 50, "not the sum of the landings and discards"),
        ({"catch": stacked("area", "4a", "7d")}, WHOLE, "'4a', '7d' in 'area' are added up"),
        ({"catch": stacked("category", "landings", "anglers")}, LANDED, "'anglers' are left out"),
        ({"catch": long(LANDED, Zz=range(10, 100, 10))}, LANDED, "'Zz'"),
        ({"catch": long(LANDED, "Catch (t)")}, LANDED, "'Catch (t)' is in t"),
        ({"catch": pd.DataFrame([[20, 30, 50]] * 5, range(1990, 1995), AGES)}, [[20, 30, 50]] * 5, "shares"),
        ({"catch": LANDED[1:], "landings": LANDED}, LANDED[1:], "not given for 1990"),
        (
            {"catch": LANDED.rename(columns={3: "n/a"}), "stock_weight": 1, "maturity": 1},
            LANDED[[1, 2]],
            "'n/a'",
        ),
        ({"catch": LANDED.assign(plusgroup=[3.5, 2, 1])}, LANDED, "'plusgroup'"),
        ({"catch": {"A": LANDED, "B": DISCARDED[[1, 2]]}}, WHOLE, "end at 2"),
        ({"catch": LANDED, "catch_weight": [1000, 2000, 6000]}, LANDED, "different units"),
        ({"catch": LANDED, "catch_weight": 1, "stock_weight": None}, LANDED, "those of the catch are used"),
    ],
)
def test_what_can_change_the_advice_is_a_warning(options, catch, warning):
    data = read(**options)
    assert_array_equal(data.catch, catch)
    assert warning in " ".join(data.account.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catch": stacked("Species", "cod", "ling")}, "holds 2 stocks"),
        ({"catch": stacked("AphiaID", 126436, 126437)}, "holds 2 stocks"),
        ({"catch": stacked("run", "base", "trial")}, "'run': it divides the rows.*role \"fleet\".*select"),
        ({"catch": stacked("iter", 1, 2)}, "'iter': it divides the rows"),
        ({"catch": BY_COLUMN.set_axis(["year", "age", "A", "B"], axis=1)}, "If they are fleets"),
        ({"catch": LANDED.set_axis([1990, 1991, 1990])}, "row 3: year 1990 appears twice"),
        ({"catch": pd.concat([flstock(), flstock()[3:4]])}, "year 1990, age 1 appears twice"),
        ({"discards": DISCARDED}, "discards alone"),
        ({"catch": LANDED, "discards_weight": 1}, "no numbers are given for them"),
        ({}, "is not given"),
    ],
)
def test_what_cannot_be_added_up_is_refused(options, message):
    with pytest.raises(bf.InputError, match=message):
        read(**options)


def test_numbers_are_preferred_to_their_weight():
    assert_array_equal(read(long(WHOLE, "Catch (t)").assign(Numbers=long(LANDED)["n"])).catch, LANDED)


def test_decimal_years_time_a_survey():
    survey = bf.read_survey(frame("year,1,2\n1990.75,5,6\n1991.75,7,8"))
    assert (list(survey.values.index), survey.timing, survey.account.warnings) == ([1990, 1991], 0.75, ())


def test_remarks_on_landings_and_discards_divide_no_rows():
    assert_array_equal(
        read(long(LANDED, notes=["landings only", "with discards", "catch"] * 3)).catch, LANDED
    )


def test_ages_that_a_spreadsheet_has_given_an_exponent():
    assert_array_equal(read(LANDED.rename(columns={1: "1E+00"})).catch, LANDED)


def test_a_bad_cell_in_an_unused_column_stops_nothing():
    assert_array_equal(read(LANDED.reset_index(names="year").assign(samples=["4", "5", "n/k"])).catch, LANDED)


def test_a_datras_index_gives_its_timing_and_its_plus_group():
    survey = bf.read_survey(SURVEYS["datras"])
    assert (survey.timing, survey.plus_group, survey.account.warnings) == (0.625, True, ())
    assert survey.values.loc[2001].to_dict() == {1: 9.791, 2: 6.112, 3: 3.739, 4: 5.583}
    assert [roles(survey)[name] for name in ("Survey", "Quarter", "PlusGr")] == [
        "unused",
        "quarter",
        "plus_group",
    ]
    assert bf.read_survey(SURVEYS["datras"], timing=0.7).timing == 0.7


def test_ages_without_values_are_dropped_and_a_changing_plus_group_is_summed():
    text = "Year,Quarter,PlusGr,Age_0,Age_1,Age_2,Age_3,Age_4\n1990,1,2,-9,5,4,,\n1991,1,3,-9,6,3,2,"
    survey = bf.read_survey(frame(text))
    assert (survey.values.to_dict("list"), survey.plus_group) == ({1: [5, 6], 2: [4, 5]}, True)


def test_a_survey_is_divided_by_its_effort():
    survey = bf.read_survey(SURVEYS["effort"], timing=0)
    divided = pd.read_csv(SURVEYS["effort"].with_name("survey_divided.csv"), index_col=0)
    assert_allclose(survey.values, divided, atol=0.0006)
    (warning,) = survey.account.warnings
    assert "divided by 'effort'" in warning
    rates = bf.read_survey(long(LANDED, "cpue", effort=[2, 3, 4] * 3), timing=0)
    assert_array_equal(rates.values, LANDED)
    assert "'effort' is left out" in rates.account.warnings[0]


def test_one_row_under_no_header_asks_for_its_kind():
    assert "Set `kind`" in " ".join(bf.read_survey(SURVEYS["one row"]).account.warnings)
    ssb = bf.read_survey(SURVEYS["one row"], kind="ssb")
    assert ssb.values.to_dict() == pd.read_csv(SURVEYS["one series"], index_col=0)["SSB"].to_dict()
    assert ssb.account.warnings == ()
    assert bf.read_survey(SURVEYS["one row"], kind="numbers", timing=0).account.warnings == ()


def test_a_survey_is_described_and_its_guesses_are_warnings():
    data = read(LANDED, surveys=[DISCARDED + 1, frame("year,index\n1990,4\n1991,5"), DISCARDED + 1])
    assert "Survey 'survey 1' is read as numbers at ages 1-3+, in 1990-1992, at 0 of the year." in data.notes
    for text in ("'survey 1' has no `timing`", "'survey 3' has no `timing`", "ssb on a guess"):
        assert text in " ".join(data.account.warnings)
    assert "'survey 1' and 'survey 3'" in twin_warnings(data.surveys)[0]


def test_several_surveys_in_one_table_must_be_chosen():
    with pytest.raises(bf.InputError, match='select = { "Survey" = "BTS" }'):
        bf.read_survey(stacked("Survey", "BTS", "SNS"))


def _tables():
    catches = {name: (table, lambda source: read(source)) for name, (table, _) in SPLIT.items()}
    catches["FLQuant"] = flquant(WHOLE), read
    catches["biology"] = (
        pd.read_csv(CASES / "datras-index" / "biology.csv"),
        lambda table: read(LANDED, stock_weight=table, m=table, maturity=table),
    )
    surveys = {
        name: (pd.read_csv(path).rename(columns={"Unnamed: 0": ""}), bf.read_survey)
        for name, path in SURVEYS.items()
    }
    return catches | surveys


TABLES = _tables()


def outcome(data):
    if isinstance(data, bf.Survey):
        return data.values.to_csv(), data.kind, data.timing, data.plus_group
    return [
        table.to_csv() for table in (data.catch, data.catch_weight, data.stock_weight, data.m, data.maturity)
    ]


@pytest.mark.parametrize("layout", TABLES)
def test_the_roles_of_an_account_read_the_same_with_no_column_in_doubt(layout):
    table, reader = TABLES[layout]
    first = reader(table)
    own = {
        header: role for header, role in roles(first).items() if role in ROLES and header in map(str, table)
    }
    second = reader(open_table(table, roles=own | {"column 1": "age"} if "" in table else own))
    assert outcome(second) == outcome(first)
    assert [warning for warning in second.account.warnings if "`timing`" not in warning] == []


UNRELATED = ["Zz", "SST 10m", "Depth", "Samples", "Comment", "Vessel", "n", "value", "CV", "Haul 2", "Цена"]


@pytest.mark.parametrize("layout", TABLES)
def test_no_change_of_the_columns_changes_a_result_without_naming_the_column(layout):
    table, reader = TABLES[layout]
    table, rng = table.rename(columns=str), random.Random(layout)
    expected = outcome(reader(table))
    for _ in range(12):
        header = rng.choice([name for name in UNRELATED if name not in table])
        if rng.random() < 0.5:
            fillings = [lambda: round(rng.uniform(1, 99), 1), lambda: rng.choice(["x", "y"]), lambda: 3]
            filling = rng.choice(fillings)
            changed = table.assign(**{header: [filling() for _ in table.index]})
        else:
            # An age or a year in a header is data, so those stay.
            header, old = "Zz", rng.choice([name for name in table if not any(map(str.isdigit, name))])
            changed = table.rename(columns={old: header})
        changed = changed[rng.sample(list(changed), changed.shape[1])].sample(
            frac=1, random_state=rng.randrange(99)
        )
        try:
            data = reader(changed)
        except bf.InputError:
            assert header not in ("SST 10m", "Depth", "Samples", "Comment", "CV", "Haul 2", "Цена"), changed
            continue
        assert outcome(data) == expected or f"'{header}'" in " ".join(data.account.warnings), changed
