"""Excel, Stata, SAS, SPSS, R and Parquet files give the numbers of a clean CSV."""

import datetime
import decimal
import gzip
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyreadstat
import pytest

from censor_iv.engine import DataError
from tests.engine.data import r_files
from tests.engine.data.kit import (
    assert_is_clean,
    changed,
    clean,
    codes,
    in_file_order,
    load,
    load_only,
    refusal,
    sample_of,
    values_of,
    write,
)
from tests.engine.data.writers import WRITERS, rows_of, write_workbook

ARM_CODES = [2, 1, 2, 1, 1, 2, 1, 2]
DAYS = [0, 1, 30, 31, 59, 365, 366, 1000]
ENTRY = datetime.date(2020, 1, 2)
DATES = {"start": "entry", "end": "exit"}


def dated():
    return clean(entry=ENTRY, exit=[ENTRY + datetime.timedelta(days) for days in DAYS])


@pytest.mark.parametrize("name", WRITERS)
def test_format_gives_the_clean_values(name, path):
    WRITERS[name](clean(), path)
    dataset = load(path)
    assert_is_clean(dataset)
    assert (dataset.summary.detected["format"], dataset.warnings) == (name.split()[0], ())


@pytest.mark.parametrize("name", WRITERS)
def test_format_keeps_its_dates(name, path):
    WRITERS[name](dated(), path)
    sample = sample_of(load(path, time=DATES))
    assert in_file_order(sample, sample.time) == DAYS
    assert load(path, where={"exit": {"max": "2020-02-01"}}).summary.rows_used == 3


@pytest.mark.parametrize("name", WRITERS)
def test_format_keeps_its_missing_values(name, path):
    WRITERS[name](clean(income=[*range(7), np.nan], arm=["", *"abababa"]), path)
    assert load(path, missing="drop").summary.rows_used == 6


@pytest.mark.parametrize("name", WRITERS)
def test_file_cut_short_is_refused(name, path):
    WRITERS[name](pd.concat([clean()] * 40, ignore_index=True), path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3 + 1])
    assert "cut short" in str(refusal(path))


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_stata_versions(version, path):
    clean().to_stata(path, version=version, write_index=False)
    assert_is_clean(load(path))


@pytest.mark.parametrize("name", WRITERS)
def test_format_may_be_zipped_or_gzipped(name, path):
    WRITERS[name](clean(), path)
    content = path.read_bytes()
    with zipfile.ZipFile(path, "w") as archive:
        for member in ("README.txt", "__MACOSX/._trial", "export/trial"):
            archive.writestr(member, content if member == "export/trial" else "other")
    assert_is_clean(load(path))
    path.write_bytes(gzip.compress(content))
    assert_is_clean(load(path))


def write_labelled(name, frame, path, **labels):
    if name == "rds":
        vectors = {column: r_files.labelled(frame[column], each) for column, each in labels.items()}
        r_files.write_rds(path, r_files.data_frame(frame, **vectors))
    else:
        writer = pyreadstat.write_dta if name == "stata" else pyreadstat.write_sav
        writer(frame, str(path), variable_value_labels=labels)


@pytest.mark.parametrize("name", ["stata", "spss", "rds"])
@pytest.mark.parametrize(("observed", "reference"), [("employed", "none"), (7, 2), ("7.0", "NONE")])
def test_labelled_values_match_by_code_or_label(name, observed, reference, path):
    frame = clean(arm=ARM_CODES, found=clean()["found"] * 7)
    write_labelled(name, frame, path, arm={1: "course", 2: "none"}, found={7: "employed"})
    event = {"column": "found", "observed": observed}
    assert_is_clean(load(path, event=event))
    treatment = {"column": "arm", "reference": reference}
    factor = sample_of(load(path, event=event, treatment=treatment)).treatment
    assert factor.levels == ("none", "course")
    assert factor.code_of("1") == factor.code_of("course") == 1


def test_repeated_labels_stay_apart(path):
    frame = clean(arm=[1, 2, 3, 1, 2, 3, 1, 2])
    write_labelled("stata", frame, path, arm={1: "control", 2: "other", 3: "other"})
    assert sample_of(load(path)).treatment.levels == ("control", "other (code 2)", "other (code 3)")
    assert load(path, where={"arm": "other"}).summary.rows_used == 5
    assert "fits several" in str(refusal(path, treatment={"column": "arm", "reference": "other"}))


