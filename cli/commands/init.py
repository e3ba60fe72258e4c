"""``censor-iv init``."""

from __future__ import annotations

import shlex
from importlib.resources import files
from pathlib import Path

from ...specs.errors import suggestion
from ...specs.registry import METHODS
from ..process import OutputError, UsageError
from ..results.filesystem import replace_file, write_errors
from ..text import visible


def write_example(method: str, folder: Path) -> None:
    """Copy a method's example spec and its data into a folder, overwriting nothing."""
    if method not in METHODS:
        raise UsageError(
            f'there is no method "{method}".{suggestion(method, METHODS)} '
            f"The methods are: {', '.join(METHODS)}."
        )
    spec_file, data_file = folder / f"{method}.yaml", folder / f"{method}.csv"
    spec = (files("censor_iv.specs") / "examples" / spec_file.name).read_bytes()
    contents = {
        spec_file: spec.replace(b"../../sample_data/", b""),
        data_file: (files("censor_iv.sample_data") / data_file.name).read_bytes(),
    }
    for path, content in contents.items():
        with write_errors(path):
            if path.exists() and path.read_bytes() != content:
                raise OutputError(f"{path} already exists. Move it, or name another folder.")
    for path, content in contents.items():
        replace_file(path, content)
    print(visible(f"Wrote {spec_file} and {data_file}. Next:"))
    print(visible(f"  censor-iv run {shlex.quote(str(spec_file))}"))
