"""Signs that 1 does not mark the event, and the mappings that refusals offer."""

import pyreadstat
import pytest
import yaml

from tests.engine.data.kit import clean, codes, in_file_order, load, refusal, sample_of

FOUND = clean()["found"]


def offered(message):
    return yaml.safe_load(message.rpartition(":  ")[2])["event"]


def events(source, event):
    sample = sample_of(load(source, event=event))
    return in_file_order(sample, sample.event.astype(int))


def write_stata(path, title="", labels=None, name="found", values=FOUND):
    about = {"column_labels": {name: title}, "variable_value_labels": labels and {name: labels}}
    pyreadstat.write_dta(clean(**{name: values}), str(path), **about)
    return path


@pytest.mark.parametrize(
    "name",
    [
        "censorship",
        "OS_CNSR",
        "PFSCNSR",
        "pfs_censor",
        "cens",
        "isCensored",
        "alive",
        "Alive5y",
        "survived",
        "event_free",
    ],
)
def test_name_of_a_censoring_flag_warns_until_confirmed(name):
    frame = clean(**{name: FOUND})
    (notice,) = load(frame, event=name).warnings
    assert notice.code == "event_coding" and notice.caveat
    assert codes(load(frame, event={"column": name, "observed": 1})) == []


@pytest.mark.parametrize("name", ["uncensored", "not_censored", "census", "licensed", "status"])
def test_other_names_do_not(name):
    assert codes(load(clean(**{name: FOUND}), event=name)) == []


@pytest.mark.parametrize("label", ["living", "Still alive", "survived", "0:LIVING", "no event"])
def test_label_of_censoring_on_code_one_is_refused(label, path):
    message = str(refusal(write_stata(path, labels={1: label})))
    assert f'labelled "{label}"' in message


@pytest.mark.parametrize(
    ("about", "warns"),
    [
        ({"title": "Status (1=censored, 0=died)"}, True),
        ({"title": "Censor"}, True),
        ({"labels": {0: "deceased", 1: "other"}}, True),
        ({"title": "Censoring: 0 = censored, 1 = died", "name": "cens"}, False),
        ({"labels": {0: "censored", 1: "not censored"}, "name": "cens"}, False),
        ({"labels": {0: "no event", 1: "event"}}, False),
        ({"title": "Dead or alive"}, False),
    ],
)
def test_labels_raise_or_settle_the_doubt(about, warns, path):
    dataset = load(write_stata(path, **about), event=about.get("name", "found"))
    assert codes(dataset) == ["event_coding"] * warns


@pytest.mark.parametrize("letters", ["NY", "ft"])
def test_letters_for_yes_and_no(letters):
    assert events(clean(found=[letters[flag] for flag in FOUND]), "found") == FOUND.tolist()


@pytest.mark.parametrize(
    ("name", "event", "others"),
    [
        ("CNSR", 0, [1, 2, 1]),
        ("status", 2, [1, 1, 1]),
        ("status", "Dead", ["Living", "Living", "Living"]),
        ("vital: status", "died, any cause", ["lost", "moved", "withdrew"]),
        ("status", "A job", ["censored"] * 3),
    ],
)
def test_offered_mapping_can_be_pasted_and_is_right(name, event, others):
    rest = iter(others)
    frame = clean(**{name: [event if flag else next(rest) for flag in FOUND]})
    assert events(frame, offered(str(refusal(frame, event=name)))) == FOUND.tolist()


@pytest.mark.parametrize(
    ("name", "values"),
    [("status", [0, 1, 9, 1]), ("status", [0, 1, 2, 1]), ("cens", [1, 2] * 2), ("s", list("abab"))],
)
def test_no_value_is_picked_without_a_reason(name, values):
    assert "observed: [<values>]" in str(refusal(clean(**{name: values * 2}), event=name))


def test_labels_decide_the_offer_for_codes_one_and_two(path):
    write_stata(path, labels={1: "dead", 2: "alive"}, values=2 - FOUND)
    assert events(path, offered(str(refusal(path)))) == FOUND.tolist()
