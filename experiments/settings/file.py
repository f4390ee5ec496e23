"""Read any kind of study file: TOML, what it extends, and overrides."""

import copy
import os
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, PrivateAttr, ValidationError, model_validator
from pydantic_core import to_jsonable_python

from experiments.reading.tables.encodings import as_utf8
from experiments.reading.tables.limits import UnreadableError
from experiments.reading.tables.source import TableSource
from experiments.settings.messages import explain, sections_of
from simulator.errors import InputError
from simulator.settings import Settings

FORMAT_VERSION = 2
MAX_BYTES = 2**20
Data = dict[str, Any]


class StudyFile(Settings):
    """What all kinds of study share."""

    format_version: Annotated[int, Field(ge=1)] = 1
    """Of the file's format. It chooses the defaults: write 2 in a new study."""
    name: Annotated[str, Field(min_length=1, max_length=200)] = "study"
    """Names the reports and the mlflow runs."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """Of the scenarios and the search."""

    _folder: Path = PrivateAttr(default_factory=Path)
    _given: Data = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _dates_its_tables(self) -> Self:
        for source in tables_in(self):
            source._version = self.format_version
        return self

    @property
    def folder(self) -> Path:
        """The folder from which the study's files are found."""
        return self._folder

    @classmethod
    def load(cls, path: Path | str, overrides: Mapping[str, object] | None = None) -> Self:
        """Read a study of this kind from a file.

        Args:
            path: The TOML file, or a folder that holds `study.toml`.
            overrides: Keys to change, by their dotted names. None removes a key.
        """
        path = Path(path)
        path = path / "study.toml" if path.is_dir() else path
        return cls.from_data(_read(path, ()), path.resolve().parent, overrides, place=path.name)

    @classmethod
    def from_data(
        cls, data: Data, folder: Path, overrides: Mapping[str, object] | None = None, place: str = "the study"
    ) -> Self:
        """Make a study of this kind from a dictionary.

        Args:
            data: The keys, as a TOML file would give them.
            folder: The folder from which the study's files are found.
            overrides: Keys to change, by their dotted names. None removes a key.
            place: What an error message calls these keys.
        """
        data = copy.deepcopy(data)
        for key, value in (overrides or {}).items():
            _set(data, cls, key, _from_working_folder(key, value))
        _check_version(data, place)
        try:
            study = cls.model_validate(data)
        except ValidationError as error:
            raise InputError(explain(error, cls, place)) from None
        study._folder, study._given = folder, data
        return study

    def changed(self, overrides: Mapping[str, object]) -> Self:
        """Give a copy of the study with some keys changed.

        Args:
            overrides: Keys to change, by their dotted names, such as `{"scenarios.paths": 5000}`. None removes a key.
        """
        return self.from_data(self._given or self.resolved(), self._folder, overrides)

    def resolved(self, absolute: bool = False) -> Data:
        """Give every key with its value, defaults included, as a dictionary that JSON can hold.

        Args:
            absolute: Whether to write the paths of files in full.
        """
        data = self.model_dump(mode="json", exclude_none=True)
        return with_paths(data, lambda name: str(self._folder / name)) if absolute else data


def tables_in(settings: object) -> Iterator[TableSource]:
    """At any depth."""
    if isinstance(settings, TableSource):
        yield settings
    if isinstance(settings, Settings | tuple):
        for part in settings if isinstance(settings, tuple) else dict(settings).values():
            yield from tables_in(part)


def parse_settings(settings: Iterable[str]) -> dict[str, object]:
    """Overrides from texts such as "actions.turnover.rate=0.05"."""
    overrides = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: write dotted.key=value, such as actions.turnover.rate=0.05.")
        overrides[key.strip()] = parse_value(text)
    return overrides


def parse_value(text: str) -> object:
    """A TOML value; `none`, to remove a key; or else the text itself."""
    text = text.strip()
    words = {"none": None, "true": True, "false": False}
    try:
        return words[text.lower()] if text.lower() in words else tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        # A shell may have taken the quotes off the items of a list.
        is_list = text.startswith("[") and text.endswith("]") and "[" not in text[1:]
        return [parse_value(item) for item in text[1:-1].split(",")] if is_list else text


