"""How interaction changes with frequency."""

from rgaflow.report.blocks import Block, Json, TextTable, pairing_label, shown, single_loop


def frequency(result: Json) -> list[Block]:
    stage = result["stages"]["frequency"]
    if not stage["pairings"]:
        return []
    speed, unit = stage["bandwidth"], result["time_unit"]
    bandwidth = (
        f"The estimated bandwidth of PI control is {shown(speed, 2)} rad/{unit or 'time unit'}, "
        f"which corresponds to a time constant of {shown(1 / speed, 2)} {unit or 'time units'}."
    )
    if single_loop(result):
        return [bandwidth]
    rows = [
        (
            pairing_label(result, one["loops"]),
            shown(one["steady_state"]),
            shown(one["at_bandwidth"]),
        )
        for one in stage["pairings"]
    ]
    notes = ["The RGA number measures interaction, and is 0 when there is none.", bandwidth]
    if stage["favoured"]:
        notes.append(f"The dynamics favour {pairing_label(result, stage['favoured'])}.")
    header = ("RGA number of", "at steady state", "at bandwidth")
    return [TextTable(header, rows, "lrr"), " ".join(notes)]
