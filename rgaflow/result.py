"""The result of an analysis, fresh or restored from its JSON."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from rgaflow._version import __version__
from rgaflow.engine.analysis import Analysis
from rgaflow.engine.arguments import ARGUMENTS
from rgaflow.engine.declarations import Stage
from rgaflow.engine.values import from_json, to_json
from rgaflow.errors import InputError, suggest
from rgaflow.model.findings import Finding
from rgaflow.model.pairing import Candidate, Status
from rgaflow.model.saved import SCHEMA, require_schema
from rgaflow.stages.gain.saving import saved_source
from rgaflow.stages.plugin import LAYOUT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SEVERITIES = ("error", "warning", "info")


class Result:
    """What `analyze` found. Print it to read the answer and its evidence.

    `result[name]` is a stage's result, with the JSON's names and numpy arrays, and
    `name in result` tells whether that stage ran.

    Attributes
    ----------
    name : str
        The plant's name.
    inputs, outputs : tuple of str
        The columns and the rows of every matrix.
    findings : tuple
        Errors, then warnings, then notes. Each has a `code`, `message`, `severity` and `stage`.

    Examples
    --------
    >>> import rgaflow
    >>> result = rgaflow.analyze([[2, 1], [-1, 2]])
    >>> result.status, result.best.loops
    ('optimal', {'y1': 'u1', 'y2': 'u2'})
    >>> result["rga"].matrix
    array([[0.8, 0.2],
           [0.2, 0.8]])
    """

    def __init__(self, head: Mapping[str, Any], stages: Mapping[str, Any], stored: Any = None):
        self._head = head
        self._stages = stages
        self._stored = stored
        self.name: str = head["name"]
        self.inputs: tuple[str, ...] = tuple(head["inputs"])
        self.outputs: tuple[str, ...] = tuple(head["outputs"])
        self.findings = tuple(Finding(**finding) for finding in head["findings"])

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Result:
        """Restore a result of this or an earlier release. It needs no plugin.

        Parameters
        ----------
        document : dict
            What `to_dict` returned, or what `--format json` printed.

        Returns
        -------
        Result

        Examples
        --------
        >>> import rgaflow
        >>> result = rgaflow.analyze([[2, 1], [-1, 2]])
        >>> rgaflow.Result.from_dict(result.to_dict()).best.loops
        {'y1': 'u1', 'y2': 'u2'}
        """
        require_schema(document, "This document")
        try:
            head = copy.deepcopy(dict(document))
            stages = head.pop("stages")
            return cls(head, from_json(stages), stages)
        except (KeyError, TypeError) as error:
            raise InputError(f"This result is damaged ({error!r}). Analyse again.") from None

    @property
    def best(self) -> Candidate | None:
        """The recommended pairing, or None if nothing is recommended."""
        ranked = self._stages["pairing"].ranked if "pairing" in self else ()
        return ranked[0] if ranked else None

    @property
    def status(self) -> Status | None:
        """One of "optimal", "infeasible", "limit" or "declined". None if no search ran."""
        return self._stages["pairing"].status if "pairing" in self else None

    def __contains__(self, stage: str) -> bool:
        return stage in self._stages

    def __getitem__(self, stage: str) -> Any:
        if stage not in self._stages:
            raise KeyError(f"The stage {stage!r} did not run. {suggest(str(stage), self._stages)}")
        return self._stages[stage]

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON.

        Returns
        -------
        dict
            What is infinite or unknown is None in it.

        Examples
        --------
        >>> import rgaflow
        >>> result = rgaflow.analyze([[2, 1], [-1, 2]])
        >>> result.to_dict()["stages"]["pairing"]["status"]
        'optimal'
        """
        stages = self._stages if self._stored is None else self._stored
        return {**to_json(self._head), "stages": to_json(stages)}

    def to_html(self) -> str:
        """The report as one self-contained page, as `--report` writes it.

        Returns
        -------
        str
            Save it as UTF-8.

        Examples
        --------
        >>> import rgaflow
        >>> result = rgaflow.analyze([[2, 1], [-1, 2]])
        >>> "<svg" in result.to_html()
        True
        """
        from rgaflow.report.html import page

        return page(self.to_dict(), LAYOUT)

    def plot(self, name: str, ax: Any = None) -> Figure:
        """Draw one of the report's plots with matplotlib.

        Parameters
        ----------
        name : str
            Such as "rga", "fit", "steps", "frequency" or "simulation", or the name of a plugin's
            stage that made a plot.
        ax : matplotlib.axes.Axes or array of them, optional
            Where to draw. A grid of panels needs an array.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If this result has no such plot. The message lists those that it has.

        Examples
        --------
        >>> import rgaflow
        >>> result = rgaflow.analyze([[2, 1], [-1, 2]])
        >>> len(result.plot("svd").axes)
        1
        """
        from rgaflow.report.plots.catalogue import plot_named
        from rgaflow.report.plots.figure import as_figure

        return as_figure(plot_named(self.to_dict(), LAYOUT, name), ax)

    def _repr_html_(self) -> str:
        from rgaflow.report.html import fragment

        return fragment(self.to_dict(), LAYOUT)

    def __repr__(self) -> str:
        from rgaflow.report.text import as_text

        return as_text(self.to_dict(), LAYOUT)


def result_of(analysis: Analysis) -> Result:
    plant, registry = analysis.plant, analysis.plan.registry
    findings = sorted(analysis.findings, key=lambda finding: _SEVERITIES.index(finding.severity))
    head = {
        "schema": SCHEMA,
        "name": plant.name,
        "inputs": plant.inputs,
        "outputs": plant.outputs,
        "disturbances": plant.disturbances,
        "units": plant.units,
        "time_unit": plant.time_unit,
        "provenance": _provenance(analysis),
        "findings": [asdict(finding) for finding in findings],
        "plots": tuple(analysis.plots.values()),
        "source": saved_source(plant, analysis.saved),
    }
    results = analysis.results
    stages = {name: results[name] for name in results if isinstance(registry.steps[name], Stage)}
    return Result(head, stages)


def _provenance(analysis: Analysis) -> dict[str, Any]:
    registry, request, files = analysis.plan.registry, analysis.plan.request, analysis.plant.files
    suffixes = (name[name.rfind(".") :].lower() for name in files)
    readers = [registry.readers[suffix] for suffix in suffixes if suffix in registry.readers]
    owners = map(registry.owner, [*(registry.steps[name] for name in analysis.used), *readers])
    plugins = {one.distribution or one.name: one.version for one in owners if not one.builtin}
    stages = (registry.steps[name] for name in analysis.results)
    added = [one for one in stages if isinstance(one, Stage) and not registry.owner(one).builtin]
    options = {
        one.name: getattr(request.selection if one.is_for_reading else request, one.keyword)
        for one in ARGUMENTS
        if one.kind != "columns"  # the result has these as its variables
    }
    return {
        "rgaflow": __version__,
        "summaries": {stage.name: stage.summary for stage in added if stage.summary},
        "plugins": dict(sorted(plugins.items())),
        "options": options | {"set": analysis.plan.options},
        "files": files,
    }
