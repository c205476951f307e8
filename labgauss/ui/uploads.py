"""The data files dropped on the page. They wait in a private folder, and are only read as data."""

import secrets
from collections.abc import AsyncIterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from labgauss.errors import InputError

LARGEST_UPLOAD = 100_000_000
_KEPT = 8


class Uploads:
    """The last few files, each under a random name."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names: dict[str, str] = {}

    async def add(self, name: str, chunks: AsyncIterable[bytes]) -> str:
        """Store a file, and return the key to it."""
        if name.lower().endswith((".py", ".toml")):
            raise InputError(f"{name} is a script or a bench file. The page takes only data files.")
        key = secrets.token_hex(8)
        self._names[key] = name
        if len(self._names) > _KEPT:
            oldest = next(iter(self._names))
            del self._names[oldest]
            (self._folder / oldest).unlink(missing_ok=True)
        with (self._folder / key).open("wb") as file:
            async for chunk in chunks:
                file.write(chunk)
        return key

    def name(self, key: str) -> str:
        """What the user calls a file."""
        if key not in self._names:
            raise InputError("the console no longer has this file. Drop it in again.")
        return self._names[key]

    @contextmanager
    def reading(self, key: str) -> Iterator[Path]:
        """Where a file is. A complaint from the block calls it by the user's name."""
        name, path = self.name(key), self._folder / key
        try:
            yield path
        except InputError as error:
            error.args = (str(error).replace(str(path), name),)
            raise
