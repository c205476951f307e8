"""An encoding-error handler that spells out what a console such as cp1252 cannot show."""

import codecs

SPELL = "labgauss.spell"

_SPELLED = {
    "ξ": "xi", "κ": "kappa", "φ": "phi", "χ": "chi", "σ": "sigma", "δ": "delta", "Δ": "Delta",
    "ω": "omega", "Ω": "Omega", "π": "pi", "ℓ": "l", "μ": "u", "µ": "u", "″": "''", "′": "'",
    "−": "-", "·": "*", "×": "x", "±": "+/-", "²": "^2", "³": "^3", "≤": "<=", "≥": ">=",
    "≈": "~", "…": "...", "√": "sqrt ", "–": "-",
}  # fmt: skip


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    unknown = error.object[error.start : error.end]
    return "".join(_SPELLED.get(letter, "?") for letter in unknown), error.end


codecs.register_error(SPELL, _spell)
