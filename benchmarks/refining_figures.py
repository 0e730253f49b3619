"""Runs the commands in the two pages on refining criteria, and writes what they print back into the pages.

DTL_DATA=... python benchmarks/refining_figures.py [PAGE...]
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = (ROOT / "docs/refining-tutorial.md", ROOT / "docs/refining.md")
# A command in a `console` block, with the output below it.
COMMAND = re.compile(r"^\$ (dtl (?:.*\\\n)*.*)\n(?:(?!\$ |```).*\n)*", re.MULTILINE)


def words_of(command: str) -> list[str]:
    return shlex.split(command.replace("\\\n", " "))[1:]


def refreshed(text: str, folder: Path) -> str:
    def run(found: re.Match[str]) -> str:
        print(found[1], file=sys.stderr)
        command = [sys.executable, "-m", "dtl", *words_of(found[1])]
        output = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, encoding="utf-8")
        return f"$ {found[1]}\n{output.stdout.rstrip()}\n"

    return COMMAND.sub(run, text)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "data").symlink_to(Path(os.environ["DTL_DATA"]).resolve())
        (folder / "examples").symlink_to(ROOT / "examples")
        for page in list(map(Path, sys.argv[1:])) or PAGES:
            page.write_text(refreshed(page.read_text(encoding="utf-8"), folder), encoding="utf-8")


if __name__ == "__main__":
    main()
