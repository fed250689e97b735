"""Drafts from the configurations of SAM, on a simulated catch."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayesfish.inference.priors import Fixed
from tests.command_line import bayesfish
from tests.drafts import drafted, refusal
from tests.inputs.lowestoft_stock import table, write_stock

SPAN = {"years": "2001 2012", "ages": "1 5"}
NUMBERS = np.exp(8 - 0.7 * np.arange(5) + np.random.default_rng(1).normal(0, 0.1, (12, 5)))
NONE = "-1 -1 -1 -1 -1"
CONFIG = f"""# Configuration saved: Mon Jan 1
$minAge
# The minimum age class in the assessment
 1
$maxAge
 5
$maxAgePlusGroup
 1 1 0
$keyLogFsta
 0 1 2 2 2
 {NONE}
 {NONE}
$corFlag
 0
$keyLogFpar
 {NONE}
 0 1 1 1 -1
 2 -1 -1 -1 -1
$keyQpow
 {NONE}
 -1 0 0 0 -1
 1 -1 -1 -1 -1
$keyVarF
 0 1 1 1 1
 {NONE}
 {NONE}
$keyVarLogN
 0 1 1 1 1
$keyVarObs
 0 0 1 1 1
 2 3 3 3 -1
 4 -1 -1 -1 -1
$obsCorStruct | Possible values are: "ID" "AR" "US"
 "ID" "AR" "ID"
$keyCorObs
 NA NA NA NA
 0 0 1 -1
 -1 -1 -1 -1
$stockRecruitmentModelCode
 2
$noScaledYears
 3
$keyScaledYears
 2003 2004 2005
$keyParScaledYA
 0 0 0 0 0
 0 0 0 0 0
 1 1 1 1 1
$fbarRange
 2 4
$keyBiomassTreat
 -1 -1 5
$fixVarToWeight
 0
"""
OLD_CONFIG = """# Min Age
1
5
1
# F
1 2 3 3 3
0 0 0 0 0
0 0 0 0 0
0
0 0 0 0 0
1 2 2 2 0
0 0 0 0 0
0 0 0 0 0
0 1 1 1 0
0 0 0 0 0
1 2 2 2 2
0 0 0 0 0
0 0 0 0 0
1 2 2 2 2
1 1 2 2 2
3 4 4 4 0
0 0 0 0 0
2
3
2003 2004 2005
1 1 1 1 1
1 1 1 1 1
2 2 2 2 2
2 4
"""
CONTROL = """$range
      min       max plusgroup   minyear   maxyear   minfbar   maxfbar
        1         4         4      2003      2012         2         3

$states
              age
fleet           1  2  3  4
  catch unique  0  1  2  2
  BTS          -1 -1 -1 -1

$logN.vars
1 2 3 4
0 1 1 1

$obs.vars
              age
fleet           1  2  3  4
  catch unique  0  0  0  0
  BTS          -1  1  2 -1

