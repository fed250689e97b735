"""The result of fitting a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from importlib.metadata import version
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from markupsafe import escape

from bayesfish.errors import InputError, check_choice
from bayesfish.inference import storage
from bayesfish.inference.convergence import Diagnostics
from bayesfish.inference.libraries import import_arviz
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import describe
from bayesfish.inference.sampler import Sampler, Settings
from bayesfish.inference.summary import INTERVAL, STATISTICS, Quantity


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """Posterior draws, with everything needed to read, check and repeat them.

    Attributes
    ----------
    model
        The model that was fitted, with its data and options.
    idata
        The draws as an ``xarray.DataTree``. For ArviZ, see `to_arviz`.
    seed, sampler
        What ``fit`` was called with.
    settings
        The sampler settings of the try that gave these draws.
    priors
        The prior of every parameter, defaults included.
    quantities
        What is reported, by name.
    status_year
        The year at which `summary` gives quantities that run over years.
    statistics
        Interval and convergence statistics of every element of every reported quantity.
    diagnostics
        The worst of those statistics.
    classical
        Each classical method's estimate, or the reason it failed.
    warnings, notes
        What may make the results misleading; and what was left out or assumed.
    versions
        Versions of bayesfish and its libraries when the fit was made.
    own_terms
        For draws that a user sampled from a changed model, what they added or changed.
    attachments
        Further results that are saved with the fit, by name.
    """

    model: Any
    idata: xr.DataTree
    seed: int
    sampler: Sampler
    settings: Settings
    priors: Mapping[str, Parameter]
    quantities: Mapping[str, Quantity]
    status_year: int | None
    statistics: pd.DataFrame
    diagnostics: Diagnostics
    classical: Mapping[str, Any]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    versions: Mapping[str, str] = field(default_factory=dict)
    own_terms: tuple[str, ...] = ()
    attachments: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for group in self.idata.children.values():
            for variable in group.data_vars.values():
                variable.values.flags.writeable = False

    @property
    def converged(self) -> bool:
        """Whether R-hat <= 1.01 and ESS >= 400 on every reported quantity, with at most 0.1% divergences."""
        return self.diagnostics.converged

    def draws(self, name: str, **labels: Any) -> np.ndarray:
        """Draws of a posterior variable, chain after chain on the first axis.

        Keywords select by label, as in ``fit.draws("biomass", year=2020)``.
        """
        posterior = self.idata["posterior"]
        check_choice("posterior variable", name, posterior.data_vars)
        values = (posterior[name].sel(labels) if labels else posterior.variables[name]).values
        return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])

    def estimate_draws(self, name: str) -> np.ndarray:
        """Draws of a row of `summary`, or of an element of `priors`."""
        rows = self._elements
        check_choice("estimate", name, rows.index)
        draws = self.draws(rows.loc[name, "name"])
        return draws.reshape(len(draws), -1)[:, rows.loc[name, "position"]]

    def summary(self) -> pd.DataFrame:
        """Median, 95% equal-tailed interval, R-hat and effective sample sizes of each estimate."""
        rows = self._elements
        rows = rows[[self.quantities[name].in_summary for name in rows["name"]]]
        return rows[INTERVAL + STATISTICS].assign(
            unit=[self.quantities[name].unit for name in rows["name"]],
            meaning=[self.quantities[name].meaning for name in rows["name"]],
        )

    def trajectory(self) -> pd.DataFrame:
        """Median and 95% interval of each quantity that runs over years, a row per year and quantity."""
        rows = self.statistics.dropna(subset="year").rename(columns={"name": "quantity"})
        return rows[["year", "quantity", *INTERVAL]].astype({"year": int}).reset_index(drop=True)

    def prior_table(self) -> pd.DataFrame:
        """Every prior as it was given, and as a median and 95% range."""
        rows = [(describe(p.prior), *p.quantile([0.5, 0.025, 0.975]), p.unit) for p in self.priors.values()]
        return pd.DataFrame(rows, pd.Index(self.priors, name="parameter"), ["prior", *INTERVAL, "unit"])

    def prior_weight(self, name: str) -> float:
        """Posterior over prior variance of a parameter, on its sampling scale.

        It is the share of any shift of the prior that passes into the estimate: near 0 where the data
        decide, and 1 where they say nothing. A fixed parameter gives 1, and a flat prior 0.
        """
        check_choice("prior", name, self.priors)
        parameter = self.priors[name]
        if not parameter.is_estimated:
            return float(parameter.prior is not None)
        prior = parameter.quantile(np.linspace(0, 1, 4001)[1:-1])
        return float(
            parameter.coordinate(self.estimate_draws(name)).var() / parameter.coordinate(prior).var()
        )

    def rerun(self, *, seed: int | None = None) -> "Fit":
        """Fit the same model again with the same settings, and the same seed unless another is given."""
        self.refuse_own_terms("A rerun")
        return self.model.fit(seed=self.seed if seed is None else seed, sampler=self.sampler)

    def refuse_own_terms(self, work: str) -> None:
        """Refuse work that would fit or simulate the model again, and so drop what the user changed."""
        if self.own_terms:
            raise InputError(
                f"{work} would use the model without your changes ({', '.join(self.own_terms)}). "
                "Build and sample your own model for that."
            )

    def to_arviz(self, *, seed: int | None = None) -> Any:
        """Return the draws as the installed ArviZ takes them, with ``prior`` and ``posterior_predictive``.

        That is an ``InferenceData`` for ArviZ 0.x, and a ``DataTree`` from 1.0. A flat prior is drawn from a
        stand-in, which the attributes of ``prior`` state. A model that observes nothing has no
        ``posterior_predictive``, and one with many thousand observations has it for fewer draws.

        Parameters
        ----------
        seed
            Of the new groups. Default: the fit's.
        """
        rng = np.random.default_rng(self.seed if seed is None else seed)
        groups = {name: group.to_dataset().copy(deep=True) for name, group in self.idata.children.items()}
        groups |= self.model.predictive_groups(self, rng)
        if version("arviz").startswith("0."):
            return import_arviz().InferenceData(warn_on_custom_groups=False, **groups)
        return xr.DataTree.from_dict(groups)

    def predict(self, *at: Any, **options: Any) -> pd.DataFrame:
        """Predict from a fitted curve: recruits at given spawners. See `StockRecruit.predict`."""
        if not hasattr(self.model, "predict"):
            raise InputError(
                f"A {self.model.kind} fit has no `predict`. See `predict_growth`, `project` and `to_arviz`."
            )
        return self.model.predict(self, *at, **options)

    def attach(self, **results: Any) -> "Fit":
        """Return a copy that carries these results among its `attachments`."""
        return replace(self, attachments={**self.attachments, **results})

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit to one netCDF file. An earlier file stays whole if the write fails."""
        record = {each.name: getattr(self, each.name) for each in fields(self)}
        storage.write(path, record.pop("idata"), record)

    def __repr__(self) -> str:
        table = self.summary()[INTERVAL + STATISTICS].to_string(float_format="{:.4g}".format)
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        return "\n".join(filter(None, [self._heading(), self.model.equation(self), table, *warnings]))

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in self.warnings)
        table = self.summary().to_html(float_format="{:.4g}".format, na_rep="")
        equation = (text := self.model.equation(self)) and f"<p><code>{escape(text)}</code></p>"
        return f"<p><b>{escape(self._heading())}</b></p>{equation}{warnings}{table}"

    def _heading(self) -> str:
        parts = [self.model.name, self.model.title, "converged" if self.converged else "NOT CONVERGED"]
        return ", ".join(filter(None, parts)) + (
            f". States are for {self.status_year}." if self.status_year else "."
        )

    @cached_property
    def _elements(self) -> pd.DataFrame:
        rows = self.statistics.assign(position=self.statistics.groupby("name").cumcount())
        rows = rows[rows["year"].isna() | (rows["year"] == self.status_year)]
        labelled = rows["year"].isna() & (rows["label"] != "")
        return rows.set_axis(
            rows["name"].mask(labelled, rows["name"] + "[" + rows["label"] + "]").rename("quantity")
        )


def own_terms_warnings(fits: Any) -> tuple[str, ...]:
    """For each fit, of one or several, that a user sampled from a changed model: what knows of the change."""
    return tuple(
        f"The draws come from a model that you changed ({', '.join(fit.own_terms)}). The estimates reflect "
        "that, but reference points, projections and advice do not know of it: they put your draws of our "
        "parameters into our own equations, as if your terms were zero and added no scatter. Residuals see "
        "the change only as far as it enters our expected values. The priors shown are our model's."
        for fit in (fits if isinstance(fits, list | tuple) else [fits])
        if isinstance(fit, Fit) and fit.own_terms
    )


def load(path: str | PathLike[str]) -> Fit:
    """Read a fit that `Fit.save` or ``bayesfish run`` wrote, from its file or from its results folder."""
    idata, record = storage.read(path)
    return Fit(idata=idata, **record)
