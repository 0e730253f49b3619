"""Where two versions of the criteria first part ways for one case.

Each version is traced as a list of steps: the conditions that it worked out, and what it did. The lists are
aligned by unit and wording, not by line, so that moved or added lines do not matter. The versions part at the
first pair of steps with different outcomes, or at a condition that only one has and that makes it act.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import zip_longest
from typing import Any

from dtl.checker import model
from dtl.interpreter.machine import interpret
from dtl.interpreter.memory import Cell
from dtl.interpreter.trace import Observer
from dtl.runtime.findings import CERTAINTIES
from dtl.runtime.values import Case, Value, show
from dtl.sites import SITES
from dtl.source import Span

_MOST_STEPS = 20_000
_ACTIONS = (model.Assignment, model.Exit, model.Stop)


@dataclass(frozen=True)
class Step:
    file: str
    line: int
    unit: str
    text: str
    sites: tuple[str, ...]
    """The current lead or location of each loop around it."""
    outcome: str
    """Of a condition true, false or undefined; of a report the code and its certainty; else empty."""
    values: dict[str, Value]
    """The variables and constants that it read."""
    is_condition: bool = field(repr=False)

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "is_condition"}


@dataclass(frozen=True)
class Parting:
    """None stands for a version that has no such step."""

    old: Step | None
    new: Step | None

    def to_json(self) -> dict[str, Any]:
        return {"old": self.old and self.old.to_json(), "new": self.new and self.new.to_json()}


def find_parting(old: model.Program, new: model.Program, old_case: Case, new_case: Case) -> Parting | None:
    """None where both take the same steps with the same outcomes."""
    before, after = _trace(old, old_case), _trace(new, new_case)
    keys = ([(step.unit, step.text, step.sites) for step in steps] for steps in (before, after))
    # In a long loop the same step recurs so often that a full alignment would take minutes.
    matcher = SequenceMatcher(None, *keys, autojunk=max(len(before), len(after)) > _MOST_STEPS // 4)
    harmless = None
    for kind, i1, i2, j1, j2 in matcher.get_opcodes():
        ours, theirs = before[i1:i2], after[j1:j2]
        parting = _first_difference(ours, theirs)
        acts = any(not step.is_condition for step in (*ours, *theirs))
        if parting and (kind == "equal" or acts or (parting.old and parting.new and i2 - i1 == j2 - j1)):
            return parting
        harmless = harmless or parting
    return harmless


def _first_difference(before: Sequence[Step], after: Sequence[Step]) -> Parting | None:
    for old, new in zip_longest(*([step for step in steps if step.outcome] for steps in (before, after))):
        if old and new and old.outcome != new.outcome:
            return Parting(old, new)
        if not (old and new):
            steps, start = (before, old) if old else (after, new)
            cause = _cause_of_action(steps[next(i for i, step in enumerate(steps) if step is start) :])
            return Parting(cause, None) if old else Parting(None, cause)
    return None


def _cause_of_action(steps: Sequence[Step]) -> Step:
    """The condition just before the first thing that these steps do."""
    action = next((position for position, step in enumerate(steps) if not step.is_condition), 0)
    return steps[max(action - 1, 0)]


def _trace(program: model.Program, case: Case) -> list[Step]:
    tracer = _Tracer(program)
    error = interpret(program, case, tracer).error
    if error:
        file, line, *_, text = error.diagnostic.location
        tracer.steps.append(
            Step(file, line, "", text.strip(), (), f"error: {error.diagnostic.message}", {}, False)
        )
    return tracer.steps


@dataclass(frozen=True)
class _Place:
    unit: str
    loops: tuple[model.SiteIndex, ...]


@lru_cache(maxsize=4)
def _places(program: model.Program) -> dict[model.Statement | model.Expression, _Place]:
    """Of the statements, their calls, and the conditions that they test, assign, return or pass."""
    places: dict[model.Statement | model.Expression, _Place] = {}
    for unit in program.units.values():
        places |= dict.fromkeys(model.statements_in(unit.body), _Place(unit.name, ()))
        for statement in model.statements_in(unit.body):
            place = places[statement]
            if isinstance(statement, model.SiteLoop):
                inner = _Place(unit.name, (*place.loops, statement.index))
                places |= dict.fromkeys(model.statements_in(statement.body), inner)
            is_assignment = isinstance(statement, model.Assignment)
            for part in statement.parts[:-1] if is_assignment else statement.parts:
                if part.type == "boolean" and not isinstance(part, model.Reference):
                    places[part] = place
    return places


class _Tracer(Observer):
    def __init__(self, program: model.Program) -> None:
        self.steps: list[Step] = []
        self._places = _places(program)
        self._sites: dict[model.SiteIndex, str] = {}
        self._values: list[dict[str, Value]] = [{}]

    def started(self, statement: model.Statement) -> None:
        if isinstance(statement, _ACTIONS):
            self._add(statement, statement.span, "", {}, False)

    def evaluating(self, expression: model.Expression) -> None:
        if expression in self._places:
            self._values.append({})

    def evaluated(self, expression: model.Expression, value: Value | Cell) -> None:
        if isinstance(value, Cell):
            return
        if isinstance(expression, model.ConstantUse) and expression.constant.span:
            self._values[-1][expression.constant.name] = value
        if expression in self._places:
            self._add(expression, expression.span, show(value), self._values.pop(), True)

    def read(self, place: model.Place, cell: Cell) -> None:
        self._values[-1][cell.name] = cell.value

    def moved(self, index: model.SiteIndex, position: int) -> None:
        self._sites[index] = SITES[index.kind][position]

    def reporting(self, call: model.Call | model.ProcedureCall, code: str, before: int, after: int) -> None:
        if isinstance(call, model.Call):
            self._values[-1][f'reported("{code}")'] = after
        elif before != after:
            self._add(call, call.span, f"{code} {CERTAINTIES[after]}", {}, False)

    def _add(
        self,
        node: model.Statement | model.Expression,
        span: Span,
        outcome: str,
        values: dict[str, Value],
        is_condition: bool,
    ) -> None:
        if len(self.steps) < _MOST_STEPS:
            place = self._places[node]
            sites = tuple(self._sites[index] for index in place.loops)
            text = model.one_line(span)
            self.steps.append(
                Step(span.source.name, span.line, place.unit, text, sites, outcome, values, is_condition)
            )
