"""What all results share."""

import dataclasses
import inspect
import os
import warnings
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from . import _native
from ._values import Floats
from .errors import ScspiceWarning

Record = TypeVar("Record")


class Table(dict[str, Floats]):
    """Columns by name, which are attributes too."""

    def __getattr__(self, name: str) -> Floats:
        if name not in self:
            raise AttributeError(f"there is no column {name!r}; there are {', '.join(self)}")
        return self[name]

    def to_frame(self) -> Any:
        """The columns as a pandas frame. It needs pandas."""
        import pandas

        return pandas.DataFrame(self)


def tables(reply: _native.Reply) -> list[Table]:
    """Takes a reply's tables."""
    return [Table({name: np.frombuffer(content) for name, content in table}) for table in reply.take_tables()]


def record(kind: type[Record], fields: Mapping[str, Any], **others: Any) -> Record:
    """A data class from those of the fields that it has."""
    declared: Any = kind
    return kind(**{field.name: {**fields, **others}[field.name] for field in dataclasses.fields(declared)})


def heed(reply: _native.Reply, lead: str = "") -> tuple[str, ...]:
    """A reply's notes. Its warnings are issued, at the user's line."""
    for text in (text for text, is_warning in reply.notes if is_warning):
        level, frame = 1, inspect.currentframe()
        while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
            level, frame = level + 1, frame.f_back
        warnings.warn(lead + text, ScspiceWarning, stacklevel=level)
    return tuple(text for text, _ in reply.notes)


@dataclasses.dataclass(frozen=True)
class _SavedReply:
    """What a result still needs of its reply once it is pickled."""

    text: str
    picture: str | None

    def svg(self) -> str | None:
        return self.picture


class Result:
    """It prints as the command line does, and draws itself in a notebook."""

    notes: tuple[str, ...]
    """What was assumed, dropped or doubted."""

    def __init__(self, reply: _native.Reply, lead: str = "") -> None:
        self._reply = reply
        self.notes = heed(reply, lead)

    def _take(self, *names: str) -> Any:
        """Sets attributes from the reply's fields, and returns all of those."""
        fields = self._reply.fields()
        vars(self).update({name: fields[name] for name in names})
        return fields

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_reply": _SavedReply(self._reply.text, self._reply.svg())}

    def __str__(self) -> str:
        return self._reply.text

    def __repr__(self) -> str:
        return str(self) or f"<scspice.{type(self).__name__}>"


class Drawn(Result):
    """A result with a picture."""

    def svg(self) -> str:
        """Its plots, as one SVG picture."""
        return self._reply.svg() or ""

    def _repr_svg_(self) -> str:
        return self.svg()
