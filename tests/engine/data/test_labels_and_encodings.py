"""Variable and value labels reach the sample, in whatever encoding a file holds them."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyreadstat
import pytest

from tests.engine.data import r_files
from tests.engine.data.kit import assert_is_clean, clean, codes, load, refusal, sample_of

TITLES = {"weeks": "Weeks out of work", "income": "Revenu déclaré", "arm": "Programme"}
ARMS = {1: "contrôle", 2: "médicament"}
CODED = clean(arm=[1, 2] * 4)


def with_haven(path):
    vectors = {n: r_files.doubles(CODED[n], r_files.words(label=TITLES[n])) for n in TITLES}
    vectors["arm"] = r_files.labelled(CODED["arm"], ARMS, label=TITLES["arm"])
    r_files.write_rds(path, r_files.data_frame(CODED, **vectors))


def with_foreign(path):
    titles = {"var.labels": r_files.strings([TITLES.get(name, "") for name in CODED])}
    labels = r_files.doubles(list(ARMS), {"names": r_files.strings(ARMS.values())})
    arm = r_files.doubles(CODED["arm"], {"value.labels": labels})
    r_files.write_rds(path, r_files.data_frame(CODED, titles, arm=arm))


def with_arrow(path):
    table = pa.Table.from_pandas(CODED.replace({"arm": ARMS}))
    fields = [each.with_metadata({"label": TITLES.get(each.name, "")}) for each in table.schema]
    pyarrow.parquet.write_table(table.cast(pa.schema(fields)), path)


def with_pyreadstat(write, path):
    write(CODED, str(path), column_labels=TITLES, variable_value_labels={"arm": ARMS})


def with_pandas(path, version):
    labels = {"variable_labels": TITLES, "value_labels": {"arm": ARMS}}
    CODED.to_stata(path, version=version, write_index=False, **labels)


def through_pandas(path):
    with_pyreadstat(pyreadstat.write_sav, path)
    return pd.read_spss(path)


WRITERS = {
    "stata in latin-1": lambda path: with_pandas(path, 114),
    "stata 13": lambda path: with_pandas(path, 117),
    "stata in utf-8": lambda path: with_pandas(path, 118),
    "old stata in utf-8": lambda path: with_pyreadstat(
        lambda *given, **keys: pyreadstat.write_dta(*given, version=10, **keys), path
    ),
    "spss": lambda path: with_pyreadstat(pyreadstat.write_sav, path),
    "xport": lambda path: pyreadstat.write_xport(
        CODED.replace({"arm": ARMS}), str(path), column_labels=TITLES
    ),
    "haven": with_haven,
    "foreign": with_foreign,
    "arrow": with_arrow,
    "pandas": through_pandas,
}


@pytest.mark.parametrize("name", WRITERS)
def test_labels_reach_the_sample(name, path):
    frame = WRITERS[name](path)
    dataset = load(
        path if frame is None else frame, treatment={"column": "arm", "reference": "médicament"}
    )
    sample = sample_of(dataset)
    assert sample.time_label == "Weeks out of work"
    assert sample.covariates[0].label == "Revenu déclaré"
    assert sample.treatment.label == "Programme"
    assert sample.treatment.level_labels == ("médicament", "contrôle")
    assert sample.instrument.level_labels == ("offer = 0", "offer = 1")
    assert dataset.warnings == ()


@pytest.mark.parametrize("encoding", [None, "latin-1", "latin1", "cp1252", "windows-1252"])
def test_transport_file_in_a_code_page(encoding, path):
    pyreadstat.write_xport(clean(), str(path), column_labels={"income": "Revenu d@clar@"})
    path.write_bytes(path.read_bytes().replace(b"d@clar@", b"d\xe9clar\xe9"))
    dataset = load(path, encoding=encoding)
    assert_is_clean(dataset)
    assert (sample_of(dataset).covariates[0].label, dataset.warnings) == ("Revenu déclaré", ())


def test_file_that_names_the_wrong_encoding_is_read_with_a_warning(path):
    pyreadstat.write_sav(clean(arm=["cr@me", "tea"] * 4), str(path))
    path.write_bytes(path.read_bytes().replace(b"cr@me", b"cr\xe8me"))
    dataset = load(path)
    assert (sample_of(dataset).treatment.levels[0], codes(dataset)) == (
        "crème",
        ["encoding_guessed"],
    )
    assert "not valid utf-8" in str(refusal(path, encoding="utf-8"))


def test_old_r_file_in_a_code_page(path):
    arm = r_files.factor([1, 2] * 4, [label.encode("cp1252") for label in ARMS.values()])
    r_files.write_rds(path, r_files.data_frame(clean(), arm=arm))
    dataset = load(path)
    assert sample_of(dataset).treatment.levels == tuple(ARMS.values())
    assert codes(dataset) == ["encoding_guessed"]


@pytest.mark.parametrize("version", [5, 8])
@pytest.mark.parametrize("n_repeated", [0, 240])  # bytes of the library's header
def test_data_sets_of_a_transport_file_are_never_pooled(version, n_repeated, path):
    def written(frame, name):
        pyreadstat.write_xport(frame, str(path), table_name=name, file_format_version=version)
        return path.read_bytes()

    first, start = written(clean(weeks=1.0), "PILOT"), 240 - n_repeated
    second, other = written(clean(), "MAIN"), written(clean()[["arm"]], "ARMS")
    path.write_bytes(first + second[start:])
    assert 'the data sets "PILOT", "MAIN" all have' in str(refusal(path))
    assert_is_clean(load(path, object="main"))
    path.write_bytes(second + other[start:])
    assert_is_clean(load(path))
