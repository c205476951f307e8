"""Runs a protocol on a bench. Nothing else touches the instruments or writes a run."""
