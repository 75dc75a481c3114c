import pickle

import numpy as np
import pandas as pd
import pytest
import shapely

from engine.common import PERIOD_HOURS, Notice, clock_span, digest, hours_of


def test_a_notice_keeps_its_severity_and_template_and_is_the_text_that_programs_were_promised():
    notice = pickle.loads(pickle.dumps(Notice.warning("the layer {name} is empty.", name="{0} Check: x")))
    assert (notice, notice.message) == ("Check: the layer {0} Check: x is empty.", "The layer {0} Check: x is empty.")
    assert (notice.is_warning, notice.template) == (True, "the layer {name} is empty.")
    assert not Notice.info("{file} was read.", file="Check: a.csv").is_warning
    assert Notice.info("{file} was read.", file="a.csv").message == "a.csv was read."


def test_the_periods_of_the_day():
    assert PERIOD_HOURS.tolist() == [12, 4, 8]
    assert np.flatnonzero(hours_of("night", 16)).tolist() == [0, 1, 2, 3, 4, 5, 6, 23]
    assert [np.flatnonzero(hours_of("day", hours))[[0, -1]].tolist() for hours in (12, 16)] == [[7, 18], [7, 22]]
    assert [clock_span(period, 16) for period in ("day", "evening", "night")] == ["07–23", "19–23", "23–07"]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"a": 1, "b": 2}, {"b": 2, "a": 1}),
        (pd.DataFrame({"a": [1]}, [0]), pd.DataFrame({"a": [1]}, [1])),
        (shapely.points([[0, 0], [1, 1]]), shapely.points([[0, 0], [1, 2]])),
        (np.zeros((2, 3)), np.zeros((3, 2))),
        ([[1], 2], [1, [2]]),
    ],
)
def test_values_that_a_solver_could_tell_apart_have_different_digests(one, other):
    assert digest(one) != digest(other)
    assert digest(one) == digest(pickle.loads(pickle.dumps(one)))
