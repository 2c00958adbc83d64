"""The Nyquist and Bode plot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from zburst.arrays import Complexes, Floats
from zburst.files.disk import FilePath
from zburst.plots.saving import save_figure
from zburst.spectrum import Spectrum

COLOUR = "#1f5fa8"
HERTZ = EngFormatter(unit="Hz")


def plot_spectrum(spectrum: Spectrum, path: FilePath) -> None:
    """Save a Nyquist and Bode plot as PNG, SVG or PDF. Error bars reach two sigmas each way."""
    save_figure(spectrum_figure(spectrum), path)


def spectrum_figure(spectrum: Spectrum) -> Figure:
    ohms, unit = spectrum_unit(spectrum)
    frequency, z = spectrum.frequency_hz, spectrum.impedance_ohm / ohms
    error = None if spectrum.sigma_ohm is None else 2 * spectrum.sigma_ohm / ohms

    figure = Figure(figsize=(11, 4.8), layout="constrained")
    axes = figure.subplot_mosaic("NM;NP", width_ratios=[1.25, 1])
    _nyquist(axes["N"], frequency, z, error)
    axes["M"].set_xscale("log")
    axes["P"].set_xscale("log")
    axes["N"].set(xlabel=f"Re Z ({unit})", ylabel=f"−Im Z ({unit})")
    _points(axes["M"], frequency, np.abs(z), None, error)
    axes["M"].set(ylabel=f"|Z| ({unit})")
    angle_error = None if error is None else np.degrees(np.arctan2(error, abs(z)))
    _points(axes["P"], frequency, np.degrees(np.angle(z)), None, angle_error)
    axes["P"].set(xlabel="Frequency (Hz)", ylabel="Phase (°)")
    axes["M"].tick_params(labelbottom=False)
    figure.suptitle(_title(spectrum), fontsize="medium", parse_math=False)
    return figure


def spectrum_unit(spectrum: Spectrum) -> tuple[float, str]:
    typical = float(np.median(abs(spectrum.impedance_ohm)))
    return (1e-3, "mΩ") if typical < 1 else (1.0, "Ω") if typical < 1e3 else (1e3, "kΩ")


def _points(
    axes: Axes, x: Floats, y: Floats, x_error: Floats | None, y_error: Floats | None
) -> None:
    axes.plot(x, y, "o-", color=COLOUR, markersize=3.5, linewidth=0.8)
    # The points set the scale, so that one vague point does not flatten the rest.
    if y_error is not None:
        limits = axes.dataLim.frozen()
        axes.errorbar(x, y, y_error, x_error, fmt="none", ecolor=COLOUR, alpha=0.5)
        axes.dataLim.set(limits)
    axes.margins(0.08)
    axes.grid(alpha=0.25)


def _nyquist(axes: Axes, frequency: Floats, z: Complexes, error: Floats | None) -> None:
    _points(axes, z.real, -z.imag, error, error)
    axes.set_aspect("equal", adjustable="datalim")
    decades = np.log10(frequency)
    wanted = np.arange(np.ceil(decades[0] - 0.1), decades[-1] + 0.1)
    for k in {int(np.argmin(abs(decades - decade))) for decade in wanted}:
        axes.annotate(
            HERTZ(float(f"{frequency[k]:.2g}")),
            (z[k].real, -z[k].imag),
            xytext=(0, -24),
            horizontalalignment="center",
            arrowprops={"arrowstyle": "-", "color": "0.6", "linewidth": 0.6},
            textcoords="offset points",
            fontsize="small",
            color="0.3",
        )


def _title(spectrum: Spectrum) -> str:
    phrases = {
        "source": "{} spectrum",
        "method": "method {}",
        "cell_voltage_v": "cell at {} V",
        "dc_current_a": "{} A DC",
    }
    notes = spectrum.metadata
    parts = [phrase.format(notes[key]) for key, phrase in phrases.items() if key in notes]
    title = ", ".join(parts) or "spectrum"
    bars = "" if spectrum.sigma_ohm is None else " (bars: ±2σ)"
    return title[0].upper() + title[1:] + bars
