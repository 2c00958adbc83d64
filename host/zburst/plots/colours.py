"""The colours of a pack's cells. Matplotlib is not imported, so the live view may use them."""

from itertools import cycle

from zburst.analysis.compare import PackComparison

ORDINARY = "#8c99a8"
# Red first, and neither the grey of the ordinary cells nor a green that would say "good".
MARKED = ("#d62728", "#f08a00", "#8e5bc0", "#1f5fa8", "#8c564b", "#e377c2", "#17a9be", "#1b2430")


def cell_colours(comparison: PackComparison) -> list[str]:
    """Outliers are coloured and the rest grey. A few spectra with no outlier are all coloured."""
    names = list(comparison.spectra)
    chosen = dict(zip((outlier.name for outlier in comparison.outliers), cycle(MARKED)))
    if not chosen and len(names) < len(MARKED):
        chosen = dict(zip(names, MARKED[3:] + MARKED[2::-1], strict=False))
    return [chosen.get(name, ORDINARY) for name in names]
