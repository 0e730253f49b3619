"""How a measurement is described. Light on purpose: the DTL checker imports it."""

from dataclasses import dataclass
from typing import Literal

LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

Value = int | float | bool | None


@dataclass(frozen=True)
class Definition:
    """One measurement. `low` and `high` bound what it can ever be (Q_amp has `high=0`), where known."""

    name: str
    type: Literal["integer", "real", "boolean"]
    unit: str
    meaning: str
    per_lead: bool = False
    low: float | None = None
    high: float | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        """Its names in a flat row: `Q_dur_I` to `Q_dur_V6` for a lead field."""
        return tuple(f"{self.name}_{lead}" for lead in LEADS) if self.per_lead else (self.name,)
