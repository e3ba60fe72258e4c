"""Delimited text as people and programs save it gives the clean numbers, or a clear refusal."""

import bz2
import codecs
import csv
import gzip
import hashlib
import io
import lzma
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from censor_iv.engine import DataError
from censor_iv.engine.data.readers.records import Shape, split_carefully, split_regular
from tests.engine.data.kit import (
    assert_is_clean,
    changed,
    clean,
    clean_text,
    codes,
    load,
    load_only,
    refusal,
    sample_of,
    values_of,
    write,
)

TEXT = clean_text()
HEADER, *ROWS = TEXT.splitlines()


def lines(*parts):
    return "\n".join(parts) + "\n"


def with_income(spell, **options):
    return clean(income=[spell(value) for value in clean()["income"]]).to_csv(
        index=False, **options
    )


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "plain": TEXT,
    "no final line end": TEXT.rstrip(),
    "windows line ends": TEXT.replace("\n", "\r\n"),
    "old mac line ends": TEXT.replace("\n", "\r"),
    "doubled carriage returns": TEXT.replace("\n", "\r\r\n"),
    "dos end of file": TEXT + "\x1a",
    "utf-8 mark": codecs.BOM_UTF8 + TEXT.encode(),
    "utf-8 mark before a quote": codecs.BOM_UTF8 + clean_text(quoting=csv.QUOTE_ALL).encode(),
    "utf-16 with tabs": clean_text(sep="\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16 unmarked": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "gzip": gzip.compress(TEXT.encode()),
    "gzip of tabs": gzip.compress(clean_text(sep="\t").encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "tabs": clean_text(sep="\t"),
    "bars": clean_text(sep="|"),
    "aligned with spaces": clean().to_string(index=False),
    "semicolons": clean_text(sep=";"),
    "semicolons and decimal commas": clean_text(sep=";", decimal=","),
    "quoted decimal commas": clean_text(decimal=","),
    "thousands commas": with_income(lambda value: f"{value:,.2f}"),
    "thousands points": with_income(german, sep=";", decimal=","),
    "thousands apostrophes": with_income(lambda value: f"{value:,}".replace(",", "'")),
    "thousands spaces": with_income(
        lambda value: german(value).replace(".", "\u202f"), sep=";", decimal=","
    ),
    "exponents and signs": with_income(lambda value: f"{value:+.9E}"),
    "excel's sep line": "sep=;\n" + clean_text(sep=";"),
    "title": lines("Job search trial, wave 2", "", HEADER, *ROWS),
    "padded title": lines("weeks,,,,", ",,,,", HEADER, *ROWS),
    "title with a stray quote": lines('"Draft, do not cite', HEADER, *ROWS),
    "empty rows": lines("", HEADER, "", *ROWS[:3], ",,,,", "", *ROWS[3:], ",,,,", ""),
    "rows of spaces": lines(HEADER, *ROWS[:3], "   ", ",,", *ROWS[3:], " "),
    "trailing empty columns": TEXT.replace("\n", ",,,\n"),
    "trailing columns in some rows": lines(*(row + ",," for row in (HEADER, *ROWS[:2])), *ROWS[2:]),
    "delimiter after each row": lines(HEADER, *(row + "," for row in ROWS)),
    "leading empty column": lines(*("," + row for row in (HEADER, *ROWS))),
    "write.csv": clean().set_axis(list("12345678")).to_csv(quoting=csv.QUOTE_NONNUMERIC),
    "write.table": clean()
    .set_axis(list("12345678"))
    .to_csv(sep=" ", quoting=csv.QUOTE_NONNUMERIC, index_label=False),
    "stray spaces": TEXT.replace(",", " ,\u00a0").replace("\n", " \n"),
    "spaces before quotes": clean_text(quoting=csv.QUOTE_ALL).replace(",", ", "),
    "code fence": lines("```csv", HEADER, *ROWS, "```"),
    "full-width digits": TEXT.replace("3.5", "\uff13\uff0e\uff15"),
    "totals": lines(HEADER, *ROWS, "46,5,Total,4,1257798.5"),
    "upper-case header": lines(HEADER.upper(), *ROWS),
    "remarks over two lines": clean(remark=['said "no",\nthen left'] * 8).to_csv(index=False),
    "header over two lines": clean(**{"other\nthing": 1}).to_csv(index=False),
    "inch mark in an unused cell": lines(HEADER + ",height", *(row + ",5'11\"" for row in ROWS)),
    "unused duplicate headers": lines(HEADER + ",x,x", *(row + ",1,2" for row in ROWS)),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_values(form, tmp_path):
    dataset = load(write(tmp_path, FORMS[form]))
    assert_is_clean(dataset)
    assert dataset.warnings == ()


def test_row_of_units_is_skipped_with_a_warning(tmp_path):
    dataset = load(write(tmp_path, lines(HEADER, "(weeks),,,,EUR", *ROWS, "Total,5,,,")))
    assert_is_clean(dataset)
    assert codes(dataset) == ["row_skipped"]


@pytest.mark.parametrize("row", ["unknown,1,none,,", "46,1,,,", ">52,,,,", "46,5,none,4,"])
def test_first_or_last_row_that_could_be_a_person_is_not_skipped(row, tmp_path):
    assert "row 2" in str(refusal(write(tmp_path, lines(HEADER, row, *ROWS))))
    assert "row 10" in str(refusal(write(tmp_path, lines(HEADER, *ROWS, row))))


def test_minus_after_a_number_is_read_but_brackets_are_not():
    sample = sample_of(load(changed("income", 0, "1200.5-").astype(str)))
    assert values_of(sample, sample.covariates[0])[:2] == [-1200.5, 980]
    for unclear in ("(1200.5)", "65-"):
        message = str(refusal(changed("income", 0, unclear)))
        assert "write a minus sign" in message and "missing_values" not in message


def test_header_may_join_its_words_in_another_way(tmp_path):
    for name in ("Weeks Out", "weeks.out", "weeksOut"):
        assert_is_clean(load(write(tmp_path, TEXT.replace("weeks", name)), time="weeks_out"))
    assert "no column" in str(refusal(clean(x1_1=1), covariates="x11"))
    assert_is_clean(load(clean(wee_ks=1)))


def test_what_was_detected_is_reported(tmp_path):
    content = ("Titel\n" + FORMS["thousands points"].replace("weeks", "Weeks")).encode("utf-16")
    path = write(tmp_path, gzip.compress(content))
    summary = load(path).summary
    assert summary.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert summary.detected == {
        "format": "csv",
        "compression": "gzip",
        "encoding": "utf-16",
        "delimiter": "semicolon",
        "header": "row 2",
        "columns": "Weeks as weeks",
        "decimal": "comma",
        "thousands": "separated",
    }


def test_spec_overrides_detection(tmp_path):
    text = lines(HEADER.replace(",", "~"), "a first table") + "\n" * 150 + clean_text(sep="~")
    path = write(tmp_path, text.encode("cp500"))
    assert_is_clean(load(path, encoding="cp500", delimiter="~", header_row=153, format="csv"))


@pytest.mark.parametrize(
    ("names", "options"), [("12345678", {"sep": "\t"}), ("abcdefgh", {"quoting": csv.QUOTE_ALL})]
)
def test_row_names_that_could_be_a_column_are_read_with_a_warning(names, options, tmp_path):
    text = clean().set_axis(list(names)).to_csv(index_label=False, **options)
    dataset = load(write(tmp_path, text))
    assert_is_clean(dataset)
    assert codes(dataset) == ["row_names"]


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1252", ("Contrôle", "Thérapie")),
        ("cp1251", ("контрольная группа", "лечение препаратом")),
        ("cp932", ("対照群です", "治療群です")),
    ],
)
def test_code_page_is_detected_and_the_guess_is_shown(encoding, labels, tmp_path):
    text = TEXT.replace("course", labels[0]).replace("none", labels[1])
    path = write(tmp_path, text.encode(encoding))
    dataset = load(path)
    assert set(sample_of(dataset).treatment.levels) == set(labels)
    assert codes(dataset) == ["encoding_guessed"]
    assert load(path, encoding=encoding).warnings == ()


