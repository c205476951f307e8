"""The paper's ladder: step the chirp evenly from ξ = −0.5 to −7.3 and find the peaks of 15.

labgauss run protocols/ladder.py
"""

import numpy as np

from labgauss import Setup, Steps

NUMBER = 15
SCHEME = "ladder"
SET = {"width": 50.8333, "below": 11, "above": 11}


def protocol(setup: Setup) -> Steps:
    """An even scan, with a reference every hundred points to follow the drift."""
    yield setup.dark()
    for count, xi in enumerate(np.linspace(0.5, 7.3, 1361)):
        if count % 100 == 0:
            yield setup.reference()
        yield setup.step(-xi)
    yield setup.reference()
