"""Loading gmsh, and borrowing it without disturbing the user's session."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

from dolfinx_enstrophy.errors import InputError

# A line of an options file: the name, and the first character of the value.
_OPTION = re.compile(r"^([\w.\[\]]+) = (.)(?!.*(?:\(read-only\)|do not change))", re.MULTILINE)
_KINDS = {'"': "String", "{": "Color"}


def load_gmsh() -> ModuleType:
    """Import gmsh, or raise an InputError that says what to install."""
    try:
        import gmsh
    except ImportError as error:
        raise InputError(f"This needs gmsh ({error}). Install it: pip install gmsh") from None
    except OSError as error:
        raise InputError(
            f"gmsh is installed but cannot load a system library ({error}). On Debian or Ubuntu: "
            "apt install libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"
        ) from None
    return gmsh


@contextmanager
def scratch_model() -> Iterator[ModuleType]:
    """Give the gmsh module, with an empty current model, default options and no printing.

    Afterwards the user's models and options are as they were, and gmsh is running only if it was
    before. This is not collective: use it on rank 0, and call `Domain.from_gmsh` inside it.
    """
    gmsh = load_gmsh()
    with ExitStack() as undo:
        if gmsh.isInitialized():
            folder = Path(undo.enter_context(TemporaryDirectory()))
            undo.enter_context(_model_of_our_own(gmsh, folder))
        else:
            gmsh.initialize(readConfigFiles=False, interruptible=False)
            undo.callback(gmsh.finalize)
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("General.AbortOnError", 2)
        yield gmsh


@contextmanager
def _model_of_our_own(gmsh: ModuleType, folder: Path) -> Iterator[None]:
    """Set aside the current model and the options of a running gmsh."""
    current = gmsh.model.getCurrent()
    terminal = gmsh.option.getNumber("General.Terminal")
    gmsh.option.setNumber("General.Terminal", 0)
    options = _changed_options(gmsh, folder)
    box = [[gmsh.option.getNumber(f"General.{end}{x}") for x in "XYZ"] for end in ("Min", "Max")]
    # gmsh.option.restoreDefaults() would also delete the user's configuration files.
    reset = folder / "reset.geo"
    reset.write_text("Delete Options;\n")
    gmsh.model.add(folder.name)
    try:
        gmsh.parser.parse(str(reset))
        yield
    finally:
        gmsh.model.setCurrent(folder.name)
        gmsh.model.remove()
        # The default mesh size follows one bounding box, that of the last model synchronised.
        gmsh.model.add(folder.name)
        gmsh.parser.parse(str(reset))
        for corner in box:
            gmsh.model.geo.addPoint(*corner)
        gmsh.model.geo.synchronize()
        gmsh.model.remove()
        if gmsh.model.getCurrent() != current:
            gmsh.model.setCurrent(current)
        for name, kind, value in options:
            getattr(gmsh.option, f"set{kind}")(name, *(value if kind == "Color" else [value]))
        gmsh.option.setNumber("General.Terminal", terminal)


def _changed_options(gmsh: ModuleType, folder: Path) -> list[tuple[str, str, tuple]]:
    """The name, kind and value of each option that is not at its default."""
    listing = folder / "changed.opt"
    gmsh.write(str(listing))
    lines = _OPTION.findall(listing.read_text(errors="replace"))
    kinds = {name: _KINDS.get(first, "Number") for name, first in lines}
    return [(name, kind, getattr(gmsh.option, f"get{kind}")(name)) for name, kind in kinds.items()]
