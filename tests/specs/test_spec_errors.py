import pytest

from censor_iv.engine import SpecError
from censor_iv.specs.loader import load_spec
from censor_iv.specs.registry import METHODS
from support import EXAMPLES

SPEC = """\
method: exogeneity
data:
  time: days
  event: event
  treatment: trained
  instrument: assigned
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load_text(text):
        (tmp_path / "spec.yaml").write_text(text)
        return load_spec("spec.yaml")

    return load_text


def test_numbers_are_numbers_and_names_are_names(load):
    spec = load(SPEC + "  covariates: [no, on, y, 2020, 007, 1.10, true]\ntuning:\n  v_max: 1e-3\n")
    assert spec.data.covariates == ("no", "on", "y", "2020", "007", "1.10", "true")
    assert spec.tuning.v_max == 0.001


def test_all_problems_are_listed_at_once_each_at_its_line(load):
    text = SPEC.replace("  instrument: assigned\n", "  time: weeks\n") + (
        "tuning:\n  scheme: permutaton\n  wieghts: share\n  seed: 3\n"
        "inference:\n  level: 95\n  resamples: many\n"
        "copula: {family: gumbel, tau: [-0.2, 0.5]}\n"
    )
    with pytest.raises(SpecError) as caught:
        load(text)
    found = {problem.key: str(problem) for problem in caught.value.problems}
    expected = {
        "data.time": ("line 6", "already set on line 3"),
        "data.instrument": ("line 2", "instrument: <column name>"),
        "tuning.scheme": ("line 8", 'Did you mean "permutation"?'),
        "tuning.wieghts": ("line 9", 'Did you mean "weights"?'),
        "tuning.seed": ("line 10", 'belongs directly under "inference:"'),
        "inference.level": ("line 12", 'found "95". Write a value below 1.'),
        "inference.resamples": ("line 13", "Write a whole number"),
        "copula.tau": ("line 14", "[0, 0.9]"),
    }
    assert found.keys() == expected.keys()
    for key, (line, advice) in expected.items():
        assert found[key].startswith(f"spec.yaml, {line} ({key}): ")
        assert advice in found[key]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("", "censor-iv init"),
        ("method: exogenity", 'Did you mean "exogeneity"'),
        ("method: exogeneity", 'Add "data:"'),
        ("method: [a\ndata: 1", "line 2: this is not valid YAML"),
        (SPEC + "version: 2", "at most 1"),
        (SPEC + "  treatment_time: start", "does not use it"),
        (SPEC + "copula: {tau: [0.5, 0]}", "runs backwards"),
        (SPEC + "copula: {tau: 0.5, theta: 2}", "Keep one"),
        (SPEC + "tuning: {v_max: nan}", "finite number"),
        (SPEC + "  covariates: [a, a]", "listed twice"),
        (SPEC + "tuning: !!python/name:os.getcwd", "tags"),
    ],
)
def test_a_refusal_names_the_remedy(load, text, advice):
    with pytest.raises(SpecError) as caught:
        load(text)
    assert advice in str(caught.value)


def test_the_paper_variant_sets_defaults_that_the_user_can_override(load):
    tuning = load(SPEC + "tuning: {variant: paper, scheme: b}").tuning
    assert (tuning.reference, tuning.weights, tuning.scheme) == ("pooled", "constant", "b")


@pytest.mark.parametrize("method", METHODS)
def test_a_resolved_spec_loads_again_unchanged(method):
    spec = load_spec(EXAMPLES / f"{method}.yaml")
    assert load_spec(spec) is spec
    assert load_spec(spec.resolved()).resolved() == spec.resolved()


def at_level(method, level, resamples=None, **tuning):
    roles = {"bounds": {"treatment": "z"}, "dynamic_iv": {"treatment_time": "s", "instrument": "w"}}
    inference = {"level": level} | ({"resamples": resamples} if resamples else {})
    data = {"time": "t", "event": "e"} | roles.get(method, {})
    return load_spec({"method": method, "data": data, "tuning": tuning, "inference": inference})


@pytest.mark.parametrize(
    ("method", "needed"), [("bounds", 9_999), ("quantile_cs", 9_999), ("dynamic_iv", 19_999)]
)
def test_a_high_level_asks_for_as_many_draws_as_it_needs_and_may_have(method, needed):
    with pytest.raises(SpecError, match=f"Use at least {needed:,} resamples"):
        at_level(method, 0.9999, needed - 1)
    assert at_level(method, 0.9999, needed).inference.level == 0.9999
    with pytest.raises(SpecError, match="Use a lower level: even the limit"):
        at_level(method, 0.999999)


def test_an_estimator_without_draws_takes_any_level():
    with pytest.raises(SpecError, match="orthogonal estimator needs no draws"):
        at_level("quantile_cs", 0.99999)
    for tuning in ({"estimator": "orthogonal"}, {"smoothing": 2}):
        assert at_level("quantile_cs", 0.99999, **tuning).required_estimator() == "orthogonal"
