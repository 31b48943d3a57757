"""The helpers that word messages."""

import pytest

from fastargo.support.errors import some


@pytest.mark.parametrize(
    ("names", "text"), [("abc", "a, b, c"), ("abcd", "a, b, c, d"), ("abcde", "a, b, c and 2 more")]
)
def test_a_list_never_hides_a_single_name(names, text):
    assert some(names, 3) == text
