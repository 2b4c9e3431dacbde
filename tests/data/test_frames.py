"""Numbers in a DataFrame become the same text by the quick way as by the plain one."""

import numpy as np
import pandas as pd

from epicordon.data.formats import _from_frame


def test_floats_are_spelt_as_other_cells_are():
    rng = np.random.default_rng(0)
    spread = rng.normal(size=3000) * 10.0 ** rng.integers(-12, 20, 3000)
    edges = [0.0, 1e-4, 1e9, 999_999_999.5, np.nan, np.inf, -np.inf, 12.0, 12.0]
    for numbers in (np.r_[spread, edges], np.round(spread), [np.nan, np.inf, 3.0]):
        frame = pd.DataFrame({"id": range(len(numbers)), "flow": numbers})
        quick, plain = (_from_frame(each, "").columns[1] for each in (frame, frame.astype(object)))
        assert quick.cells() == plain.cells()
        assert quick.typed == plain.typed
