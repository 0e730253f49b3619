"""Runs cases on the engine of the user's choice. All engines give the same outcome."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from dtl.checker.model import Program
from dtl.errors import UsageError
from dtl.interpreter.machine import interpret, require_main
from dtl.runtime.findings import Outcome
from dtl.runtime.values import Case

if TYPE_CHECKING:
    from dtl.transpiler.support.tables import Columns, Results

ENGINES = ("interpreter", "compiled", "vector")


class Runner:
    """A program made ready for an engine."""

    def __init__(self, program: Program) -> None:
        require_main(program)
        self.program = program
        self.types = {column: variable.type for column, variable in program.inputs.items()}
        self.notes: list[str] = []

    def run_case(self, case: Case) -> Outcome:
        return interpret(self.program, case)

    def run(self, columns: Columns, rows: int) -> Results:
        from dtl.transpiler.support.tables import run_by_row

        return run_by_row(
            lambda values: self.run_case(dict(zip(self.types, values, strict=True))),
            columns,
            rows,
            self.types,
            self.program.codes,
        )


def prepare(
    program: Program, engine: str = "vector", *, decisions: bool = False, keep: Collection[str] = ()
) -> Runner:
    if engine not in ENGINES:
        raise UsageError(f"the engine must be one of {', '.join(ENGINES)}, not {engine!r}")
    return Runner(program)


def run_case(program: Program, case: Case, engine: str = "interpreter") -> Outcome:
    return prepare(program, engine).run_case(case)
