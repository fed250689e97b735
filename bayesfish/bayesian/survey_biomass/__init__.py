"""The swept-area survey."""

from bayesfish.bayesian.survey_biomass.model import SurveyBiomass

__all__ = ["SurveyBiomass"]
