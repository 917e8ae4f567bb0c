"""Complete a law's docstring from what it declares."""

import inspect
from collections.abc import Sequence

from .._sampling.method import Method
from .._shapes import Shape

_SECTIONS = ("See Also", "Notes", "References", "Examples")


def complete(written: str, domain: Sequence[Shape], generators: Sequence[Method]) -> str:
    """Insert the shapes' ranges and the list of generators before the first section."""
    written = inspect.cleandoc(written)
    found = (written.find(f"\n{title}\n---") for title in _SECTIONS)
    cut = min((position for position in found if position >= 0), default=len(written))
    lines = [written[:cut].rstrip(), "", "Generators, for ``rvs(method=...)``:", ""]
    lines += [f'- ``"{m.name}"``{": " if m.source else ""}{m.source}' for m in generators]
    if domain:
        lines += ["", "Parameters", "----------"]
    for shape in domain:
        lines += [f"{shape.name} : array_like", f"    Must be {shape.describe()}."]
    return "\n".join([*lines, written[cut:]])
