import pandas as pd
import pytest

import bayesfish as bf


@pytest.mark.parametrize("blank", [0.0, None])
def test_a_closed_year_has_no_weights_of_its_own(blank):
    """Left at zero, they would lower the weights of the projection, and with them the TAC."""
    years = [2000, 2001, 2002, 2003]
    catch = pd.DataFrame({"year": years, "1": 0, "2": [5, 0, 5, 0], "3": [3, 0, 3, 0]})
    weights = pd.DataFrame(
        {"year": years, "1": 0.0, "2": [1.0, blank, 2.0, blank], "3": [4.0, blank, 4.0, blank]}
    )
    data = bf.read_catch_at_age(catch, catch_weight=weights, stock_weight=1, m=0.2, maturity=1)
    assert data.catch_weight.to_numpy().T.tolist() == [[0, 0, 0, 0], [1, 1.5, 2, 2], [4, 4, 4, 4]]
