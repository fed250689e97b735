"""Simulates the lengths of the demo stock's catch: ``python data/simulate_catch_lengths.py``."""

from pathlib import Path

import numpy as np
import pandas as pd

LINF, K, M, LC, MEASURED = 80.0, 0.15, 0.22, 30.0, 400

folder, rng = Path(__file__).parent, np.random.default_rng(1)
catch = pd.read_csv(folder / "demo_stock.csv", index_col=0).iloc[:, 0]
biomass = pd.read_csv(folder / "demo_stock_truth.csv", index_col=0)["biomass"]
columns = {}
for year in catch.index[-8:]:
    # Each year is a steady stock at that year's F, in which the time since first capture is exponential.
    since = rng.exponential(1 / (M + catch[year] / biomass[year]), MEASURED)
    lengths = LINF - (LINF - LC) * np.exp(-K * since)
    columns[year] = pd.Series(lengths // 2 * 2 + 1).astype(int).value_counts()
table = pd.DataFrame(columns).fillna(0).astype(int).sort_index().rename_axis("Length (cm)")
table.to_csv(folder / "demo_stock_lengths.csv", lineterminator="\n")
