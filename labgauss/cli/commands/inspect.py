"""labgauss inspect: what is read from a data file."""

from pathlib import Path
from typing import Annotated

import typer

from labgauss.cli import options
from labgauss.cli.output import print_json, print_table, warn


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A data file.")],
    x: options.X = None,
    y: options.Y = None,
    sigma: options.Sigma = None,
    table: options.Table = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """Show what is read from a data file, and which columns would be analysed."""
    from labgauss.api.files import inspect

    found = inspect(file, x=x, y=y, sigma=sigma, table=table, decimal=decimal, encoding=encoding)
    if as_json:
        print_json(found.to_dict())
        return
    print(f"Format: {found.format}. Rows: {found.rows:,}.\n")
    if len(found.tables) > 1:
        tables = [
            [
                f"#{one.position}",
                one.name or "",
                f"{one.rows:,}",
                "yes" * (one.position == found.table),
            ]
            for one in found.tables
        ]
        print_table(["--table", "name", "rows", "shown"], tables, right="rlr")
        print()
    roles = {found.x: "axis", found.y: "signal", found.sigma: "sigma"}
    columns = [
        [
            f"#{column.position}",
            column.name or "",
            column.unit or "",
            roles.get(column.position, ""),
            *_summary(column.kind, [value for value in column.values if value is not None]),
        ]
        for column in found.columns
    ]
    headings = ["column", "name", "unit", "taken as", "numbers", "first", "last", "min", "max"]
    print_table(headings, columns, right="rlllrrrrr")
    warn(found.warnings)


def _summary(kind: str, numbers: list[float]) -> list[str]:
    if kind != "numbers" or not numbers:
        return [kind, "", "", "", ""]
    marks = (numbers[0], numbers[-1], min(numbers), max(numbers))
    return [f"{len(numbers):,}", *(f"{value:.6g}" for value in marks)]
