"""Run an epilanes command on SLURM, with a Dask cluster that only you can connect to."""

import argparse
import runpy
import signal
import subprocess
import sys

import dask
from dask_jobqueue import SLURMCluster

# Dask runs a web server even with no dashboard. This script gives that server no pages, and an
# address that other machines cannot reach.
LOOPBACK = "127.0.0.1:0"


def start_cluster(jobs: int, cores: int, memory: str, walltime: str) -> SLURMCluster:
    """Start a scheduler on this machine, and submit jobs that each have `cores` and `memory`."""
    dask.config.set({"distributed.scheduler.http.routes": []})
    cluster = SLURMCluster(
        cores=cores,
        processes=cores,
        memory=memory,
        walltime=walltime,
        security=True,  # use TLS, with a new key that only you can read
        shared_temp_directory="~",  # the jobs read the key from your home folder
        scheduler_options={"port": 0, "dashboard": False, "dashboard_address": LOOPBACK},
        worker_extra_args=["--no-dashboard", "--dashboard-address", LOOPBACK],
        job_script_prologue=["export DASK_DISTRIBUTED__WORKER__HTTP__ROUTES='[]'"],
    )
    if subprocess.run(["sbatch", "--test-only"], input=cluster.job_script(), text=True).returncode:
        cluster.close()
        sys.exit("SLURM refuses these jobs. Check the partition, account, cores and memory.")
    cluster.scale(jobs=jobs)
    return cluster


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=4)
    parser.add_argument("--cores", type=int, default=32, help="for each job")
    parser.add_argument("--memory", default="64GB", help="for each job")
    parser.add_argument("--walltime", default="02:00:00")
    parser.add_argument("command", nargs=argparse.PARSER, help="such as: sweep SCENARIO ...")
    asked = parser.parse_args()
    for how in (signal.SIGTERM, signal.SIGHUP):  # make these signals cancel the jobs, like Ctrl-C
        signal.signal(how, signal.default_int_handler)
    with start_cluster(asked.jobs, asked.cores, asked.memory, asked.walltime) as cluster:
        key, certificate = cluster.security.tls_client_key, cluster.security.tls_client_cert
        dask.config.set({"distributed.comm.tls.ca-file": certificate})
        dask.config.set({"distributed.comm.tls.client": {"cert": certificate, "key": key}})
        sys.argv[1:] = [*asked.command, "--scheduler", cluster.scheduler_address]
        runpy.run_module("epilanes", run_name="__main__")
