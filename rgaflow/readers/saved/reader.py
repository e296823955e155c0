"""The plant of a saved result, and the options that cannot apply to one."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from rgaflow.errors import InputError
from rgaflow.model.plant import SETPOINT, Controller, Plant, Selection
from rgaflow.model.saved import require_schema
from rgaflow.model.wording import listed
from rgaflow.readers.closed_loops import read_with_loops
from rgaflow.readers.decoding import decode
from rgaflow.readers.names import matches
from rgaflow.readers.saved import fields
from rgaflow.readers.saved.estimate import holds_open_plant, restored
from rgaflow.readers.saved.fields import DAMAGE, Json, require

_FLAGS_FOR_FITTING = {
    "time": "--time",
    "sheet": "--sheet",
    "operating_point": "operating_point",
    "exclude": "--exclude",
    "setpoints": "--setpoint",
    "initial": "--initial",
    "interval": "--interval",
    "encoding": "--encoding",
}


def parse_result(data: bytes, origin: str) -> Any:
    """The JSON in these bytes, checked only for its schema."""
    try:
        document = json.loads(decode(data, origin))
    except (ValueError, RecursionError) as error:
        raise _damaged(origin, f"it is not valid JSON ({error})") from None
    require_schema(document, origin)
    return document


def needs_new_fit(flag: str, origin: str, detail: str = "") -> InputError:
    return InputError(
        f"{flag} would need a new fit or a new reading of the source. {origin} holds only the "
        f"outcome of the last one{detail}. Leave it out, or analyse the original source with it."
    )


def plant_from_result(document: Json, origin: str, selection: Selection) -> Plant:
    """The loops that were in automatic stay so, and the selection may close more."""
    require_schema(document, origin)
    if "groups" in document:
        raise InputError(
            f"{origin} sums up a study, and holds no plant. Save one of its plants with "
            "`rgaflow show FOLDER PLANT --format json`."
        )
    selection = selection.as_given or selection
    for name, flag in _FLAGS_FOR_FITTING.items():
        value = getattr(selection, name)
        if value is not None and not (isinstance(value, tuple) and not value):
            raise needs_new_fit(flag, origin)
    try:
        stage = document["stages"]["gain"]
        if stage["method"] == "model" and selection.automatic:
            raise InputError(
                f"--close needs the whole model, which {origin} does not hold. Analyse the model "
                "itself, which needs no fit. Or leave --close out: loops that were closed stay so."
            )
        opened = _saved_plant(document, origin)
        loops = tuple(_controllers(stage)) if holds_open_plant(stage) else ()
        offered = fields.names(document["inputs"], "inputs")
    except InputError:
        raise
    except DAMAGE as error:
        reason = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        raise _damaged(origin, reason.replace("'", '"')) from None
    has_setpoints = any(loop.output + SETPOINT in offered for loop in loops)
    wanted = replace(selection, inputs=selection.inputs or (offered if has_setpoints else ()))
    plant = read_with_loops(lambda _: opened, wanted, loops)
    if sorted(plant.inputs) == sorted(offered) and loops:
        plant = replace(plant, inputs=offered)
    _require_same_variables(selection, plant, opened)
    return plant


def _damaged(origin: str, reason: str) -> InputError:
    return InputError(
        f"{origin} is damaged, or is not the result of one plant: {reason}. "
        "Save it again with `rgaflow analyze ... --format json`."
    )


def _saved_plant(document: Json, origin: str) -> Plant:
    stage = document["stages"]["gain"]
    variables = stage["open_loop"] if holds_open_plant(stage) else document
    inputs, outputs = (fields.names(variables[key], key) for key in ("inputs", "outputs"))
    loads = fields.names(document["disturbances"], "disturbances")
    require(inputs and outputs, "it names no inputs or no outputs")
    source, findings = restored(document, len(outputs), len(inputs), len(loads))
    ranges, limits = fields.ranges(document.get("source", {}).get("ranges", {}))
    unit = document["time_unit"]
    return Plant(
        fields.text(document["name"], "name"),
        origin,
        inputs,
        outputs,
        source,
        loads,
        ranges=ranges,
        limits=limits,
        units={name: fields.text(one, "units") for name, one in document["units"].items()},
        time_unit=None if unit is None else fields.text(unit, "time_unit"),
        findings=findings,
        earlier_options=_earlier_options(document["provenance"]["options"]),
    )


def _controllers(stage: Json) -> Iterator[Controller]:
    """With the settings that the user gave. Those that rgaflow found are found again."""
    known = fields.controllers(stage["controllers"])
    for output, valve in fields.closed_loops(stage["closed_loops"]).items():
        loop = Controller(output, valve)
        if (settings := known.get(output)) and not settings.found:
            loop = replace(loop, gain=settings.gain, reset_time=settings.reset_time)
        yield loop


def _earlier_options(options: Json) -> tuple[tuple[str, str], ...]:
    """The options that shaped the saved answer, as each one's name and value."""
    found = [("objective", options["objective"])] if options["objective"] != "ria" else []
    found += [(name, "=".join(loop)) for name in ("fix", "forbid") for loop in options[name]]
    found += [(name, one) for name in ("require", "with", "skip") for one in options.get(name, ())]
    found += [
        ("set", f"{step}.{key}={value}")
        for step, settings in options["set"].items()
        if step not in ("gain", options.get("estimator"))
        for key, value in settings.items()
    ]
    return tuple((name, fields.text(value, name)) for name, value in found)


def _require_same_variables(selection: Selection, plant: Plant, opened: Plant) -> None:
    """The variables may be named again, with or without those of the closed loops."""
    for kind in ("inputs", "outputs", "disturbances"):
        given, left = getattr(selection, kind), getattr(plant, kind)
        known = list(dict.fromkeys([*left, *getattr(opened, kind)]))
        places = [matches(name, known) for name in given]
        named = {known[place] for found in places for place in found}
        if given and not (all(places) and named.issuperset(left)):
            detail = f", whose {kind} are {listed(left)}" if left else f", which has no {kind}"
            raise needs_new_fit(f"--{kind} {','.join(given)}", plant.origin, detail)
