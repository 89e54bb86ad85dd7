"""The labels of a ready-made design's groups are used, and other labels are refused."""

import numpy as np
import pandas as pd
import pytest

from smallrm_sm import DataError
from smallrm_sm.simulation import Design, simulate

SIGMA = np.eye(4) + 0.5


def power(design):
    return simulate(design, [SIGMA, 9 * SIGMA], ["auto"], n_sim=40, effect=1, seed=1).table


@pytest.mark.parametrize(
    ("sizes", "dropouts"),
    [(pd.Series({2: 9, 1: 4}), (0, 3)), ((4, 9), pd.Series({2: 3, 1: 0}))],
)
def test_sizes_and_dropouts_go_by_their_labels(sizes, dropouts):
    labelled, plain = Design.parallel(sizes, 4, dropouts), Design.parallel((4, 9), 4, (0, 3))
    pd.testing.assert_frame_equal(power(labelled), power(plain))


@pytest.mark.parametrize(
    ("design", "sigma", "effect"),
    [
        (Design.parallel((4, 7), 4), {2: SIGMA, 3: SIGMA}, None),
        (Design.parallel((4, 7), 4), {"b": SIGMA, "a": SIGMA}, None),
        (Design.williams(4, 2), SIGMA, pd.Series({"C": 1, "A": 0, "B": 0, "D": 0})),
    ],
)
def test_other_labels_of_groups_are_refused(design, sigma, effect):
    with pytest.raises(DataError, match="in that order"):
        simulate(design, sigma, ["auto"], n_sim=5, effect=effect)