def test_names_in_the_spec_settle_the_code_page(tmp_path):
    path = write(tmp_path, TEXT.replace("weeks", "čas").encode("cp1250"))
    dataset = load(path, time="čas")
    assert_is_clean(dataset)
    assert dataset.summary.detected["encoding"] == "cp1250"


def test_accents_match_however_they_are_composed(tmp_path):
    text = TEXT.replace("weeks", "dure\u0301e").replace("none", "ne\u0301ant", 1)
    sample = sample_of(load(write(tmp_path, text.replace("none", "néant")), time="durée"))
    assert sample.treatment.levels == ("course", "néant")


@pytest.mark.parametrize("token", ["", " ", "NA", ".", "#N/A", "N/A", "NaN", "NULL", ".a", ".z"])
@pytest.mark.parametrize("column", ["income", "arm"])
def test_missing_tokens(token, column, tmp_path):
    path = write(tmp_path, changed(column, 2, token).to_csv(index=False))
    assert f'column "{column}" is missing in row 4' in str(refusal(path))
    assert load(path, missing="drop").summary.rows_used == 7


@pytest.mark.parametrize("word", ["none", "None", "null", "Na", "nil"])
def test_words_that_pandas_takes_for_missing_are_categories(word, tmp_path):
    sample = sample_of(load(write(tmp_path, TEXT.replace("none", word))))
    assert sample.treatment.levels == ("course", word)


