"""Drivers for laboratory instruments, and emulators that speak their protocols."""
