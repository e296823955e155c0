"""Recordings and their fitted responses, thinned for plotting."""

from collections.abc import Sequence

import numpy as np

from rgaflow.identify.output import OutputFit, predict
from rgaflow.model.arrays import Bools, Floats, Indices
from rgaflow.model.fit import Trace
from rgaflow.model.plant import Recording

POINTS = 600
FEWEST_POINTS = 60
TOTAL_POINTS = 1800
"""Several recordings share this many points, which keeps a saved result small."""


def make_traces(recordings: Sequence[Recording], fits: Sequence[OutputFit]) -> tuple[Trace, ...]:
    points = min(max(TOTAL_POINTS // len(recordings), FEWEST_POINTS), POINTS)
    return tuple(_trace(one, r, fits, points) for r, one in enumerate(recordings))


def _trace(recording: Recording, r: int, fits: Sequence[OutputFit], points: int) -> Trace:
    rows = _thinned(recording, points)
    time = recording.time[rows]
    left_out = np.array([fit.spikes[r] | fit.readings.frozen[r] for fit in fits])
    bad_inputs = recording.dropped_inputs
    if bad_inputs is None:
        bad_inputs = np.zeros(recording.inputs.shape, dtype=bool)
    first, last = recording.time[[0, -1]].tolist()
    return Trace(
        origin=recording.origin,
        time=time,
        inputs=recording.inputs[rows].T,
        measured=np.where(left_out[:, rows], np.nan, recording.outputs[rows].T),
        fitted=np.array([predict(fit.solution, r, time - recording.time[0]) for fit in fits]),
        dropped=_times_of(recording, left_out | recording.dropped.T),
        dropped_inputs=_times_of(recording, bad_inputs.T),
        excluded=tuple(
            (float(max(start, first)), float(min(end, last)))
            for start, end in recording.excluded
            if start <= last and end >= first
        ),
    )


def _times_of(recording: Recording, marks: Bools) -> tuple[Floats, ...]:
    """For each variable, the times of its marked rows, thinned."""
    return tuple(recording.time[rows][:: int(rows.sum()) // POINTS + 1] for rows in marks)


def _thinned(recording: Recording, points: int) -> Indices:
    """Up to a third of the points go to the inputs' steps, and a third to sparse outputs."""
    count = len(recording.time)
    if count <= points:
        return np.arange(count)
    jumps = np.zeros(count - 1)
    for signal in recording.inputs.T:
        jumps = np.maximum(jumps, np.abs(np.diff(signal)) / (np.ptp(signal) or 1))
    steps = np.flatnonzero(jumps > 0.05)
    steps = steps[np.argsort(-jumps[steps], kind="stable")[: points // 6]]
    kept = [steps, steps + 1]
    # An output that is seldom measured would lose most of its few samples.
    measured = [np.flatnonzero(np.isfinite(column)) for column in recording.outputs.T]
    sparse = [rows for rows in measured if len(rows) < count / 2]
    kept += [rows[:: len(rows) * len(sparse) // (points // 3) + 1] for rows in sparse]
    spare = points - sum(map(len, kept))
    return np.unique(
        np.concatenate([*kept, np.linspace(0, count - 1, max(spare, points // 6)).astype(int)])
    )
