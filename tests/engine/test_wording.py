import pytest

from censor_iv.engine.results.wording import percent


@pytest.mark.parametrize(
    ("share", "text"),
    [(0.95, "95%"), (0.0236, "2.36%"), (0.9999, "99.99%"), (1 - 1e-15, "100%"), (1.0001, "100%")],
)
def test_a_level_short_of_one_is_not_written_as_certainty(share, text):
    assert percent(share) == text
