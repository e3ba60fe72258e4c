"""A small clean data set, and ways to load and compare data."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

from censor_iv.engine import DataError
from censor_iv.engine.data import load_dataset
from censor_iv.engine.data.sample import Factor, Sample
from censor_iv.specs.data import DataSpec, Roles

ALL_ROLES = ("treatment", "instrument", "treatment_time")
COLUMNS = {
    "time": "weeks",
    "event": "found",
    "treatment": "arm",
    "instrument": "offer",
    "covariates": ["income"],
}


class AnyData(DataSpec):
    roles: ClassVar[Roles] = Roles(optional=ALL_ROLES)


class NumericInstrument(DataSpec):
    roles: ClassVar[Roles] = Roles(optional=ALL_ROLES, numeric_instrument=True)


class SignedTimes(DataSpec):
    roles: ClassVar[Roles] = Roles(optional=ALL_ROLES, times="any")


def clean(**changes):
    """Return eight rows in which nothing is odd, with some columns replaced or added."""
    columns = {
        "weeks": [3.5, 1.25, 7.0, 2.0, 9.75, 4.0, 6.5, 12.0],
        "found": [1, 0, 1, 1, 0, 1, 0, 1],
        "arm": ["none", "course", "none", "course", "course", "none", "course", "none"],
        "offer": [0, 1, 0, 1, 1, 1, 0, 0],
        "income": [1200.5, 980.0, 15000.25, 2100.0, 640.75, 1234567.0, 3300.0, 10.0],
    }
    return pd.DataFrame(columns | changes)


def clean_text(**options):
    return clean().to_csv(index=False, lineterminator="\n", **options)


def changed(column, position, value):
    """Return the clean data with one cell replaced."""
    values = clean()[column].tolist()
    values[position] = value
    return clean(**{column: pd.Series(values, dtype=object)})


def write(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def load(source, model=AnyData, **keys):
    """Load with the clean data's roles; a key set to ``None`` is left out."""
    keys = {key: value for key, value in (COLUMNS | keys).items() if value is not None}
    return load_dataset(model.model_validate(keys), source)


def load_only(source, model=AnyData, **keys):
    """Load with no role but time, event and those given."""
    return load(source, model, **dict.fromkeys(("treatment", "instrument", "covariates")) | keys)


def sample_of(dataset):
    (group,) = dataset.groups
    if not isinstance(group.sample, Sample):
        raise group.sample
    return group.sample


def refusal(source, model=AnyData, **keys):
    """Return the error that loading ends in."""
    with pytest.raises(DataError) as caught:
        sample_of(load(source, model, **keys))
    return caught.value


def in_file_order(sample, values):
    return np.asarray(values)[np.argsort(sample.rows)].tolist()


def values_of(sample, variable):
    """Return a variable's numbers or level names, in the order of the file."""
    if isinstance(variable, Factor):
        return in_file_order(sample, np.array(variable.levels, dtype=object)[variable.codes])
    return in_file_order(sample, variable.values)


def assert_is_clean(dataset):
    """Check every value against the clean data, exactly."""
    sample, frame = sample_of(dataset), clean()
    assert in_file_order(sample, sample.time) == frame["weeks"].tolist()
    assert in_file_order(sample, sample.event) == frame["found"].astype(bool).tolist()
    assert values_of(sample, sample.treatment) == frame["arm"].tolist()
    assert sample.treatment.levels == ("course", "none")
    assert in_file_order(sample, sample.instrument.codes) == frame["offer"].tolist()
    assert values_of(sample, sample.covariates[0]) == frame["income"].tolist()
    assert dataset.summary.rows_read == 8


def codes(dataset):
    return [notice.code for notice in dataset.warnings]
