"""Emulators that speak each instrument's protocol. They share no code with the drivers."""