def test_label_that_is_another_code_is_not_guessed_at(path):
    # Stata's encode numbers the strings "0" and "1" as 1 and 2.
    write_labelled("stata", clean(found=clean()["found"] + 1), path, found={1: "0", 2: "1"})
    error = refusal(path, event={"column": "found", "observed": 1})
    assert 'Write "0 (code 1)" or "1 (code 2)"' in str(error)
    assert_is_clean(load(path, event={"column": "found", "observed": "1 (code 2)"}))


def test_event_code_labelled_as_censored_is_refused(path):
    write_labelled("stata", clean(), path, found={0: "Died", 1: "Censored"})
    assert 'the code 1 is labelled "Censored"' in str(refusal(path))


def test_labelled_covariate_is_a_number_with_a_warning_until_listed(path):
    labels = {1: "low", 2: "mid", 3: "high"}
    write_labelled("spss", clean(income=[1, 2, 3, 1, 2, 3, 1, 2]), path, income=labels)
    assert codes(load(path)) == ["labelled_numeric"]
    listed = load(path, categorical="income")
    assert sample_of(listed).covariate_terms == ("income[mid]", "income[high]")
    assert listed.warnings == ()


def test_stata_lettered_missing_values(path):
    frame = clean(income=pd.Series([*range(6), "a", "z"], dtype=object))
    labels = {"income": {"a": "refused"}}
    pyreadstat.write_dta(
        frame, str(path), missing_user_values={"income": ["a", "z"]}, variable_value_labels=labels
    )
    assert '"income" is missing in 2 rows (7, 8)' in str(refusal(path))


def test_spss_user_missing_codes_and_text_labels(path):
    frame = clean(income=[1, 2, 3, 4, 5, 6, 98, -1], arm=["?", *"cncncnc"])
    pyreadstat.write_sav(
        frame,
        str(path),
        missing_ranges={"income": [{"lo": 97, "hi": 99}, -1], "arm": ["?"]},
        variable_value_labels={"arm": {"c": "course", "n": "none"}},
    )
    sample = sample_of(load(path, missing="drop", treatment={"column": "arm", "reference": "n"}))
    assert sorted(sample.rows) == [2, 3, 4, 5, 6]
    assert sample.treatment.levels == ("none", "course")


def test_stata_floats_equal_their_printed_values(path):
    weeks = [0.1, 0.2, 0.3, 1.1, 2.7, 3.3, 4.9, 5.1]
    clean(weeks=np.array(weeks, dtype=np.float32)).to_stata(path, write_index=False)
    assert sample_of(load(path)).time.tolist() == weeks


@pytest.mark.parametrize(
    ("shown_as", "per_day"), [("%tdDD/NN/CCYY", 1), ("%d", 1), ("%tc", 86_400_000), ("%9.0g", 1)]
)
def test_stata_date_formats(shown_as, per_day, path):
    frame = clean(entry=21_916.0 * per_day, exit=(21_916.0 + np.array(DAYS)) * per_day)
    pyreadstat.write_dta(frame, str(path), variable_format=dict.fromkeys(DATES.values(), shown_as))
    assert sample_of(load(path, time=DATES)).time.tolist() == DAYS


def test_stata_weeks_are_not_taken_for_days(path):
    frame = clean(entry=3120.0, exit=3120.0 + np.arange(8))
    pyreadstat.write_dta(frame, str(path), variable_format=dict.fromkeys(DATES.values(), "%tw"))
    assert "do not look like serial dates" in str(refusal(path, time=DATES))


def test_excel_sheet_is_found_or_named(path):
    table = [["Trial results"], [], *rows_of(clean())[:4], [None, " "], *rows_of(clean())[4:]]
    write_workbook(path, notes=[["weeks", "means weeks"]], wave1=table)
    dataset = load(path)
    assert_is_clean(dataset)
    assert dataset.summary.detected == {"format": "excel", "sheet": "wave1", "header": "row 3"}
    write_workbook(path, wave1=rows_of(clean(weeks=1)), wave2=table)
    assert 'the sheets "wave1", "wave2" all have' in str(refusal(path))
    assert_is_clean(load(path, sheet="Wave2", header_row=3))
    assert_is_clean(load(path, sheet=2))
    assert 'Did you mean "wave2"?' in str(refusal(path, sheet="wav2"))


