"""The master equation beside SciPy, and Gillespie runs beside rebop, libroadrunner and others."""

import resource
import time
from collections import Counter
from functools import partial

import llvmlite.binding
import numba
import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

from benchmarks.harness import SCRATCH, Row, benchmark, best_time, one_read, peak_memory
from gpuvis.files.resources import SAMPLE_DATA
from gpuvis.kernels.sparse_step import sparse_steps
from gpuvis.kinetics.formula import slot
from gpuvis.kinetics.gillespie.runs import simulate_ensemble, simulate_events
from gpuvis.kinetics.master.chain import Chain
from gpuvis.kinetics.master.equation import solve, steady_state
from gpuvis.kinetics.master.states import StateSpace
from gpuvis.kinetics.network import Network, Reaction
from gpuvis.kinetics.sampling.ensemble import sample_runs
from gpuvis.kinetics.sbml.document import read_network

TOGGLE = SAMPLE_DATA / "toggle_switch.xml"
CELL_CYCLE = SAMPLE_DATA / "cell_cycle.xml"
BUFFERS = {"Pa": 120, "Pb": 240}


def _timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def _generator(chain):
    return sparse.csr_array(chain.flows() - sparse.diags_array(chain.exits))


@benchmark
def solver():
    """SciPy gets the finished matrix and gives only the last time, which is its quickest use."""
    network = read_network(TOGGLE)
    times = np.linspace(0, 20, 41)

    def ours(times, limits):
        return solve(network, times, limits, lambda states, steps: np.array(list(steps)))[0]

    ours([0.01], BUFFERS)
    found, seconds = _timed(lambda: ours(times, BUFFERS))
    generator = 20 * _generator(Chain(StateSpace(network, BUFFERS), len(BUFFERS)))
    expected, peer = _timed(lambda: expm_multiply(generator, found[0]))
    assert np.abs(found[-1] - expected).max() < 1e-12
    yield Row(
        "Solve the toggle switch to t = 20, 115,200 states",
        seconds,
        "expm_multiply",
        peer,
        target=4,
    )
    yield Row(
        "Solve the toggle switch with no limits given",
        _timed(lambda: ours(times, {}))[1],
        "expm_multiply",
        peer,
    )


@benchmark
def sparse_step():
    chain = Chain(StateSpace(read_network(TOGGLE), {"Pa": 400, "Pb": 720}), 2)
    step = sparse.csr_array(sparse.eye_array(chain.count) + _generator(chain) / chain.speed)
    vector = np.random.default_rng(0).random(chain.count)
    weights = np.append(np.zeros(50), 1)
    once = sparse_steps(chain.matrix, vector, np.array([0.0, 1.0]), chain.border)[0]
    assert np.allclose(once, step @ vector, rtol=1e-12)
    seconds = best_time(lambda: sparse_steps(chain.matrix, vector, weights, chain.border), 3) / 50
    work = "One sparse step, 1.15 M states"
    yield Row(work, seconds, "SciPy CSR product", best_time(lambda: step @ vector))
    stored = np.concatenate([array.reshape(-1).view(np.uint8) for array in (*chain.matrix, vector)])
    yield Row(work, seconds, "one read of the input", one_read(stored), "at most")


@benchmark
def solver_memory():
    code = (
        "import numpy as np; from pathlib import Path\n"
        "from gpuvis.kinetics.master.equation import solve\n"
        "from gpuvis.kinetics.sbml.document import read_network\n"
        f"network = read_network(Path({str(TOGGLE)!r}))\n"
        "solve(network, np.linspace(0, 0.02, {}), {}, lambda states, steps: sum(steps))"
    )
    large = {"Pa": 400, "Pb": 720}
    small, few, many = (
        peak_memory(code.format(*case)) for case in ((11, BUFFERS), (11, large), (101, large))
    )
    yield Row("Solver memory, 1.15 M states", few, "115,200 states", small, "at most", 10, "bytes")
    yield Row(
        "Solver memory, 1.15 M states x 100 steps", many, "10 steps", few, "at most", 1.1, "bytes"
    )


