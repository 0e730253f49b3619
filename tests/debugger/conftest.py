import io
import json

import pytest

PROGRAM = """\
constants
   WIDE: integer <- 40;
end_constants;
variables
   count: integer;
end_variables;

function is_wide(duration: integer) returns boolean
   return duration >= WIDE;
end_function;

procedure count_wide(&found: integer)
   found <- 0;
   for l in II, III, aVF do
      if (is_wide(Q_dur in l)) then
         found <- found + 1;
      end_if;
   end_for;
end_procedure;

procedure inferior()
   variables depth: integer; end_variables;
   depth <- -100;
   if ((Q_dur >= WIDE and Q_amp <= depth) in 2 of II, III, aVF or
       QRS_duration > 200) then
      report("IMI", DEFINITE);
   end_if;
end_procedure;

main
   count_wide(&count);
   inferior();
   print "done";
end_main;
"""
CASE = {
    "QRS_duration": 90,
    **{"Q_dur_II": 47, "Q_dur_III": 38, "Q_dur_aVF": 13},
    **{"Q_amp_II": -150, "Q_amp_III": -120, "Q_amp_aVF": -50},
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with rules.dtl and case.json."""
    (tmp_path / "rules.dtl").write_text(PROGRAM)
    (tmp_path / "case.json").write_text(json.dumps(CASE))
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("VISUAL", raising=False)
    return tmp_path


@pytest.fixture
def debug(cli, folder, monkeypatch):
    """Pipes commands into `dtl debug`; by default on rules.dtl and case.json."""

    def run(*commands, args=("rules.dtl", "--case", "case.json")):
        piped = io.BufferedReader(io.BytesIO("\n".join(commands).encode()))
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(piped))
        finished = cli("debug", *args)
        assert finished.status == 0, finished.err
        finished.lines = finished.out.splitlines()
        return finished

    return run
