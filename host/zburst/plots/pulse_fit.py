"""A pulse with its time-domain model, beside the Randles fit of its spectrum."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from zburst.analysis.pulse_fit import PulseFit
from zburst.plots.diagnosis import CONTRAST, draw_model, name_origin
from zburst.plots.spectrum import COLOUR


def pulse_figure(fit: PulseFit, files: Sequence[str] = ()) -> Figure:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    axes = figure.subplot_mosaic("VN;RN" if fit.randles else "V;R", height_ratios=[2.5, 1])
    time, voltage = fit.record.time_s, fit.record.voltage_v
    axes["V"].plot(time, voltage, ".", color=COLOUR, markersize=3, label="record", rasterized=True)
    axes["V"].plot(time, fit.model_v, color=CONTRAST, linewidth=1, label="model")
    axes["V"].set(title="Convolution-defined diffusion", ylabel="Voltage (V)")
    axes["V"].tick_params(labelbottom=False)
    axes["V"].legend(loc="center right")
    axes["R"].plot(time, 1e3 * (voltage - fit.model_v), color=COLOUR, linewidth=0.8)
    axes["R"].set(xlabel="Time (s)", ylabel="Residual (mV)")
    if fit.randles:
        draw_model(axes["N"], [fit.randles])
        axes["N"].set(title="Randles circuit")
    for one in axes.values():
        one.grid(alpha=0.25)
    name_origin(figure, [fit.record.metadata], files)
    return figure