def _rebop_cell_cycle():
    import rebop

    model = rebop.Gillespie()
    model.add_reaction(1500, [], ["cyclin"])
    model.add_reaction(0.002, ["cyclin", "cdc2"], ["MPFi"])
    # Mass action is rebop's fast path. It has MPFa · (MPFa − 1) for the square, a difference well
    # inside the noise.
    model.add_reaction(0.018, ["MPFi"], ["MPFa"])
    model.add_reaction(1.8e-8, ["MPFi", "MPFa", "MPFa"], ["MPFa"] * 3)
    model.add_reaction(2, ["MPFa"], ["cdc2", "cyclinP"])
    model.add_reaction(0.6, ["cyclinP"], [])
    return lambda until, steps: np.asarray(
        model.run({"cdc2": 100_000}, until, steps, rng=1)["MPFa"]
    )


def _roadrunner_cell_cycle():
    import roadrunner

    model = roadrunner.RoadRunner(str(CELL_CYCLE))
    model.setIntegrator("gillespie")
    model.integrator.seed = 1
    model.integrator.max_output_rows = 10**7

    def run(until, steps):
        model.reset()
        model["kd"] = 2
        model["growth"] = 0
        model.integrator.variable_step_size = not steps
        return np.asarray(
            model.simulate(0, until, steps + 1) if steps else model.simulate(0, until)
        )[:, 4]

    return run


