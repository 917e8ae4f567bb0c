"""The package's laws by name. Each law adds itself."""

from typing import Any, TypeVar

AnyLaw = TypeVar("AnyLaw")

LAWS: dict[str, Any] = {}


def register(law: AnyLaw) -> AnyLaw:
    """Add `law` under its name, and return it."""
    LAWS[law.name] = law  # type: ignore[attr-defined]
    return law


def lookup(name: str) -> Any:
    """Return the law called `name`."""
    return LAWS[name]
