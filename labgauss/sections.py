"""Validated tables of keys and values, as in a bench file or `--set`, with one-line errors."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from labgauss.errors import InputError, unknown


class Section(BaseModel):
    """A frozen table that refuses unknown keys and suggests the nearest known one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            for key in table:
                if key not in cls.model_fields:
                    raise unknown("key", str(key), cls.model_fields)
        return table

    @classmethod
    def read(cls, table: object, where: str) -> Self:
        """Validate what a person wrote. `where` names the table in an error."""
        try:
            return cls.model_validate(table)
        except ValidationError as failure:
            error = failure.errors()[0]
            place = " ".join(filter(None, [where, ".".join(map(str, error["loc"]))]))
            if error["type"] == "value_error":
                raise InputError(f"{place}: {error['ctx']['error']}") from None
            if error["type"] == "missing":
                raise InputError(f"{place} is missing.") from None
            demand = "should be a table" if error["type"] == "model_type" else error["msg"]
            demand = demand.removeprefix("Input ")
            raise InputError(f"{place}: {error['input']!r} {demand}.") from None

    def but(self, **values: object) -> Self:
        """A copy with some values replaced. They are not validated."""
        return self.model_copy(update=values)
