"""Each limit on data refuses by name, and before the memory is spent."""

import gzip
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest

from censor_iv.engine.data import groups
from censor_iv.engine.data.readers import files, table
from censor_iv.specs import limits
from tests.engine.data import r_files
from tests.engine.data.kit import clean, clean_text, load, refusal, write

MEGABYTE = 1024**2


def repeated(n_rows, **changes):
    return clean().iloc[np.arange(n_rows) % 8].assign(**changes)


def test_gzip_that_unpacks_to_gigabytes_is_stopped_early(tmp_path):
    path = write(tmp_path, gzip.compress(b"0,1\n" * 4 * MEGABYTE) * 500)  # 8 GB when unpacked
    tracemalloc.start()
    try:
        assert "200 times its size" in str(refusal(path))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2 * limits.FREE_EXPANSION_BYTES


def test_workbook_that_unpacks_too_far_is_not_opened(tmp_path):
    with zipfile.ZipFile(tmp_path / "data.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(limits.FREE_EXPANSION_BYTES + 1))
    assert "200 times its size" in str(refusal(tmp_path / "data.xlsx"))


def test_size_of_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_DATA_BYTES", 1000)
    monkeypatch.setattr(files, "FREE_EXPANSION_BYTES", 500)
    text = clean_text().encode() * 10
    for content in (text, gzip.compress(text)):
        assert "more than the limit of" in str(refusal(write(tmp_path, content)))


def test_rows_of_text(tmp_path):
    path = write(tmp_path, b"weeks,found\n" + b"1\n" * (limits.MAX_ROWS + 1))
    assert "20,000,001 rows, above the limit of 20,000,000" in str(refusal(path))


def test_rows_of_a_compact_r_sequence(tmp_path):
    frame = r_files.data_frame(clean(), weeks=r_files.sequence(2e9))
    r_files.write_rds(tmp_path / "data.rds", frame)
    assert "2,000,000,000 rows, above the limit" in str(refusal(tmp_path / "data.rds"))


@pytest.mark.parametrize("writer", ["to_parquet", "to_stata", None])
def test_rows_of_other_sources(writer, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 7)
    if writer:
        getattr(clean(), writer)(tmp_path / "data")
    assert "8 rows, above the limit of 7" in str(refusal(tmp_path / "data" if writer else clean()))


def test_columns(tmp_path):
    path = write(tmp_path, "weeks,found" + ",x" * limits.MAX_COLUMNS + "\n1")
    assert "50,002 columns, above the limit" in str(refusal(path))


def test_levels():
    frame = repeated(3003, arm=np.arange(3003) % 1001)
    assert "1,001 distinct values" in str(refusal(frame))
    assert load(repeated(3003, arm=np.arange(3003) % 1000)).summary.rows_used == 3003


def test_length_of_a_level():
    assert "limit of 500 characters" in str(refusal(clean(arm=["a", "1" * 100_000 + "!"] * 4)))


def test_quote_left_open_in_a_long_file(tmp_path):
    text = repeated(10_000).to_csv(index=False).replace("640.75", '"640.75', 1)
    assert "a cell in row 6 runs on" in str(refusal(write(tmp_path, text)))


def test_groups():
    frame = repeated(1600, a=np.arange(1600) % 40, b=np.arange(1600) // 40)
    assert "1,600 groups, above the limit of 1,000" in str(refusal(frame, by=["a", "b"]))


def test_covariate_terms(monkeypatch):
    monkeypatch.setattr(groups, "MAX_DESIGN_CELLS", 100)
    frame = pd.concat([clean(income=list("abcdefgh"))] * 2)
    assert "7 terms for 16 rows, above the limit" in str(refusal(frame))
