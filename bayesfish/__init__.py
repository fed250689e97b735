"""Bayesian fish stock assessment, from raw files to risk-based catch advice.

The names below are the public interface, with the modules of `bayesfish.classical`. Each is imported on first
use, so that a classical method or ``--help`` does not wait for the rest. ``__init__.pyi`` repeats them for
editors and type checkers.

In the docstrings, † marks an author and year that have not been checked against a source.
"""

import importlib
import time
from typing import Any

__version__ = "0.1.0"
IMPORTED_AT = time.time()

_PUBLIC = {
    "errors": ["BayesfishError", "ConvergenceError", "EstimationError", "InputError"],
    "equations.recruitment": ["RecruitmentCurve"],
    "inputs.table": ["read_table", "Table"],
    "inputs.stock": ["Stock", "read_stock"],
    "inputs.catch_at_age": ["AgeData", "CatchPart", "Survey"],
    "inputs.asap": ["read_asap"],
    "inputs.precision": ["add_errors"],
    "inputs.lowestoft": ["read_lowestoft"],
    "inputs.age_tables": ["read_catch_at_age", "read_survey"],
    "classical.estimate": ["Estimate", "Failure"],
    "inference.priors": [
        "Fixed",
        "LogNormal",
        "Normal",
        "Range",
        "Beta",
        "Gamma",
        "HalfNormal",
        "InverseGamma",
        "StudentT",
        "Uniform",
    ],
    "inference.sampler": ["Sampler"],
    "inference.fit": ["Fit", "load"],
    "bayesian.surplus_production": ["SurplusProduction"],
    "bayesian.separable_vpa": ["SeparableVPA", "WeightDraws"],
    "bayesian.delay_difference": ["DelayDifference"],
    "bayesian.stock_recruit": ["StockRecruit"],
    "bayesian.stock_recruit.comparison": ["compare_curves"],
    "bayesian.growth": ["Growth"],
    "bayesian.length_weight": ["LengthWeight"],
    "bayesian.catch_at_age": ["CatchAtAge"],
    "bayesian.catch_curve": ["CatchCurve"],
    "bayesian.life_history.natural_mortality": ["NaturalMortality"],
    "bayesian.life_history.yield_per_recruit": ["YieldPerRecruit"],
    "bayesian.life_history.from_fits": ["predict_growth", "growth_priors", "m_prior", "weights_at_age"],
    "bayesian.index_trend": ["IndexTrend"],
    "advice.rules.index": ["IndexRule", "IndexAdvice"],
    "bayesian.depletion": ["Depletion"],
    "bayesian.mark_recapture": ["MarkRecapture"],
    "bayesian.survey_biomass": ["SurveyBiomass"],
    "bayesian.life_history.length_cohorts": ["LengthCohorts"],
    "bayesian.base.stock_size": ["absolute_index", "AbsoluteIndex"],
    "advice.advise": ["advise"],
    "advice.rules.probability": ["RiskRule", "KobeRule"],
    "advice.result": ["Advice"],
    "advice.projection.options": ["project"],
    "advice.projection.long_run": ["long_run", "LongRun"],
    "advice.projection.outlook": ["Outlook"],
    "advice.rules.base": ["Decision"],
    "advice.rules.ices": ["IcesMsyRule", "FractileRule"],
    "advice.rules.buffer": ["PStarRule", "FortyTenRule"],
    "advice.rules.target": ["TwoRampRule", "ConstantFRule", "WalterRule", "BabayanRule"],
    "advice.rules.escapement": ["EscapementRule", "EscapementAdvice"],
    "advice.rules.data_poor": ["DataPoorRule", "DataPoorAdvice"],
    "checks.estimators": ["compare_estimators"],
    "checks.compare_fits": ["compare", "Comparison"],
    "checks.study": ["simulation_study", "Study"],
    "checks.acceptance": ["judge", "Acceptance"],
    "checks.recommendation": ["Recommendation"],
    "checks.check": ["check", "Checks"],
    "checks.retrospective": ["retrospective", "Retrospective"],
    "evaluation.evaluate": ["evaluate"],
    "evaluation.choices": ["Procedure", "Scenario", "Tuning"],
    "evaluation.result": ["Evaluation"],
    "report.evaluation": ["plot_evaluation", "write_evaluation"],
    "report.contents": ["plot"],
    "report.results": ["write_results"],
    "report.monitoring": ["plot_control_chart", "plot_sequential_analysis"],
    "report.study": ["plot_study"],
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bayesfish' has no attribute '{name}'")
    return getattr(importlib.import_module(f"bayesfish.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
