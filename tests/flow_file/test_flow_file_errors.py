"""A wrong file gets one message with the file, the key and the remedy, and leaves no folder."""

import inspect
from pathlib import Path

import pytest
from sample_files import CHANNEL, PIPE, edited, save_channel, saved

import dolfinx_enstrophy as de
from dolfinx_enstrophy.cli import main
from dolfinx_enstrophy.flow import Condition
from dolfinx_enstrophy.flow_file import mesh_table, physics, run_table, scalars_table


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refusal(capsys, *arguments):
    assert main(["run", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert not Path("runs").exists()
    return line


def added(table, line):
    return f"[{table}]", f"[{table}]\n{line}"


def on_top(condition):
    return 'top = "no-slip"', f"top = {condition}"


def force(text):
    return added("flow", f'terms = [{{ type = "force", function = [0, "{text}"] }}]')


def term(keys):
    return added("flow", f"terms = [{{ {keys} }}]")


def scalar(lines, name="T"):
    return "[run]", f"[scalars.{name}]\n{lines}\n[run]"


INLET = 'velocity = ["4 * peak * y * (1 - y)", 0]'
WRONG = [
    (("[output]", "[outputs]"), "outputs", 'Did you mean "output"'),
    (("viscosity", "Viscocity"), "flow.Viscocity", 'Did you mean "viscosity"'),
    (("viscosity", "nu"), "flow.nu", "the dynamic one"),
    (("viscosity = 0.3", ""), "flow.viscosity", "missing"),
    (("0.3", "-0.3"), "flow.viscosity", "positive"),
    (("0.3", "nan"), "flow.viscosity", "finite"),
    (("0.3", "true"), "flow.viscosity", "must be a number"),
    (("0.3", '"x"'), "flow.viscosity", "'x' is unknown"),
    (("0.3", '"?"'), 'Fill in each "?"', "flow.viscosity"),
    (added("flow", "reynolds = 5"), "flow.reynolds", "does not go with"),
    (added("flow", "dt = 5"), "flow.dt", "belongs in [run]"),
    (added("flow", 'forcing = ["log(x - 1)", 0]'), "flow.forcing", "NaN"),
    (added("flow", "forcing = 1"), "flow.forcing", "list of 2"),
    (added("flow", 'terms = [{ type = "darg" }]'), "flow.terms[0].type", 'Did you mean "drag"'),
    (added("flow", 'terms = [{ type = "drag" }]'), "flow.terms[0].rate", "missing"),
    (added("flow", 'terms = [{ type = "drag", rate = "x-1" }]'), "flow.terms[0].rate", "below 0"),
    (term('type = "coriolis", f = [0, 0, 1]'), "flow.terms[0].f", "must be a number"),
    (term('type = "coriolis", f = "t"'), "flow.terms[0].f", "cannot change in time"),
    (term('type = "random-forcing", wavenumber = 4, rate = "x"'), "flow.terms[0].rate", "unknown"),
    (
        term('type = "random-forcing", wavenumber = 99, rate = 1'),
        "flow.terms[0].wavenumber",
        "coarse",
    ),
    (scalar("initial = 1"), "scalars.T.diffusivity", "missing"),
    (scalar("diffusivity = -1"), "scalars.T.diffusivity", "positive"),
    (scalar("diffusivity = 1\nbouyancy = [0, 1]"), "scalars.T.bouyancy", 'mean "buoyancy"'),
    (scalar("diffusivity = 1\nbuoyancy = [0, 0, 1]"), "scalars.T.buoyancy", "list of 2"),
    (scalar("diffusivity = 1\nboundaries.tpo = 1"), "scalars.T.boundaries.tpo", 'mean "top"'),
    (scalar("diffusivity = 1\nboundaries.top.flx = 1"), "scalars.T.boundaries.top.flx", '"flux"'),
    (scalar('diffusivity = 1\nsource = "log(x - 1)"'), "scalars.T.source", "NaN"),
    (scalar("diffusivity = 1", "energy"), "scalars.energy", "is taken"),
    (force("floor(u)"), "flow.terms[0].function[1]", "flow.forcing"),
    (force("u * log(x - 1)"), "flow.terms[0].function[1]", "NaN"),
    (force("u" + "+u" * 81), "flow.terms[0].function[1]", "at most 80 operations"),
    (("[[0, 2]", "[[0, 1e40]"), "mesh.box", "cell"),
    (force("u / 0"), "flow.terms[0].function[1]", "zero"),
    (('initial = ["4 * peak * y * (1 - y)", 0]', 'initial = "Stoke"'), "flow.initial", "mean"),
    (("peak = 1.5", "peak = 1.5\nidle = 1"), "parameters.idle", "No expression uses"),
    (("peak = 1.5", "peak = 1.5\nt = 1"), "parameters.t", "has a meaning"),
    (("cells = [4, 3]", "cells = 2.5"), "mesh.cells", "whole"),
    (("cells = [4, 3]", "cells = 0"), "mesh.cells", "cells"),
    (added("mesh", "scale = 2"), "mesh.scale", "does not go with mesh.box"),
    (added("mesh", 'periodic = "q"'), "mesh.periodic", "'q'"),
    (("top =", "tpo ="), "boundaries.tpo", 'Did you mean "top"'),
    (('top = "no-slip"', ""), "boundaries", "none on 'top'"),
    (on_top('"noslip"'), "boundaries.top", 'Did you mean "no-slip"'),
    (on_top("[1, 0]"), "boundaries.top", "Choose from: no-slip"),
    (on_top('"dirichlet"'), "boundaries.top.velocity", "missing"),
    (on_top('{ typ = "slip" }'), "boundaries.top.typ", 'Did you mean "type"'),
    (on_top('{ type = "no-slip", velocity = [1, 0] }'), "boundaries.top.velocity", "takes no"),
    (on_top('{ type = "slip", friction = -1 }'), "boundaries.top.friction", "zero or more"),
    (("pressure", "presure"), "boundaries.right.presure", 'Did you mean "pressure"'),
    (("= 100", '= "log(y - 0.5)"'), "boundaries.right.pressure", "NaN"),
    ((INLET, "velocity = [1, 0, 0]"), "boundaries.left.velocity", "mesh is 2D"),
    ((INLET, 'velocity = ["z", 0]'), "boundaries.left.velocity[0]", "'z' is unknown"),
    ((INLET, 'velocity = ["peek", 0]'), "boundaries.left.velocity[0]", "Did you mean 'peak'"),
    ((INLET, 'velocity = ["sqrt(y - 1)", 0]'), "boundaries.left.velocity", "NaN"),
    (("t_end = 0.2", ""), "run.t_end", "steady = true"),
    (("t_end = 0.2", "t_end = -1"), "run.t_end", "in the past"),
    (("t_end = 0.2", "t_end = 1e9"), "run.t_end", "steps away"),
    (("t_end", "t-end"), "run.t-end", 'Did you mean "t_end"'),
    (added("run", "steady = true"), "run.steady", "does not go with run.t_end"),
    (added("run", 'restart = "no"'), "run.restart", "true or false"),
    (added("run", 'start = "nowhere"'), "run.start", "nowhere"),
    (added("run", 'scheme = "upwnd"'), "run.scheme", 'Did you mean "upwind"'),
    (added("run", 'penalty = "locl"'), "run.penalty", 'Did you mean "local"'),
    (added("run", "degree = 0"), "run.degree", "from 1"),
    (added("run", 'fields = ["presure"]'), "run.fields[0]", 'Did you mean "pressure"'),
    (added("run", "fields_every = { step = 2 }"), "run.fields_every.step", 'mean "steps"'),
    (added("run", "adaptive = { error = 2 }"), "run.adaptive.error", "below 1"),
    (added("run", "monitors = {}"), "run.monitors", "[output]"),
    (added("run", 'petsc_options.pc_type = "python"'), "run.petsc_options.pc_type", "no Python"),
    (added("run", 'petsc_options.ksp_view = ":a"'), "run.petsc_options.ksp_view", "true"),
    (added("run", 'petsc_options.ksp_type = "gmers"'), "run.petsc_options", "gmers"),
    (('["bottom"]', '["botom"]'), "output.forces[0]", 'Did you mean "bottom"'),
    (('["right"]', '["right", "right"]'), "output.fluxes[1]", "twice"),
    (("[1.1, 0.5]", "[1.1]"), "output.probes.middle", "2 coordinates"),
    (("[1.1, 0.5]", "[11, 5]"), "output.probes.middle", "not in the domain"),
    (("0.3", "0,3"), "This is not valid TOML", "decimals with a point"),
    (("0.3", ".3"), "This is not valid TOML", "each side of its point"),
    (("0.3", "1/3"), "This is not valid TOML", "expressions in quotes"),
    (on_top("“no-slip”"), "This is not valid TOML", "straight quotes"),
    (("top =", "côté ="), "This is not valid TOML", "name in quotes"),
    (added("run", "dt = 1"), "This is not valid TOML", "each key and each table once"),
]


@pytest.mark.parametrize(("change", "key", "remedy"), WRONG, ids=[it[1] for it in WRONG])
def test_a_wrong_key_name_type_or_expression_is_named(capsys, change, key, remedy):
    line = refusal(capsys, saved(CHANNEL, change))
    assert line.startswith(f"Error: channel.toml: {key}: ")
    assert remedy in line


def test_a_wrong_mesh_or_group_is_named(capsys):
    save_channel("maillages/canal à plat.msh")
    for change, expected in (
        (("plat.msh", "plot.msh"), "mesh.file: Cannot read the mesh file"),
        (("maillages/", "maillages\\t"), "mesh.file: This must be a path"),
        (("maillages/", "maillages\\"), "Write a path with /"),
        (added("mesh", 'fluid = "fluide"'), 'mesh.fluid: The mesh has no group "fluide". Did you'),
        (added("mesh", 'fluid = "entrée"'), "mesh.fluid: `fluid` takes groups of surfaces"),
        (added("mesh", "plates = [1.5]"), "mesh.plates[0]: This must be the name"),
        (('"entrée" =', "entree ="), 'Did you mean "entrée"?'),
    ):
        assert expected in refusal(capsys, saved(PIPE, change))
    assert "init" in refusal(capsys, "maillages/canal à plat.msh")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--set", "peek=1"], 'Did you mean "peak"'),
        (["--set", "peak=big"], "parameters.peak"),
        (["--reynolds", "5"], "--reynolds stands for this key"),
        (["--steady", "--t-end", "1"], "contradicts"),
        (["--restart", "--overwrite"], "contradicts"),
        (["--scheme", "best"], "Unknown scheme"),
        (["--restart"], "no checkpoint in runs/channel"),
    ],
)
def test_a_flag_that_does_not_suit_the_file_is_refused(capsys, flags, cause):
    assert cause in refusal(capsys, saved(CHANNEL), *flags)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        ("", "mesh: This key is missing"),
        ("#" * 10**6 + "\n", "at most 1,000,000 bytes"),
        ("a = " + "[" * 10**4, "nested more than 12"),
        ("a" + ".a" * 2000 + " = 1", "nested more than 12"),
        (edited(CHANNEL, ("0.3", "9" * 5000)), "not valid TOML"),
    ],
    ids=lambda value: str(value)[:10],
)
def test_a_file_past_the_limits_is_refused(capsys, content, cause):
    if content is not None:
        saved(content)
    assert cause in refusal(capsys, "channel.toml")


def test_the_file_has_a_key_for_every_keyword_and_a_type_for_every_condition_and_term():
    def keywords(function):
        return set(inspect.signature(function).parameters)

    assert keywords(de.Simulation) - {"flow", "monitors"} == {*run_table.KEYS} - {"t_end", "steady"}
    assert keywords(de.Flow) - {"domain", "boundaries", "scalars"} == {*physics.KEYS}
    assert keywords(de.Scalar) == {*scalars_table.KEYS}
    of_meshes = keywords(de.Domain.from_file) | keywords(de.Domain.box)
    of_meshes |= keywords(de.Domain.sphere)
    assert of_meshes - {"path", "bounds", "comm"} == {*mesh_table.KEYS} - {"file", "box", "sphere"}
    classes = [it for it in map(vars(de).get, de.__all__) if inspect.isclass(it)]
    assert {it for it in classes if issubclass(it, Condition)} == {*physics.CONDITIONS.values()}
    assert {it for it in classes if issubclass(it, de.terms.Term)} == {*physics.TERMS.values()}
