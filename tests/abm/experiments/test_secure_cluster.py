"""Dask clusters with TLS, on loopback, and the recipes that docs/cluster.md gives for them."""

import operator
import os
import subprocess
import sys

import dask
import pandas as pd
import pytest
import yaml
from distributed import Client, LocalCluster, Security

from epilanes import abm
from epilanes.abm.experiments.workers import cluster as our_cluster
from epilanes.abm.experiments.workers.runner import run_one, workers_from
from support import BASE, ROOT

EXAMPLES = ROOT / "examples" / "cluster"
SWEEP = ["sweep", "village-mkole", "--vary", "disease.r0=3,6", "--replicates", "2"]
ON_LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "worker_dashboard_address": "127.0.0.1:0",
}


def start_cluster(**options):
    """Its worker is a thread of this process, so it has nothing to import."""
    return LocalCluster(
        processes=False,
        threads_per_worker=1,
        memory_limit=None,
        protocol="tls",
        security=True,
        silence_logs=100,
        **ON_LOOPBACK | options,
    )


@pytest.fixture(scope="module")
def cluster():
    with start_cluster(n_workers=1) as started:
        yield started


@pytest.fixture
def credentials(tmp_path):
    """Stores a key and its certificate, and applies the example's settings, which name them."""

    def use(security):
        (tmp_path / "dask.key").write_text(security.tls_client_key)
        (tmp_path / "dask.crt").write_text(security.tls_client_cert)
        settings = yaml.safe_load((EXAMPLES / "tls.yaml").read_text())["distributed"]["comm"]
        merged = dask.config.merge(dask.config.get("distributed.comm"), settings)
        return dask.config.set({"distributed.comm": merged})

    return use


def tasks_run(cluster):
    return cluster.workers[0].state.executed_count


def test_a_cluster_or_its_client_gives_the_local_results_and_stays_open(cluster):
    here = abm.run(BASE, 3)
    with Client(cluster, set_as_default=False) as client:
        for scheduler in (cluster, client):
            before = tasks_run(cluster)
            there = abm.run(BASE, 3, scheduler=scheduler)
            assert tasks_run(cluster) > before
            pd.testing.assert_frame_equal(there.summary, here.summary)
            assert there.lanes.identical(here.lanes)
        assert client.submit(operator.add, 1, 2).result() == 3
    with pytest.raises(abm.InputError, match="client is not running"):
        abm.run(BASE, 3, scheduler=client)


def test_a_command_takes_its_credentials_from_dasks_settings(cluster, credentials, epilanes):
    before = tasks_run(cluster)
    with credentials(cluster.security):
        epilanes(*SWEEP, "--scheduler", cluster.scheduler_address, "--out", "there")
    assert tasks_run(cluster) > before
    here = abm.sweep("village-mkole", {"disease.r0": [3, 6]}, 2)
    pd.testing.assert_frame_equal(abm.load_sweep("there").summary, here.summary)


def test_a_command_without_the_credentials_is_refused(
    cluster, credentials, epilanes, monkeypatch, tmp_path
):
    def error(address=cluster.scheduler_address):
        return epilanes(*SWEEP, "--scheduler", address, code=2)

    monkeypatch.setattr(our_cluster, "_CONNECT_SECONDS", 0.5)
    before, plain = tasks_run(cluster), cluster.scheduler_address.replace("tls:", "tcp:")
    assert "needs the cluster's certificate and key" in error()
    assert "with its tls:// or tcp://" in error(plain)
    with credentials(Security.temporary()):
        assert "refuses these credentials" in error()
        # The certificate is no secret. With it we trust the scheduler, which must still refuse us.
        with dask.config.set({"distributed.comm.tls.ca-file": cluster.security.tls_ca_file}):
            assert "refuses these credentials" in error()
        assert "Give a tls:// address" in error(plain)
        (tmp_path / "dask.key").unlink()
        assert "cannot be read" in error()
    assert tasks_run(cluster) == before


def test_a_cluster_without_workers_is_waited_for_and_a_closed_one_is_refused(capsys):
    with start_cluster(n_workers=0) as empty:
        assert run_one(abs, -1, workers_from(None, empty), lambda: empty.scale(1)) == 1
    assert capsys.readouterr().err.count("Waiting for workers to join") == 1
    with pytest.raises(abm.InputError, match="cluster is not running"):
        abm.run(BASE, 3, scheduler=empty)


@pytest.mark.parametrize("scheduler", [" ", 8786, LocalCluster])
def test_anything_else_as_a_scheduler_is_refused(scheduler):
    with pytest.raises(abm.InputError, match="or a Dask cluster or client"):
        abm.run(BASE, 3, scheduler=scheduler)


@pytest.mark.parametrize("address", ["ssl://127.0.0.1:1", "127.0.0.1:port", "tls://127.0.0.1"])
def test_an_address_of_the_wrong_form_is_refused(address):
    with pytest.raises(abm.InputError, match="An address looks like"):
        abm.run(BASE, 3, scheduler=address)


@pytest.mark.parametrize("name", ["slurm.py", "tls.yaml"])
def test_the_docs_show_the_examples_as_they_are(name):
    assert (EXAMPLES / name).read_text() in (ROOT / "docs" / "cluster.md").read_text("utf-8")


@pytest.mark.verify
@pytest.mark.skipif(sys.platform != "linux", reason="SLURM is for Linux.")
def test_the_slurm_example_runs_a_command_and_leaves_no_key(tmp_path):
    """Two shell scripts stand in for SLURM."""
    sbatch = """[ "$1" = --test-only ] && exit
        cp "$1" job.sh; setsid bash job.sh >job.log 2>&1 & echo $!"""
    for name, script in {"sbatch": sbatch, "scancel": 'kill -- "-$1"; touch cancelled'}.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{script}\n")
        (tmp_path / name).chmod(0o755)
    (home := tmp_path / "home").mkdir()
    here = abm.sweep("village-mkole", {"disease.r0": [3, 6]}, 2)
    variables = {
        "PATH": f"{tmp_path}:{os.environ['PATH']}",
        "HOME": str(home),
        "DASK_JOBQUEUE__SLURM__INTERFACE": "lo",
    }
    sizes = ["--jobs", "1", "--cores", "1", "--memory", "2GB"]
    command = [sys.executable, EXAMPLES / "slurm.py", *sizes, *SWEEP, "--out", "out"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | variables, check=True, timeout=300)
    pd.testing.assert_frame_equal(abm.load_sweep(tmp_path / "out").summary, here.summary)
    job = (tmp_path / "job.sh").read_text()
    assert "tls://127.0.0.1:" in job and ":8786" not in job and "PRIVATE KEY" not in job
    assert (tmp_path / "cancelled").exists()
    assert not list(home.glob(".dask-jobqueue*"))
