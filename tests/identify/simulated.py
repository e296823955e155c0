"""Step tests of plants whose gains are known, simulated without any of the fit's own code."""

import numpy as np
from scipy.signal import cont2discrete, lfilter

from rgaflow.identify.parallel import model_chooser
from rgaflow.identify.step_test import fit_step_test
from rgaflow.model.plant import Plant, Recording, StepTest
from rgaflow.model.progress import silent


def respond(signal, numerator, denominator, dead_time=0.0):
    """The sampled response of a transfer function to a held input that starts at rest."""
    time = np.arange(len(signal))
    delayed = np.interp(time - dead_time, time, signal - signal[0], left=0.0)
    if len(denominator) == 1:
        return numerator[0] / denominator[0] * delayed
    top, bottom, _ = cont2discrete((numerator, denominator), 1.0)
    return lfilter(top[0], bottom, delayed)


def lags(*constants):
    """The polynomial (T1 s + 1)(T2 s + 1)..."""
    return np.poly(-1 / np.array(constants)) * np.prod(constants)


def simulate(inputs, channels):
    """`channels[i][j]` is (numerator, denominator, dead time), or None for no response."""
    return np.column_stack(
        [sum(respond(u, *one) for u, one in zip(inputs.T, row) if one) for row in channels]
    )


def gains_of(channels):
    """The gain of each channel, or its slope if it integrates."""
    return np.array(
        [[one[0][-1] / (one[1][-1] or one[1][-2]) if one else 0 for one in row] for row in channels]
    )


def one_at_a_time(count=2, hold=120):
    """Each input goes up, down and back in turn."""
    moves = [sign * row for row in np.eye(count) for sign in (1, -1, 0)]
    return np.repeat([np.zeros(count), *moves], hold, axis=0)


def random_levels(rng, count=2, hold=30, moves=30, levels=(-1.0, 0.0, 1.0)):
    """All the inputs step at the same moments."""
    return np.repeat([np.zeros(count), *rng.choice(levels, (moves, count))], hold, axis=0)


def noisy(outputs, rng, share=0.05):
    return outputs + share * outputs.std(axis=0) * rng.normal(size=outputs.shape)


def recording(inputs, outputs, time=None):
    time = np.arange(len(inputs), dtype=float) if time is None else time
    return Recording("test.csv", time, inputs, outputs, np.zeros(outputs.shape, dtype=bool))


def fit_recordings(*recordings, disturbances=0, progress=silent, cores=1):
    """The gains, and the messages of the findings by their codes."""
    first, test = recordings[0], StepTest(recordings)
    plant = Plant(
        "test",
        "test.csv",
        inputs=tuple(f"u{j + 1}" for j in range(first.inputs.shape[1] - disturbances)),
        outputs=tuple(f"y{i + 1}" for i in range(first.outputs.shape[1])),
        source=test,
        disturbances=tuple(f"d{j + 1}" for j in range(disturbances)),
    )
    with model_chooser(cores) as choose:
        gains, findings = fit_step_test(plant, test, progress, choose)
    return gains, {finding.code: finding.message for finding in findings}


def fit(inputs, outputs, time=None, **options):
    return fit_recordings(recording(inputs, outputs, time), **options)


ROW = [([1.5], lags(14), 3.5), ([-0.8], lags(20), 6)]
"""One output of an ordinary plant."""


def ordinary(seed=0, inputs=None, row=ROW, share=0.05):
    """The inputs and the noisy output of a good test."""
    inputs = one_at_a_time() if inputs is None else inputs
    return inputs, noisy(simulate(inputs, [row]), np.random.default_rng(seed), share)


def holds(gains, truth):
    """Which of the true gains lie within their intervals."""
    return (gains.low <= truth) & (truth <= gains.high)


def one_step_each(rest, hold):
    return np.repeat([[0.0, 0], [1, 0], [1, 1]], [rest, hold, hold], axis=0)
