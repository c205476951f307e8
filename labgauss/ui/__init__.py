"""The console in the browser: a thin layer over the public functions."""
