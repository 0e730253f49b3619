"""Do the engines agree on every record of a measurement table, and how long does each take?

    dtl measure $DTL_DATA/ptb-xl-learn -o learn.parquet --patients PATIENTS.csv
    python benchmarks/engine_agreement.py learn.parquet [--criteria PATH]

The built-in criteria run with everything switched on: ECG, VCG and Minnesota Code. Times are CPU time.
"""

import argparse
import time

import numpy as np

from dtl.database.columns import read_columns
from dtl.engines import ENGINES, prepare
from dtl.loading import load


def differing_rows(first, second):
    differs = np.zeros(first.rows, bool)
    for code, certainties in first.findings.items():
        differs |= certainties != second.findings[code]
    for row in {*first.errors, *second.errors, *first.printed, *second.printed}:
        one, other = first.outcome(row), second.outcome(row)
        differs[row] |= (str(one.error), one.printed) != (str(other.error), other.printed)
    return np.flatnonzero(differs)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table")
    parser.add_argument("--criteria")
    args = parser.parse_args()
    program = (load(args.criteria) if args.criteria else load(program="both", minnesota=True)).program
    rows = read_columns(args.table, program)
    lines = sum(len(source.lines) for source in program.sources)
    print(f"{len(rows):,} records, {lines:,} lines of criteria, {len(program.codes)} codes")
    print(f"{'':<12}{'prepare, s':>11}{'µs a case':>11}{'findings':>10}{'errors':>8}{'differ':>8}")
    reference, disagreements = None, 0
    for engine in ENGINES:
        start = time.process_time()
        runner = prepare(program, engine)
        prepared = time.process_time()
        results = runner.run(rows.columns, len(rows))
        each = (time.process_time() - prepared) / len(rows) * 1e6
        reference = reference or results
        findings = sum(map(np.count_nonzero, results.findings.values()))
        differing = differing_rows(reference, results)
        counts = f"{findings:>10,}{len(results.errors):>8,}{len(differing):>8,}"
        print(f"{engine:<12}{prepared - start:>11.2f}{each:>11.1f}{counts}", flush=True)
        for row in differing[:5]:
            print(f"  {rows.records[row]}: {results.outcome(row)}, not {reference.outcome(row)}")
        disagreements += len(differing)
    return int(disagreements > 0)


if __name__ == "__main__":
    raise SystemExit(main())
