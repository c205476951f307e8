"""How much a data file may hold. Each limit is checked before the memory is spent."""

from labgauss.errors import InputError

LIMITS = {
    "bytes": 500_000_000,
    "unpacked bytes": 1_000_000_000,
    "rows": 10_000_000,
    "columns": 10_000,
    "cells": 125_000_000,
}


def check_limit(what: str, amount: int) -> None:
    """Refuse an amount beyond the limit of that name."""
    if amount > LIMITS[what]:
        raise InputError(
            f"it holds {amount:,} {what} or more, and the limit is {LIMITS[what]:,}. "
            "Save the one scan in a file of its own, or thin it out."
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too long, too wide or too large."""
    check_limit("rows", rows)
    check_limit("columns", columns)
    check_limit("cells", rows * columns)
