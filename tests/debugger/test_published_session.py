"""The session of figure 3 in Kors et al. 1991, step for step, on files of our own."""

import sys

FILES = {
    "load_ecg": "load class.tree\nload antinf.tree\nload limits.tree\n",
    "class.tree": """\
procedure class_ecg()
   INFARCT in ANT <- ABSENT;
   anterior_infarction();
   report("AMI", INFARCT in ANT);
   show_classification();
end_procedure;
""",
    "antinf.tree": """\
procedure anterior_infarction()
   if ((Q_dur >= WIDE) in 1 of V3, V4 or
       (QS_pattern) in 3 of (V1..V4)) then
      INFARCT in ANT <- DEFINITE;
   else
      if ((Q_dur > 20) in 2 of (V2..V5)) then
         INFARCT in ANT <- PROBABLE;
      end_if;
   end_if;
end_procedure;
""",
    "limits.tree": "constants WIDE: integer <- 40; end_constants; variables patient: integer; end_variables;",
    "units.py": """\
from dtl import Variables

def read_ecg(v: Variables, number: int) -> None:
    v["patient"] = number
    for lead in range(1, 7):
        v[f"Q_dur in V{lead}"], v[f"QS_pattern in V{lead}"] = (26 if lead in (2, 3) else 0), False

def show_classification(v: Variables) -> None:
    print("ECG classification for patient", v["patient"])
    print(("No", "Possible", "Probable", "Definite")[v["INFARCT in ANT"]], "anterior infarction")
""",
    "vi.py": """\
import pathlib
file = pathlib.Path("antinf.tree")
file.write_text(file.read_text().replace("> 20", "> 30"))
""",
}


def test_the_session(debug, folder):
    for name, text in FILES.items():
        (folder / name).write_text(text)
    done = debug(
        "run load_ecg",
        "s read_ecg(10)",
        "s class_ecg()",
        "why AMI",
        "verbose",
        "s anterior_infarction()",
        f'sh "{sys.executable}" vi.py',
        "load antinf.tree",
        "verbose",
        "s class_ecg()",
        "quit",
        "y",
        args=("--foreign", "units.py"),
    )
    remaining = iter(line.strip() for line in done.lines)
    for expected in [
        "ECG classification for patient 10",
        "Probable anterior infarction",
        "antinf.tree:6  Q_dur > 20 in 2 of V2..V5; has V2 26, V3 26 ms",
        "verbose is ON",
        "[  2]    if ((Q_dur >= WIDE) in 1 of V3, V4 or",
        "[  3]        (QS_pattern) in 3 of (V1..V4)) then",
        "false or false = false",
        "***** CONDITION IS false",
        "[  6]       if ((Q_dur > 20) in 2 of (V2..V5)) then",
        "***** CONDITION IS true",
        "[  7]          INFARCT in ANT <- PROBABLE;",
        "Loaded antinf.tree",
        "No anterior infarction",
    ]:
        assert expected in remaining, done.out
    assert "error" not in done.err
