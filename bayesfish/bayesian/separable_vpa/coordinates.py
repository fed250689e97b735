"""The parameters of the separable model, and how its posterior is set up and sampled."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from bayesfish.bayesian.base.model import Draws
from bayesfish.bayesian.separable_vpa.design import UNIT_SCALE, Structure, design, table_m
from bayesfish.bayesian.separable_vpa.observations import Observations, collect
from bayesfish.bayesian.separable_vpa.options import SeparableOptions
from bayesfish.bayesian.separable_vpa.pymc_model import FIRST_SCALES, OGIVE, define
from bayesfish.bayesian.separable_vpa.start import starting_point
from bayesfish.inference.graph import Graph
from bayesfish.inference.parameter import Parameter, element_names
from bayesfish.inference.priors import Fixed, LogNormal, Normal, Range
from bayesfish.inference.sampler import Settings
from bayesfish.inference.whitening import POSITION, centred_at, whiten

_SCALES = (*FIRST_SCALES, "f_sd", "drift_sd", "catch_sd", "index_sd", "index_year_sd")


class SeparableSampling(SeparableOptions):
    """The half of `SeparableVPA` that leads from the data to the draws."""

    settings = Settings(draws=1000, tune=200, low_rank=False)

    def parameters(self) -> dict[str, Parameter]:
        def positive(median: float, log_sd: float, meaning: str, unit: str = "", **vector: Any) -> Parameter:
            return Parameter(LogNormal(median=median, log_sd=log_sd), meaning, unit, **vector)

        seen, ages = self._observations, self.data.catch.columns
        parameters = {
            "terminal_f": positive(0.3, 1.0, "Fbar of the last catch year", "per year"),
            "m": Parameter(Fixed(self._table_m), "Mean M over the ages of Fbar", "per year"),
            "f_sd": positive(0.15, 0.5, "Sd of the yearly step in log F"),
            "recruit_sd": positive(0.6, 0.5, "Sd of log recruitment"),
            "recruit_rho": Parameter(
                Range(lower=-0.4, upper=0.85), "Autocorrelation of log recruitment", support="correlation"
            ),
            "catch_sd": positive(0.2, 0.5, "Sd of log catch at age"),
        }
        if self.drift:
            parameters["drift_sd"] = positive(0.1, 0.7, "Sd of the yearly drift in log selectivity")
        if seen.indices:
            parameters["index_sd"] = positive(
                0.3, 0.5, "Sd of the log index", dim="index", labels=seen.indices
            )
        if seen.indices_by_age:
            meaning = "Sd of a survey's error common to all ages"
            parameters["index_year_sd"] = positive(
                0.1, 0.6, meaning, dim="survey", labels=seen.indices_by_age
            )
        if self.selectivity == "logistic":
            blocks: dict[str, Any] = {
                "dim": "block",
                "labels": tuple(map(str, (self.data.catch.index[0], *self.blocks))),
            }
            a50 = Normal(mean=ages[0] + len(ages) / 4, sd=len(ages) / 4)
            parameters["a50"] = Parameter(a50, "Age at 50% selection", "years", "real", **blocks)
            parameters["selectivity_width"] = positive(
                len(ages) / 5, 0.7, "From 50% to 95% selection", "years", **blocks
            )
        return parameters

    @cached_property
    def _structure(self) -> Structure:
        ages = self.data.catch.columns.to_numpy()
        in_fbar = (ages >= self.fbar_ages[0]) & (ages <= self.fbar_ages[1])
        return Structure(
            fbar_weights=in_fbar / in_fbar.sum(),
            plus_group=bool(self.plus_group),
            logistic=self.selectivity == "logistic",
            flat_from_age=ages[-2] if self.flat_from_age is None else self.flat_from_age,
            blocks=tuple(self.blocks),
            drift=self.drift,
            errors=self.errors,
        )

    @cached_property
    def _observations(self) -> Observations:
        return collect(self.data, self._structure.fbar_weights)

    @cached_property
    def _table_m(self) -> float:
        return table_m(self.data, self._structure.fbar_weights)

    @cached_property
    def _scales(self) -> dict[str, list[str]]:
        """The elements of the parameters that the graph holds as one vector, in its order."""
        parameters = self.parameters()
        return {name: element_names(name, parameters[name]) for name in _SCALES if name in parameters}

    @property
    def _scale_labels(self) -> list[str]:
        return [*(element for elements in self._scales.values() for element in elements), UNIT_SCALE]

    def _join_scales(self, values: Mapping[str, Any], suffix: str = "") -> np.ndarray:
        return np.concatenate([*(np.ravel(values[name + suffix]) for name in self._scales), [1.0]])

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray]:
        return design(self.data, self._structure, self._observations, self._scale_labels)

    def _graph(self) -> Graph:
        return self._whitened

    @cached_property
    def _whitened(self) -> Graph:
        medians = self._disperse(np.random.default_rng(0), {}, spread=0)
        start = {
            name: medians[f"{name}_free"] for name in ("recruit_rho", *OGIVE) if f"{name}_free" in medians
        }
        start |= {"scales": self._join_scales(medians, "_free"), **self._centre}
        start["scales"][0], m = 0, self.resolved_priors["m"]
        arrays = self._arrays | {"m_is_free": float(m.is_estimated), "log_m_median": np.log(m.median)}
        return whiten(centred_at(self._with_priors(Graph(define, arrays)), start))

    def _with_priors(self, graph: Graph) -> Graph:
        priors = self.resolved_priors | {UNIT_SCALE: Parameter(Fixed(1), "")}
        scales = Parameter(None, "", dim="scale", labels=tuple(self._scale_labels))
        others = {name: each for name, each in self.parameters().items() if name not in self._scales}
        return graph.with_priors(
            others | {"scales": scales}, priors | {f"scales[{k}]": priors[k] for k in scales.labels}
        )

    @cached_property
    def _centre(self) -> dict[str, np.ndarray]:
        medians = self._by_parameter(
            {name: np.array(each.median) for name, each in self.resolved_priors.items()}
        )
        return starting_point(
            self.data, self._arrays, self.classical(), medians | {"scales": self._join_scales(medians)}
        )

    def _start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        # Wider than the posterior, so that chains which fail to mix can show it.
        return {POSITION: rng.normal(0, 1.5, len(self._whitened.data["origin"]))}

    def _draw(
        self, settings: Settings, rng: np.random.Generator, progress: bool | None
    ) -> tuple[Draws, Draws]:
        draws, statistics = super()._draw(settings, rng, progress)
        return draws | self._by_parameter_of(draws), statistics

    def _by_parameter_of(self, draws: Draws) -> Draws:
        scales, parameters = dict(zip(self._scale_labels, draws["scales"].T, strict=True)), self.parameters()
        return {
            name: np.column_stack([scales[each] for each in elements])
            if parameters[name].dim
            else scales[name]
            for name, elements in self._scales.items()
        }
