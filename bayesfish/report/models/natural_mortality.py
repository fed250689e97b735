"""The report of the estimators of natural mortality."""

from bayesfish.inference.fit import Fit
from bayesfish.report.blocks import Section, Table, Text
from bayesfish.report.samples import stated

__all__ = ["sections", "status"]


def status(fit: Fit) -> str:
    """The pooled M, and the line that gives it to another model."""
    prior = fit.model.prior
    line = f"m = {{ median = {prior.median:.3g}, log_sd = {prior.sigma:.2g} }}"
    return f"M is {stated(fit, 'm')}. As a prior: {line}"


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    reason = (
        "The estimators share their inputs, so the prior is a weighted mixture of them. It is never narrower "
        "than the best one, and widens where they disagree."
    )
    caption = "Each estimator's M per year, the error assumed for its logarithm, and its weight in the prior."
    return [
        Section(
            "Estimators",
            [Text(reason), Table("estimators", fit.model.pool.table, caption, shares=["weight"])],
        )
    ]
