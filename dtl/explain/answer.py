"""An answer as people get it: a few lines, each with its place in the criteria."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from dtl.checker import model
from dtl.explain import terms, wording
from dtl.explain.facts import Fact
from dtl.explain.missing import lacking
from dtl.explain.record import Node
from dtl.runtime.values import Value
from dtl.sites import LEADS
from dtl.source import Span, printable

ROOM = 9
"""The lines below the heading that an answer aims at."""
_MOST_LINES = 30
_MOST_NAMES = 8


@dataclass(frozen=True)
class Line:
    file: str
    line: int
    depth: int
    text: str
    leads: tuple[str, ...] = ()
    values: dict[str, Value] = field(default_factory=dict)
    """The measurements that it names, by column."""
    evaluated: bool = True
    """False for a condition that the run never came to, and that was tried only for this answer."""
    conditions: tuple[tuple[model.Expression, Value], ...] = field(default=(), repr=False)
    """The expressions that it speaks of, with their values."""

    @property
    def place(self) -> str:
        return f"{os.path.basename(self.file)}:{self.line}"  # noqa: PTH119


@dataclass(frozen=True)
class Answer:
    code: str
    certainty: int
    heading: str
    lines: tuple[Line, ...] = ()
    missing: tuple[Line, ...] = ()
    """The decisions behind it that were taken on a missing measurement."""

    def __str__(self) -> str:
        lines = [*self.lines, *self.missing]
        width = max((len(line.place) for line in lines), default=0)
        rows = [f"  {line.place:<{width}}  {'  ' * line.depth}{line.text}" for line in lines]
        return "\n".join(printable(row) for row in [self.heading, *rows])


def measurements(fact: Fact) -> Iterator[Node]:
    for node in fact.shown:
        yield from _inputs(node)


def _inputs(node: Node) -> Iterator[Node]:
    if isinstance(node.origin, Node):
        yield from _inputs(node.origin)
    elif terms.is_input(node):
        yield node
    for part in node.parts:
        yield from _inputs(part)


def line_at(
    span: Span, depth: int, text: str, inputs: Iterable[Node] = (), nodes: Sequence[Node] = ()
) -> Line:
    found = {node.cell.variable.column or node.cell.name: node for node in inputs if node.cell}
    sites = {terms.field_and_site(node)[1] for node in found.values()}
    return Line(
        span.source.name,
        span.line,
        depth,
        text,
        tuple(lead for lead in LEADS if lead in sites),
        {column: node.value for column, node in found.items()},
        conditions=tuple((node.expression, node.value) for node in nodes),
    )


def lay_out(facts: list[Fact], room: int, full: bool) -> list[Line]:
    """Everything, or the fullest version that fits. What was found is never left out for lack of room."""
    if full:
        return list(_Layout(asides=None, statements=_MOST_LINES).lines(facts, 0))
    for asides, statements in ((3, 3), (2, 3), (1, 3), (0, 2), (0, 1), (0, 0)):
        lines = list(_Layout(asides, statements).lines(facts, 0))
        if len(lines) <= room:
            break
    if len(lines) > _MOST_LINES:
        rest = replace(lines[_MOST_LINES], depth=0, leads=(), values={}, conditions=())
        lines[_MOST_LINES:] = [replace(rest, text=f"and {len(lines) - _MOST_LINES} more lines")]
    return lines


def found_lines(facts: list[Fact], statements: int) -> list[Line]:
    """What was found, without what merely did not stand in the way."""
    return list(_Layout(0, statements, is_flat=True).lines(facts, 0))


class _Layout:
    """Shows failed conditions above the depth `asides`, and opens other statements above `statements`.

    With `asides` None it shows everything.
    """

    def __init__(self, asides: int | None, statements: int, is_flat: bool = False) -> None:
        self._asides, self._statements, self._is_flat = asides, statements, is_flat
        self._seen: set[object] = set()

    def lines(self, facts: Iterable[Fact], depth: int, is_marked: bool = False) -> Iterator[Line]:
        for fact in self._chosen(facts, depth):
            if fact.link or fact.key not in self._seen:
                self._seen.add(fact.key)
                yield from self._lines_of(fact, depth, "", is_marked)

    def _lines_of(self, fact: Fact, depth: int, prefix: str, is_marked: bool) -> Iterator[Line]:
        text = prefix + " ".join(filter(None, (fact.link, fact.text)))
        is_closed = (self._asides is not None and fact.role == "absence") or (
            fact.role == "statement" and depth >= self._statements
        )
        children = [] if is_closed else self._chosen(fact.children, depth + 1)
        children = [child for child in children if child.link or child.key not in self._seen]
        is_name = fact.role in ("label", "statement") and not fact.readings
        if is_name and len(children) == 1 and self._asides is not None:
            self._seen.add(children[0].key)
            child = replace(children[0], is_untried=True) if not fact.is_real else children[0]
            yield from self._lines_of(child, depth, f"{text}: ", is_marked)
            return
        mark = "" if fact.is_real or is_marked else " [not evaluated]"
        yield replace(
            line_at(fact.span, depth, text + mark, measurements(fact), fact.nodes), evaluated=fact.is_real
        )
        yield from self.lines(children, depth + 1, not fact.is_real)

    def _chosen(self, facts: Iterable[Fact], depth: int) -> list[Fact]:
        facts = list(facts)
        if self._asides is None or any(fact.cost for fact in facts):
            return facts
        found = [fact for fact in facts if fact.role in ("finding", "label", "statement")]
        asides = [fact for fact in facts if fact.role == "aside"]
        absences = [fact for fact in facts if fact.role == "absence" and fact.key not in self._seen]
        if not found or depth < self._asides:
            found += asides
        elif depth == 0 and not self._is_flat:
            found += [fact for fact in asides if _is_plain(fact)]
        if absences and (not found or (depth < max(self._asides, 1) and not self._is_flat)):
            found.append(_all_absent(absences))
        return found


def _is_plain(fact: Fact) -> bool:
    return isinstance(fact.nodes[0].expression, model.Comparison) and fact.nodes[0].value is False


def _all_absent(absences: list[Fact]) -> Fact:
    names = list(dict.fromkeys(fact.claim.partition(" ")[2] for fact in absences))
    if len(names) == 1:
        return absences[0]
    shown = (
        names
        if len(names) <= _MOST_NAMES
        else [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} more"]
    )
    nodes = tuple(node for fact in absences for node in fact.nodes)
    return replace(
        absences[0], claim=f"none of {wording.listed(shown, 'or')}", nodes=nodes, shown=nodes, children=()
    )


def missing_line(span: Span, inputs: list[Node]) -> Line:
    by_field: dict[str, dict[str, None]] = {}
    for node in inputs:
        name, site = terms.field_and_site(node)
        by_field.setdefault(name, {})[site] = None
    names = [name if "" in sites else f"{name} in {', '.join(sites)}" for name, sites in by_field.items()]
    return line_at(span, 0, f"decided without {'; '.join(names)} (not measured)", inputs)


def missing_behind(facts: Iterable[Fact]) -> list[Line]:
    """One line for each set of missing measurements, at the first decision that did without them."""
    seen: set[Fact] = set()
    lines: dict[str, Line] = {}
    for fact in (inner for outer in facts for inner in outer.walk(seen)):
        silent = [n for n in fact.nodes if n.step.real and not isinstance(n.expression, model.UndefinedTest)]
        if inputs := [found for node in silent for found in lacking(node)]:
            line = missing_line(fact.span, inputs)
            lines.setdefault(line.text, line)
    return list(lines.values())


def joined_missing(lines: list[Line]) -> Line:
    """Several lines of `missing_behind` as one, at the place of the first."""
    values = {column: value for line in lines for column, value in line.values.items()}
    names = dict.fromkeys(
        line.text.removeprefix("decided without ").removesuffix(" (not measured)") for line in lines
    )
    return replace(lines[0], text=f"decided without {'; '.join(names)} (not measured)", values=values)
