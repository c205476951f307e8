"""The five schemes: from N and ξ to settings and back, and the protocols that step them."""

from labgauss.errors import unknown
from labgauss.schemes.floquet import FLOQUET, FLOQUET_DISCRETE, FLOQUET_ZEROS
from labgauss.schemes.ladder import LADDER
from labgauss.schemes.pulse_train import PULSE_TRAIN
from labgauss.schemes.scheme import Scheme

SCHEMES = {
    scheme.name: scheme
    for scheme in (LADDER, FLOQUET, FLOQUET_ZEROS, FLOQUET_DISCRETE, PULSE_TRAIN)
}


def find_scheme(name: str) -> Scheme:
    """The scheme of this name."""
    if name not in SCHEMES:
        raise unknown("scheme", str(name), SCHEMES)
    return SCHEMES[name]
