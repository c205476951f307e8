"""What every driver on a VISA link does: identify, drain errors, and check each setting."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

from labgauss.errors import InstrumentError
from labgauss.instruments.settings import Role
from labgauss.units import NUMBER, Dimension
from labgauss_drivers.link import Link, VisaOptions, finite
from labgauss_drivers.options import confirmed, filled_in

OptionsT = TypeVar("OptionsT", bound=VisaOptions)

_LONGEST_QUEUE = 40


def queued_error(reply: str) -> str | None:
    """The entry of an error queue, such as `-222,"Data out of range"`, or None for code 0."""
    return reply if int(reply.partition(",")[0]) else None


def drained(next_error: Callable[[], str | None]) -> list[str]:
    """Every entry of an error queue."""
    errors: list[str] = []
    while len(errors) < _LONGEST_QUEUE and (error := next_error()):
        errors.append(error)
    return errors


def refusal(errors: list[str], after: str) -> InstrumentError:
    """The error for what an instrument reported."""
    return InstrumentError(
        f"the instrument reports {' and '.join(dict.fromkeys(errors))[:200]} after {after[:80]}. "
        "Look it up in the instrument's manual."
    )


class VisaInstrument(ABC, Generic[OptionsT]):
    """The defaults are SCPI's."""

    model: str
    identity_query = "*IDN?"
    identity_pattern: str | None = None  # by default the model
    error_query = "SYST:ERR?"
    send_end = "\n"
    reply_end = "\n"
    baud_rate = 9600

    def __init__(self, role: Role, options: OptionsT) -> None:
        self.options = options
        self.link = Link(options, self.send_end, self.reply_end, self.baud_rate)

    @property
    def address(self) -> str:
        return filled_in(self.options.address)

    def open(self) -> str:
        self.link.open()
        identity = self.identify()
        drained(self.next_error)  # they are an earlier user's
        self.make_safe()
        self.prepare()
        return identity

    def identify(self) -> str:
        """Make sure of the model before anything is set."""
        pattern = self.identity_pattern or re.escape(self.model)
        return self.link.synchronise(self.identity_query, pattern, self.error_query, self.model)

    def prepare(self) -> None:
        """Set what stays the same for a whole run. The outputs are off."""

    @abstractmethod
    def make_safe(self) -> None: ...

    def close(self) -> None:
        self.link.close()

    def next_error(self) -> str | None:
        """The oldest error that the instrument holds, which it then forgets."""
        return self.link.ask(self.error_query, queued_error)

    def check(self, after: str) -> None:
        """Raise if the instrument holds an error."""
        if errors := drained(self.next_error):
            raise refusal(errors, after)

    def send(self, *commands: str) -> None:
        """Send each command, and check that it was accepted."""
        for command in commands:
            self.link.write(command)
            self.check(command)

    def spell(self, header: str, value: float) -> tuple[str, str]:
        """The command that sets a value, and the query that reads it."""
        return f"{header} {value:.15g}", f"{header}?"

    def set(
        self, header: str, value: float, tolerance: float = 0.0, dimension: Dimension = NUMBER
    ) -> float:
        """Set a number, check for errors, and return the number as read back."""
        command, query = self.spell(header, value)
        self.send(command)
        return confirmed(header, value, self.link.ask(query, finite), tolerance, dimension)

    def force(self, header: str, value: float) -> None:
        """Set a number for safety's sake: only the read-back counts, whatever errors are queued."""
        command, query = self.spell(header, value)
        self.link.write(command)
        confirmed(header, value, self.link.ask(query, finite))
