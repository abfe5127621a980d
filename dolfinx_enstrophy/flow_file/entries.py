"""The values of a flow file, each of which knows its key and so can word its own refusal."""

import json
import os
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from dolfinx_enstrophy.errors import InputError, printable
from dolfinx_enstrophy.validation import is_number
from symbolic.errors import ExpressionError
from symbolic.syntax import nearest

from .expressions import Expression

#: What stands for a value that the user has yet to give.
BLANK = "?"
#: A larger number counts as infinite, since the products that a solve makes of it could overflow.
LARGEST = 1e50
_MOST_SHOWN = 80


def toml(value: object) -> str:
    """A name, a number or a list of them, as it is written in TOML."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def toml_key(name: str) -> str:
    """A name as a key, in quotes if it needs them."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml(name)


def shown(value: object) -> str:
    """A value as messages quote it."""
    text = "a table" if isinstance(value, dict) else toml(value)
    return text if len(text) <= _MOST_SHOWN else text[: _MOST_SHOWN - 3] + "..."


def advice(word: object, choices: Collection[str]) -> str:
    """The nearest spelling, if any is near, and all the choices."""
    close = nearest(word, choices) if isinstance(word, str) else None
    guess = "" if close is None else f"Did you mean {toml(close)}? "
    return guess + (f"Choose from: {', '.join(choices)}." if choices else "There are none.")


@dataclass
class Source:
    """What the entries of one file share.

    Attributes:
        path: The file.
        parameters: The values of the names that the user has defined.
        used: Those of the names that an expression has held.
        read: Each number, word and expression that has been read, by its key, in a form that does
            not depend on how it was typed.
    """

    path: Path
    parameters: dict[str, float] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    read: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Entry:
    """A value in a file, and its key, such as `boundaries.inlet.velocity[0]`."""

    source: Source
    key: str
    value: Any

    def error(self, message: str) -> InputError:
        """A refusal that names the file and the key."""
        return InputError(
            printable(": ".join(filter(None, [str(self.source.path), self.key, message])))
        )

    def wrong(self, wanted: str) -> InputError:
        """The refusal of a value that is not of the kind wanted."""
        return self.error(f"This must be {wanted}, not {shown(self.value)}.")

    @contextmanager
    def blamed(self, phrases: Mapping[str, "Entry"] | None = None) -> Iterator[None]:
        """Put the file and a key before the message of an InputError from the block.

        The key is this one, unless the message holds one of the `phrases`, which then gives it.
        """
        try:
            yield
        except InputError as error:
            if (message := str(error)).startswith(printable(f"{self.source.path}: ")):
                raise
            found = (entry for phrase, entry in (phrases or {}).items() if phrase in message)
            raise next(found, self).error(message) from None

    def child(self, name: str, value: Any = None) -> "Entry":
        """The entry of a key in this table."""
        return Entry(self.source, ".".join(filter(None, [self.key, toml_key(name)])), value)

    def table(
        self,
        keys: Collection[str] | None = None,
        required: Collection[str] = (),
        hints: Mapping[str, str] | None = None,
    ) -> dict[str, "Entry"]:
        """The entries of a table.

        Args:
            keys: Those that it may have. By default, any.
            required: Those that it must have.
            hints: What to say of some keys that it may not have.
        """
        if not isinstance(self.value, dict):
            raise self.wrong("a table" + (f" with keys among {', '.join(keys)}" if keys else ""))
        entries = {name: self.child(name, value) for name, value in self.value.items()}
        for name, entry in entries.items():
            if keys is not None and name not in keys:
                raise entry.error(f"Unknown key. {(hints or {}).get(name) or advice(name, keys)}")
        for name in required:
            if name not in entries:
                raise self.child(name).error("This key is missing.")
        return entries

    def items(self, wanted: str, count: int | None = None) -> list["Entry"]:
        """The entries of a list, which is described as `wanted` and may have a fixed length."""
        if not isinstance(self.value, list) or count not in (None, len(self.value)):
            raise self.wrong(wanted)
        return [Entry(self.source, f"{self.key}[{i}]", it) for i, it in enumerate(self.value)]

    def one_or_more(self) -> list["Entry"]:
        """The entries of a list, or else this one alone."""
        return self.items("a list") if isinstance(self.value, list) else [self]

    def walk(self) -> Iterator["Entry"]:
        """Every entry in this one that is neither a table nor a list."""
        if not isinstance(self.value, dict | list):
            yield self
            return
        for entry in self.table().values() if isinstance(self.value, dict) else self.one_or_more():
            yield from entry.walk()

    def text(self) -> str:
        """A string that is not empty."""
        if not (isinstance(self.value, str) and self.value.strip()):
            raise self.wrong("some text in quotes")
        self.source.read[self.key] = self.value
        return self.value

    def choice(self, what: str, choices: Collection[str]) -> str:
        """One of some words."""
        if not (isinstance(self.value, str) and self.value in choices):
            raise self.error(f"Unknown {what} {shown(self.value)}. {advice(self.value, choices)}")
        return self.text()

    def flag(self) -> bool:
        """A truth value."""
        if not isinstance(self.value, bool):
            raise self.wrong("true or false, with no quotes")
        return self.value

    def path(self) -> Path:
        """A path from the file's folder, as it is spelt on this system."""
        text, folder = self.text(), self.source.path.parent
        if re.search(r"[\0-\x1f]", text):
            raise self.wrong("a path. In double quotes \\ starts an escape, so write / instead")
        typed = [text.replace("\\", "/"), text]
        typed += [unicodedata.normalize("NFD", it) for it in typed]
        paths = [folder / os.fsdecode(it.encode()) for it in typed]  # UTF-8, in any locale
        return next(filter(os.path.lexists, paths), paths[0])

    def formula(self, variables: Collection[str] = ()) -> float | Expression:
        """A finite number, or an expression that holds some of the variables."""
        value = self.value
        if isinstance(value, str):
            try:
                value = Expression.read(value, variables, self.source.parameters)
            except ExpressionError as error:
                raise self.error(f"Cannot read {shown(self.value)}: {error}") from None
            self.source.used.update(name for name, _ in value.parameters)
            if value.variables:
                self.source.read[self.key] = str(value)
                return value
            value = float(value())
        elif not is_number(value):
            raise self.wrong("a number, or an expression in quotes")
        if not abs(value) <= LARGEST:
            raise self.wrong(f"finite and real, and at most {LARGEST:g} in size")
        number = float(value)
        self.source.read[self.key] = f"{number + 0:.15g}"
        return number

    def number(self) -> float:
        """A finite number, which may be written as an expression with no variables."""
        value = self.formula()
        assert isinstance(value, float)
        return value

    def positive(self) -> float:
        """A positive number."""
        if (number := self.number()) < 1 / LARGEST:
            raise self.wrong("positive" + f", and at least {1 / LARGEST:g}" * (number > 0))
        return number

    def whole(self) -> int:
        """A whole number."""
        if not (number := self.number()).is_integer():
            raise self.wrong("a whole number")
        return int(number)

    def holding(self, value: Any) -> "Entry":
        """A copy of the entry, with another value."""
        return replace(self, value=value)