@benchmark
def gillespie():
    """The cell cycle at a fixed volume: neither peer follows a rate that changes between events."""
    network = read_network(CELL_CYCLE, {"kd": 2, "growth": 0})
    until = 240.0
    grid = np.linspace(0, until, 241)
    active = network.species.index("MPFa")
    ours = {
        0: lambda: simulate_events(network, until, 1)[1][active],
        240: lambda: simulate_ensemble(network, grid, 1, 1)[0][active],
    }
    peers = {"rebop": _rebop_cell_cycle(), "libroadrunner": _roadrunner_cell_cycle()}
    for steps, work in ((0, "every event recorded"), (240, "on one core, sampled at 241 times")):
        found = ours[steps]()
        seconds = best_time(ours[steps], 4)
        for name, peer in peers.items():
            expected, first = _timed(partial(peer, until, steps))
            assert abs(len(expected) / len(found) - 1) < 0.02
            assert (
                abs(expected[-len(found) // 4 :].mean() / found[-len(found) // 4 :].mean() - 1)
                < 0.1
            )
            best = (
                first if first > 0.5 else best_time(partial(peer, until, steps), 4, warm_up=False)
            )
            yield Row(f"Gillespie, 1.6 M events, {work}", seconds, name, best, target=1)

    growing = read_network(CELL_CYCLE)
    timed = best_time(lambda: simulate_ensemble(growing, grid, 1, 1), 4)
    yield Row(
        "Gillespie, 1.7 M events, a rate that changes with time",
        timed,
        "constant rates",
        seconds,
        "at most",
    )
    one, every = (
        _timed(partial(simulate_ensemble, network, grid, 16, 1, threads))[1]
        for threads in (1, None)
    )
    yield Row("Gillespie, 16 runs on all cores", every, "one core", one)


@benchmark
def gillespie_on_many_reactions():
    """Molecules that hop along a row of compartments. Both times include setting the model up."""
    import rebop

    names = [f"X{index}" for index in range(200)]
    until = 50.0
    hops = [
        (a, b) for left in range(len(names) - 1) for a, b in ((left, left + 1), (left + 1, left))
    ]
    reactions = tuple(Reaction(f"{a} to {b}", slot(a), {a: -1, b: 1}) for a, b in hops)
    start = (200.0,) * 100 + (0.0,) * 100
    network = Network(
        "row", "row", (*names,), (*map(slot, range(200)),), (*names,), 200, start, reactions, ()
    )
    model = rebop.Gillespie()
    for a, b in hops:
        model.add_reaction(1, [names[a]], [names[b]])
    expected, peer = _timed(
        lambda: model.run(dict.fromkeys(names[:100], 200), until, 1, rng=1, sparse=True)
    )
    found = simulate_ensemble(network, np.array([until]), 1, 1)[0]
    assert abs(found[100:].sum() / sum(int(expected[name][-1]) for name in names[100:]) - 1) < 0.15
    seconds = best_time(
        lambda: simulate_ensemble(network, np.array([until]), 1, 1), 2, warm_up=False
    )
    yield Row("Gillespie, 2 M events of 398 reactions", seconds, "rebop", peer, target=1)


def _mass_action_toggle():
    """Return the toggle switch as (rate, reactants, products), and its first state."""
    reactions = []
    for own, other, synthesis in (("a", "b", 50), ("b", "a", 100)):
        gene, bound, protein = f"D{own}", f"BD{own}", f"P{own}"
        dimer = [f"P{other}"] * 2
        reactions += [
            (synthesis, [gene], [gene, protein]),
            (1, [protein], []),
            (5e-6, [gene, *dimer], [bound]),
            (0.1, [bound], [gene, *dimer]),
        ]
    return reactions, {"Pa": 0, "Pb": 0, "Da": 1, "Db": 1, "BDa": 0, "BDb": 0}


def _repressilator():
    """Return Elowitz and Leibler's ring of three genes in the same form, with Hill laws as text."""
    reactions = []
    for index in range(3):
        message, protein, repressor = f"M{index}", f"P{index}", f"P{(index - 1) % 3}"
        reactions += [
            (f"0.03 + 29.97 * 1600 / (1600 + {repressor} * {repressor})", [], [message]),
            (0.34657, [message], []),
            (6.9315, [message], [message, protein]),
            (0.069315, [protein], []),
        ]
    return reactions, {"P0": 0, "P1": 0, "P2": 0, "M0": 0, "M1": 20, "M2": 0}


def _law(rate, reactants):
    if isinstance(rate, str):
        return rate
    counts = (f"({name} - {reactants[:place].count(name)})" for place, name in enumerate(reactants))
    return " * ".join([repr(rate), *counts]).replace(" - 0)", ")")


def _as_sbml(name, reactions, start):
    import antimony

    lines = [
        f"{' + '.join(reactants)} => {' + '.join(products)}; {_law(rate, reactants)}"
        for rate, reactants, products in reactions
    ]
    antimony.clearPreviousLoads()
    antimony.loadAntimonyString("\n".join([*lines, *(f"{a} = {b}" for a, b in start.items())]))
    SCRATCH.mkdir(parents=True, exist_ok=True)
    path = SCRATCH / f"{name}.xml"
    path.write_text(antimony.getSBMLString(antimony.getMainModuleName()))
    return path


def _rebop_runs(path, reactions, start, times, species):
    import rebop

    model = rebop.Gillespie()
    for reaction in reactions:
        model.add_reaction(*reaction)
    steps = len(times) - 1
    return lambda runs: [
        np.asarray(model.run(start, times[-1], steps, rng=run)[species]) for run in range(runs)
    ]


def _roadrunner_runs(path, reactions, start, times, species):
    import roadrunner

    model = roadrunner.RoadRunner(str(path))
    model.setIntegrator("gillespie")
    model.integrator.seed = 1
    model.integrator.variable_step_size = False

    def run():
        model.reset()
        return np.array(model.simulate(0, times[-1], len(times), [species]))[:, 0]

    return lambda runs: [run() for _ in range(runs)]


def _gillespy2_runs(path, reactions, start, times, species):
    import gillespy2

    model = gillespy2.Model("peer")
    for name, count in start.items():
        model.add_species(gillespy2.Species(name, count, mode="discrete"))
    for index, (rate, reactants, products) in enumerate(reactions):
        sides = {"reactants": dict(Counter(reactants)), "products": dict(Counter(products))}
        law = _law(rate, reactants)
        model.add_reaction(gillespy2.Reaction(f"r{index}", propensity_function=law, **sides))
    model.timespan(times)
    solver = gillespy2.SSACSolver(model=model)
    return lambda runs: [run[species] for run in solver.run(number_of_trajectories=runs, seed=1)]


def _processor_time(work):
    """Return the least processor time of two calls, with that of any process they start."""

    def used():
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    times = []
    for _ in range(2):
        start = used()
        work()
        times.append(used() - start)
    return min(times)


def _ensemble_rows(name, reactions, start, until, species, runs):
    """All run on one core, record 101 times, and are compiled beforehand."""
    path = _as_sbml(name, reactions, start)
    network = read_network(path)
    times = np.linspace(0, until, 101)
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        ours = _processor_time(lambda: sample_runs(network, times, 10 * runs, 1)) / (10 * runs)
        levels = sample_runs(network, times, runs, 1)[:, :, network.species.index(species)].mean(1)
    finally:
        numba.set_num_threads(threads)

    has_avx512 = llvmlite.binding.get_host_cpu_features().get("avx512f")
    target = 7 if has_avx512 else 4
    peers = [
        ("rebop", _rebop_runs, target),
        ("libroadrunner", _roadrunner_runs, target),
        ("GillesPy2's C++ solver", _gillespy2_runs, None),
    ]
    work = f"Ensemble of the {name}, processor time per run, {'AVX-512' if has_avx512 else 'AVX2'}"
    for peer_name, prepare, peer_target in peers:
        peer = prepare(path, reactions, start, times, species)
        assert abs(np.mean(peer(runs)) - levels.mean()) < 6 * levels.std() / runs**0.5
        idle = prepare(path, reactions, start, times * 1e-9, species)
        seconds = _processor_time(partial(peer, runs)) - _processor_time(partial(idle, runs))
        seconds /= runs
        yield Row(work, ours, peer_name, seconds, target=peer_target)


@benchmark
def ensembles():
    """A peer's time is for its events alone: that of runs with no events is taken off."""
    yield from _ensemble_rows("toggle switch", *_mass_action_toggle(), 400, "Pa", 40)
    yield from _ensemble_rows("repressilator", *_repressilator(), 500, "P0", 20)


def _by_dense_exponential(network, limits, times):
    """List the states inside known limits, and step by the exponential of one interval."""
    chain = Chain(StateSpace(network, limits), len(limits))
    step = expm(times[1] * _generator(chain).toarray())
    vector = chain.adopt(np.ones(1), np.zeros(1, int))
    for _ in times[1:]:
        vector = step @ vector
    return vector


@benchmark
def stiff_solver():
    """Both sides list the same states, inside given limits, and give 101 times."""
    bistable = [
        ("12 + 0.12 * X * (X - 1)", [], ["X"]),
        ("2.9 * X + 0.00095 * X * (X - 1) * (X - 2)", ["X"], []),
    ]
    exchange = [(20, [], ["A"]), (1e5, ["A"], ["B"]), (1e5, ["B"], ["A"]), (2, ["B"], [])]
    problems = [
        ("A bistable switch to t = 3,000", bistable, {"X": 0}, {"X": 257}, 3000),
        ("A fast exchange beside a slow decay", exchange, {"A": 0, "B": 0}, {"A": 43, "B": 43}, 20),
    ]
    for label, reactions, start, limits, until in problems:
        network = read_network(_as_sbml("stiff", reactions, start))
        times = np.linspace(0, until, 101)
        ours = partial(solve, network, times, limits, lambda states, steps: list(steps)[-1])
        peer = partial(_by_dense_exponential, network, limits, times)
        found, report = ours()
        assert np.abs(found - peer()).sum() < 1e-6
        work = f"{label}, {report.states:,} states, processor time"
        yield Row(work, _processor_time(ours), "dense expm", _processor_time(peer), target=1)


@benchmark
def steady_state_cost():
    """With equal synthesis rates, the sample is BIOMD0000000483 with both genes present."""
    network = read_network(TOGGLE, {"sa": 100})
    times = np.linspace(0, 20, 101)
    timed = best_time(lambda: solve(network, times, {}, lambda states, steps: list(steps)), 2)
    (_, _, report), seconds = _timed(lambda: steady_state(network, {}))
    assert report.error < 1e-8
    yield Row(
        "Steady state of the toggle switch", seconds, "solving to t = 20", timed, "at most", 10
    )