def _read(path: Path, extending: tuple[Path, ...]) -> Data:
    if path.resolve() in extending:
        raise InputError(f"{path} extends itself. Remove an `extends`.")
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is larger than 1 MB, so it cannot be a study file. Give the .toml file.")
        data = tomllib.loads(as_utf8(path.read_bytes(), None)[0].decode())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. `almopt init DIR` writes a study.") from None
    except UnreadableError:
        raise InputError(f"{path} is not text, so it cannot be a study file. Give the .toml file.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. Write decimals with a point, text in quotes, each key "
            "once, and paths with / rather than \\."
        ) from None
    _check_version(data, path.name)
    if "extends" not in data:
        return data
    base = Path(str(data.pop("extends")))
    inherited = _read(path.parent / base, (*extending, path.resolve()))
    return merged(with_paths(inherited, lambda name: (base.parent / name).as_posix()), data)


def _check_version(data: Data, place: str) -> None:
    version = data.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{place} has format_version {version}, and this almopt reads up to {FORMAT_VERSION}. Upgrade almopt."
        )


def merged(base: Data, changes: Data) -> Data:
    """Tables merge key by key, but an empty one replaces."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and value and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if both_tables else value
    return result


def with_paths(data: Data, change: Callable[[str], str]) -> Data:
    """Files are named by the keys `file` and `plugins`, at any depth."""

    def changed(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return with_paths(value, change)
        if isinstance(value, list):
            return [changed(key, item) for item in value]
        return change(value) if key in ("file", "plugins") and value and isinstance(value, str) else value

    return {key: changed(key, value) for key, value in data.items()}


def _from_working_folder(key: str, value: object) -> object:
    """A path typed on the command line is taken from the working folder, if it is there."""
    last = key.rpartition(".")[2]
    value = os.fspath(value) if isinstance(value, Path) else value
    value = [value] if last == "plugins" and isinstance(value, str) else value
    return with_paths({last: value}, lambda name: str(Path(name).resolve()) if Path(name).exists() else name)[last]


def _set(data: Data, section: type[BaseModel] | None, key: str, value: object) -> None:
    """A table that is left out starts from its default, so that setting one entry does not drop the others."""
    *tables, last = (part.strip("\"'") for part in key.split("."))
    defaults = _default_tables(section, tables)
    for depth, table in enumerate(tables):
        if value is None and table not in data and not any(defaults[depth:]):
            return
        inner = data.setdefault(table, defaults[depth])
        if isinstance(inner, list) and inner and all(isinstance(each, dict) for each in inner):
            _set_in_list(inner, ".".join(tables[: depth + 1]), [*tables[depth + 1 :], last], value)
            return
        if not isinstance(inner, dict):
            raise InputError(f"Cannot set {key}: {'.'.join(tables[: depth + 1])} is a value. Set it as a whole.")
        data = inner
    if value is None:
        data.pop(last, None)
    else:
        data[last] = value


def _set_in_list(sources: list[Data], name: str, keys: list[str], value: object) -> None:
    """`bonds.2.sheet` is for the second source, and `bonds.sheet` for all."""
    if keys[0].isdecimal() and len(keys) > 1 and 0 < int(keys[0]) <= len(sources):
        sources, keys = [sources[int(keys[0]) - 1]], keys[1:]
    elif keys[0].isdecimal() or (keys == ["file"] and len(sources) > 1):
        raise InputError(f"{name} has {len(sources)} sources. Say which key of which one, such as {name}.1.file.")
    for source in sources:
        _set(source, None, ".".join(keys), value)


def _default_tables(section: type[BaseModel] | None, tables: list[str]) -> list[Data]:
    """Down a dotted key. Only a table of free names has entries: a section's keys have defaults of their own."""
    defaults = []
    for table in tables:
        field = section.model_fields.get(table) if section else None
        default = field.get_default(call_default_factory=True) if field else None
        is_free = isinstance(default, dict)
        defaults.append(to_jsonable_python(default, exclude_none=True) if is_free else {})
        section = next(sections_of(field.annotation), None) if field and not is_free else None
    return defaults
