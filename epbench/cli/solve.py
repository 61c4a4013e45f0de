"""`epbench solve`."""

from contextlib import closing
from typing import Any

import click

from epbench.cli import options
from epbench.running.driver import DEFAULT_SOLVES
from epbench.running.outcome import Status
from epbench.running.run import summary


@click.command()
@click.option("--instance", "instances", multiple=True, required=True, metavar="NAME_OR_FILE", help="The problem.")
@click.option(
    "--method", "methods", multiple=True, required=True, metavar="NAME", help="The method, such as 'hieu3[k=4]'."
)
@options.plugin
@click.option("--tol", type=options.TOLERANCE, help="The error to reach, relative to the start.  [default: 0.0001]")
@options.stop
@options.max_iter
@options.starts
@click.option("--max-solves", type=options.COUNT, help="The limit on solves.  [default: 100000]")
@click.option("--time-limit", type=options.POSITIVE, default=60, metavar="SECONDS", help="The time for each run.")
def solve(instances: tuple[str, ...], methods: tuple[str, ...], **limits: Any) -> None:
    """Run a method on a problem, and print the result.

    The exit code is 0 if the run is solved or meets the rule of --stop. With --tol 0, it is 0 if the run makes all
    the iterations of --max-iter. Otherwise it is 1.
    """
    from threadpoolctl import threadpool_limits

    from epbench.analysis.caveats import uneven_stops
    from epbench.measuring.meter import Meter
    from epbench.measuring.metrics import Metrics
    from epbench.results.labels import instance_label
    from epbench.study.job import Job
    from epbench.study.packing import pack_instance, pack_method
    from epbench.study.study_file import Limits
    from epbench.study.worker import Worker

    if limits["tol"] is None and not limits["stop"]:
        limits["tol"] = 1e-4
    limits["max_solves"] = limits["max_solves"] or max(DEFAULT_SOLVES, 1000 * (limits["max_iter"] or 0))
    study = Limits(**options.given(**limits)).study(methods, instances)
    packed, settings, records = list(map(pack_method, study.methods)), study.settings, []
    with threadpool_limits(1):
        opened = [case.open() for case in study.instances]
    for each in opened:
        Metrics(each.problem, Meter(each.problem), settings.stop)
    with closing(Worker()) as worker:
        for case, instance in zip(study.instances, map(pack_instance, opened), strict=True):
            for method in packed:
                run = worker.run(job := Job(method, instance, 0, settings))
                records.append(record := job.record(run))
                record.instance_label = case.label
                click.echo(summary(run, method.shown or method.label, instance_label(record)))
    for caveat in uneven_stops(records):
        click.echo(f"Caution: {caveat}")
    fixed = settings.max_iter and not settings.tol and not settings.stop
    wanted = (Status.BUDGET,) if fixed else (Status.SOLVED, Status.STOPPED)
    raise SystemExit(0 if all(record.status in wanted for record in records) else 1)
