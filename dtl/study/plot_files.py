"""Where a plot may go. Kept apart from the drawing, so that a name is checked without loading Matplotlib."""

from pathlib import Path

from dtl.errors import InputError, UsageError
from dtl.loading import PathLike

_FORMATS = (".png", ".svg", ".pdf")


def check_plot(path: PathLike | None) -> None:
    if path is None:
        return
    if Path(path).suffix.lower() not in _FORMATS:
        raise UsageError(f"the name of a plot must end in {', '.join(_FORMATS)}, unlike {path}")
    if not Path(path).parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}")
