"""How an option is declared, checked and read from a config file."""

import difflib
import math
import numbers
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, TypeVar

from qpgis.errors import InputError

Kind = Literal["text", "number", "integer", "switch", "list", "pairs", "path"]


@dataclass(frozen=True)
class Option:
    """What the command line and the checks need to know of one option."""

    kind: Kind
    help: str
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    above: float | None = None
    maximum: float | None = None


def option(default: Any, kind: Kind, help: str, **details: Any) -> Any:
    """A dataclass field that is also a flag. A ``list`` or ``pairs`` option is repeatable.

    A ``path`` is relative to the config file when given there; Python callers may pass a table instead.
    """
    metadata = {"option": Option(kind, help, **details)}
    if isinstance(default, dict):
        return field(default_factory=dict, metadata=metadata)
    return field(default=default, metadata=metadata)


def flag(name: str) -> str:
    """The command-line spelling of a keyword."""
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class Settings:
    """A group of options, checked and normalised when it is made."""

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if value is not None:
                object.__setattr__(self, item.name, _checked(item.name, item.metadata["option"], value))

    def as_json(self) -> dict[str, Any]:
        """The values as summary.json records them."""
        return {item.name: _plain(getattr(self, item.name)) for item in fields(self)}


Group = TypeVar("Group", bound=Settings)


class Given:
    """The options of one call: its keywords over its config file, refused if no group knows one."""

    def __init__(
        self, keywords: Mapping[str, Any], config: str | os.PathLike[str] | None, *groups: type[Settings]
    ) -> None:
        known = {item.name: item.metadata["option"] for group in groups for item in fields(group)}
        for name in keywords.keys() - known.keys():
            raise InputError(f"There is no option {name!r}.{_suggestion(name, known)}")
        self._known = known
        self._values = {} if config is None else _read_config(Path(config), known)
        for name, value in keywords.items():
            if value is None:
                continue
            if known[name].kind == "pairs":
                value = self._values.get(name, {}) | _checked(name, known[name], value)
            self._values[name] = value

    def paths(self) -> list[Any]:
        """The values of the options that name files."""
        return [value for name, value in self._values.items() if self._known[name].kind == "path"]

    def __getitem__(self, group: type[Group]) -> Group:
        return group(**{f.name: self._values[f.name] for f in fields(group) if f.name in self._values})


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file as editors save it, byte-order mark or not."""
    try:
        data = path.read_bytes()
        return tomllib.loads(data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: the text is not UTF-8. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}. Correct that line.") from None


def _read_config(path: Path, known: Mapping[str, Option]) -> dict[str, Any]:
    """The file's values for this command. Keys of other commands are passed over, so one file serves all."""
    from qpgis.settings.groups import every_option  # that module imports this one

    values = {}
    every = every_option()
    for key, value in read_toml(path).items():
        name = key.strip().lower().replace("-", "_")
        if name not in every:
            raise InputError(f"{path}: there is no option {key!r}.{_suggestion(name, every)}")
        if name in known:
            try:
                values[name] = _checked(name, known[name], value)
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            if known[name].kind == "path" and isinstance(value, str):
                values[name] = path.parent / value
    return values


def _suggestion(name: str, known: Mapping[str, Option]) -> str:
    close = difflib.get_close_matches(name, known, n=1)
    return f" Did you mean {close[0]!r}?" if close else f" The options are: {', '.join(sorted(known))}."


def _checked(name: str, spec: Option, value: Any) -> Any:
    def refuse(wanted: str) -> InputError:
        return InputError(f"{flag(name)} must be {wanted}, not {value!r}.")

    if spec.choices:
        if str(value).strip().lower() not in spec.choices:
            raise refuse("one of " + ", ".join(spec.choices))
        return str(value).strip().lower()
    if spec.kind == "switch":
        if str(value) not in ("True", "False", "1", "0") or isinstance(value, str):
            raise refuse("true or false")
        return bool(value)
    if spec.kind in ("number", "integer"):
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise refuse("a number")
        number = float(value)
        if spec.kind == "integer" and not number.is_integer():
            raise refuse("a whole number")
        if spec.minimum is not None and number < spec.minimum:
            raise refuse(f"at least {spec.minimum:g}")
        if spec.above is not None and number <= spec.above:
            raise refuse(f"above {spec.above:g}")
        if spec.maximum is not None and number > spec.maximum:
            raise refuse(f"at most {spec.maximum:g}")
        return int(number) if spec.kind == "integer" else number
    if spec.kind == "list":
        return (value,) if isinstance(value, str | numbers.Real) else tuple(value)
    if spec.kind == "pairs":
        if isinstance(value, Mapping):
            return dict(value)
        texts = value if isinstance(value, list | tuple) else [value]
        if not all(isinstance(text, str) and "=" in text for text in texts):
            raise refuse(spec.metavar or "KEY=VALUE")
        return {key.strip(): rest.strip() for key, _, rest in (text.partition("=") for text in texts)}
    return value


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return f"<{type(value).__name__}>" if hasattr(value, "columns") else str(value)
