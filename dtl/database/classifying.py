"""Classifies a table, a chunk at a time, here or in workers. Memory does not grow with the table."""

import os
import threading
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa

from dtl.database.columns import ColumnReader, Converter
from dtl.database.outcome import Progress, TableRun
from dtl.database.pool import WorkerLost, check_jobs, open_pool
from dtl.database.results import Certainties, results_schema, results_table
from dtl.database.tables import TableLike
from dtl.database.writing import Write, check_output
from dtl.ecg.api import as_criteria
from dtl.engines import Runner, prepare
from dtl.errors import DTLError, UsageError
from dtl.loading import Criteria, PathLike
from dtl.runtime.findings import CERTAINTIES
from dtl.runtime.foreign import load_foreign
from dtl.source import Source

# The slower the engine, the smaller its chunks: progress shows, and workers share a small table.
_CHUNK_ROWS = {"interpreter": 250, "compiled": 2_000}
_ROWS_PER_GROUP = 16_384


@dataclass
class BatchRun(TableRun):
    counts: dict[str, dict[str, int]] = field(default_factory=dict, repr=False)
    """For each code, the rows in which it is possible, probable and definite."""


@dataclass(frozen=True)
class _Classified:
    table: pa.Table
    counts: list[tuple[int, int, int]]
    warnings: list[str]
    printed: list[tuple[str, str]]


def batch(
    table: TableLike,
    criteria: Criteria | PathLike | None = None,
    output: PathLike | None = None,
    *,
    engine: str = "vector",
    decimal: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    on_warning: Callable[[str], None] | None = None,
    on_print: Callable[[str, str], None] | None = None,
) -> BatchRun:
    """Classify every row, into a `.parquet` or `.csv` file or else into the run's `table`.

    A row that fails gets its error and empty codes. `decimal` ("point" or "comma") settles numbers such as
    1,234. `on_print` gets the record and the line for each line that the criteria print.
    """
    check_jobs(jobs)
    criteria = as_criteria(criteria)
    runner = prepare(criteria.program, engine)
    reader = ColumnReader(table, criteria.program, decimal)
    run = BatchRun(None if output is None else _check_output(output, table), on_warning)
    codes = criteria.program.codes
    counts = np.zeros((len(codes), 3), np.int64)
    run.warn(reader.warnings + runner.notes)
    chunks = reader.chunks(min(reader.chunk_rows, _CHUNK_ROWS.get(engine, reader.chunk_rows)))
    if scheduler is None and (jobs or 1) == 1:
        parts = (_classify(runner, reader.convert, chunk) for chunk in chunks)
    else:
        parts = _in_workers(_Job.of(criteria, engine, reader.convert), chunks, jobs, scheduler)
    done = 0
    with closing(parts), run.writer(results_schema(codes)) as write, _behind(write) as write_behind:
        for part in parts:
            write_behind(part.table)
            counts += np.array(part.counts, np.int64).reshape(counts.shape)
            run.warn(part.warnings)
            for record, line in part.printed if on_print else ():
                on_print(record, line)  # type: ignore[misc]
            done += len(part.table)
            if progress:
                progress(done, reader.table.rows)
    run.warn(reader.warnings)
    run.counts = {
        code: dict(zip(CERTAINTIES[1:], row, strict=True))
        for code, row in zip(codes, counts.tolist(), strict=True)
    }
    return run


def _check_output(output: PathLike, table: TableLike) -> Path:
    source = table.__dtl_table__() if isinstance(table, TableRun) else table
    path = check_output(output, [source])
    is_folder = isinstance(source, str | os.PathLike) and Path(source).is_dir()
    if is_folder and path.suffix.lower() != ".csv" and path.resolve().is_relative_to(Path(source).resolve()):
        raise UsageError(f"{path} would become one of the parts of {source}; write it outside that folder")
    return path


