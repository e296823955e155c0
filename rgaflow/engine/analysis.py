"""One plant's run through a plan."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from rgaflow.engine import faults
from rgaflow.engine.context import Context
from rgaflow.engine.declarations import (
    Check,
    Estimator,
    Measure,
    Objective,
    Stage,
    Step,
    StepNotApplicable,
)
from rgaflow.engine.estimates import gains_of_estimate
from rgaflow.engine.isolation import readonly_copy
from rgaflow.engine.plan import Plan, idle_plugins
from rgaflow.engine.plots import StoredPlot
from rgaflow.engine.values import frozen
from rgaflow.errors import NotApplicable, StageSkipped, suggest
from rgaflow.model.arrays import Bools
from rgaflow.model.findings import Finding
from rgaflow.model.gains import Gains
from rgaflow.model.pairing import Order, Verdict
from rgaflow.model.plant import Estimate, Plant
from rgaflow.model.progress import Progress, silent

_KEPT_VERDICTS = 256


@dataclass
class Analysis:
    """Runs each stage or measure once, when it is first needed.

    A variant keeps the plant as it was read in `whole`. `saved` is kept for the JSON.
    """

    plan: Plan
    plant: Plant
    progress: Progress = silent
    results: dict[str, Any] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    plots: dict[tuple[str, str], StoredPlot] = field(default_factory=dict)
    whole: Plant | None = None
    saved: Estimate | None = None
    _left_out: set[str] = field(default_factory=set)
    _running: list[str] = field(default_factory=list)
    _verdicts: dict[tuple[str, Order], Verdict] = field(default_factory=dict)
    _copies: dict[tuple[str, str], Any] = field(default_factory=dict)

    def run(self) -> None:
        """Run the plan. A stage that was asked for and does not apply is the user's error."""
        for name in self.plan.stages:
            try:
                self.result(name)
            except StageSkipped as error:
                self._left_out.add(name)
                if name in self.plan.required:
                    self.report(Finding("not-run", f"{name} did not run: {error}", "info", name))
            except NotApplicable as error:
                self._left_out.add(name)
                if name in self.plan.required:
                    stage = self.plan.registry.steps[name]
                    refusal = (
                        error
                        if isinstance(error, StepNotApplicable)
                        else StepNotApplicable(stage, error)
                    )
                    raise NotApplicable(f"{self.plant.origin}: {refusal}") from None
                if isinstance(
                    error, StepNotApplicable
                ):  # the stage applies, so its absence needs a reason
                    self.report(Finding("not-run", f"{name} did not run: {error}", "warning", name))
        for name in sorted(self.plan.options.keys() - self.used):
            message = f"--set {name}.* had no effect, since {name} did not run."
            self.report(Finding("not-run", message, "info", name))
        if (estimator := self.plan.request.estimator) and estimator not in self.used:
            message = f"--estimator {estimator} had no effect, since the source is no step test."
            self.report(Finding("not-run", message, "warning", estimator))
        for message in idle_plugins(self.plan, self.used):
            self.report(Finding("not-run", message, "info", "plugins"))

    def runs(self, name: object) -> bool:
        """Whether a stage has run, or is still to run."""
        return name in self.results or (name in self.plan.stages and name not in self._left_out)

    def result(self, name: str, asker: Step | None = None) -> Any:
        """A stage's result, or a measure's costs."""
        if name not in self.results:
            step = self._runnable(name, asker)
            self._running.append(name)
            try:
                self.results[name] = self._computed(step)
            finally:
                self._running.pop()
        return self.results[name]

    def read(self, name: str, reader: Step) -> Any:
        """A result for `reader`. A plugin gets a copy of its own, so it can spoil no other's."""
        if self.plan.registry.is_builtin(reader):
            return self.result(name, reader)
        if (reader.name, name) not in self._copies:
            self._copies[reader.name, name] = readonly_copy(self.result(name, reader))
        return self._copies[reader.name, name]

    def judge(self, name: str, pairing: Order) -> Verdict:
        """A check's verdict. The latest are kept, since a winner is judged again to be shown."""
        if (name, pairing) not in self._verdicts:
            if len(self._verdicts) >= _KEPT_VERDICTS:
                self._verdicts.clear()
            check = self.check(name)
            self._verdicts[name, pairing] = self._call(check, check.judge, faults.verdict, pairing)
        return self._verdicts[name, pairing]

    def conflicts(self, name: str, output: int, valve: int) -> Bools:
        check = self.check(name)
        assert check.conflicts is not None
        return self._call(check, check.conflicts, faults.conflict_matrix, output, valve)

    def objective(self, name: str) -> Measure | Objective:
        objective = self.plan.registry.steps[name]
        assert isinstance(objective, Measure | Objective)
        return objective

    def score(self, name: str, pairing: Order) -> float:
        """An objective's score of a pairing, or the sum of a measure's costs."""
        if isinstance(objective := self.objective(name), Measure):
            return float(self.result(name)[range(len(pairing)), pairing].sum())
        return self._call(objective, objective.score, faults.score, pairing)

    def bound(self, name: str, loops: Mapping[int, int], known: float = float("inf")) -> float:
        """An objective's bound. It is a fault if it exceeds a `known` score with these loops."""
        objective = self.objective(name)
        assert isinstance(objective, Objective)
        assert objective.bound is not None
        validate = partial(faults.bound, loops, known)
        return self._call(objective, objective.bound, validate, dict(loops))

    def estimate(self, plant: Plant, default: Estimator) -> tuple[Gains, list[Finding]]:
        """From the step test of `plant`, which is this one with every loop open."""
        name = self.plan.request.estimator
        estimator = default if name is None else self.plan.registry.steps[name]
        assert isinstance(estimator, Estimator)
        opened = replace(self, plant=plant)  # it shares this analysis's findings and plots
        gains, findings = opened._call(
            estimator, estimator.estimate, lambda answer, _: (gains_of_estimate(answer, plant), [])
        )
        return replace(gains, estimator=estimator.name), findings

    def check(self, name: str) -> Check:
        check = self.plan.registry.steps[name]
        assert isinstance(check, Check)
        return check

    def variant(self, plant: Plant, results: Mapping[str, Any]) -> Analysis:
        """A fresh analysis that starts from `results` and keeps its findings to itself."""
        seeds = {name: frozen(value) for name, value in results.items()}
        return Analysis(
            self.plan, plant, results=seeds, used=self.used, whole=self.whole or self.plant
        )

    def report(self, finding: Finding) -> None:
        if finding not in self.findings:
            self.findings.append(finding)

    def _runnable(self, name: str, asker: Step | None) -> Stage | Measure:
        registry = self.plan.registry
        step = registry.steps.get(name)
        if isinstance(step, Stage | Measure) and name not in self._running:
            return step
        reads = f'{registry.title(asker) if asker else "A stage"} reads "{name}"'
        if name in self._running:
            circle = [*self._running[self._running.index(name) :], name]
            raise faults.PluginFault(f"{reads}, which makes a cycle: {' needs '.join(circle)}.")
        known = registry.names(Stage, Measure)
        raise faults.PluginFault(
            f"{reads}, which is no stage or measure. {suggest(str(name), known)}"
        )

    def _computed(self, step: Stage | Measure) -> Any:
        if isinstance(step, Stage):
            return frozen(self._call(step, step.run, lambda answer, _: faults.stage_result(answer)))
        if len(self.plant.inputs) != len(self.plant.outputs):  # only a stage can ask for this
            raise StepNotApplicable(step, NotApplicable("it needs as many inputs as outputs."))
        return frozen(self._call(step, step.cost, faults.cost_matrix))

    def _call(
        self,
        step: Step,
        function: Callable[..., Any],
        validate: Callable[[Any, int], Any],
        *args: Any,
    ) -> Any:
        registry, context, size = self.plan.registry, Context(self, step), len(self.plant.outputs)
        try:
            for need in step.needs:
                if not isinstance(registry.steps.get(need), Check | Objective | Estimator):
                    self.result(need, step)
            if registry.steps[step.name] is step:
                self.used.add(step.name)
            if registry.is_builtin(step):
                return function(context, *args)
            return faults.call_plugin(
                registry.title(step),
                lambda: validate(function(context, *args), size),
                NotApplicable,
            )
        except NotApplicable as error:
            if isinstance(step, Stage):
                raise
            raise StepNotApplicable(step, error) from None


def analysis_of(context: Context) -> Analysis:
    """The analysis behind a context, for the search. No stage may import this."""
    return context._analysis
