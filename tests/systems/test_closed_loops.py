"""Closed loops, compared with the block diagram solved at each frequency."""

import re
import shlex

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import rgaflow
from rgaflow.errors import InputError

SEEDS = range(4)
WOOD_BERRY = [
    ["12.8e^(-s)/(16.7s+1)", "-18.9e^(-3s)/(21s+1)"],
    ["6.6e^(-7s)/(10.9s+1)", "-19.4e^(-3s)/(14.4s+1)"],
]
GAINS = np.array([[2.0, 0.5, -0.4], [0.3, 1.5, 0.6], [-0.5, 0.8, 3.0]])
REACTOR = {"A": [[-2, -0.036], [209, 4.38]], "B": [[0.005, 0], [0, 2.09]], "C": np.eye(2)}


def codes(result):
    return {finding.code: finding for finding in result.findings}


def pi(settings, s):
    return settings.gain * (1 + (1 / (settings.reset_time * s) if settings.reset_time else 0))


def block_diagram(response, result, s):
    """Solves `u = c (r - y)` and `y = G u` for all signals. Variables are named u1.., y1.."""
    rows, columns = response.shape
    names = [*(f"u{j + 1}" for j in range(columns)), *(f"y{i + 1}.SP" for i in range(rows))]
    errors = np.hstack([-response, np.eye(rows)])
    equations = np.eye(len(names), dtype=complex)
    for output, driven in result["gain"].closed_loops.items():
        controller = pi(result["gain"].controllers[output], s)
        equations[names.index(driven)] -= controller * errors[int(output[1:]) - 1]
    signals = np.linalg.inv(equations)[:columns, [names.index(name) for name in result.inputs]]
    return (response @ signals)[[int(name[1:]) - 1 for name in result.outputs]]


def assert_closes(document, response, frequencies, **options):
    result = rgaflow.analyze(document, **options)
    assert not {"unstable-plant", "assumed-stable"} & codes(result).keys()
    exact = [block_diagram(response(1j * w), result, 1j * w) for w in frequencies]
    found = result["dynamics"].response(frequencies)
    assert (abs(found - exact) <= 1e-6 * abs(np.array(exact)).max(axis=0) + 1e-12).all()
    return result


def lags_and_delays(rng, delayed):
    gains = GAINS * rng.uniform(0.7, 1.3, (3, 3))
    lags, delays = rng.uniform(2, 40, (3, 3)), delayed * rng.uniform(0.2, 6, (3, 3))
    cells = np.vectorize("{}*exp(-{}*s)/({}*s+1)".format)(gains, delays + 0.0, lags)
    if not delayed:
        cells = np.vectorize("{}/({}*s+1)".format)(gains, lags)
    return gains, cells.tolist(), lambda s: gains * np.exp(-delays * s) / (lags * s + 1)


def schur_complement(gains):
    return gains[:2, :2] - np.outer(gains[:2, 2], gains[2, :2]) / gains[2, 2]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("delayed", [False, True])
def test_transfer_functions_keep_their_exact_response(seed, delayed):
    gains, cells, response = lags_and_delays(np.random.default_rng(seed), delayed)
    frequencies = np.geomspace(1e-4, 10, 30)
    result = assert_closes({"transfer": cells}, response, frequencies, close={"y3": "u3"})
    assert_allclose(result["gain"].matrix, schur_complement(gains), rtol=1e-9)
    for channel in np.ravel(result["dynamics"].channels):
        s, exact = 1j * frequencies, channel.response(frequencies)
        terms = sum(
            np.polyval(t.numerator, s) / np.polyval(t.denominator, s) * np.exp(-t.dead_time * s)
            for t in channel.terms
        )
        assert abs(terms - exact).max() < (0.1 if delayed else 1e-6) * abs(exact).max()
        assert all(np.roots(term.denominator).real.max() < 0 for term in channel.terms)


