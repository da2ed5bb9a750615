"""The check of what a method predicts."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

from aiwma import plugins
from aiwma.errors import InputError


def checked(values, *responses):
    model = SimpleNamespace(predict=lambda X: values)
    return plugins.predictions(model, np.zeros((3, 2)), *responses)


def test_lists_columns_and_several_responses_are_accepted():
    assert checked([1, 2, 3]).tolist() == checked([[1], [2], [3]]).tolist() == [1, 2, 3]
    assert checked([[1, 2, 3], [4, 5, 6]], 2).tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("shape", "responses"), [((), ()), ((2,), ()), ((1, 3), ()), ((3,), (1,)), ((3, 2), (2,))]
)
def test_another_shape_is_named(shape, responses):
    with pytest.raises(InputError, match=re.escape(f"{shape}, where {(*responses, 3)} is needed")):
        checked(np.zeros(shape), *responses)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, None])
def test_what_is_no_finite_number_is_refused(value):
    with pytest.raises(InputError, match="NaN or infinity"):
        checked([0, value, 0])
