"""The spec file in any encoding, its limits, and the ``data`` section's own rules."""

import codecs

import pytest

from censor_iv.engine import SpecError
from censor_iv.specs import limits
from censor_iv.specs.document import read_document
from censor_iv.specs.loader import load_spec

SPEC = """\
method: exogeneity
data:
  time: durée
  event: no
  treatment: 2020
  instrument: on
"""


def spec_file(folder, content):
    path = folder / "spec.yaml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def refusal(folder, content):
    with pytest.raises(SpecError) as caught:
        load_spec(spec_file(folder, content))
    return str(caught.value)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends(encoding, line_end, tmp_path):
    spec = load_spec(spec_file(tmp_path, SPEC.replace("\n", line_end).encode(encoding)))
    data = spec.data
    names = (data.time.column, data.event.column, data.treatment.column, data.instrument.column)
    assert names == ("durée", "no", "2020", "on")
    assert spec.source.places["data.event"] == "line 4"


def test_no_break_spaces_are_spaces(tmp_path):
    expected = load_spec(spec_file(tmp_path, SPEC)).data
    assert load_spec(spec_file(tmp_path, SPEC.replace(" ", "\u00a0"))).data == expected


def test_code_fence_is_ignored_and_lines_keep_their_numbers(tmp_path):
    spec = load_spec(spec_file(tmp_path, f"```yaml\n{SPEC}```\n"))
    assert (spec.data.event.column, spec.source.places["data.event"]) == ("no", "line 5")


def test_text_that_is_not_unicode_is_refused_by_line(tmp_path):
    assert "line 3: the file is neither UTF-8" in refusal(tmp_path, SPEC.encode("cp1252"))
    assert "neither UTF-8" in refusal(tmp_path, codecs.BOM_UTF16_LE + b"a")
    assert "control characters" in refusal(tmp_path, SPEC + "\x1b[31m")


ALIASES = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{at + 1}: &a{at + 1} [{', '.join([f'*a{at}'] * 9)}]\n" for at in range(12)
)
BOUNDS = "method: bounds\ndata: {time: a, event: b, treatment: c}\n"
CHAIN = "a0: &a0 [x]\n" + "".join(f"a{at + 1}: &a{at + 1} [*a{at}]\n" for at in range(50))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        pytest.param(SPEC + "#" * limits.MAX_SPEC_BYTES, "larger than 256 KiB", id="size"),
        pytest.param("a: " + "[" * 100_000, "deeper than the limit of 20", id="nesting"),
        pytest.param(CHAIN, "deeper than the limit of 20", id="nesting by alias"),
        pytest.param(ALIASES, "limit of 20,000 values", id="alias expansion"),
        pytest.param("a: &a [*a]", "names no earlier", id="alias of itself"),
        pytest.param(BOUNDS + f"tuning: {{times: {[*range(1, 502)]}}}", "limit of 500", id="grid"),
        pytest.param(SPEC + "inference: {resamples: 1e9}", "at most 100,000", id="resamples"),
        pytest.param(
            SPEC + f"  covariates: {[f'x{at}' for at in range(501)]}",
            "limit of 500",
            id="covariates",
        ),
    ],
)
def test_limits(content, expected, tmp_path):
    assert expected in refusal(tmp_path, content)


def test_nothing_is_evaluated(tmp_path):
    made = tmp_path / "made"
    tagged = SPEC + f"  path: !!python/object/apply:os.mkdir ['{made}']"
    assert "tags such as" in refusal(tmp_path, tagged)
    assert not made.exists()
    content = read_document(spec_file(tmp_path, "a: ${HOME}\nb: 1+1\nc: '{{ 7*7 }}'")).content
    assert content == {"a": "${HOME}", "b": "1+1", "c": "{{ 7*7 }}"}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("where: {age: {min: 30, max: 20}}", "line 7 (data.where.age): min is above max"),
        ("where: {age: {min: young}}", "Write a number, or a date"),
        ("where: {age: {min: 1, max: 2020-01-01}}", "two of a kind"),
        ("where: {age: []}", "write either values"),
        ("where: {age: {mni: 3}}", 'Did you mean "min"?'),
        ("where: age > 20", "Write a section"),
        ("encoding: klingon", "not a known encoding"),
        ("encoding: rot13", "not a known encoding"),
        ("delimiter: ab", "Write one character"),
        ("decimal: dot", "Write one of: point, comma"),
        ("treatment_time: start", "this method does not use it"),
    ],
)
def test_faulty_data_key(line, expected, tmp_path):
    assert expected in refusal(tmp_path, f"{SPEC}  {line}\n")


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        ("", "Write the name of a column"),
        ("{start: a}", "two of dates"),
        ("{column: a, start: b, end: c}", "two of dates"),
        ("{column: a, unit: weeks}", "never converted"),
    ],
)
def test_faulty_time(time, expected, tmp_path):
    assert expected in refusal(tmp_path, SPEC.replace("durée", time))


def test_resolved_data_section_loads_again(tmp_path):
    lines = ["where: {site: [a, 2], age: {min: 20}, day: {max: 2020-12-31}}", 'delimiter: "\\t"']
    text = SPEC.replace("durée", "{start: a, end: b, unit: weeks}")
    spec = load_spec(spec_file(tmp_path, text + "".join(f"  {line}\n" for line in lines)))
    assert load_spec(spec.resolved()).data == spec.data
