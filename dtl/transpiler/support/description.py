"""What a generated module knows of its program, and what both kinds of module have in common."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from dtl.runtime import faults
from dtl.runtime.foreign import ForeignUnit, Key, check_index, to_dtl
from dtl.runtime.values import Defined, Type, Value
from dtl.sites import SITES
from dtl.source import Location

FORMAT = 1
"""Of generated modules. It goes up when one written earlier would no longer run on this package."""

UNDEFINED = math.nan
POSITION = {site: number for sites in SITES.values() for number, site in enumerate(sites, 1)}
SMALL_INTEGER = 2**24
"""Up to here, even a float32 holds every integer."""

_RECURSION_ROOM = 20_000


class Declared(NamedTuple):
    type: Type
    column: str | None
    bounds: tuple[int, int] | None


class Description:
    def __init__(
        self,
        codes: tuple[str, ...],
        variables: Mapping[str, tuple[Type, str | None, tuple[int, int] | None]],
        constants: Mapping[str, Defined | tuple[int, ...]],
        sources: Mapping[str, tuple[str, Mapping[int, str] | Sequence[str]]],
    ) -> None:
        self.codes = codes
        self.variables = {name: Declared(*declared) for name, declared in variables.items()}
        self.inputs = {column: kind for kind, column, _ in self.variables.values() if column}
        self.constants = constants
        self._sources = sources
        # A hundred nested calls, each from deep within an expression, pass Python's usual limit.
        sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION_ROOM))

    def locate(self, place: str) -> Location:
        label, line, stretch = place.rsplit(":", 2)
        column, width = stretch.split("+")
        file, lines = self._sources[label]
        return Location(file, int(line), int(column), int(width), lines[int(line)])


class ProgramVariables:
    """The globals and constants as a foreign unit sees them, over an engine's own `get` and `put`."""

    def __init__(
        self,
        program: Description,
        get: Callable[[str, int | None], Value],
        put: Callable[[str, int | None, Value], None],
    ) -> None:
        self._program, self._get, self._put = program, get, put

    def __getitem__(self, key: Key) -> Any:
        name, index = key if isinstance(key, tuple) else (key, None)
        if name not in self._program.constants:
            return self._get(self._global(name, index), index)
        value = self._program.constants[name]
        check_index(name, index, (1, len(value)) if isinstance(value, tuple) else None)
        return value[index - 1] if isinstance(value, tuple) and index is not None else value

    def __setitem__(self, key: Key, value: Any) -> None:
        name, index = key if isinstance(key, tuple) else (key, None)
        if name in self._program.constants:
            raise faults.constant_changed(name)
        found = self._global(name, index)
        self._put(found, index, to_dtl(value, self._program.variables[found].type))

    def _global(self, name: str, index: int | None) -> str:
        variables = self._program.variables
        found = name if name in variables else " in ".join(name.rsplit("_", 1))
        if found not in variables or "." in found:  # A local is `unit.name`.
            raise faults.unknown_variable(name)
        check_index(name, index, variables[found].bounds)
        return found


def finding_key(code: str) -> str:
    return f"finding: {code}"


def decision_key(place: str) -> str:
    return f"decision: {place}"


def signature_of(unit: ForeignUnit) -> str:
    parameters = ["Variables"] * unit.takes_variables + [
        "&" * p.by_reference + p.type for p in unit.parameters
    ]
    return f"({', '.join(parameters)})" + (f" returns {unit.returns}" if unit.returns else "")
