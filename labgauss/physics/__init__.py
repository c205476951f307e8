"""The three physical systems of Merkel et al., as pure functions.

Frequencies are angular. Any unit of time will do as long as all arguments share it: the
simulator passes SI, and the schemes pass units of the spacing Δ.
"""
