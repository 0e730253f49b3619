"""Gives a user a copy of the built-in criteria."""

import secrets
import shutil
from pathlib import Path

from dtl.errors import InputError, UsageError
from dtl.loading import PathLike, builtin_folder


def init(folder: PathLike, program: str = "resting") -> Path:
    """Copy the built-in "resting" or "ambulatory" criteria to a new or empty folder. Overwrites nothing."""
    source, target = builtin_folder(program), Path(folder)
    if program not in ("resting", "ambulatory"):
        raise UsageError(f"the built-in criteria are `resting` and `ambulatory`, not {program!r}")
    if target.exists() and (not target.is_dir() or any(not p.name.startswith(".") for p in target.iterdir())):
        raise UsageError(f"{folder} exists already and is not an empty folder; name a new one")
    scratch = (target if target.exists() else target.parent) / f".dtl-{secrets.token_hex(4)}.part"
    try:
        # File by file, since the installed copies may be read-only and the user's must not be.
        for file in sorted(source.rglob("[!.]*")):
            if file.is_file():
                copy = scratch / file.relative_to(source)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
        if target.exists():
            for item in list(scratch.iterdir()):
                item.rename(target / item.name)
        else:
            scratch.rename(target)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return target
