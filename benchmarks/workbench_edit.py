"""How long the workbench takes from an edit to the list of changed records.

    python benchmarks/workbench_edit.py TABLE LABELS

TABLE is a measurement table; its rows are repeated up to 20,000. The peer is the same comparison made from
scratch, as `dtl compare` makes it. The page adds its typing pause of 0.15 s.
"""

import re
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

import dtl
from dtl.ecg.subject import Subject
from dtl.loading import Criteria
from dtl.study.comparison import compare
from dtl.workbench.folder import Folder
from dtl.workbench.session import Session

ROWS = 20_000
THRESHOLD = re.compile(r"(?<=WIDE_QRS: integer <- )\d+")


def main(table_path, labels):
    with tempfile.TemporaryDirectory() as scratch:
        table, path = pq.read_table(table_path), Path(scratch, "table.parquet")
        pq.write_table(table.take(np.arange(ROWS) % len(table)), path)
        folder = Folder(dtl.init(Path(scratch, "criteria")), Criteria(()))
        session = Session(folder, Subject())
        session.open_database(str(path), labels, "", "")
        name, text = next((name, text) for name, text in folder.saved().items() if "   WIDE_QRS: " in text)
        seconds = []
        for value in range(111, 120):
            drafts = {name: THRESHOLD.sub(str(value), text)}
            start = time.process_time()
            session.check(drafts)
            assert session.effect(drafts, None)["change_count"]
            seconds.append(time.process_time() - start)
        start = time.process_time()
        compare(None, folder.criteria(drafts), path, labels).to_json()
        afresh, edit = time.process_time() - start, statistics.median(seconds)
    print(f"an edit, {ROWS:,} records: median {edit:.2f} s of CPU, slowest {max(seconds):.2f} s")
    print(f"the comparison from scratch: {afresh:.2f} s, {afresh / edit:.1f} times as long")


if __name__ == "__main__":
    main(*sys.argv[1:])
