"""The `dolfinx-enstrophy` command.

A command runs on every rank and prints as if it were alone: `main` silences all but rank 0, and
turns InputError and SolverError into one message and an exit status.
"""

import logging
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from mpi4py import MPI

import click

from dolfinx_enstrophy import __version__
from dolfinx_enstrophy.cases import CASES
from dolfinx_enstrophy.cases.case import describe_parameters, parse_case
from dolfinx_enstrophy.convergence.command import converge_command
from dolfinx_enstrophy.errors import InputError, SolverError, require_choice
from dolfinx_enstrophy.io.folder import FirstFree, check_folder, read_run
from dolfinx_enstrophy.io.guards import writing
from dolfinx_enstrophy.io.schedule import Every
from dolfinx_enstrophy.settings import CHOICES
from dolfinx_enstrophy.simulation import Simulation
from dolfinx_enstrophy.stepping import Adaptive

WORLD = MPI.COMM_WORLD

#: The flags that choose the method: each is a keyword of `Simulation`, with its type and its help.
METHOD_FLAGS: dict[str, tuple[type, str]] = {
    "scheme": (str, "How the vorticity follows from the velocity"),
    "elements": (str, "The discrete complex"),
    "degree": (int, "The paper's k"),
    "formulation": (str, "Which of the equivalent systems is solved"),
    "integrator": (str, "The method in time"),
    "boundary_method": (str, "How the vorticity gets its boundary values"),
    "solver": (str, "The nonlinear solver"),
    "penalty": (float, "The paper's σ"),
    "reduced_penalty": (float, "The paper's σ̄"),
    "delta": (float, "The paper's δ"),
    "tolerance": (float, "That of each step's nonlinear solve"),
}


#: The flags for adaptive steps, and the keyword of `Adaptive` that each stands for.
ADAPTIVE_FLAGS = {
    "step_error": "error",
    "step_iterations": "iterations",
    "dt_min": "dt_min",
    "dt_max": "dt_max",
}


def method_flags[C: Callable](command: C) -> C:
    """Give a command the flags that choose the method. Those not given arrive as None."""
    for name, (kind, text) in reversed(METHOD_FLAGS.items()):
        values = f": {', '.join(CHOICES[name])}" if name in CHOICES else ""
        flag = f"--{name.replace('_', '-')}"
        command = click.option(flag, type=kind, help=f"{text}{values}.")(command)
    return command


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="dolfinx-enstrophy %(version)s")
def commands() -> None:
    """Energy- and enstrophy-stable finite elements for incompressible flow.

    Start with `dolfinx-enstrophy run kelvin-helmholtz --cells 12`. Put `mpiexec -n 2` before a
    command to run it in parallel. The exit status is 1 if a solve or a check fails, and 2 for bad
    input.
    """


@commands.command()
@click.argument("name", metavar="CASE")
@click.option("--cells", type=int, help="The resolution: cells along the case's main length.")
@click.option("--reynolds", type=float, help="The Reynolds number, or inf.")
@click.option("--dt", type=float, help="The time step.")
@click.option("--t-end", type=float, help="The end time.")
@click.option("--step-error", type=float, help="Adapt the step to this relative error in each.")
@click.option("--step-iterations", type=int, help="Adapt it to this many Newton iterations.")
@click.option("--dt-min", type=float, help="The shortest adaptive step.")
@click.option("--dt-max", type=float, help="The longest adaptive step.")
@click.option("--fixed-step", is_flag=True, help="Keep dt, in a case that would adapt it.")
@method_flags
@click.option(
    "--set", "assignments", metavar="NAME=VALUE", multiple=True, help="A case's parameter."
)
@click.option("--out", metavar="DIR", help="A new or empty folder. [default: runs/CASE, numbered]")
@click.option(
    "--fields",
    metavar="NAMES",
    default="velocity,vorticity",
    show_default=True,
    help="Which of velocity, vorticity and pressure to write for ParaView, or none.",
)
@click.option("--fields-every", type=float, metavar="T", help="The time between their snapshots.")
def run(
    name: str,
    assignments: Sequence[str],
    out: str | None,
    fields: str,
    fields_every: float | None,
    fixed_step: bool,
    **flags: Any,
) -> None:
    """Run a case. What is not given is as published."""
    require_choice("case", name, CASES)
    case = parse_case(CASES[name], assignments)
    given = {flag: value for flag, value in flags.items() if value is not None}
    control = {key: given.pop(flag) for flag, key in ADAPTIVE_FLAGS.items() if flag in given}
    setup = case.setup().changed(**given)
    adaptive = _adaptive(setup.adaptive, control, fixed_step)
    snapshots = None if fields_every is None else Every(time=fields_every)
    folder = FirstFree(Path("runs", name)) if out is None else out
    check_folder(folder, WORLD)  # before the mesh is made, which may take long
    flow = case.flow(setup.cells, setup.reynolds)
    simulation = Simulation(
        flow,
        dt=setup.dt,
        adaptive=adaptive,
        out=folder,
        fields=[] if fields == "none" else [field.strip() for field in fields.split(",")],
        fields_every=snapshots,
        monitors=case.monitors(),
        metadata={"case": name, "cells": setup.cells, "parameters": vars(case)},
        **vars(setup.settings),
    )
    click.echo(f"Running {name} in {simulation.out}")
    simulation.run(setup.t_end)

    history = simulation.history
    table = {}
    for law in ("energy", "enstrophy"):
        table[law] = f"{history[law][0]:.9g} -> {history[law][-1]:.9g}"
        table[f"largest {law} residual"] = f"{abs(history[f'{law}_residual']).max():.1e}"
    table |= {label: f"{value:.7g}" for label, value in case.report(simulation).items()}
    _print_table(f"Reached t = {simulation.t:g} at step {history['step'][-1]}.", table)
    click.echo(f"The history, fields and pictures are in {simulation.out}")


