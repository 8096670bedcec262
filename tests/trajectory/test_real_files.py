"""The output of real simulators opens with the names and values that it has."""

import numpy as np
import pytest

from gpuvis.trajectory.workspace import TrajectoryWorkspace
from tests.support.workspaces import check_labels, run_json

# The first names, the number of series, and for NumPy's reader the separator and the lines to skip.
FILES = {
    "bionetgen/Repressilator.cdat": (["1", "2"], 16, None, 0),
    "bionetgen/Repressilator.gdat": (["pTetR", "pCI", "pLacI", "NULL"], 4, None, 0),
    "bionetgen/motor.cdat": (["1", "2", "3", "4"], 4, None, 0),
    "copasi/EventTest15_result.txt": (["[C3_mRNA]", "[C_3]"], 17, None, 1),
    "copasi/EventTest9_result.txt": (["[p65{cytoplasm}]"], 24, None, 1),
    "gillespy2/dimer0.csv": (["P2", "P"], 2, ",", 1),
    "gillespy2/dimer1.csv": (["P2", "P"], 2, ",", 1),
    "gromacs/gyrate.xvg": (["Rg", r"Rg\sX\N"], 4, None, 0),
    "kasim/abc_data.csv": (["AB", "Cuu", "Cpu", "Cpp"], 4, ",", 2),
    "kasim/kasaan_data.csv": (["'timer(s{tiks})'"], 2, ",", 3),
    "kasim/perturbation_after_deadlock_data.csv": (["0.738034613823", "0.0001"], 8, ",", 2),
    "mcell/E.dat": (["column 2"], 1, None, 0),
    "mcell/refl_all_mols_ref.dat": (["r1_A", "r1_B", "r2_A", "r2_B"], 4, None, 0),
    "roadrunner/dimer_events.csv": (["[P]", "[P2]"], 2, ",", 1),
    "smoldyn/MMBexampleout.txt": (["S", "E", "ES", "P"], 4, None, 1),
    "smoldyn/bireactABout.txt": (["column 2", "column 3"], 9, None, 0),
    "stochkit2r/means.txt": (["S1", "S2", "S3"], 3, None, 1),
    "stochpy/burst.txt": (["ONstate", "OFFstate", "mRNA"], 3, None, 2),
    "tellurium/oscli.csv": (["S1", "S2"], 2, ",", 4),
    "xppaut/output.dat": (["column 2"], 4, None, 0),
}


def test_every_file_is_listed(real_data):
    assert {f"{path.parent.name}/{path.name}" for path in real_data.glob("trajectory/*/*")} == set(
        FILES
    )


@pytest.mark.parametrize("name", FILES)
def test_names_and_values_are_those_that_numpy_reads(real_data, name):
    names, count, separator, skip = FILES[name]
    path = real_data / "trajectory" / name
    expected = np.loadtxt(
        path, comments=["#", "@"], delimiter=separator, skiprows=skip, usecols=range(count + 1)
    )
    assert TrajectoryWorkspace.recognise([path]) >= 0.8
    (run,) = TrajectoryWorkspace([path]).data.runs
    assert list(run.series)[: len(names)] == names
    np.testing.assert_array_equal(np.column_stack([run.times, *run.series.values()]), expected)


def test_a_folder_opens_as_runs(real_data, capsys):
    found = run_json(capsys, "trajectory", real_data / "trajectory/gillespy2")
    assert found["runs"] == [
        {"name": "dimer0.csv", "points": 501},
        {"name": "dimer1.csv", "points": 501},
    ]
    assert found["points"] == 1002


def test_the_events_of_a_copasi_model_are_the_best_places(real_data):
    workspace = TrajectoryWorkspace([real_data / "trajectory/copasi/EventTest15_result.txt"])
    run = workspace.run
    place = workspace.places[0]
    jump = run.times[np.abs(np.diff(run.series[place.series])).argmax()]
    assert place.series.startswith("Values[peak")
    assert place.start <= jump <= place.end < place.start + 0.2


def test_a_model_is_simulated_on_the_spot(real_data):
    # Immigration at 10, death at 0.1: a mean of 100.
    model = real_data / "models/dsmts/00021/00021-sbml-l3v2.xml"
    run = TrajectoryWorkspace([model], {"until": 5000}).run
    counts = run.series["X"]
    assert np.average(counts[:-1], weights=np.diff(run.times)) == pytest.approx(100, abs=2)
    assert set(np.abs(np.diff(counts[:-1]))) == {1}


@pytest.mark.parametrize(
    "name", ["copasi/EventTest9_result.txt", "gromacs/gyrate.xvg", "gillespy2"]
)
def test_labels_fit(real_data, name):
    check_labels(TrajectoryWorkspace([real_data / "trajectory" / name]))