def test_missing_values_can_be_replaced(tmp_path):
    path = write(tmp_path, TEXT.replace("none", "NA").replace("980.0", "-99.0"))
    sample = sample_of(load(path, missing_values=[-99], missing="drop"))
    assert (sample.n, sample.treatment.levels) == (7, ("course", "NA"))


def test_numbers_are_read_to_the_last_digit(tmp_path):
    written = ["0.30000000000000004", "2.2250738585072014e-308", "1.7976931348623157e30", ".5"]
    written += ["5.", "+7", "\u22123.5", "123456789.123456789"]
    sample = sample_of(load(write(tmp_path, clean(income=written).to_csv(index=False))))
    expected = [float(each.replace("\u2212", "-")) for each in written]
    assert values_of(sample, sample.covariates[0]) == expected


@pytest.mark.parametrize(
    ("text", "decimal", "first"),
    [
        ("weeks;found\n1.234;1\n987;1\n", "comma", 1234),
        ("weeks\tfound\n1.234\t1\n987\t1\n", "point", 1.234),
        ("weeks;found\n1,234;1\n987;1\n", ",", 1.234),
        ('weeks,found\n"1,234",1\n987,1\n', ".", 1234),
    ],
)
def test_unclear_mark_is_refused_until_the_spec_settles_it(text, decimal, first, tmp_path):
    path = write(tmp_path, text)
    with pytest.raises(DataError, match=r"data.decimal.*1[.,]234. in row 2.*decimal: comma"):
        load_only(path)
    assert first in sample_of(load_only(path, decimal=decimal)).time


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("weeks\tfound\tunused\n1.234\t1\t0,5\n987\t1\t2\n", 1234),
        ("weeks;found;unused\n1.234;1;0.5\n987;1;2\n", 1.234),
        ('weeks,found,unused\n1.234,1,"0,5"\n987,1,2\n', 1234),
        ("weeks,found\n1.234,1\n987,1\n", 1.234),
    ],
)
def test_rest_of_the_file_settles_an_unclear_mark(text, first, tmp_path):
    assert first in sample_of(load_only(write(tmp_path, text))).time