$cor.F
[1] 2
"""
CATCH = {
    "f_groups": [1, 2, 3],
    "f_sd_groups": [1, 2],
    "f_correlation": "none",
    "multiplier_years": [[2003, 2004], [2005, 2005]],
    "sd_groups": [1, 3],
    "correlation": "none",
}
BTS = {"q_groups": [1, 2], "power_groups": [2], "sd_groups": [1, 2]}


def rows(values, before=""):
    return "".join(before + " ".join(f"{value:.4g}" for value in row) + "\n" for row in values)


def fleets(at_age, total):
    trawl = "BTS\n2001 2012\n1 1 0.5 0.75\n1 4\n" + rows(at_age, "1 ")
    return f"Tuning\n102\n{trawl}Acoustic\n2001 2012\n1 1 0 0.1\n-1 -1\n" + rows(total, "1 ")


@pytest.fixture(autouse=True)
def stock(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    biology = {"sw": "1 2 3 4 5", "cw": "1 2 3 4 5", "mo": "0 0.5 1 1 1", "nm": "0.2 0.2 0.2 0.2 0.2"}
    files = {f"{name}.dat": table(3, 2, row, **SPAN) for name, row in biology.items()}
    files |= {"cn.dat": table(2, 1, rows(NUMBERS / 4), **SPAN)}
    write_stock(Path("data"), files | {"survey.dat": fleets(NUMBERS[:, :4], NUMBERS[:, 4:])})


def draft(files, *arguments):
    """The keys that `new` writes with these files in place, and what it prints."""
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    result = bayesfish("new", "data", *arguments, "--out", "cod.toml", "--force")
    assert result.exit_code == 0, result.output
    return tomllib.loads(Path("cod.toml").read_text("utf-8")), result.stderr


def test_age_data_get_the_state_space_model_unless_they_lack_a_survey(tmp_path):
    keys, _ = draft({})
    assert (keys["model"], keys["name"], keys["series"]) == ("catch-at-age", tmp_path.name, {})
    assert draft({}, "--model", "separable-vpa")[0]["model"] == "separable-vpa"
    Path("data/survey.dat").unlink()
    assert draft({})[0]["model"] == "separable-vpa"


@pytest.mark.parametrize("place", ["data/model.cfg", "conf/model.cfg", "data/config/run.cfg", "named/a.cfg"])
def test_a_configuration_is_found_and_becomes_named_options(place):
    keys, printed = draft({place: CONFIG}, *[place] * place.startswith("named"))
    assert keys["options"] == {
        "fbar_ages": [2, 4],
        "plus_group": True,
        "recruitment": "beverton-holt",
        "drift": False,
    }
    assert keys["series"] == {
        "catch": CATCH,
        "BTS": BTS | {"correlation": "ar1", "correlation_groups": [1, 3]},
        "Acoustic": {"power": True},
    }
    assert (keys["data"]["survey_plus_groups"], keys["data"]["survey_kinds"]) == (
        ["BTS"],
        {"Acoustic": "biomass"},
    )
    assert "Warning" not in printed


def test_the_layout_without_names_is_read_too():
    keys, printed = draft({"data/model.cfg": OLD_CONFIG})
    assert keys["series"] == {"catch": CATCH, "BTS": BTS | {"correlation": "none"}}
    assert (keys["options"]["fbar_ages"], keys["options"]["recruitment"]) == ([2, 4], "beverton-holt")
    assert "Warning" not in printed


def test_older_ages_without_a_power_keep_the_power_one():
    draft({"data/model.cfg": CONFIG.replace("-1 0 0 0 -1", "0 -1 -1 -1 -1")})
    priors = drafted("data").resolved_priors
    assert [isinstance(priors[f"power[BTS, from age {age}]"].prior, Fixed) for age in (1, 2)] == [False, True]


def test_an_age_that_only_a_survey_sees_is_added_without_a_catch():
    late = {"years": "2001 2012", "ages": "2 5"}
    files = {
        "data/cn.dat": table(2, 1, rows(NUMBERS[:, 1:] / 4), **late),
        "data/cw.dat": table(3, 2, "2 3 4 5", **late),
    }
    keys, _ = draft(files | {"data/model.cfg": CONFIG.replace("0 1 2 2 2", "-1 0 1 1 1")})
    data = drafted("data").data
    assert (keys["data"]["youngest_age"], keys["series"]["catch"]["f_groups"]) == (1, [2, 3])
    assert (set(data.catch[1]), list(data.surveys[0].values)) == ({0}, [1, 2, 3, 4])


def test_a_catch_at_an_age_without_f_gets_groups_of_its_own():
    config = CONFIG.replace("0 1 2 2 2", "-1 0 1 1 1").replace("0 0 1 1 1", "-1 0 0 0 0")
    keys, printed = draft({"data/model.cfg": config})
    assert (keys["series"]["catch"]["f_groups"], keys["series"]["catch"]["sd_groups"]) == ([1, 2, 3], [1, 2])
    assert "'catch' has F at age 1 too" in printed


def test_absent_keys_take_the_defaults_of_sam():
    keys, _ = draft({"data/model.cfg": "$fbarRange\n2 3\n"})
    errors = {"sd_groups": [1], "correlation": "none"}
    assert keys["series"] == {
        "catch": {"f_groups": [1, 2, 3, 4], "f_sd_groups": [1], "f_correlation": "ar1"} | errors,
        "BTS": {"q_groups": [1, 2, 3]} | errors,
    }
    assert keys["options"]["recruitment"] == "random-walk"


def test_a_control_object_of_flsam_chooses_years_ages_and_surveys():
    draft({"config/flsam_control.txt": CONTROL})
    data = drafted("data").data
    (survey,) = data.surveys
    assert (data.catch.index[0], data.catch.columns[-1]) == (2003, 4)
    assert list(survey.values.dropna(axis=1)) == [2, 3]


@pytest.mark.parametrize(
    ("change", "lost"),
    [
        (("$corFlag\n 0", "$corFlag\n 1"), "corFlag 1"),
        (("2 3 3 3 -1", "2 0 0 0 -1"), "keyVarObs: series or distant ages"),
        (("0 1 1 1 -1\n 2", "0 1 1 -1 -1\n 2"), "the catchability of 'BTS' at age 4"),
        (('"AR" "ID"\n', '"US" "ID"\n'), "obsCorStruct US"),
        (("-1 -1 5", "-1 -1 3"), "the index 'Acoustic' is left out"),
        (("Code\n 2", "Code\n 50"), "stockRecruitmentModelCode 50"),
        (("$keyVarLogN\n 0 1 1 1 1", "$keyVarLogN\n 0 1 1 1 2"), "keyVarLogN"),
        ((" 1 1 1 1 1\n$fbar", " 1 1 2 2 2\n$fbar"), "keyParScaledYA"),
        (("$fixVarToWeight\n 0", "$fixVarToWeight\n 1"), "no weights were found"),
        (("$fixVarToWeight", "$matureModel\n 1\n$fixVarToWeight"), "matureModel"),
        (("$fixVarToWeight", "$newIdea\n 1\n$fixVarToWeight"), "ignored: newIdea"),
    ],
)
def test_what_cannot_be_carried_over_is_listed_in_the_file_and_on_the_terminal(change, lost):
    assert change[0] in CONFIG
    _, printed = draft({"data/model.cfg": CONFIG.replace(*change)})
    assert lost in printed
    assert lost in " ".join(Path("cod.toml").read_text("utf-8").replace("#", "").split())


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (CONFIG.replace("$maxAge\n 5", "$maxAge\n 7"), "its ages are 1-7, and those of the catch are 1-5"),
        (CONFIG.replace("2 3 3 3 -1", "2 3 3 3 3"), "has ages 1-5, and the survey 'BTS' has ages 1-4"),
        (CONFIG.replace("\n 1\n$maxAge", "\n 0\n$maxAge"), "lacks the ages 0"),
        (CONFIG.replace("-1 -1 5", "-1 0 5"), "its fleet 2 has no ages"),
        (CONFIG.replace("2003 2004", "1993 2004"), "scales the catch of 1993"),
        (CONFIG.replace("0 1 2 2 2", "0 1 2 2"), "a row of keyLogFsta has 4 values"),
        (f"$keyLogFpar\n{NONE}\n0 1 2 3 -1\n", "it has 1 surveys, and the data have 2 (BTS, Acoustic)"),
        ("[metadata]\nname = cod\n", "is not a configuration of SAM"),
    ],
)
def test_a_configuration_that_does_not_match_is_refused_unless_it_only_lies_nearby(config, cause):
    keys, printed = draft({"conf/model.cfg": config})
    assert not keys["series"]
    assert cause in printed
    assert cause in refusal("data", "conf/model.cfg")


def test_rival_configurations_must_agree_or_be_chosen():
    other = CONFIG.replace("$fbarRange\n 2 4", "$fbarRange\n 3 4")
    assert "Warning" not in draft({"data/a.cfg": CONFIG, "data/b.cfg": CONFIG + "$initState\n0\n"})[1]
    Path("data/b.cfg").write_text(other)
    assert "different models" in refusal("data")
    assert not draft({}, "--no-config")[0]["series"]
    keys, printed = draft({"data/model.cfg": other})
    assert keys["options"]["fbar_ages"] == [3, 4]
    assert "a.cfg differs" in printed


@pytest.mark.parametrize(("fixed", "precision"), [(0, 0.04), (1, 25)])
def test_weights_beside_the_configuration_are_variances_if_it_says_so(fixed, precision):
    weights = "year,fleet,age,weight\n" + "".join(f"{year},3,-1,0.04\n" for year in range(2001, 2013))
    config = CONFIG.replace("$fixVarToWeight\n 0", f"$fixVarToWeight\n 0 0 {fixed}")
    keys, _ = draft({"conf/model.cfg": config, "conf/obs_weights.csv": weights})
    assert keys["series"]["Acoustic"].get("given_sd", False) == fixed
    assert_allclose(drafted("data").data.surveys[1].precision, precision)


def test_a_file_of_cvs_is_used_by_its_name_and_is_not_taken_for_surveys():
    _, printed = draft({"data/surveyCV.dat": fleets(np.full((12, 4), 0.2), np.full((12, 1), 0.5))})
    assert "is read as CVs" in printed
    assert "holds surveys" not in printed
    assert_allclose(drafted("data").data.surveys[0].precision, 1 / np.log(1.04))


def test_a_last_age_that_does_not_fall_is_doubted():
    summed = np.column_stack([NUMBERS[:, :3], 2 * NUMBERS[:, 3]])
    assert "stop falling" not in draft({})[1]
    assert (
        "'BTS' stop falling at its last age, 4"
        in draft({"data/survey.dat": fleets(summed, NUMBERS[:, 4:])})[1]
    )


@pytest.mark.parametrize("kind", ["catch-at-age", "separable-vpa"])
def test_both_model_files_choose_their_years_ages_and_series(kind):
    keys = "last_year = 2011\nyoungest_age = 2\n"
    keys += 'leave_out = [{ series = "Acoustic" }, { series = "catch", years = [2009] }]'
    data = drafted(
        "data", "--model", kind, edit=lambda text: text.replace("lowestoft =", f"{keys}\nlowestoft =")
    ).data
    assert (data.catch.shape, list(data.catch.dropna().index[-3:]), len(data.surveys)) == (
        (11, 4),
        [2008, 2010, 2011],
        1,
    )
