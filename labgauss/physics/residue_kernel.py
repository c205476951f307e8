"""The compiled inner loop of the reciprocal sum."""

import math

import numpy as np

from labgauss.physics.arrays import Complexes, Floats, Integers
from labgauss.physics.compilation import kernel

# Taylor series in x², highest power first, good to 1e-16 for |x| ≤ π/4. Unlike calls to the maths
# library, they compile to SIMD.
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))
_SINC = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, -1, -1))


@kernel
def residue_sum(tops: Integers, bottoms: Integers, squares: Integers, shares: Floats) -> Complexes:
    """Σ share · exp(−2πi square · top/bottom), for 0 ≤ top < bottom < 2⁶³ and squares below 2⁴⁸.

    A float gives the quotient to within 0.6. The remainder for that quotient fits in 64 bits, so
    arithmetic modulo 2⁶⁴ gives it exactly, with no division and no wider product.
    """
    total = np.empty(len(tops), np.complex128)
    for j in range(len(tops)):
        top, bottom = np.uint64(tops[j]), np.uint64(bottoms[j])
        ratio, quarter_angle = tops[j] / bottoms[j], math.pi / 2 / bottoms[j]
        real = imaginary = 0.0
        for n in range(len(squares)):
            quotient = np.int64(squares[n] * ratio + 0.5)
            remainder = np.int64(np.uint64(squares[n]) * top - np.uint64(quotient) * bottom)
            x = remainder * quarter_angle
            cosine = sinc = 0.0
            for k in range(len(_COSINE)):
                cosine, sinc = cosine * x * x + _COSINE[k], sinc * x * x + _SINC[k]
            sine = sinc * x
            cosine, sine = 1 - 2 * sine * sine, 2 * sine * cosine
            real += shares[n] * (1 - 2 * sine * sine)
            imaginary -= shares[n] * 2 * sine * cosine
        total[j] = complex(real, imaginary)
    return total
