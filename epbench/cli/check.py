"""`epbench check`."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from epbench.checking.attempts import Counterexample
from epbench.checking.request import PROBLEMS, TIME_LIMIT, check_packed
from epbench.checking.result import Check
from epbench.cli import options
from epbench.errors import InputError, describe
from epbench.model.problem import CLASSES
from epbench.systems import command_line

if TYPE_CHECKING:
    from epbench.study.job import PackedMethod
    from epbench.study.worker import Worker


@click.command()
@click.option(
    "--method",
    "methods",
    multiple=True,
    required=True,
    metavar="NAME",
    help="The method, such as 'hieu3[k=4]'. Repeat it for more.",
)
@options.plugin
@click.option("--instance", metavar="NAME_OR_FILE", help="Run only this problem, and do not search.")
@click.option(
    "--converges",
    type=click.Choice(CLASSES[:-1]),
    metavar="CLASS",
    help=f"Test on this class, not on the one that the method claims. One of: {', '.join(CLASSES[:-1])}.",
)
@click.option("--seed", type=options.SEED, default=0, help="The seed of the random problems.")
@click.option("--problems", type=options.COUNT, default=PROBLEMS, help="How many random problems to try.")
@click.option(
    "--time-limit",
    type=options.POSITIVE,
    default=f"{TIME_LIMIT:g}",
    metavar="SECONDS",
    help="The time for the check of one method.",
)
@click.option("--out", type=options.FOLDER, default="epbench-check", help="Where to save a counterexample.")
def check(methods: tuple[str, ...], instance: str | None, out: Path, **chosen: Any) -> None:
    """Look for a counterexample to a method's claims.

    The exit code is 1 if one is found, 0 if none is found, and 2 if the method could not be checked.
    """
    from epbench.study.packing import open_instance, pack_instance, pack_method
    from epbench.study.worker import Worker

    packed = [pack_method(name) for name in methods]
    problem = pack_instance(open_instance(instance)).payload if instance else None
    replay_options = options.plugin_arguments()
    if chosen["converges"]:
        replay_options += ["--converges", chosen["converges"]]
    refuted = False
    with closing(Worker()) as worker:
        for method in packed:
            result = _check_in(worker, method, problem, chosen)
            click.echo(result)
            if result.counterexample and not instance:
                click.echo(_save(result, result.counterexample, out, replay_options))
            refuted |= result.refuted
    raise SystemExit(int(refuted))


def _check_in(worker: "Worker", method: "PackedMethod", problem: bytes | None, chosen: dict[str, Any]) -> Check:
    from epbench.study.short_check import SPARE_SECONDS
    from epbench.study.worker import Lost

    try:
        return worker.call(check_packed, method.payload, problem, chosen, seconds=chosen["time_limit"] + SPARE_SECONDS)
    except Lost as lost:
        raise InputError(f"{method.label} could not be checked: {lost}. Try it with `epbench solve`.") from None
    except InputError:
        raise
    except Exception as error:
        # A traceback would exit with 1, which means refuted.
        raise InputError(f"{method.label} could not be checked: {describe(error)}. Check its claims.") from None


def _save(result: Check, found: Counterexample, out: Path, replay_options: list[str]) -> str:
    from epbench.formats.problem_files import save
    from epbench.study.fingerprint import Fingerprint
    from epbench.text import slug

    # In place of the slug's own digest comes one that keeps a counterexample from replacing another.
    name = slug(result.method).rpartition("-")[0]
    stem = f"{name}-{Fingerprint((found.method, found.problem)).digest[:6]}"
    file = out / f"{stem}.json"
    notes = out / f"{stem}.txt"
    picture = out / f"{stem}.png"
    command = command_line(["epbench", "check", *replay_options, "--method", found.method, "--instance", str(file)])
    try:
        out.mkdir(parents=True, exist_ok=True)
        save(found.problem, file)
        notes.write_text(f"{result}\nTo replay it:\n{command}\n", encoding="utf-8")
        if found.sketch:
            from epbench.figures.counterexample import draw

            draw(found.sketch, found.method, found.claim == "overshoot", picture)
    except OSError as error:
        raise InputError(f"Cannot write to {out}: {error.strerror}. Choose another --out.") from None
    saved = f"{file}, with the picture {picture}" if found.sketch else str(file)
    return f"Saved as {saved}. To replay it:\n  {command}"
