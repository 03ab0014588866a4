"""A user's solver in the form in which it travels to the workers."""

import contextlib
import hashlib
import inspect
import textwrap
from dataclasses import dataclass, field

from sweep.capture.pickling import pickled_whole
from sweep.errors import InputError
from sweep.search.plugins.registry import Custom
from sweep.search.plugins.signatures import Signature, signature_of
from sweep.source_text import meaning_of


@dataclass(frozen=True)
class PackedSolver:
    """A solver's function, pickled with all of the user's code that it needs. No store keeps this."""

    name: str
    about: str
    signature: Signature
    timeout: float | None  # the seconds for which it may neither evaluate nor return
    code_digest: str  # of its own text, to notice an edit that did not raise its version
    pickled: bytes = field(repr=False)


def about(plugin: Custom) -> str:
    """Return the first line of a plug-in's docstring."""
    function = plugin.function
    return ((inspect.isfunction(function) and inspect.getdoc(function)) or "").partition("\n")[0]


def packed(solver: Custom) -> PackedSolver:
    """Return a solver ready to travel, or raise InputError if something that it uses cannot."""
    try:
        pickled = pickled_whole(solver.function)
    except Exception as error:  # whatever the user's objects and imports raise
        raise InputError(
            f"solver {solver.name} cannot be sent to the workers: {type(error).__name__}: {error}. "
            "Make that object inside the function"
        ) from None
    text = ""
    with contextlib.suppress(OSError, TypeError):
        text = textwrap.dedent(inspect.getsource(solver.function))
    digest = hashlib.sha256(meaning_of(text[max(text.find("def "), 0) :]).encode()).hexdigest()[:16]
    signature = signature_of("solver", solver.name, solver.function)
    return PackedSolver(solver.name, about(solver), signature, solver.timeout, digest, pickled)
