"""What the name and the unit of a column say about it."""

import re
import unicodedata
from collections.abc import Iterable
from enum import Enum, auto
from functools import lru_cache


class Meaning(Enum):
    """What a column holds, as far as its heading tells."""

    SIGMA = auto()
    XI = auto()
    SETTING = auto()  # a knob that ξ is proportional to
    MONITOR = auto()  # recorded on the side
    SIGNAL = auto()
    TIME = auto()
    INDEX = auto()
    ABSCISSA = auto()  # some other quantity that is commonly swept
    UNKNOWN = auto()


_COUNTS = r"counts?|cts|cnts?|photons?|photocounts?|clicks"

# The first pattern that matches the words of a name gives its meaning.
_MEANINGS = {
    Meaning.SIGMA: r"\b(sigma|σ|[xy]?err(ors?)?|std|stde?v|stderr|sd|sem|unc|uncertainty|esd"
    r"|deviation|fehler)\b|^(d|δ) ?(y|signal|counts)$|^se$",
    Meaning.XI: r"\b(xi|ξ|ell|trials?|divisor)\b(?! (time|counts?)\b)|^(l|(test )?factor( l)?)$",
    Meaning.SETTING: r"\b(gdd|gvd|chirp|(phi|φ) ?(2|′′|'')|dispersion|stage|position|pos|slope"
    r"|ramp)(?!\w)",
    Meaning.MONITOR: r"\b(ref|reference|monitor|mon|dark|background|bg|bkg|baseline|temp\w*|laser"
    r"|pressure|humidity|shots|encoded|flag|status|fit|model|theory|sweep|repeat|run|gain)\b"
    r"(?! (corr|sub|free))",
    Meaning.SIGNAL: rf"\b(signal|sig|{_COUNTS}|population|pop|fluo\w*|intensity|pmt|apd|spcm"
    r"|detector|det|photodiode|probability|yield|lock ?in|cps)\b|^y$",
    Meaning.TIME: r"\b(time|timestamp|epoch|date|datetime|elapsed|seconds?|zeit)\b|^t$",
    Meaning.INDEX: r"^(index|idx|i|n|no|nr|num|number|id|row|step|iteration|sequence|pixel"
    r"|(point|pt|sample|shot|row|step) (no|nr|number|index)|point|pt|unnamed 0|x value|#)$",
    Meaning.ABSCISSA: r"^x( axis| data)?$|\b(wavelength|wavenumber|frequency|delay|set|setpoint)\b",
}
_FILLER = {"y", "of", "the", "standard", "dev", "mean", "stat", "bar", "signal", "d", "δ", "1"}

PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "c": -2, "k": 3, "M": 6, "G": 9}
_SYMBOL = rf"[{''.join(PREFIXES)}T]?(?:s|m|V|A|W|Hz|K|Pa|bar|eV|J|T|g|l|L|N|Ω|rad)"
_SPELLED = (
    r"(?i:(?:nano|micro|milli|kilo)?(?:volts?|amp(?:ere)?s?|sec(?:ond)?s?|watts?|met(?:er|re)s?"
    rf"|ohms?)|{_COUNTS}|k?cps|a\.? ?u\.?|arb\.?(?: ?u(?:nits?)?\.?)?|deg(?:rees?)?(?: ?C)?|°[CF]?"
    r"|dB[mV]?|%|min|h|steps?|px|ppm|OD|adu|none|unitless|dimensionless|sequence)"
)
_FACTOR = rf"(?:{_SYMBOL}|{_SPELLED})(?:(?:\^|\*\*)?[-−]?\d)?"
_UNIT = re.compile(rf"(?:1 ?/ ?)?{_FACTOR}(?: ?[/*·] ?{_FACTOR}){{0,3}}")
_BRACKETED = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])", re.DOTALL)
_SUFFIXED = re.compile(r"(.+?)(?: ?/ ?|, ?| in |_| )(\S+)")
_ORIGIN_POWER = re.compile(r"\\\+\((-?\d)\)")
_FULL_WIDTH = str.maketrans("（）［］", "()[]")
_LONGEST = 200


def plain(text: str) -> str:
    """The text with its typography undone: full-width brackets, superscripts, ℓ and µ."""
    return _ORIGIN_POWER.sub(r"^\1", unicodedata.normalize("NFKC", text[:_LONGEST])).strip()


@lru_cache(1024)
def is_unit(text: str) -> bool:
    """Whether the text is a unit that labs commonly write."""
    return _UNIT.fullmatch(plain(text)) is not None


def split_unit(heading: str) -> tuple[str, str | None]:
    """The name and the unit in "GDD (fs^2)", "GDD [fs²]", "GDD / fs^2" or "gdd_fs2"."""
    heading = heading[:_LONGEST].translate(_FULL_WIDTH).strip()
    if match := _BRACKETED.fullmatch(heading):
        unit = (match[2] or match[3] or "").strip()
        return (heading, None) if unit.isdigit() else (match[1], unit or None)
    match = _SUFFIXED.fullmatch(heading.replace("_per_", "/"))
    # A last letter, as in "channel A" or "trial l", is more often a label than a unit.
    if match and is_unit(match[2]) and not re.fullmatch(rf"[AKLNTgl]\d?|(?i:{_COUNTS})", match[2]):
        return match[1], match[2]
    return heading, None


def standard_unit(unit: str) -> str:
    """The unit with a square written one way: fs^2 for fs², fs2 and fs**2."""
    return re.sub(r"(?<=s)(\*\*|\^)?2$", "^2", plain(unit))


def words(name: str) -> str:
    """The words of a name, in lower case: "pmt counts 2" for "PMT_Counts2 (V)"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", plain(split_unit(name)[0]))
    return " ".join(re.findall(r"(?:[^\W_]|[′'#])+", spaced.lower()))


@lru_cache(1024)
def meaning_of(name: str, unit: str | None = None) -> Meaning:
    """What a column of this name and unit holds."""
    said = words(name)
    found = next((key for key, rule in _MEANINGS.items() if re.search(rule, said)), None)
    unit = standard_unit(unit or "")
    if found in (None, Meaning.ABSCISSA) and re.fullmatch(r"[fp]?s\^2|[mk]?V/[nuμm]?s", unit):
        return Meaning.SETTING
    if unit.lower() == "sequence":
        return Meaning.INDEX
    if found is None and is_counts(name, unit):
        return Meaning.SIGNAL
    return found or Meaning.UNKNOWN


def names_an_axis(names: Iterable[str]) -> bool:
    """Whether any of the names is one that an axis commonly has."""
    axes = (Meaning.XI, Meaning.SETTING, Meaning.ABSCISSA)
    return any(meaning_of(name) in axes for name in names)


def is_counts(name: str, unit: str | None) -> bool:
    """Whether the heading says photon counts, and not a rate, a mean or a voltage."""
    if unit:
        return re.fullmatch(_COUNTS, unit.lower()) is not None
    said = words(name)
    derived = re.search(r"\b(rate|per|norm\w*|mean|avg|average|net|corrected)\b", said)
    return re.search(rf"\b({_COUNTS})\b", said) is not None and not derived


def is_error_of(sigma: str, signal: str) -> bool:
    """Whether a column of errors names this signal or none, as "err" does and "xi_err" does not."""
    subject = set(re.sub(_MEANINGS[Meaning.SIGMA], "", words(sigma)).split()) - _FILLER
    return "xerr" not in words(sigma) and subject <= set(words(signal).split())
