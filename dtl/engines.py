"""Runs one case on the engine of the user's choice. All engines give the same outcome."""

from dtl.checker.model import Program
from dtl.errors import UsageError
from dtl.interpreter.machine import interpret
from dtl.runtime.findings import Outcome
from dtl.runtime.values import Case

ENGINES = ("interpreter",)


def run_case(program: Program, case: Case, engine: str = "interpreter") -> Outcome:
    if engine not in ENGINES:
        raise UsageError(f"the engine must be one of {', '.join(ENGINES)}, not {engine!r}")
    return interpret(program, case)
