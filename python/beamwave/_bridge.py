"""Handing a pipeline to the native module, and hearing what it tells."""

import inspect
import json
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from . import _native
from ._native import InputError, RunError
from ._toml import entries

PathName = str | os.PathLike[str]
Outcome = TypeVar("Outcome")

# What messages call a network that came as arrays, in place of its temporary store.
ARRAYS = "the network's arrays"


class ModelWarning(UserWarning):
    """Something in the network or the model may make the answer another than was meant."""


def warn(words: str) -> None:
    """Issues a ModelWarning for the line from which the user called this package."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(words, ModelWarning, stacklevel=level)


def to_path(given: object, name: str) -> Path:
    """The path that the argument `name` gives."""
    if not isinstance(given, str | bytes | os.PathLike):
        raise InputError(f"{name}: found a {type(given).__name__}, expected a path")
    try:
        if b"\0" not in os.fsencode(given):
            return Path(os.fsdecode(given))
    except UnicodeEncodeError:
        pass
    raise InputError(f"{name}: {given!r} cannot be a path")


@dataclass
class Request:
    """A pipeline, and how to run it."""

    pipeline: Path | Mapping[str, object]
    out: Path
    # Dotted keys, each with its value in TOML.
    settings: list[tuple[str, str]] = field(default_factory=list)
    threads: int | None = None
    memory: str | None = None
    restart: bool = False
    shows_progress: bool = False
    # A temporary store, which messages do not name since the user has never seen it.
    scratch: Path | None = None

    @cached_property
    def _text(self) -> str:
        """The TOML of a dict. It is written only once, since a generator among the values is empty the second time."""
        return "" if isinstance(self.pipeline, Path) else "\n".join(entries(self.pipeline))

    def _native_form(self) -> dict[str, object]:
        """The request as the native module reads it."""
        file = self.pipeline if isinstance(self.pipeline, Path) else None
        return {**vars(self), "file": file, "text": self._text}

    def _plain(self, text: str) -> str:
        """A message without the name of the temporary store."""
        if self.scratch is None:
            return text
        return text.replace(str(self.scratch), ARRAYS)

    def _listen(self, is_warning: bool, text: str) -> None:
        """Passes on a warning or a line of progress from the native module."""
        if is_warning:
            warn(self._plain(text))
        elif self.shows_progress:
            print(text, file=sys.stderr, flush=True)

    def tables(self) -> dict[str, Any]:
        """The pipeline's keys and values with the settings applied, not yet checked."""
        return dict(json.loads(_native.tables(self._native_form())))

    def call(self, stage: Callable[[dict[str, object], Callable[[bool, str], None]], Outcome]) -> Outcome:
        """Runs a native `stage`."""
        try:
            return stage(self._native_form(), self._listen)
        except (InputError, RunError) as error:
            raise type(error)(self._plain(str(error))) from None
