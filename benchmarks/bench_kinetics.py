"""The master equation beside SciPy, and Gillespie runs beside rebop and libroadrunner."""

import time
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

from benchmarks.harness import Row, benchmark, best_time, one_read, peak_memory
from gpuvis.files.resources import SAMPLE_DATA
from gpuvis.kernels.sparse_step import sparse_steps
from gpuvis.kinetics.formula import slot
from gpuvis.kinetics.gillespie.runs import simulate_ensemble, simulate_events
from gpuvis.kinetics.master.chain import Chain
from gpuvis.kinetics.master.equation import solve
from gpuvis.kinetics.master.states import StateSpace
from gpuvis.kinetics.network import Network, Reaction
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
        "from gpuvis.kinetics.master import solve; from gpuvis.kinetics.sbml import read_network\n"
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
