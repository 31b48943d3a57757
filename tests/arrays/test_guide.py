"""Every block of "Arrays in, arrays out", exactly as the page prints it."""

import re
from pathlib import Path

import numpy as np
import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "arrays.md").read_text("utf-8")


@pytest.mark.filterwarnings("error")
def test_the_page_goes_from_arrays_to_forecasts_that_add_up():
    names = {}
    for block in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(block, names)
    forecasts = names["forecasts"]
    assert forecasts.sum() == pytest.approx(names["first"][-1, -1])
    assert not np.allclose(forecasts, names["pooled"])
    np.testing.assert_allclose(forecasts, names["states"][:, -1], rtol=0.3)
