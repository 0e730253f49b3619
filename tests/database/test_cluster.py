"""On a real Dask cluster on loopback, with workers in processes of their own."""

import logging
import os
import signal
import socket

import numpy as np
import pytest

from dtl.database import cluster as cluster_module
from dtl.database.classifying import batch
from dtl.database.measuring import measure_table
from dtl.errors import InputError

distributed = pytest.importorskip("distributed")


def start(workers, allowed_failures=3):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.CRITICAL,
        scheduler_kwargs={
            "allowed_failures": allowed_failures,
            "dashboard": False,
            "dashboard_address": "127.0.0.1:0",
        },
    )


def killer(cluster, killed):
    """A progress function that kills one worker, once the run is under way."""

    def progress(done, total):
        if done and not killed:
            assert done < total
            killed.append(cluster.workers[0].pid)
            os.kill(killed[0], signal.SIGKILL)

    return progress


def test_both_commands_survive_a_killed_worker(tmp_path, write_ecg, criteria, cli):
    rates = list(range(50, 74))
    for rate in rates:
        write_ecg(tmp_path / "ecgs" / f"r{rate}", rate)
    with start(2) as cluster:
        address, killed = cluster.scheduler_address, []
        table = tmp_path / "table.parquet"
        run = measure_table(tmp_path / "ecgs", table, scheduler=address, progress=killer(cluster, killed))
        assert (len(killed), run.rows, run.failed) == (1, 24, 0)

        many, killed = {"heart_rate": np.tile(rates, 100)}, []
        cluster.wait_for_workers(2)
        run = batch(many, criteria, engine="interpreter", scheduler=address, progress=killer(cluster, killed))
        assert (len(killed), run.table) == (1, batch(many, criteria).table)

        done = cli("batch", table, "--criteria", criteria, "-o", tmp_path / "r.csv", "--scheduler", address)
        assert ["SBRAD", "10"] in [line.split()[:2] for line in done.out.splitlines()]


def test_a_record_that_kills_workers_is_a_row(tmp_path, write_ecg, cli, poison):
    """It costs two workers, so the third keeps the test independent of how soon Dask replaces them."""
    records = [write_ecg(tmp_path / name) for name in ("poison", "sound")]
    with start(3, allowed_failures=0) as cluster:
        done = cli("measure", *records, "-o", tmp_path / "t.csv", "--scheduler", cluster.scheduler_address)
    assert "2 records, 1 failed.\n  poison: measuring it crashed the worker" in done.out


def test_a_cluster_without_workers_is_an_error_and_no_wait_without_end(criteria, monkeypatch):
    monkeypatch.setattr(cluster_module, "IDLE_SECONDS", 0.2)
    with start(0) as cluster, pytest.raises(InputError, match="no worker"):
        batch({"age": [1]}, criteria, scheduler=cluster.scheduler_address)


def test_a_scheduler_that_does_not_answer(criteria, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved, pytest.raises(InputError, match="no Dask scheduler"):
        reserved.bind(("127.0.0.1", 0))
        batch({"age": [1]}, criteria, scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
