"""The mean, the root mean square and the dominant frequency of a column of the history."""

import numpy as np
from scipy.optimize import minimize_scalar

#: A signal that varies by less than this share of its size is taken to be constant.
_CONSTANT = 1e-10
#: With fewer values no frequency is sought.
_FEWEST = 6
#: The least share of the variance that a frequency must account for.
_DOMINANT = 0.01


def statistics(t: np.ndarray, values: np.ndarray, start: float) -> dict[str, float | None]:
    """The statistics of values from a time on, by the trapezium rule. NaN stands for no value.

    Returns:
        The times "from" and "to" that they cover, the "mean", the root mean square "rms", that
        about the mean, "deviation", and the "frequency" in cycles per unit time. What the values
        do not determine is None.
    """
    t, values = t[~np.isnan(values)], values[~np.isnan(values)]
    found = dict.fromkeys(("from", "to", "mean", "rms", "deviation", "frequency"))
    if not len(t) or t[-1] < start:
        return found
    if t[0] < start < t[-1]:
        first, later = np.interp(start, t, values), t > start
        t, values = np.append(start, t[later]), np.append(first, values[later])
    elif t[0] == t[-1] or start == t[-1]:
        t, values = t[-1:], values[-1:]
    found |= {"from": float(t[0]), "to": float(t[-1])}
    if not np.isfinite(values).all():
        return found
    unit, steps = abs(values).max() or 1.0, np.diff(t)  # so that no square overflows
    weights = np.append(steps, 0) + np.append(0, steps) if len(steps) else np.ones(1)
    values = values / unit
    mean = np.average(values, weights=weights)
    deviation = np.sqrt(np.average((values - mean) ** 2, weights=weights))
    sizes = {"mean": mean, "rms": np.hypot(mean, deviation), "deviation": deviation}
    found |= {name: float(unit * it) for name, it in sizes.items()}
    if len(t) >= _FEWEST and deviation > _CONSTANT:
        cycles = _cycles((t - t[0]) / (t[-1] - t[0]), (values - mean) / deviation, weights)
        found["frequency"] = cycles and float(cycles / (t[-1] - t[0]))
    return found


def _cycles(x: np.ndarray, values: np.ndarray, weights: np.ndarray) -> float | None:
    """How often the best sinusoid repeats from x = 0 to 1, if it does so at all.

    The FFT of an even resampling finds the peak. A least-squares fit to the values themselves,
    under Hann's window, then finds its place between the FFT's frequencies.
    """
    even = np.linspace(0, 1, 4 * len(x))
    resampled, window = np.interp(even, x, values), np.sin(np.pi * even) ** 2
    spectrum = np.fft.rfft(
        window * (resampled - np.average(resampled, weights=window)), 4 * len(even)
    )
    peak = abs(spectrum).argmax() / 4
    roots = np.sqrt(weights / weights.sum()) * np.sin(np.pi * x)

    def misfit(cycles: float) -> float:
        phase = 2 * np.pi * cycles * x
        basis = roots[:, None] * np.c_[np.ones_like(x), np.cos(phase), np.sin(phase)]
        fit, *_ = np.linalg.lstsq(basis, roots * values)
        return float(np.sum((basis @ fit - roots * values) ** 2))

    bounds = max(peak - 0.75, 0.1), peak + 0.75
    best = minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-9})
    dominant = misfit(0) - best.fun > _DOMINANT * np.sum(roots**2)
    return float(best.x) if best.x > 1.5 and dominant else None
