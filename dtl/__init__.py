"""DTL: ECG criteria that cardiologists can read. Research software, not a medical device.

>>> result = dtl.interpret("ecg.hea", age=61, sex="male")
>>> result.findings
>>> print(result.why("IMI"))

Names load on first use, so that commands which need no signal processing start quickly.
"""

from importlib import import_module
from typing import Any

from dtl.version import __version__ as __version__

_EXPORTS = {
    "measurement": ("ECG", "ECGError", "Measurements", "measure", "read"),
    "dtl.errors": ("DTLError", "InputError", "UsageError"),
    "dtl.source": ("CriteriaError",),
    "dtl.runtime.faults": ("RunError",),
    "dtl.runtime.foreign": ("Ref", "Variables", "column_form"),
    "dtl.loading": ("Criteria", "load", "load_text"),
    "dtl.syntax.formatter": ("format_text",),
    "dtl.copying": ("init",),
    "dtl.ecg.api": ("check", "classify", "interpret"),
    "dtl.ecg.interpretation": ("Interpretation", "Statement"),
    "dtl.ecg.subject": ("demo_ecg",),
    "dtl.report": ("write_report",),
    "dtl.database.measuring": ("measure_table",),
    "dtl.database.classifying": ("batch",),
    "dtl.database.evaluation": ("evaluate",),
    "dtl.ambulatory.detection": ("detect_episodes",),
    "dtl.ambulatory.scoring": ("score_episodes",),
    "dtl.ambulatory.settings": ("load_beat_rules",),
    "dtl.study.comparison": ("compare",),
    "dtl.study.coverage": ("coverage",),
    "dtl.study.sweep": ("sweep",),
    "dtl.study.stability": ("stability",),
    "dtl.study.cse": ("cse_score",),
    "dtl.study.combining": ("combine_results",),
    "dtl.study.agreement": ("agreement",),
    "dtl.study.delphi": ("Delphi", "start_delphi"),
    "dtl.study.learn": ("learn",),
    "dtl.examples.running": ("run_examples",),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
