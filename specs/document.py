"""Read YAML into plain lists, dicts and text, remembering the line of each key.

Only the parser's events are used. No tag is honoured and no object is constructed, so nothing in
a spec is ever evaluated.
"""

from __future__ import annotations

import codecs
import copy
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from .errors import Problem, SpecError, SpecSource
from .limits import MAX_SPEC_BYTES, MAX_SPEC_DEPTH, MAX_SPEC_VALUES

_NULLS = frozenset({"", "~", "null"})


@dataclass(frozen=True, slots=True)
class Document:
    """A spec before validation."""

    content: dict[str, Any]
    source: SpecSource
    problems: tuple[Problem, ...] = ()  # duplicate keys, reported along with validation errors

    def overridden(self, settings: Mapping[str, Any], place: str) -> Document:
        """Return a copy in which each dotted key has a new value, credited to ``place``."""
        content, places = copy.deepcopy(self.content), dict(self.source.places)
        for key, value in settings.items():
            *parents, last = key.split(".")
            section = content
            for parent in parents:
                inner = section.get(parent)
                if not isinstance(inner, dict):
                    # "treatment: arm" is short for "treatment: {column: arm}".
                    section[parent] = {"column": inner} if isinstance(inner, str) else {}
                section = section[parent]
            section[last] = value
            places = {old: at for old, at in places.items() if not old.startswith(key + ".")}
            places[key] = place
        source = SpecSource(self.source.file, self.source.folder, places)
        return Document(content, source, self.problems)


def read_document(path: Path) -> Document:
    """Read a spec file, whatever its byte-order mark and line ends."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_SPEC_BYTES + 1)
    except OSError as error:
        raise SpecError(f"cannot read the spec {path}: {error.strerror}. Check the path.") from None
    builder = _Builder(str(path))
    if len(raw) > MAX_SPEC_BYTES:
        raise builder.refuse(
            f"the file is larger than {MAX_SPEC_BYTES // 1024} KiB, the limit for a spec. "
            "Is this the data file? Name the data under data.path in a YAML spec."
        )
    content = builder.parse(_decode(raw, builder))
    if not isinstance(content, dict):
        raise builder.refuse(
            "a spec is a YAML mapping with at least the keys method and data. "
            "To get one to start from, run:  censor-iv init METHOD"
        )
    source = SpecSource(str(path), str(path.absolute().parent), builder.places)
    return Document(content, source, tuple(builder.duplicates))


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split the ``KEY=VALUE`` of ``--set``; the value is YAML."""
    key, equals, value = setting.partition("=")
    parts = key.strip().split(".")
    if not equals or not all(parts) or len(parts) > MAX_SPEC_DEPTH:
        raise SpecError(f'--set takes KEY=VALUE, such as inference.seed=2, but got "{setting}".')
    return key.strip(), _Builder(f"--set {key}").parse(value)


def _decode(raw: bytes, builder: _Builder) -> str:
    encoding = "utf-8-sig"
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        raise builder.refuse(
            "the file is neither UTF-8 nor UTF-16 text. Save it as UTF-8.",
            line=raw.count(b"\n", 0, error.start) + 1,
        ) from None


class _Builder:
    """Turns the events of one YAML document into Python values, within the limits."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.places: dict[str, str] = {}
        self.duplicates: list[Problem] = []
        self._anchors: dict[str, tuple[Any, int]] = {}  # name -> value, and the values in it
        self._n_values = 0
        self._events: Iterator[Any] = iter(())

    def refuse(self, message: str, line: int | None = None) -> SpecError:
        place = self.file if line is None else f"{self.file}, line {line}"
        return SpecError([Problem(message, place=place)])

    def parse(self, text: str) -> Any:
        # Text copied from a web page may be indented, or follow a colon, with no-break spaces.
        text = text.replace("\u00a0", " ")
        if text.startswith("```"):  # the fence of a Markdown code block
            text = re.sub(r"(?m)^```[a-z]*(?=\s*$)", "", text)
        self._events = iter(yaml.parse(text, Loader=yaml.SafeLoader))
        documents: list[Any] = []
        try:
            for event in self._events:
                if isinstance(event, yaml.DocumentStartEvent):
                    documents.append(self._value(next(self._events), ()))
        except yaml.MarkedYAMLError as error:
            mark = error.problem_mark or error.context_mark
            raise self.refuse(
                f"this is not valid YAML: {error.problem}. Indent with spaces, not tabs, put a "
                "space after each colon, and single-quote names and paths with special characters.",
                line=mark.line + 1 if mark else None,
            ) from None
        except yaml.YAMLError:
            raise self.refuse(
                "the text holds control characters. Save it as plain UTF-8."
            ) from None
        documents = [document for document in documents if document is not None]
        if len(documents) > 1:
            raise self.refuse('"---" starts a second document. Keep one spec per file.')
        return documents[0] if documents else None

    def _value(self, event: Any, path: tuple[str, ...]) -> Any:
        line = event.start_mark.line + 1
        if len(path) > MAX_SPEC_DEPTH:
            raise self.refuse(f"nesting is deeper than the limit of {MAX_SPEC_DEPTH}.", line)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self.refuse(f"*{event.anchor} names no earlier &{event.anchor}.", line)
            value, size = self._anchors[str(event.anchor)]
            self._count(size, line)
            if len(path) + _depth(value) > MAX_SPEC_DEPTH:
                raise self.refuse(f"nesting is deeper than the limit of {MAX_SPEC_DEPTH}.", line)
            return copy.deepcopy(value)
        if event.tag is not None:
            raise self.refuse(f"YAML tags such as {event.tag} are not allowed. Remove it.", line)
        n_before = self._n_values
        self._count(1, line)
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.style is None and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(path)
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._n_values - n_before
        return value

    def _count(self, n_values: int, line: int) -> None:
        self._n_values += n_values
        if self._n_values > MAX_SPEC_VALUES:
            raise self.refuse(
                f"with its aliases expanded the spec passes the limit of {MAX_SPEC_VALUES:,} "
                "values. Shorten its lists.",
                line,
            )

    def _sequence(self, path: tuple[str, ...]) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            inner = (*path, str(len(items)))
            self.places[".".join(inner)] = f"line {event.start_mark.line + 1}"
            items.append(self._value(event, inner))
        return items

    def _mapping(self, path: tuple[str, ...]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise self.refuse("a key must be a plain name, not a list or a mapping.", line)
            inner = (*path, event.value)
            key = ".".join(inner)
            if event.value in mapping:
                message = f"this key is already set on {self.places[key]}. Keep one of the two."
                self.duplicates.append(Problem(message, key, f"{self.file}, line {line}"))
            self.places[key] = f"line {line}"
            mapping[event.value] = self._value(next(self._events), inner)
        return mapping


def _depth(value: Any) -> int:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return max((1 + _depth(item) for item in inner), default=0)
