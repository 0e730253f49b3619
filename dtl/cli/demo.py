"""Interpret a real ECG that is installed with DTL, and show what to try next.

It takes the options of `dtl interpret`:
  dtl demo --why NORM
  dtl demo --report demo.pdf
"""

from argparse import ArgumentParser, Namespace

from dtl.cli.interpret import add_output_options, interpret_and_show
from dtl.cli.options import add_patient_options
from dtl.ecg.subject import demo_ecg, from_ecg

_NEXT = """
Try next:
  dtl demo --report demo.html   this ECG on its paper, with measurements and reasons
  dtl demo --why LVH            why a statement was not made
  dtl serve                     edit a rule in your browser, and see the effect
  dtl interpret FILE            an ECG of your own
  dtl init my-criteria          a copy of the criteria, to read and change"""


def configure(parser: ArgumentParser) -> None:
    add_output_options(parser)
    add_patient_options(parser)


def run(args: Namespace) -> int:
    interpret_and_show(from_ecg(demo_ecg()).with_patient(args.age, args.sex), args)
    if not args.json and not args.why:
        print(_NEXT)
    return 0