@pytest.mark.parametrize("seed", SEEDS)
def test_state_space_with_a_cascade_and_an_offered_set_point(seed):
    rng = np.random.default_rng(seed)
    a = rng.normal(size=(7, 7)) / 3 - np.diag(rng.uniform(1.5, 9, 7))
    b, c = np.eye(7, 3) + rng.normal(size=(7, 3)) / 3, np.eye(4, 7) + rng.normal(size=(4, 7)) / 3
    result = assert_closes(
        {"state_space": {"A": a, "B": b, "C": c}},
        lambda s: c @ np.linalg.solve(s * np.eye(7) - a, b),
        np.geomspace(1e-3, 100, 12),
        close=["y4=y3.SP", "y3=u3"],
        inputs=["u1", "y4.SP"],
    )
    assert (result.inputs, result.outputs) == (("u1", "y4.SP"), ("y1", "y2"))
    # The outermost output is held, by the innermost valve.
    gains = -c @ np.linalg.solve(a, b)
    held = gains[:2, 2] / gains[3, 2]
    expected = np.column_stack([gains[:2, 0] - held * gains[3, 0], held])
    assert_allclose(result["gain"].matrix, expected, rtol=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", ["state space", "sampled", "transfer"])
def test_stability_is_that_of_the_eigenvalues(seed, form):
    rng = np.random.default_rng(seed)
    a = rng.normal(size=(3, 3)) - 0.7 * np.eye(3)
    b, c = rng.normal(size=(3, 2)), rng.normal(size=(2, 3))
    system = control.ss(a, b, c, 0)
    source = {"state space": system, "sampled": system.sample(0.01), "transfer": control.tf(system)}
    result = rgaflow.analyze(source[form], close={"y1": "u1"})
    if "assumed-stable" not in codes(result):
        found = result["gain"].controllers["y1"]
        law = control.tf([found.gain * found.reset_time, found.gain], [found.reset_time, 0])
        plant = system[0, 0]
        if form == "sampled":
            plant, law = plant.sample(0.01), law.sample(0.01, "tustin")
        poles = control.feedback(plant, law).poles()
        assert (abs(poles) < 1).all() if form == "sampled" else (poles.real < 0).all()
    gains = system.dcgain()
    assert_allclose(result["gain"].matrix, np.linalg.det(gains) / gains[0, 0], rtol=1e-6)

    if form == "sampled":
        return
    cells = [[ratio(source["transfer"][i, j]) for j in range(2)] for i in range(2)]
    model = {"transfer": cells} if form == "transfer" else {"state_space": {"A": a, "B": b, "C": c}}
    for gain in (-8, -1, 1, 8):
        loop = {"controllers": {"y1": {"input": "u1", "gain": gain, "reset_time": 3}}}
        poles = control.feedback(system[0, 0], control.tf([3 * gain, gain], [3, 0])).poles()
        declined = "unstable-plant" in codes(rgaflow.analyze(model | loop))
        assert declined == (poles.real.max() > 0)


def ratio(system):
    top, bottom = (
        "+".join(f"({float(x)!r})*s^{k}" for k, x in enumerate(p[0][0][::-1]))
        for p in (system.num, system.den)
    )
    return f"({top})/({bottom})"


@pytest.mark.parametrize(("gain", "stable"), [(0.9, False), (1.1, True), (2.5, True), (2.6, False)])
def test_stability_with_a_dead_time_is_exact(gain, stable):
    """`exp(-s/2) / (s - 1)` is stable under proportional gains from 1 to 2.537."""
    cells = [["exp(-0.5s)/(s-1)", "0"], ["1/(s+1)", "1/(s+1)"]]
    loop = {"y1": {"input": "u1", "gain": gain}}
    assert bool(rgaflow.analyze({"transfer": cells, "controllers": loop}).best) == stable


@pytest.mark.parametrize(("delay", "found"), [(0.5, True), (1.5, False)])
def test_settings_are_found_or_stability_is_assumed(delay, found):
    cells = [[f"exp(-{delay}s)/(s-1)", "0"], ["1/(s+1)", "2/(s+1)"]]
    result = rgaflow.analyze({"transfer": cells}, close="y1=u1")
    assert result["gain"].matrix.tolist() == [[2]]
    assert ("assumed-stable" not in codes(result)) == found == ("dynamics" in result)


@pytest.mark.parametrize(
    "model",
    [
        {"transfer": [["1/(s+1)", "0"], ["1/(s+2)", "1/(s-1)"]]},
        {"transfer": [["1/(s-1)", "0"], ["0", "1/(s-1)"]]},
        {"state_space": {"A": np.diag([-1, 1]), "B": [[1, 0], [1, 1]], "C": np.eye(2)}},
    ],
)
def test_a_pole_that_the_loops_cannot_move_is_not_assumed_away(model):
    result = rgaflow.analyze(model, close="y1=u1")
    assert result.best is None
    assert "No settings of these loops" in codes(result)["unstable-plant"].message


def test_the_suggested_loops_stabilise_the_plant():
    a = np.diag([0.5, 2, -1, -3]) + np.eye(4, k=-2)
    b = [[0, 0, 1], [1e6, 0, 0], [0, 1, 0], [0, 1, 0]]
    model = {"state_space": {"A": a, "B": b, "C": np.diag([1e-5, 1, 1, 1])[::-1]}}
    message = codes(rgaflow.analyze(model))["unstable-plant"].message
    flags = re.search(r"(--close .*)\.", message)[1]
    loops = shlex.split(flags)[1::2]
    assert sorted(loops) == ["y3=u1", "y4=u3"]
    assert not codes(rgaflow.analyze(model, close=loops)).keys() & {
        "unstable-plant",
        "assumed-stable",
    }


@pytest.mark.parametrize(("pole", "unstable"), [("s-1", True), ("s+1", False), ("s", False)])
def test_a_plant_that_is_unstable_in_manual_is_said_to_be(pole, unstable):
    model = {"transfer": [[f"1/({pole})", f"0.5/({pole})"], ["1/(s+2)", "3/(s+1)"]]}
    result = rgaflow.analyze(model, close="y1=u1")
    assert result["gain"].unstable_in_manual == unstable
    assert ("With y1 in manual, the plant is unstable." in str(result)) == unstable


@pytest.mark.parametrize(("pole", "unstable"), [(1.1, True), (0.9, False), (1.0, False)])
def test_so_is_a_sampled_one(pole, unstable):
    model = {"A": np.diag([pole, 0.5]), "B": [[1, 0.5], [0.2, 1]], "C": np.eye(2), "dt": 1}
    result = rgaflow.analyze({"state_space": model}, close="y1=u1")
    assert result["gain"].unstable_in_manual == unstable


def test_an_integrator_with_round_off_does_not_make_a_loop_singular():
    """Put back at the origin, the pole leaves a residue that cancels the gain near s = 0."""
    a = np.array([[-1, 1, 0], [1, -1 + 4e-8, 0], [0, 0, -1000]])
    for residue in np.arange(0.8e-7, 1.25e-7, 4e-9):
        c = [[1 - residue, -1 - residue, 0], [0, 0, 1]]
        model = {"state_space": {"A": a, "B": [[1, 0], [0, 0], [0, 1000]], "C": c}}
        assert_allclose(rgaflow.analyze(model, close="y1=u1")["gain"].matrix, 1)


def test_levels_in_series_in_unlike_units():
    cells = [["0.007*exp(-0.004s)/s", 0, "1/s"], ["-33*exp(-0.05s)/s", "7*exp(-0.05s)/s", "0"]]
    result = rgaflow.analyze({"transfer": [*cells, [0, 1, 1]]}, close=["y1=u1", "y2=u2"])
    assert_allclose(result["gain"].matrix, 1 - 33 / 7 / 0.007)


def test_weak_settings_are_declined_with_better_ones():
    def analysed(gain, reset_time):
        loop = {"input": "u2", "gain": gain, "reset_time": reset_time}
        return rgaflow.analyze({"state_space": REACTOR, "controllers": {"y2": loop}})

    message = codes(analysed(0.1, 1))["unstable-plant"].message
    better = re.search(r"gain (\S+), reset_time (\S+)\)", message).groups()
    assert_allclose(analysed(*map(float, better))["gain"].matrix, 0.0025)


@pytest.mark.parametrize("form", ["transfer", "state_space"])
@pytest.mark.parametrize("loop", [{}, {"gain": -2}])
def test_closing_a_level_gives_a_gain_to_an_output_that_shared_its_integrator(form, loop):
    models = {
        "transfer": [["-1/s", "1/s"], ["-1/s + 2/(s+1)", "1/s + 1/(s+1)"]],
        "state_space": {"A": np.diag([0, -1]), "B": [[-1, 1], [2, 1]], "C": [[1, 0], [1, 1]]},
    }
    result = rgaflow.analyze({form: models[form], "controllers": {"y1": {"input": "u1", **loop}}})
    assert_allclose(result["gain"].matrix, 3.5 if loop else 3)
    assert not result["gain"].integrating


@pytest.mark.parametrize("delay", ["1", "exp(-2s)"])
def test_an_integrator_that_is_left_keeps_its_slope(delay):
    cells = [[f"2*{delay}/(5s+1)", "1/(3s+1)"], [f"{delay}/s", "3/s"]]
    result = rgaflow.analyze({"transfer": cells}, close="y1=u1", with_="tuning")
    assert_allclose(result["gain"].matrix, 2.5)
    assert result["gain"].integrating == ("y2",)
    assert result["tuning"].stable


def test_tuning_is_judged_on_the_exact_response():
    """Both loops together, as a plant with nothing left but a bystander, must agree."""
    inner = {"y2": {"input": "u2", "gain": -0.075, "reset_time": 23.6}}
    cells = [[*row, "0"] for row in WOOD_BERRY] + [["0", "0", "1/(s+1)"]]
    verdicts = []
    for factor in (0.4, 0.5, 0.6, 1.0):
        settings = {"tuning.factor": factor}
        document = {"transfer": WOOD_BERRY, "controllers": inner}
        tuning = rgaflow.analyze(document, with_="tuning", settings=settings)["tuning"]
        outer = {"input": "u1", "gain": tuning.gains[0], "reset_time": tuning.reset_times[0]}
        both = rgaflow.analyze({"transfer": cells, "controllers": inner | {"y1": outer}})
        assert tuning.stable == bool(both.best)
        verdicts.append(tuning.stable)
    assert set(verdicts) == {False, True}


def test_what_is_left_is_decoupled_and_simulated():
    _, cells, _ = lags_and_delays(np.random.default_rng(0), True)
    result = rgaflow.analyze({"transfer": cells}, close="y3=u3", with_="decoupler,simulation")
    assert result["tuning"].stable
    assert "Loops in automatic" in repr(rgaflow.Result.from_dict(result.to_dict()))
    assert "integrity check does not cover" in " ".join(repr(result).split())


def test_a_gain_matrix_with_a_disturbance_a_proportional_loop_and_a_set_point():
    document = {
        "gain": np.column_stack([GAINS, [1, 2, 3]]),
        "inputs": ["a", "b", "c", "load"],
        "disturbances": ["load"],
        "controllers": {"y3": {"input": "c", "gain": 2}},
        "ranges": {"y3": 4},
        "units": {"y3": "K"},
    }
    result = rgaflow.analyze(document, inputs=["y3.SP", "a"])
    through = GAINS[:2, 2] * 2 / (1 + 2 * 3)
    assert_allclose(result["gain"].matrix.T, [through, GAINS[:2, 0] + 0.5 * through])
    assert_allclose(result["gain"].disturbance_matrix[:, 0], [1, 2] - 3 * through)
    assert result.to_dict()["units"]["y3.SP"] == "K"
    assert codes(result)["assumed-stable"].severity == "info"
    document["controllers"]["y3"]["gain"] = -2
    assert "positive feedback" in codes(rgaflow.analyze(document))["unstable-plant"].message


@pytest.mark.parametrize(
    "source", [{"gain": [[12.8, -18.9], [6.6, -19.4]]}, {"transfer": WOOD_BERRY}]
)
def test_tolerances_are_carried_through_the_loops(source):
    gains = rgaflow.analyze(source | {"gain_tolerance": 0.1}, close="y2=u2")["gain"]
    cross = 18.9 * 6.6 / 19.4
    assert_allclose(gains.low, 12.8 * 0.9 - cross * 1.1**2 / 0.9)
    assert_allclose(gains.high, 12.8 * 1.1 - cross * 0.9**2 / 1.1)


def test_loops_whose_own_gains_could_be_singular_are_flagged():
    document = {"gain": [[1, 0.95, 0], [0.95, 1, 1], [1, 0, 1]], "gain_tolerance": 0.1}
    findings = rgaflow.analyze(document, close=["y1=u1", "y2=u2"]).findings
    assert any("positive feedback" in one.message and one.severity == "warning" for one in findings)


def test_a_step_test_is_closed_with_its_plausible_plants(tmp_path):
    rng = np.random.default_rng(0)
    moves = np.repeat(np.vstack([np.zeros(3), *np.kron(np.eye(3), [[1], [-1], [0]])]), 40, axis=0)
    outputs = signal.lfilter([0, 0, 0.2], [1, -0.8], moves @ GAINS.T, axis=0)
    table = np.column_stack([np.arange(400), moves, outputs + rng.normal(0, 0.05, outputs.shape)])
    np.savetxt(
        path := tmp_path / "test.csv", table, "%.6g", ",", header="t,a,b,c,x,y,z", comments=""
    )
    result = rgaflow.analyze(path, "a,b", "x,y", close="z=c", with_="tuning")
    gains, truth = result["gain"], schur_complement(GAINS)
    assert (abs(gains.matrix - truth) < gains.high - gains.low).all()
    assert (gains.high - gains.low).max() < 0.2
    assert result["uncertainty"].safety == 1
    assert result["tuning"].stable
    assert re.search(r"\n +z +c .*s", repr(result))
    assert "<svg" in result.to_html()


def test_the_call_and_the_file_both_close_loops():
    document = {
        "gain": np.eye(4) + 0.1,
        "outputs": ["TC1.PV", "b", "c", "d"],
        "controllers": {"TC1": {"PV": {"input": "u1", "gain": 2}}, "c": {"input": "u4"}},
        "options": {"close": ["b=u2"]},
    }
    gains = rgaflow.analyze(document, close=["tc1.pv=U1", "c=u3"])["gain"]
    assert gains.closed_loops == {"TC1.PV": "u1", "b": "u2", "c": "u3"}
    assert gains.controllers["TC1.PV"].gain == 2


def test_a_study_closes_the_loops_of_each_plant(tmp_path):
    plants = {"given": GAINS, "written": {"gain": 2 * GAINS}}
    study = rgaflow.study(plants, out=tmp_path / "out", jobs=1, close="y3=u3")
    assert_allclose(study["written"]["gain"].matrix, 2 * schur_complement(GAINS))
    assert_allclose(study["given"]["gain"].matrix, schur_complement(GAINS))


SINGULAR = [[1, 2, 0], [2, 4, 1], [1, 1, 1]]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (GAINS, {"close": "y9=u1"}, 'y9=u1: the array has no output "y9"'),
        (GAINS, {"close": "y1=valve"}, 'has no input "valve"'),
        (GAINS, {"close": ["y1=u1", "y2=u1"]}, '"u1" is in two closed loops, those of y1 and y2'),
        (GAINS, {"close": ["y1=u1", "y1=u2"]}, '"y1" is in two closed loops'),
        (GAINS, {"close": ["y1=y2.SP", "y2=y1.SP"]}, "y1=y2.SP and y2=y1.SP is circular"),
        (GAINS, {"close": "y1=y1.SP"}, "circular"),
        (GAINS, {"close": "y1=y2.SP"}, "only if its own loop is closed"),
        (GAINS, {"close": "y1=u3", "disturbances": "u3"}, "no controller can move"),
        (GAINS, {"close": "y1=2", "inputs": "1,3"}, "a number is ambiguous"),
        (GAINS, {"close": "y1=u1", "outputs": "y1"}, "no output is left"),
        (np.eye(3), {"close": "y1=u2"}, "loop y1-u2 has no steady-state gain"),
        (SINGULAR, {"close": ["y1=u1", "y2=u2"]}, "y1-u1 and y2-u2 have singular"),
        (
            control.ss(-np.diag([1, 2, 3]), np.diag([1, 2, 3]), SINGULAR, 0),
            {"close": ["y1=u1", "y2=u2"]},
            "y1-u1 and y2-u2 have singular",
        ),
        (
            {"transfer": [["1/(s+1)", "2/(3s+1)", 0], ["2/(2s+1)", "4/(s+1)", 1], [1, 1, 1]]},
            {"close": ["y1=u1", "y2=u2"]},
            "y1-u1 and y2-u2 have singular",
        ),
        ({"transfer": [["s/(s+1)", 1], [1, 1]]}, {"close": "y1=u1"}, "no steady-state gain"),
    ],
)
def test_loops_that_cannot_be_closed_are_refused(source, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        rgaflow.analyze(source, **options)


@pytest.mark.parametrize(
    ("loop", "message"),
    [
        ("u1", "must be a heading"),
        ({"gain": 1}, "input"),
        ({"input": "u1", "gain": 0}, "in manual"),
        ({"input": "u1", "reset_time": 3}, "no gain"),
        ({"input": "u1", "gain": 1, "reset_time": 0}, "above 0"),
        ({"input": "u1", "gian": 1}, 'Did you mean "gain"'),
    ],
)
def test_bad_controllers_are_refused(loop, message):
    with pytest.raises(InputError, match=message):
        rgaflow.analyze({"gain": GAINS, "controllers": {"y1": loop}})
