"""The simulated age-structured stock as bayesfish takes it."""

from bayesfish.inputs.catch_at_age import AgeData, Survey


def age_data(stock, surveys=None, **changes):
    """By default with the survey at age, which runs a year past the catch."""
    ones = stock.numbers * 0 + 1
    tables = {
        "catch": stock.catch,
        "catch_weight": ones * stock.weights,
        "stock_weight": ones * stock.weights,
        "m": ones * stock.m,
        "maturity": ones * stock.maturity,
        "f_before_spawning": ones * 0,
        "m_before_spawning": ones * 0,
    }
    surveys = [Survey("trawl", stock.survey, timing=0.25)] if surveys is None else surveys
    return AgeData(**tables | changes, surveys=tuple(surveys))
