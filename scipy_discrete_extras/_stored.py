"""The version of the pickle format, which every stored law and fit carries."""

FORMAT = 1


def require_known(version: int) -> None:
    """Refuse a pickle that a later release wrote."""
    if version > FORMAT:
        raise ValueError(
            f"this pickle has format {version}, and this release of scipy_discrete_extras "
            f"reads formats up to {FORMAT}: upgrade the package"
        )
