"""Measure ECG files and folders, of any mix of formats, into a table with a row for each record.

A record that cannot be measured gets a row with its error. After Ctrl-C or a crash, the same command
carries on where it stopped.

    dtl measure ecgs/ --patients patients.csv -o measurements.parquet
"""

import sys
from argparse import ArgumentParser, Namespace

from dtl.cli.database_options import add_run_options, exit_status, progress_bar, show_failures
from dtl.cli.options import add_ecg_options, counted, warn


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("inputs", metavar="INPUT", nargs="+", help="an ECG file, or a folder to search")
    parser.add_argument("-o", "--output", metavar="TABLE", required=True, help="a .parquet or .csv file")
    parser.add_argument(
        "--patients", metavar="CSV", help="columns record, age and sex; or PTB-XL's ptbxl_database.csv"
    )
    add_run_options(parser, "one for each core")
    add_ecg_options(parser)


def run(args: Namespace) -> int:
    from dtl.database.measuring import measure_table

    names = ("patients", "rate", "unit", "leads", "age", "sex", "jobs", "scheduler")
    try:
        with progress_bar("Measuring") as progress:
            options = {name: getattr(args, name) for name in names}
            done = measure_table(args.inputs, args.output, progress=progress, on_warning=warn, **options)
    except KeyboardInterrupt:
        print("\nWhat was measured is kept; the same command carries on from there.", end="", file=sys.stderr)
        raise
    print(f"Wrote {args.output}: {counted(done.rows, 'record')}, {done.failed:,} failed.")
    show_failures(done)
    if done.resumed:
        print(f"Resumed: {done.resumed:,} had been measured by an interrupted run.")
    if done.warned:
        print(f"With a warning: {done.warned:,}; see the `warnings` column.")
    if done.without_age_or_sex:
        advice = "" if args.patients else "; --patients supplies them"
        print(f"Without age or sex: {done.without_age_or_sex:,}{advice}.")
    return exit_status(done, args.strict)
