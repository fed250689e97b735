"""The field's name for each key of the results. CSV files and ``summary.json`` keep the keys."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

Notation = Mapping[str, str]

# A key that is not listed reads as words: "stock_weight" is "Stock weight". {B} is B or SSB.
NAMES = {
    # The stock and its reference points
    "b_over_bmsy": "{B}/Bmsy",
    "b_over_btrigger": "{B}/MSY Btrigger",
    "f_over_fmsy": "F/Fmsy",
    "fbar_over_m": "Fbar/M",
    "initial_depletion": "Initial B/K",
    "msy": "MSY",
    "ssb": "SSB",
    "spr": "SPR",
    "btrigger": "MSY Btrigger",
    "f01": "F0.1",
    "f_spr": "F%SPR",
    "f_at_age": "F at age",
    "terminal_f": "Terminal F",
    "terminal_exploitation": "Terminal F/Z",
    "group_f": "F",
    "group_z": "Z",
    "yield_at_f01": "Y/R at F0.1",
    "yield_at_fmax": "Y/R at Fmax",
    "yield_at_f_spr": "Y/R at F%SPR",
    "spr_at_f01": "SPR at F0.1",
    "unfished_spawners": "SSB/R at F = 0",
    "n_end": "Final N",
    # Parameters
    **{symbol: symbol for symbol in ("a", "b", "k", "p", "q", "r", "t0")},
    "m_over_k": "M/k",
    "catchability": "q",
    "sd": "SD",
    "log_sd": "Log SD",
    "q_log_sd": "Log SD of q",
    "f_sd": "SD of F steps",
    "f_correlation": "Correlation of F steps",
    "recruit_sd": "Recruitment SD",
    "recruit_noise_sd": "Recruitment noise SD",
    "recruit_rho": "Recruitment autocorrelation",
    "recruit_b": "Recruitment b",
    "drift_rho": "Drift autocorrelation",
    "index_year_sd": "Year-effect SD",
    # Advice
    "tac": "TAC",
    "recommended": "Recommended TAC",
    "tac_mc_error": "Monte Carlo error",
    "max_risk": "Accepted risk",
    "asked_catch": "Catch asked",
    "realised_catch": "Catch",
    "p_below_blim": "P({B} <\u00a0Blim)",
    "p_below_blim_with_ramp": "P({B} <\u00a0Blim), ICES rule",
    "p_below_blim_for_flim": "P({B} <\u00a0Blim), for Flim",
    "p_below_bmsy": "P({B} <\u00a0Bmsy)",
    "p_below_btrigger": "P({B} <\u00a0MSY Btrigger)",
    "p_below_goal": "P(below goal)",
    "p_below_limit": "P(below limit)",
    "p_overfishing": "P(F >\u00a0Fmsy)",
    "p_green": "P(green)",
    "p_short": "P(catch not reached)",
    # Length-based indicators
    "lc_over_lmat": "Lc/Lmat",
    "l25_over_lmat": "L25/Lmat",
    "lmax5_over_linf": "Lmax5/Linf",
    "p_mega": "Pmega",
    "lmean_over_lopt": "Lmean/Lopt",
    "lmean_over_lfm": "Lmean/L(F=M)",
    "length_ratio": "Lmean/L(F=M)",
    # Statistics
    "lower": "2.5%",
    "upper": "97.5%",
    "rhat": "R-hat",
    "ess_bulk": "Bulk ESS",
    "ess_tail": "Tail ESS",
    "rho": "Mohn's rho",
    "pareto_k": "Pareto k",
    "high_pareto_k": "High Pareto k",
    **{f"coverage_{level}": f"{level}% coverage" for level in (50, 80, 95)},
    # Classical methods
    "equilibrium_schaefer": "Schaefer, equilibrium",
    "equilibrium_fox": "Fox, equilibrium",
    "equilibrium_pella_tomlinson": "Pella–Tomlinson, equilibrium",
    "gulland_averaging": "Gulland's effort averaging",
    "fox_averaging": "Fox's effort averaging",
    "observation_error": "Observation-error fit",
    "deriso_schnute": "Deriso–Schnute",
    "vpa": "VPA",
    "separable_vpa": "Separable VPA",
    "chapman_robson": "Chapman–Robson",
    "ford_walford": "Ford–Walford",
    "delury": "DeLury",
    "hamel_cope": "Hamel–Cope",
    "then_maximum_age": "Then, maximum age",
    "then_growth": "Then, growth",
    "alverson_carney": "Alverson–Carney",
    "rikhter_efanov": "Rikhter–Efanov",
}

# Of the ICES index rules. Other tables use some of these keys in another sense.
RULE_TERMS = {
    "previous_advice": "Previous advice, or recent catch",
    "index": "Latest index",
    "trigger": "Itrigger",
    "trend": "Index ratio (r)",
    "length_ratio": "Fishing pressure proxy (f)",
    "safeguard": "Biomass safeguard (b)",
    "multiplier": "Precautionary multiplier (m)",
    "raw_advice": "Catch before the stability clause",
    "tac": "Catch by the rule",
}

OF_SSB = {"{B}": "SSB", "biomass": "SSB", "biomass_change": "SSB change"}
_BY_MODEL = {"surplus-production": {"m": "Shape m"}, "catch-at-age": OF_SSB, "separable-vpa": OF_SSB}
_CAPITALS = {"sd", "se", "cv", "mc", "f", "ssb", "msy", "tac", "mase", "rmse", "elpd", "loo"}
_ENDS = {"lower": "2.5%", "upper": "97.5%"}
_KEY = re.compile(r"(?P<stem>[A-Za-z]\w*?)(?:_(?P<end>\d{4}|lower|upper))?(?:\[(?P<element>.*)\])?", re.S)
_CATCHES = {"tac", "recommended", "catch", "landings", "discards", "previous_advice", "raw_advice"}


def label(key: Any, own: Notation | None = None) -> str:
    """Name a key, as "B/Bmsy 2030" for ``b_over_bmsy_2030``. Text that is no key comes back as it is.

    `own` holds the names that differ in one model or table.
    """
    if own and key in own:
        return own[key]
    key, names = str(key), {**NAMES, **(own or {})}
    if not (parts := _KEY.fullmatch(key)):
        return key
    stem, end, element = parts.groups()
    if stem == "fmsy" and end in _ENDS:  # the ends of the ICES range, and not of an interval
        return f"Fmsy {end}"
    words = " ".join(word.upper() if word in _CAPITALS else word for word in stem.split("_"))
    name = names.get(stem, words[0].upper() + words[1:]).replace("{B}", names.get("{B}", "B"))
    return name + (f" {_ENDS.get(end, end)}" if end else "") + (f" ({element})" if element else "")


def notation_of(kinds: Iterable[str]) -> Notation:
    """The names that are particular to these kinds of model. Where the kinds differ, a key gets each name."""
    each = [{"{B}": "B", "m": "M"} | _BY_MODEL.get(kind, {}) for kind in kinds]
    if all(own == each[0] for own in each):
        return each[0]
    return {"m": " or ".join(dict.fromkeys(own["m"] for own in each))}


def is_catch(key: object) -> bool:
    """Whether a key holds a TAC or a catch, which is rounded alike in sentences and tables."""
    parts = _KEY.fullmatch(str(key))
    return parts is not None and (parts["stem"] in _CATCHES or parts["stem"].endswith("_catch"))
