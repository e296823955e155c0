"""All that a program may rely on, as lines of text that a release can pin."""

import inspect
import re
from pathlib import Path

import click
import numpy as np

import rgaflow
import rgaflow.testing
from rgaflow import api
from rgaflow.cli.main import command
from rgaflow.engine.catalogue import catalogue
from rgaflow.engine.hookspecs import HOOKS
from rgaflow.examples import EXAMPLES, example_path
from tests.identify.simulated import lags, noisy, one_at_a_time, simulate

BY_NAME = (
    ".provenance.files",
    ".provenance.plugins",
    ".summaries",
    ".set",
    ".picks",
    ".left_out",
    ".checks",
    ".closed_loops",
    ".controllers",
)
"""Objects whose keys are names of things, and so no part of the format."""


def parameters(title, function):
    """A line for each parameter, which changes if a call that worked could stop working."""
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        if one.name != "self":
            way = f"at {place}" if one.kind is one.POSITIONAL_OR_KEYWORD else one.kind.description
            need = "required" if one.default is one.empty else "optional"
            yield f"python {title}({one.name}) {way}, {need}"


def python_names():
    for module in (rgaflow, rgaflow.testing):
        for name in module.__all__:
            title, thing = f"{module.__name__}.{name}", getattr(module, name)
            yield f"python {title}"
            if inspect.isfunction(thing):
                yield from parameters(title, thing)
            elif inspect.isclass(thing) and issubclass(thing, Exception):
                yield f"python {title} is a {thing.__base__.__name__}"
            elif inspect.isclass(thing):
                yield from members(title, thing)


def members(title, cls):
    if cls not in (rgaflow.Result, rgaflow.Context):  # only rgaflow makes these
        yield from parameters(title, cls)
    for name, member in vars(cls).items():
        if not name.startswith("_"):
            yield f"python {title}.{name}"
            if inspect.isfunction(member) or isinstance(member, classmethod):
                yield from parameters(f"{title}.{name}", getattr(cls, name))


def flags():
    for name, subcommand in command.commands.items():
        for one in subcommand.params:
            if isinstance(one, click.Option):
                yield from (f"flag {name} {spelling}" for spelling in one.opts)


def declarations(listing):
    yield from (f"hook {name}" for name in HOOKS)
    for one in listing["declarations"]:
        if one["plugin"] == "rgaflow":
            yield f"{one['kind']} {one['name']}"
            yield from (f"suffix {suffix}" for suffix in one["suffixes"])
            for option in one["options"]:
                title = f"option {one['name']}.{option['name']}"
                yield from [title, *(f"{title}={choice}" for choice in option["choices"])]


def finding_codes():
    source = "".join(p.read_text("utf-8") for p in Path(rgaflow.__file__).parent.rglob("*.py"))
    source = re.sub(r"(?m)^ *(>>>|\.\.\.) .*$", "", source)  # examples in docstrings
    return set(re.findall(r'(?:report|Finding)\(\s*"([a-z-]+)",', source))


def keys(value, path, names=()):
    """The path of every key in a JSON document, with `*` for the name of a variable or a file."""
    if isinstance(value, list):
        return {line for item in value for line in keys(item, f"{path}[]", names)}
    if not isinstance(value, dict):
        return set()
    free = path.endswith(BY_NAME)
    inner = {key: f"{path}.{'*' if free or key in names else key}" for key in value}
    return {line for line in inner.values() if not line.endswith("*")}.union(
        *(keys(value[key], inner[key], names) for key in value)
    )


class Plotting:
    @rgaflow.hookimpl
    def rgaflow_stages(self):
        def curve(context):
            context.plot("Curve", [1, 2], {"line": [3, 4]})
            return {}

        return [rgaflow.Stage("curve", curve)]


def step_test(wobble=0.0):
    """The result of a short test of a curved plant. A large `wobble` makes the model misfit."""
    inputs = one_at_a_time(hold=25)
    plant = [[([2], lags(3), 1), ([1], lags(4), 1)], [([-1], lags(3), 0), ([2], lags(2), 1)]]
    outputs = noisy(simulate(inputs + 0.2 * inputs**2, plant), np.random.default_rng(0))
    time = np.arange(len(inputs))
    log = np.column_stack([time, inputs, outputs + wobble * np.sin(time / 3)[:, None]])
    return rgaflow.analyze(log, inputs=[2, 3], outputs=[4, 5], time=1)


def results():
    """Between them they fill every key of the JSON."""
    design = ["tuning", "decoupler", "simulation", "compare"]
    yield rgaflow.analyze(example_path("wood-berry"), with_=design)
    yield step_test()
    yield step_test(wobble=2)
    yield rgaflow.analyze(Path(__file__).parent / "0.1.0/plants/data.toml")
    yield rgaflow.analyze(example_path("quadruple-tank"))
    yield rgaflow.analyze(example_path("no-safe-pairing"))
    yield rgaflow.analyze([[1, 1], [-1, 2]], fix=["y1=u2", "y2=u1"])
    yield rgaflow.analyze({"gain": [[1, 1], [-1, 1.1]], "gain_tolerance": 0.3})
    yield rgaflow.analyze(example_path("binary-column"))
    yield rgaflow.analyze({"gain": [[2, 1], [1, 2]], "ranges": {"u1": 1}}, close="y2=u2")
    yield rgaflow.analyze([[1, 1], [-1, 2]], with_="curve", plugins=[Plotting()])


def surface(study):
    """`study` is a fresh study of the released plants."""
    listing = catalogue(api.registry_with())
    lines = {*python_names(), *flags(), *declarations(listing), *keys(listing, "json plugins")}
    lines |= {f"example {name}" for name in EXAMPLES}
    lines |= {f"finding {code}" for code in finding_codes()}
    lines |= {f"summary.csv {column}" for column in study.summary[0]}
    variables = {name for result in study.values() for name in result.inputs + result.outputs}
    lines |= keys(study.to_dict(), "json study", variables)
    for result in results():
        lines |= keys(result.to_dict(), "json result", result.inputs + result.outputs)
    return lines