def test_excel_cells_of_mixed_types(path):
    frame = changed("income", 0, "1.200,50").assign(found=[True, False, 1, "TRUE", 0, 1, 0, 1])
    assert_is_clean(load(write_workbook(path, data=rows_of(frame))))


@pytest.mark.parametrize(
    ("column", "value", "expected"),
    [
        ("income", "#N/A", "is missing in row 4"),
        ("income", "#DIV/0!", 'holds "#DIV/0!" in row 4'),
        ("arm", "#REF!", 'holds "#REF!" in row 4'),
        ("income", datetime.datetime(2020, 3, 1), 'holds "2020-03-01" in row 4'),
        ("income", True, 'holds "True" in row 4'),
        ("income", "=A4*2", "formula with no stored result in row 4"),
    ],
)
def test_excel_accidents_are_refused_by_row(column, value, expected, path):
    write_workbook(path, data=rows_of(changed(column, 2, value)))
    assert expected in str(refusal(path))


def test_zip_of_several_tables_is_refused(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("data.csv", "weeks,found")
        archive.writestr("more.csv", "weeks,found")
    assert '"data.csv", "more.csv", not one table' in str(refusal(path))


def test_r_factors_logicals_and_64_bit_integers(path):
    frame = r_files.data_frame(
        clean(),
        arm=r_files.factor([1, 2, 1, 2, 2, 1, 2, 1], ["none", "course", "unused"]),
        found=r_files.logical(clean()["found"]),
        big=r_files.integer64([5, 3_000_000_000, 1, 2, 3, 4, 6, 7]),
        site=r_files.factor([1, 2, 3, 1, 2, 3, 1, None], ["1.1", "1.10", "2"]),
        dose=r_files.factor([1, 2, 3, 1, 2, 3, 1, 2], ["10", "5", "20"]),
    )
    r_files.write_rds(path, frame)
    assert_is_clean(load(path))
    sample = sample_of(load(path, covariates=["big", "site"], missing="drop"))
    assert values_of(sample, sample.covariates[0]) == [5, 3e9, 1, 2, 3, 4, 6]
    assert sample.covariates[1].levels == ("1.1", "1.10", "2")
    assert sample_of(load(path, covariates="dose")).covariate_terms == ("dose[10]", "dose[20]")


def test_r_object_is_found_or_named(path):
    trial, other = r_files.data_frame(clean()), r_files.data_frame(clean(weeks=1.0))
    r_files.write_rda(
        path, n=r_files.doubles([1]), small=r_files.data_frame(clean()[["arm"]]), trial=trial
    )
    assert load(path).summary.detected["object"] == "trial"
    r_files.write_rda(path, pilot=other, trial=trial)
    assert refusal(path).problems[0].key == "data.object"
    assert_is_clean(load(path, object="trial"))
    assert 'Did you mean "trial"?' in str(refusal(path, object="trail"))
    r_files.write_rds(path, r_files.doubles([1, 2]))
    assert "holds no data frame" in str(refusal(path))


def test_r_matrix_column_is_refused(path):
    r_files.write_rds(path, r_files.data_frame(clean(), weeks=r_files.doubles(range(16))))
    assert 'column "weeks" is a list, matrix or Surv object' in str(refusal(path))


def test_parquet_types(path):
    table = pa.table(
        {
            "weeks": pa.array([datetime.timedelta(days) for days in clean()["weeks"]]),
            "found": pa.array(clean()["found"].astype(bool)),
            "arm": pa.array(clean()["arm"]).dictionary_encode(),
            "offer": pa.array(clean()["offer"], pa.uint8()),
            "income": [decimal.Decimal(str(value)) for value in clean()["income"]],
            "visits": [[1, 2]] * 8,
        }
    )
    pyarrow.parquet.write_table(table, path)
    assert_is_clean(load(path))
    with pytest.raises(DataError, match='"visits" holds lists'):
        load_only(path, covariates="visits")


def test_stated_format_that_is_wrong_is_refused(tmp_path):
    path = write(tmp_path, clean().to_csv())
    for name in ("excel", "stata", "spss", "xport", "sas", "rds", "rda", "parquet"):
        assert "cannot be read as" in str(refusal(path, format=name))
