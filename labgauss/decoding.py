"""Text from outside: brought to UTF-8 from any encoding, and made fit to show."""

import codecs
import re

from labgauss.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
_UNIT_SIGNS = "°µ²³±·\u00a0".encode("cp1252")
_ASCII = bytes(range(128))
_HEAD = 4096


def to_utf8(data: bytes, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """The text as UTF-8, and a warning for whatever had to be guessed or left out."""
    warnings = []
    encoding = encoding or _wide_or_marked(data[:_HEAD])
    if encoding is None and not data.isascii():
        encoding = _guess(data)
        if encoding != "utf-8" and data.translate(None, _ASCII + _UNIT_SIGNS):
            warnings.append(f"the text was read as {encoding}. If names look odd, give --encoding.")
    if encoding is not None:
        try:
            text = data.decode(encoding, errors="replace")
        except (LookupError, ValueError) as error:
            raise InputError(
                f"--encoding {encoding!r} is unknown. Give one such as utf-8, cp1252 or cp932."
            ) from error
        if "\ufffd" in text:
            warnings.append(f"some bytes are not {encoding} text. They are shown as \ufffd.")
        data = text.lstrip("\ufeff").encode(errors="replace")
    if data.endswith(b"\0"):
        warnings.append("the file ends in zero bytes, so it may be cut off.")
    data = data.rstrip(b"\0\x1a")
    head = data[:_HEAD]
    if len(re.findall(rb"[\0-\x08\x0e-\x1f]", head)) > 4 + len(head) // 20:
        raise InputError("it is neither text nor a known binary format. Export the scan as CSV.")
    if b"\r\r\n" in head:  # Windows line ends, translated a second time
        data = data.replace(b"\r\r\n", b"\n")
    return (data if b"\n" in head else data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")), warnings


def printable(text: str) -> str:
    """The text on one line, without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _wide_or_marked(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 3:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess(data: bytes) -> str:
    sample = b"\n".join(line for line in data[: 2**20].splitlines() if not line.isascii())
    text = (sample or data).decode(errors="replace")
    if 2 * text.count("\ufffd") < len(text) - len(text.encode("ascii", errors="ignore")):
        return "utf-8"
    # A few accents say too little for statistics; whole words of high bytes are another script.
    if re.search(rb"[\x80-\xff]{4}", sample):
        import charset_normalizer

        if match := charset_normalizer.from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best():
            return match.encoding
    return "cp1252"
