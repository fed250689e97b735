"""Makes the simulated stock of the demo, and the true values behind it.

A Schaefer stock is fished lightly, then hard, and then at a quota that lets it rebuild. A commercial CPUE
covers most years, and a survey with standard errors runs every other year. Nothing here uses bayesfish.
"""

from pathlib import Path

import numpy as np
import pandas as pd

K, R, PROCESS_SD = 120_000.0, 0.3, 0.06
CPUE_Q, CPUE_SD, SURVEY_Q, SURVEY_EXTRA_SD = 2e-5, 0.18, 0.4, 0.1
YEARS = np.arange(1981, 2026)


def main() -> None:
    rng = np.random.default_rng(1981)
    effort = np.interp(YEARS, [1981, 1990, 1999, 2006, 2012, 2025], [0.15, 0.9, 1.9, 1.7, 0.65, 0.75])
    f = R / 2 * effort * rng.lognormal(0, 0.1, len(YEARS))
    biomass = np.empty(len(YEARS))
    catch = np.empty(len(YEARS))
    stock = 0.95 * K
    for step in range(len(YEARS)):
        biomass[step], catch[step] = stock, round(f[step] * stock)
        stock = (stock + R * stock * (1 - stock / K) - catch[step]) * rng.lognormal(0, PROCESS_SD)

    survey_se = rng.uniform(0.1, 0.2, len(YEARS)).round(2)
    cpue = CPUE_Q * biomass * rng.lognormal(0, CPUE_SD, len(YEARS))
    survey = SURVEY_Q * biomass * rng.lognormal(0, np.hypot(survey_se, SURVEY_EXTRA_SD))
    surveyed = (YEARS >= 1995) & (YEARS % 2 == 1)
    tables = {
        "demo_stock": {
            "catch (t)": catch.astype(int),
            "cpue": np.where(YEARS >= 1984, cpue.round(3), np.nan),
            "survey": np.where(surveyed, survey.round(-1), np.nan),
        },
        "demo_stock_se": {"survey": np.where(surveyed, survey_se, np.nan)},
        "demo_stock_truth": {
            "biomass": biomass.round(),
            "b_over_bmsy": (biomass / (K / 2)).round(4),
            "f_over_fmsy": (catch / biomass / (R / 2)).round(4),
            **{"K": K, "r": R, "msy": R * K / 4, "process_sd": PROCESS_SD},
        },
    }
    for name, columns in tables.items():
        table = pd.DataFrame({"year": YEARS, **columns})
        table.to_csv(Path(__file__).with_name(f"{name}.csv"), index=False, float_format="%g")

    # The tutorial starts from a spreadsheet, with a title above its table.
    sheet = pd.DataFrame({"Year": YEARS, **tables["demo_stock"]})
    with pd.ExcelWriter(Path(__file__).with_name("demo_stock.xlsx")) as book:
        sheet.to_excel(book, header=["Year", "Catch (t)", "CPUE", "Survey"], index=False, startrow=2)
        book.sheets["Sheet1"]["A1"] = "Demo stock (simulated)"


if __name__ == "__main__":
    main()