@commands.command()
def cases() -> None:
    """List the cases, their parameters and their running costs."""
    for name, kind in CASES.items():
        case = kind()
        flags = dict(vars(case.setup()))
        flags |= vars(flags.pop("settings"))
        if adaptive := flags.pop("adaptive"):
            flags |= {flag: getattr(adaptive, key) for flag, key in ADAPTIVE_FLAGS.items()}
        defaults = [
            f"--{flag.replace('_', '-')} {value:{'g' if isinstance(value, float) else ''}}"
            for flag, value in flags.items()
            if value is not None
        ]
        table = {
            "defaults": " ".join(defaults),
            "--set": ", ".join(describe_parameters(case)) or "no parameters",
            "cost": case.cost,
        }
        _print_table(f"{click.style(name, bold=True)}: {case.description}", table)


@commands.command()
@click.argument("folders", metavar="DIR...", nargs=-1, required=True, type=Path)
@click.option(
    "--out", metavar="FILE", type=Path, help="A new PNG. [default: comparison.png, numbered]"
)
def plot(folders: Sequence[Path], out: Path | None) -> None:
    """Draw the histories of runs in one picture."""
    with writing(WORLD):
        if WORLD.rank == 0:
            click.echo(f"The picture is {_compare(folders, out)}")


commands.add_command(method_flags(converge_command))


def _adaptive(default: Adaptive | None, given: dict[str, Any], fixed: bool) -> Adaptive | None:
    """The case's step control as the flags change it. A criterion replaces the case's own."""
    if fixed and given:
        raise InputError("--fixed-step contradicts the flags for adaptive steps. Keep one kind.")
    if fixed or not given:
        return None if fixed else default
    kept = dict(vars(default)) if default else {}
    if given.keys() & {"error", "iterations"}:
        kept |= {"error": None, "iterations": None}
    return Adaptive(**kept | given)


def _compare(folders: Sequence[Path], out: Path | None) -> Path:
    if out is not None and out.suffix.lower() != ".png":
        raise InputError(f"The picture is a PNG file, so its name must end in .png, unlike {out}.")
    names = [folder.resolve().name for folder in folders]
    labels = names if len(set(names)) == len(names) else map(str, folders)
    histories, monitors = zip(*map(read_run, folders), strict=True)

    from dolfinx_enstrophy.io.plots import as_png, history_figure

    columns = [name for of_run in monitors for name in of_run]
    picture = as_png(history_figure(dict(zip(labels, histories, strict=True)), columns))
    path = out or next(iter(FirstFree(Path("comparison.png"))))
    try:
        file = path.open("xb")
    except OSError as error:
        raise InputError(f"Cannot create {path}: {error.strerror}. Give another --out.") from None
    with file:
        file.write(picture)
    return path


def _print_table(title: str, rows: Mapping[str, str]) -> None:
    width = max(map(len, rows))
    click.echo("\n".join([title, *(f"  {label:{width}}  {text}" for label, text in rows.items())]))


class _Echo(logging.Handler):
    """Writes to whatever is standard error at the time, and so stays above a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr)


@contextmanager
def _one_voice() -> Iterator[None]:
    """Show the package's log, and only rank 0's standard output."""
    logger, handler = logging.getLogger("dolfinx_enstrophy"), _Echo()
    with ExitStack() as stack:
        if WORLD.rank == 0:
            stack.callback(logger.setLevel, logger.level)
            stack.callback(logger.removeHandler, handler)
            logger.setLevel(logging.INFO)
            logger.addHandler(handler)
        else:
            stack.enter_context(redirect_stdout(stack.enter_context(Path(os.devnull).open("w"))))
        yield


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    try:
        with _one_voice():
            return commands.main(arguments, "dolfinx-enstrophy", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        status, message = 2, error.format_message()
    except click.ClickException as error:
        status, message = error.exit_code, f"Error: {error.format_message()}"
    except InputError as error:
        status, message = 2, f"Error: {error}"
    except (SolverError, OSError) as error:
        status, message = 1, f"Error: {error}"
    except click.Abort:
        status, message = 130, "Interrupted."
    except Exception:
        if WORLD.size > 1:  # A fault of ours, perhaps on this rank alone: leave no rank waiting.
            traceback.print_exc()
            WORLD.Abort(1)
        raise
    if WORLD.rank == 0:
        click.echo(message, err=True)
    return status
