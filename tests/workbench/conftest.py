import threading

import pytest

from dtl.ecg.subject import demo_ecg, from_ecg
from dtl.loading import Criteria
from dtl.workbench.folder import Folder
from dtl.workbench.session import Session
from dtl.workbench.web import Workbench

RULES = """constants
   WIDE_Q: integer <- 40;
end_constants;

procedure inferior()
   if ((Q_dur >= WIDE_Q) in 2 of II, III, aVF) then
      report("IMI", DEFINITE);
   end_if;
end_procedure;
"""
MAIN = """main
   inferior();
   if ((R_amp > 1000) in V5) then
      report("TALL", DEFINITE);
   end_if;
end_main;
"""
CATALOGUE = '[statements]\nTALL = { text = "<b>Tall</b> R" }\n'


@pytest.fixture
def criteria(tmp_path):
    folder = tmp_path / "criteria"
    folder.mkdir()
    for name, text in {"main.dtl": MAIN, "q.dtl": RULES, "catalogue.toml": CATALOGUE}.items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def workbench(criteria):
    server = Workbench(Session(Folder(criteria, Criteria(())), from_ecg(demo_ecg())), port=0)
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    yield server
    server.stop()
    thread.join(30)
