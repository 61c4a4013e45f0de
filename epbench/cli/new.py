"""`epbench new`."""

import os
from pathlib import Path

import click

from epbench.cli import options
from epbench.errors import InputError
from epbench.systems import command_line

STARTER = Path(__file__).parents[1] / "starter"
FILES = ("method.py", "study.toml")


@click.command()
@click.argument("folder", type=options.FOLDER)
def new(folder: Path) -> None:
    """Write an example method and study into FOLDER."""
    from epbench.reporting.folder import create_files

    taken = [str(folder / name) for name in FILES if os.path.lexists(folder / name)]
    if taken:
        raise InputError(f"{' and '.join(taken)} would be replaced. Choose another folder.")
    create_files(folder, {name: (STARTER / name).read_bytes() for name in FILES})
    click.echo(f"Wrote {' and '.join(FILES)} to {folder}. Edit them, or run them as they are:")
    click.echo("  " + command_line(["epbench", "paper", folder / "study.toml"]))
