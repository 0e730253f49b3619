"""Where a running case keeps its values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from dtl.checker import model
from dtl.runtime import faults
from dtl.runtime.foreign import Key, check_index, to_dtl
from dtl.runtime.values import Case


@dataclass(eq=False, slots=True)
class Cell:
    """One place. An `&` parameter shares its argument's cell, so identity says whether two names meet."""

    variable: model.Variable
    value: Any = None
    index: int | None = None

    @property
    def name(self) -> str:
        return self.variable.name if self.index is None else f"{self.variable.name}[{self.index}]"


class Cells(dict[model.Variable | tuple[model.Variable, int], Cell]):
    """Cells by variable, or by array and index. Each is made on first use, from the case if it is there."""

    def __init__(self, case: Case | None = None) -> None:
        self.case = case or {}

    def __missing__(self, key: model.Variable | tuple[model.Variable, int]) -> Cell:
        if isinstance(key, tuple):
            cell = Cell(key[0], None, key[1])
        else:
            cell = Cell(key, self.case.get(key.column) if key.column else None)
            if key.type == "real" and cell.value is not None:
                cell.value = float(cell.value)
        self[key] = cell
        return cell


@dataclass(eq=False, slots=True)
class Frame:
    """One call in progress. The bottom frame has no unit."""

    unit: model.Unit | None
    call: model.Call | model.ProcedureCall | None = None
    control_depth: int = 0
    """The height of the control stack below this call."""
    cells: Cells = field(default_factory=Cells)
    sites: dict[model.SiteIndex, int] = field(default_factory=dict)
    """The current position of each lead or location loop and condition in progress."""
    statement: model.Statement | None = None


class ProgramVariables:
    """The globals and constants, as a foreign unit sees them."""

    def __init__(self, program: model.Program, cells: Cells, write: Callable[[Cell, Any], None]) -> None:
        self._program, self._cells, self._write = program, cells, write

    def __getitem__(self, key: Key) -> Any:
        name, index = key if isinstance(key, tuple) else (key, None)
        if name not in self._program.constants:
            return self._cell(name, index).value
        value = self._program.constants[name].value
        check_index(name, index, (1, len(value)) if isinstance(value, tuple) else None)
        return value[index - 1] if isinstance(value, tuple) and index is not None else value

    def __setitem__(self, key: Key, value: Any) -> None:
        name, index = key if isinstance(key, tuple) else (key, None)
        if name in self._program.constants:
            raise faults.constant_changed(name)
        cell = self._cell(name, index)
        self._write(cell, to_dtl(value, cell.variable.type))

    def _cell(self, name: str, index: int | None) -> Cell:
        variables = self._program.globals
        variable = variables.get(name) or variables.get(" in ".join(name.rsplit("_", 1)))
        if variable is None:
            raise faults.unknown_variable(name)
        check_index(name, index, variable.bounds)
        return self._cells[variable if index is None else (variable, index)]
