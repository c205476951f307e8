"""Draw the four result figures of Merkel et al. from the paper's parameters.

python analysis/paper_figures.py [--out figures]
"""

import argparse
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

import labgauss
from labgauss.physics.arrays import Floats

INK, FACTOR, GUIDE = "#27313d", "#d55e00", "#9aa5b1"
Signal = Callable[[Floats], Floats]


def _dress(axes: Axes, title: str, across: str = "", up: str = "") -> None:
    axes.set_title(title, loc="left", size=10)
    axes.set(xlabel=across, ylabel=up)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)


def _scan(axes: Axes, signal: Signal, xi: Floats, marked: tuple[int, ...]) -> float:
    """Plot the signal in units of its largest value, and return that."""
    values = signal(xi)
    top = float(values.max())
    axes.plot(xi, values / top, color=INK, lw=0.8)
    axes.plot(marked, signal(np.array(marked, dtype=float)) / top, "o", color=FACTOR, ms=5)
    return top


def ladder(figure: Figure | SubFigure) -> None:
    """15 on a ladder of 23 levels, magnified at four trials."""

    def signal(xi: Floats) -> Floats:
        return labgauss.simulate(15, "ladder", -xi, width=50.8333, below=11, above=11)

    panels = figure.subplot_mosaic("AAAA;AAAA;2357")
    top = _scan(panels["A"], signal, np.linspace(0.5, 7.3, 3000), (3, 5))
    _dress(panels["A"], "Ladder: 15 = 3 · 5", "−ξ", "population")
    for trial in (2, 3, 5, 7):
        inset, xi = panels[str(trial)], np.linspace(trial - 0.1, trial + 0.1, 200)
        inset.plot(xi, signal(xi) / top, color=FACTOR if trial in (3, 5) else INK, lw=1)
        inset.axvline(trial, color=GUIDE, lw=0.8, ls=":")
        inset.set(xticks=[trial], yticks=[], ylim=(0, 1.05))
        _dress(inset, "")


def floquet(figure: Figure | SubFigure) -> None:
    """21 on a Floquet ladder, by peaks and by zeros."""
    upper, lower = figure.subplots(2, sharex=True)
    for axes, phase in ((upper, math.pi / 2), (lower, 0.0)):
        signal = partial(
            labgauss.simulate, 21, "floquet", width=12.71, kappa=200.25 * math.pi, phase=phase
        )
        _scan(axes, signal, np.linspace(0.5, 7.5, 3000), (3, 7))
    _dress(upper, "Floquet ladder: 21 = 3 · 7, by peaks at φ = π/2", up="population")
    _dress(lower, "and by zeros at φ = 0", "ξ", "population")


def floquet_discrete(figure: Figure | SubFigure) -> None:
    """105 at the integers: factors on the line, their multiples on plateaus."""
    axes, trials = figure.subplots(), np.arange(0, 41)
    signal = labgauss.simulate(
        105, "floquet-discrete", trials, width=90, kappa=math.tau * 1e5 + math.pi / 4
    )
    levels = 105 * signal / signal[0]
    factors = [3, 5, 7, 15, 21, 35]
    axes.plot([0, 40], [0, 40], "--", color=GUIDE, lw=1)
    axes.hlines(factors, factors, 40, color=GUIDE, lw=0.8, ls=":")
    axes.plot(trials[1:], levels[1:], "o", color=INK, ms=3.5)
    axes.plot(factors, levels[factors], "o", color=FACTOR, ms=5)
    _dress(axes, "Floquet ladder at the integers: 105 = 3 · 5 · 7", "ξ", "level")


def pulse_train(figure: Figure | SubFigure) -> None:
    """1911 by 21 pulses. The paper plots the amplitude, where the ghosts at 4, 12 and 28 loom."""
    axes, trials = figure.subplots(), np.arange(1, 44)
    amplitude = np.sqrt(labgauss.simulate(1911, "pulse-train", trials, pulses=21, drive=0.1)) / 0.1
    full = amplitude > 0.99
    axes.vlines(trials, 0, amplitude, color=GUIDE, lw=0.8)
    axes.plot(trials, amplitude, "o", color=INK, ms=3.5)
    axes.plot(trials[full][1:], amplitude[full][1:], "o", color=FACTOR, ms=5)
    _dress(axes, "Pulse train: 1911 = 3 · 7 · 7 · 13", "ξ", "amplitude")


def main() -> None:
    """Write each figure, and one picture of all four."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("figures"))
    folder = parser.parse_args().out
    folder.mkdir(parents=True, exist_ok=True)
    together = Figure(figsize=(11, 6), layout="constrained")
    drawings = (ladder, floquet, floquet_discrete, pulse_train)
    for drawing, part in zip(drawings, together.subfigures(2, 2, squeeze=False).flat, strict=True):
        alone = Figure(figsize=(7, 4.5), layout="constrained")
        drawing(alone)
        drawing(part)
        alone.savefig(folder / f"{drawing.__name__}.png", dpi=150)
    together.savefig(folder / "paper.png", dpi=110)
    print(f"Wrote {len(drawings) + 1} figures to {folder}.")


if __name__ == "__main__":
    main()
