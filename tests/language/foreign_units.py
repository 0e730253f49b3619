"""The foreign units that `programs/foreign.suite` calls."""

import math

from dtl.runtime.foreign import Ref, Variables, column_form


def hypotenuse(a: float, b: float) -> float:
    return math.sqrt(a * a + b * b)


@column_form(hypotenuse)
def hypotenuse_of_columns(a, b):
    return (a * a + b * b) ** 0.5


def shout(text: str, loud: bool) -> str:
    return text.upper() if loud else text


def nothing() -> int | None:
    return None


def swap(a: Ref[int], b: Ref[int]) -> None:
    a.value, b.value = b.value, a.value


def shuffle(variables: Variables) -> None:
    variables["total"] = (
        variables["age"] + variables["Q_dur in V3"] + variables["STEP"] + variables["TABLE", 2]
    )
    variables["scores", 1] = variables["R_amp_V1"]
    variables["age"] = None


def set_variable(variables: Variables, name: str) -> None:
    variables[name] = 1


def explode(n: int) -> int:
    return 1 // n


def liar() -> int:
    return 2.5
