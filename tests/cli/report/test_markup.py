import pandas as pd

from censor_iv.cli.report.markup import latex
from censor_iv.engine.results.result import Display
from censor_iv.engine.results.wording import interval


def test_only_a_table_too_wide_for_the_page_wraps_its_labels():
    narrow = latex(Display("Title", pd.DataFrame({"Term": ["age"], "Mean of the arm": [-1.5]})))
    assert r"{tabular}{lr}" in narrow and r"age & $-$1.50 \\" in narrow
    assert "footnotesize" not in narrow
    table = pd.DataFrame({"Term": ["earnings " * 6], "Hiring incentive [$500] paid": [1]})
    wide = latex(Display("Title", table))
    assert r"{tabular}{p{0.28\linewidth}r}" in wide
    assert r"Term & \shortstack{Hiring\\incentive\\{[}\$500] paid} \\" in wide


def test_an_interval_never_hides_a_width_that_six_digits_show():
    assert interval(1.00012, 1.00031) == "[1.0001, 1.0003]"
    assert interval(2.0, 2.0 + 1e-12) == "[2.00, 2.00]"
