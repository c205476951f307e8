"""Recorded data: the Scan type, run folders, and the files that labs save."""