def _classify(runner: Runner, convert: Converter, chunk: pa.Table) -> _Classified:
    rows = convert(chunk)
    count, errors = len(rows), dict(rows.errors)
    # A row that has failed already is not run: a foreign unit or `print` must not see half of it.
    kept = np.flatnonzero(rows.usable)
    if errors:
        rows.columns = {name: values[kept] for name, values in rows.columns.items()}
    results = runner.run(rows.columns, len(kept))
    errors |= {int(kept[row]): str(error) for row, error in results.errors.items()}
    findings = {}
    for code, certainties in results.findings.items():
        findings[code] = certainties
        if len(kept) < count:
            findings[code] = np.zeros(count, np.int8)
            findings[code][kept] = certainties
    codes = runner.program.codes
    records = rows.records if results.printed else []
    return _Classified(
        results_table(results_schema(codes), rows.names, findings, errors),
        [_count(findings[code]) for code in codes],
        rows.warnings,
        [(records[kept[row]], line) for row in sorted(results.printed) for line in results.printed[row]],
    )


def _count(certainties: Certainties) -> tuple[int, int, int]:
    stated, odd = int(np.count_nonzero(certainties)), int(np.count_nonzero(certainties & 1))
    definite = int(np.count_nonzero(certainties == 3))
    return odd - definite, stated - odd, definite


@contextmanager
def _behind(write: Write) -> Iterator[Write]:
    """Writes in another thread while the next chunk is classified, and not in tiny row groups."""
    held: list[pa.Table] = []
    writing: deque[Future[None]] = deque()

    def flush() -> None:
        if writing:
            writing.pop().result()
        if held:
            writing.append(thread.submit(write, pa.concat_tables(held)))
            held.clear()

    def add(table: pa.Table) -> None:
        held.append(table)
        if sum(map(len, held)) >= _ROWS_PER_GROUP:
            flush()

    with ThreadPoolExecutor(1) as thread:
        yield add
        flush()
        flush()


@dataclass(frozen=True)
class _Job:
    """What a worker needs to prepare the criteria for itself."""

    key: str
    sources: tuple[Source, ...]
    foreign_files: tuple[str, ...]
    constants: Mapping[str, object]
    engine: str
    convert: Converter

    @classmethod
    def of(cls, criteria: Criteria, engine: str, convert: Converter) -> "_Job":
        if unnamed := [unit.name for unit in criteria.foreign if unit.file is None]:
            raise UsageError(f"workers can load the foreign unit `{unnamed[0]}` only from a .py file")
        files = tuple(dict.fromkeys(str(unit.file) for unit in criteria.foreign))
        sources = tuple(Source(source.name, source.text) for source in criteria.sources)
        return cls(uuid.uuid4().hex, sources, files, dict(criteria.constants), engine, convert)


_prepared = threading.local()


def _classify_in_worker(job: _Job, packed: pa.Buffer) -> _Classified:
    if getattr(_prepared, "key", None) != job.key:
        criteria = Criteria(job.sources, tuple(load_foreign(job.foreign_files)), job.constants).verified()
        _prepared.runner, _prepared.key = prepare(criteria.program, job.engine), job.key
    return _classify(_prepared.runner, job.convert, pa.ipc.open_stream(packed).read_all())


def _in_workers(
    job: _Job, chunks: Iterator[pa.Table], jobs: int | None, scheduler: str | None
) -> Generator[_Classified, None, None]:
    running: deque[Future[_Classified]] = deque()
    try:
        with open_pool(jobs, scheduler) as pool:
            for chunk in chunks:
                running.append(pool.submit(_classify_in_worker, job, _packed(chunk)))
                while len(running) > pool.size:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
    except WorkerLost as error:
        raise DTLError(f"classifying a part of the table {error}, again and again") from None


def _packed(chunk: pa.Table) -> pa.Buffer:
    """Pickling a slice would copy all of the table that it is cut from."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, chunk.schema) as stream:
        stream.write_table(chunk)
    return sink.getvalue()
