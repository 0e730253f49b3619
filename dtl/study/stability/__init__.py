"""How the classification stands up to noise, single beats and small changes (Kors 1992, chapters 9 and 10)."""

from dtl.study.stability.analysis import Stability, stability

__all__ = ["Stability", "stability"]