REFUSED = {
    "stray word": (TEXT.replace("2100.0", "refused"), 'holds "refused" in row 5'),
    "stray word in 0/1": (TEXT.replace("course,1,2100", "course,l,2100"), '"l" in row 5'),
    "row numbers count blank rows": ("Title\n\n" + TEXT.replace("\n2.0", "\n\ntwo"), "in row 8"),
    "infinite": (TEXT.replace("9.75", "Inf"), '"weeks" holds "inf" in row 6. An infinite'),
    "overflow": (TEXT.replace("2100.0", "1e999"), "in row 5. An infinite"),
    "two decimal marks": (TEXT.replace("9.75", '"9,75"'), '"3.5" in row 2 and "9,75" in row 6'),
    "duplicate header": (TEXT.replace("income", "weeks"), '"weeks" more than once (columns 1, 5)'),
    "header in two cases": (
        lines(HEADER.title() + ",ARM", *(row + ",1" for row in ROWS)),
        '"arm" more than once',
    ),
    "short row": (TEXT.replace(",640.75", ""), "ragged in row 6: row 6 has 4 cells"),
    "long row": (TEXT.replace("640.75", "640,75"), "ragged in row 6: row 6 has 6 cells"),
    "long row ending in a blank": (
        lines(HEADER + ",remark", *(row + "," for row in ROWS)).replace("9.75", "9,75"),
        "ragged in row 6",
    ),
    "unquoted decimal commas after an identifier": (
        lines("id," + HEADER, *(f"{at},{row.replace('.', ',', 1)}" for at, row in enumerate(ROWS))),
        "ragged in 8 rows",
    ),
    "note below the table": (TEXT + "Source: registry\n", "ragged in row 10"),
    "unclosed quote": (TEXT.replace("640.75", '"640.75'), "opens a cell in row 6"),
    "two stray quotes in an unused column": (
        lines(
            HEADER + ",x", *(row + (',"' if at in (2, 3) else ",") for at, row in enumerate(ROWS))
        ),
        "opens a cell in row 4",
    ),
    "row empty only in the columns in use": (
        lines(HEADER + ",id", *(row + ",1" for row in ROWS), ",,,,,9"),
        '"weeks" is missing in row 10',
    ),
    "two encodings": (
        TEXT.replace("none", "é").encode().replace("é".encode(), b"\xe9", 1),
        "mixes encodings: line 2",
    ),
    "broken utf-8 after its mark": (codecs.BOM_UTF8 + TEXT.encode() + b"\xff", "line 10 is not"),
    "empty": ("", "is empty"),
    "only line ends": ("\n\n", "no column names"),
    "only a header": (HEADER + "\n", "no rows"),
    "only a header and blanks": (lines(HEADER, ",,,,"), "no rows"),
    "no header": (lines(*ROWS), 'no column "weeks"'),
    "binary": (bytes(range(256)) * 4, "neither text nor in a known format"),
    "gzip cut short": (gzip.compress(TEXT.encode())[:-20], "damaged or cut short"),
    "broken workbook": (b"\xd0\xcf\x11\xe0" + bytes(500), "cannot be read as a workbook"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_fault_is_refused_by_name(fault, tmp_path):
    content, expected = REFUSED[fault]
    error = refusal(write(tmp_path, content))
    assert expected in str(error)
    assert all(problem.key.startswith("data.") for problem in error.problems)


def test_wrong_decimal_setting_is_refused(tmp_path):
    assert "not a number with a decimal comma" in str(refusal(write(tmp_path, TEXT), decimal=","))


def test_path_that_is_no_file(tmp_path):
    write(tmp_path, TEXT, "trial.csv")
    assert 'Did you mean "trial.csv"?' in str(refusal(tmp_path / "trail.csv"))
    assert "is a folder" in str(refusal(tmp_path))


def test_option_of_another_format_is_refused(tmp_path):
    assert refusal(write(tmp_path, TEXT), sheet="1").problems[0].key == "data.sheet"


@settings(max_examples=150)
@given(st.lists(st.lists(st.text('a1 ,"é', max_size=3), min_size=3, max_size=3), min_size=1))
def test_both_splitters_return_what_the_csv_module_wrote(records):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([*records, ["1", "2", "3"]])
    body, shape = text.getvalue().rstrip("\n").encode(), Shape(",", 2, 3, 3, 3)
    kept = [record for record in records if "".join(record).strip()] + [["1", "2", "3"]]
    for split in (split_regular, split_carefully):
        found = split(body, shape, [0, 1, 2])
        assert [
            list(row) for row in zip(*(c.to_pylist() for c in found.cells.values()), strict=True)
        ] == kept


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(TEXT)), st.binary(max_size=2) | st.sampled_from([b'"', b",", b"\n"])
        ),
        max_size=4,
    )
)
def test_damaged_text_is_read_or_refused(tmp_path_factory, edits):
    content = TEXT.encode()
    for position, piece in edits:
        content = content[:position] + piece + content[position + 1 :]
    try:
        dataset = load(write(tmp_path_factory.getbasetemp(), content))
    except DataError as error:
        assert all(problem.key for problem in error.problems)
    else:
        assert dataset.summary.rows_used == dataset.summary.rows_read == 8


def test_plain_csv_loads_no_heavy_library(tmp_path):
    script = (
        "import sys, pathlib\n"
        "from censor_iv.engine.data import load_dataset\n"
        "from censor_iv.specs.data import DataSpec\n"
        "load_dataset(DataSpec(time='weeks', event='found'), pathlib.Path(sys.argv[1]))\n"
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, write(tmp_path, TEXT)]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    heavy = {"charset_normalizer", "python_calamine", "xlrd", "pyreadstat", "rdata"}
    heavy |= {"scipy", "numba"}
    assert not heavy.intersection(loaded)
