import pytest

from dtl.interpreter.machine import Machine
from dtl.interpreter.trace import Observer
from dtl.loading import load_text
from dtl.runtime.faults import RunError
from dtl.source import Source

TEXT = """function is_wide(duration: integer) returns boolean
   return duration >= 40;
end_function;
main
   print "start";
   if ((is_wide(Q_dur)) in II, III) then
      report("IMI", DEFINITE);
   end_if;
end_main;"""
CASE = {"Q_dur_II": 45, "Q_dur_III": 41}


def started(case=CASE, observer=None):
    criteria = load_text(TEXT)
    machine = Machine(criteria.program, case, observer)
    machine.start()
    return criteria, machine


def test_it_pauses_before_each_statement_even_inside_a_lead_condition():
    _, machine = started()
    pauses = [(machine.upcoming.span.line, machine.frames[-1].unit.name)]
    while machine.step():
        pauses.append((machine.upcoming.span.line, machine.frames[-1].unit.name))
    assert pauses == [(5, "main"), (6, "main"), (2, "is_wide"), (2, "is_wide"), (7, "main")]
    assert machine.findings == {"IMI": 3}


def test_a_paused_machine_shows_its_stacks_and_evaluates_in_the_current_unit():
    criteria, machine = started()
    machine.step()
    machine.step()
    assert "return duration >= 40" in machine.describe_control()[0]
    floor = len(machine.control)
    machine.schedule_expression(
        criteria.checked.expression(Source("p", "duration + 1"), machine.frames[-1].unit)
    )
    machine.run(floor)
    assert machine.describe_values()[0] == "46"


def test_an_error_leaves_the_frames_standing():
    _, machine = started({"Q_dur_II": 45})
    with pytest.raises(RunError, match="Q_dur in III"):
        machine.run()
    assert machine.frames[-1].unit.name == "main"


def test_events_come_in_order():
    events = []

    class Recorder(Observer):
        def read(self, place, cell):
            events.append(f"{cell.name}={cell.value}")

        def decided(self, statement, value):
            events.append(value)

        def reporting(self, call, code, before, after):
            events.append((code, before, after))

    started(observer=Recorder())[1].run()
    assert events == ["Q_dur in II=45", "duration=45", "Q_dur in III=41", "duration=41", True, ("IMI", 0, 3)]
