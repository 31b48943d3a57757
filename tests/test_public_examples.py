"""The example that ends each public function's docstring."""

import doctest
import inspect

import pytest

import fastargo

FUNCTIONS = [name for name in fastargo.__all__ if inspect.isfunction(getattr(fastargo, name))]


NEED_AN_EXTRA = {"from_statsforecast": pytest.mark.long}


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=NEED_AN_EXTRA.get(n, ())) for n in FUNCTIONS]
)
def test_the_docstring_ends_with_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(fastargo, name))
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert any(f"fastargo.{name}(" in step.source for step in example.examples)
    shown = example.examples[-1].want.strip()
    assert shown
    assert text.endswith(shown.splitlines()[-1])
    assert doctest.DocTestRunner().run(example).failed == 0
