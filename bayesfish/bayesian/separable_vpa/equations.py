"""The formulas of the separable model, for arrays and tensors alike.

A table of years by ages is flattened year after year, which makes short work for the compiled model.
"""

import numpy as np

from bayesfish.bayesian.ages.observations import log_index
from bayesfish.equations.backend import Numeric, namespace
from bayesfish.equations.baranov import baranov_catch
from bayesfish.equations.selectivity import log_logistic
from bayesfish.inference.definition import Data

OGIVE = ("a50", "selectivity_width")
"""The parameters of logistic selectivity."""
EXPECTED = ("log_expected_catch", "log_expected_index")


def log_f_pattern(values: Data, data: Data) -> Numeric:
    """Log F, up to a constant, from ``f_step`` and any of ``selectivity_step``, `OGIVE` and ``drift``."""
    walk = data["year_ramps"] @ values["f_step"]
    log_f = (
        data["year_waves"] @ (values["drift"] @ data["age_waves"]) if "drift" in values else 0 * data["ages"]
    )
    if "a50" in values:
        log_f = (
            log_f + log_logistic(data["ages"], *(values[name][:, None] for name in OGIVE))[data["block_of"]]
        )
    elif "selectivity_step" in values:
        log_f = log_f + (values["selectivity_step"] @ data["age_ramps"])[data["block_of"]]
    return (log_f + walk[:, None]).ravel()


def last_fbar(data: Data, f: Numeric) -> Numeric:
    """Fbar in the last catch year."""
    return (f * data["last_fbar_weights"]).sum()


def fishing_mortality(values: Data, data: Data) -> Numeric:
    """F, scaled so that the last Fbar is ``terminal_f``, and zero where there was no fishery."""
    pattern = namespace(values["f_step"]).exp(log_f_pattern(values, data))
    return values["terminal_f"] / last_fbar(data, pattern) * pattern * data["fished"]


def error_sd(data: Data, series_sd: Numeric, trend: Numeric) -> Numeric:
    """The sd of the log errors for each series and age."""
    return series_sd[data["series_of"]] * namespace(series_sd).exp(data["error_trends"] @ trend)


def log_catch(data: Data, numbers: Numeric, f: Numeric, m: Numeric) -> Numeric:
    """The log of the median of each recorded catch."""
    return namespace(numbers).log(baranov_catch(numbers, f, m)[data["catch_cell_of"]])


def log_expected(data: Data, draws: Data) -> list[np.ndarray]:
    """`EXPECTED` for draws of the variables that a fit keeps."""
    stocks = [
        (n.ravel(), f.ravel(), m * data["relative_m"])
        for n, f, m in zip(draws["numbers"], draws["f_at_age"], draws["m"], strict=True)
    ]
    expected = [np.array([log_catch(data, *stock) for stock in stocks])]
    if len(data["index_group"]):
        index = np.array([log_index(data, *stock) for stock in stocks])
        effects = np.pad(draws.get("year_effect", index[:, :0]), ((0, 0), (1, 0)))
        expected.append(
            index + np.log(draws["q"])[:, data["index_age_of"]] + effects[:, data["year_effect_of"]]
        )
    return expected
