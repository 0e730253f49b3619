"""A miss is a set of needs: had all been met, the run would have gone the other way."""

from collections.abc import Iterable
from dataclasses import replace

from dtl.explain.facts import Fact, Role

Miss = tuple[Fact, ...]

# What a need costs, where no shortfall says so.
UNMET = 0.7
SWITCHED_OFF = 10.0

KEPT = 4
_FURTHER = 1.5
"""How much further off than the nearest a miss may be, and still be worth a line."""
NOTHING_NEEDED: list[Miss] = [()]


def cost(miss: Miss) -> float:
    return sum(fact.cost for fact in miss)


def nearest(misses: Iterable[Miss]) -> list[Miss]:
    """The cheapest few, without those that need all that another does."""
    kept: list[tuple[set[object], Miss]] = []
    for miss in sorted(misses, key=lambda miss: (cost(miss), len(miss))):
        keys: set[object] = {fact.key for fact in miss}
        if not any(other <= keys for other, _ in kept):
            kept.append((keys, miss))
        if len(kept) == KEPT:
            break
    return [miss for _, miss in kept]


def together(*choices: list[Miss]) -> list[Miss]:
    """The nearest ways to have one miss of each list."""
    combined = NOTHING_NEEDED
    for choice in choices:
        combined = nearest(
            tuple({fact.key: fact for fact in (*first, *second)}.values())
            for first in combined
            for second in choice
        )
    return combined


def linked(miss: Miss, first: str) -> list[Fact]:
    return [replace(fact, link="and" if at else first) for at, fact in enumerate(miss)]


def named(need: Fact, ways: list[Miss]) -> list[Miss]:
    """A need by its name, once for each way to meet it; by itself where there is none."""
    role: Role = "statement" if need.role == "statement" else "label"
    return [(replace(need, role=role, children=tuple(linked(way, "")), cost=cost(way)),) for way in ways] or [
        (need,)
    ]


def choice(misses: list[Miss], room: int | None) -> list[Fact]:
    """The nearest misses that fit in `room` lines: first what they all need, then what each does."""
    shown = [miss for miss in misses if cost(miss) <= cost(misses[0]) + _FURTHER or room is None]
    while (
        room
        and len(shown) > 1
        and len({f.key for miss in shown for fact in miss for f in fact.walk()}) >= room
    ):
        shown.pop()
    if len(shown) < 2:
        return linked(shown[0], "needs") if shown else []
    common = tuple(fact for fact in shown[0] if all(fact.key in {f.key for f in miss} for miss in shown))
    facts = linked(common, "needs")
    for at, miss in enumerate(shown):
        first, *rest = (fact for fact in miss if fact.key not in {shared.key for shared in common})
        link = ("or" if at else "and either") if common else ("or" if at else "needs")
        facts += linked((first, *rest), link)
    return facts
