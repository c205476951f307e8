"""The public functions, which the command line and the console are thin shells over."""
