"""NWB files, Kilosort and Phy folders, folders with a file per unit, and other people's files."""

import h5py
import numpy as np
import pytest

import l1nb


def test_nwb(tmp_path, trains, assert_trains):
    with h5py.File(path := tmp_path / "session.nwb", "w") as file:
        file["acquisition/raw"] = np.zeros((100, 2))
    with pytest.raises(ValueError, match="no units table"):
        l1nb.read(path)
    with h5py.File(path, "a") as file:
        file["units/id"] = [6, 191, 20]
        file["units/spike_times"] = np.concatenate(trains)
        file["units/spike_times_index"] = np.cumsum([*map(len, trains)]).astype("u1")
    assert_trains(l1nb.read(path), (6, 191, 20))
    with h5py.File(path, "a") as file:
        file["units/spike_times_index"][1] = 3
    with pytest.raises(ValueError, match="damaged"):
        l1nb.read(path)


def write_units(file, name, trains, observed=None):
    group = file.create_group(name)
    group.attrs["neurodata_type"] = "Units"
    group["id"], group["spike_times"] = range(len(trains)), np.concatenate(trains)
    group["spike_times_index"] = np.cumsum([*map(len, trains)])
    if observed:
        group["obs_intervals"] = np.concatenate(observed, dtype=float)
        group["obs_intervals_index"] = np.cumsum([*map(len, observed)])


def test_nwb_tables_are_found_by_their_type(tmp_path, follow, trains, assert_trains):
    with h5py.File(path := tmp_path / "session.nwb", "w") as file:
        write_units(file, "processing/ecephys/curated", trains)
    assert_trains(l1nb.read(path))
    with h5py.File(path, "a") as file:
        write_units(file, "processing/ecephys/raw", trains[:2])
    assert_trains(follow(l1nb.read, path, "--variable: processing/ecephys/curated, proc"))
    assert l1nb.read(path, variable="raw").n_units == 2
    with h5py.File(path, "a") as file:
        write_units(file, "units", trains[:1])
    with pytest.warns(UserWarning, match="main units table.*--variable"):
        assert l1nb.read(path).n_units == 1


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize(
    "third, expected, warning",
    [
        ([[0, 8], [12, 20]], [[0, 8], [12, 20]], None),
        ([[2, 15]], [[2, 8], [12, 15]], "all share"),
        ([[7, 9]], [[0, 9], [12, 20]], "counts as silent"),
    ],
)
def test_nwb_observed_intervals(tmp_path, trains, recwarn, third, expected, warning):
    with h5py.File(path := tmp_path / "session.nwb", "w") as file:
        write_units(file, "units", trains, [[[0, 8], [12, 20]]] * 2 + [third])
    assert l1nb.read(path).intervals.tolist() == expected
    said = [str(each.message) for each in recwarn if "obs_intervals" in str(each.message)]
    assert [warning in each for each in said] == [True] * bool(warning)


def test_alf(tmp_path, trains, assert_trains):
    np.save(tmp_path / "spikes.times.npy", np.concatenate(trains))
    np.save(tmp_path / "spikes.amps.npy", np.ones(225))
    with pytest.raises(ValueError, match="no file of clusters"):
        l1nb.read(tmp_path)
    np.save(tmp_path / "spikes.clusters.npy", np.repeat([0, 1, 2], [*map(len, trains)]))
    assert_trains(l1nb.read(tmp_path))
    assert_trains(l1nb.read(tmp_path / "spikes.times.npy"))


@pytest.mark.parametrize(
    "lines, message",
    [("sender time\n" + "3 0.5\n4 0.7\n", "more than one 'sender'"), ("1\n2\n" * 20, "repeat")],
)
def test_files_that_are_not_units(tmp_path, lines, message):
    for name in ("a.dat", "b.dat"):
        (tmp_path / name).write_text(lines)
    with pytest.raises(ValueError, match=f"a.dat: .*{message}"):
        l1nb.read(tmp_path)


@pytest.fixture
def phy(tmp_path, trains):
    samples = np.rint(np.concatenate(trains) * 3e4).astype("u8")
    np.save(tmp_path / "spike_times.npy", samples[:, None])
    np.save(tmp_path / "spike_clusters.npy", np.repeat([3, 8, 9], [*map(len, trains)]))
    np.save(tmp_path / "spike_templates.npy", np.zeros(len(samples), "u4"))
    return tmp_path


def test_phy_needs_a_rate(phy, assert_trains):
    with pytest.raises(ValueError, match="--sampling-rate"):
        l1nb.read(phy)
    assert_trains(l1nb.read(phy, sampling_rate=3e4), (3, 8, 9))


def test_negative_times_that_wrapped_round(phy):
    samples = np.load(phy / "spike_times.npy")
    samples[:2, 0] = 2**64 - 10, 2**64 - 3
    np.save(phy / "spike_times.npy", samples)
    with pytest.warns(UserWarning, match="wrapped.*-10, -3"):
        spikes = l1nb.read(phy, sampling_rate=3e4)
    assert spikes.start == -10 / 3e4 and spikes.stop < 20


def test_params_are_parsed_and_never_run(phy, assert_trains):
    lines = ["dat_path = 'C:\\Users\\x.bin'", f"open({str(phy / 'ran')!r}, 'w')"]
    (phy / "params.py").write_text("\n".join([*lines, "sample_rate = 30000.  # Hz"]))
    assert_trains(l1nb.read(phy), (3, 8, 9))
    assert_trains(l1nb.read(phy / "spike_times.npy"), (3, 8, 9))
    (phy / "params.py").write_text(f"sample_rate = {lines[1]}")
    with pytest.raises(ValueError, match="--sampling-rate"):
        l1nb.read(phy)
    assert not (phy / "ran").exists()


@pytest.mark.parametrize(
    "name, table",
    [
        ("cluster_group.tsv", "cluster_id\tgroup\r\n3\tgood\r\n8\tnoise\r\n"),
        ("cluster_group.tsv", "\tcluster_id\tgroup\n3\t8\tnoise\n8\t9\tgood\n"),
        ("cluster_groups.csv", "cluster_id\tgroup\n8\tNoise\n9\tmua\n"),
        ("cluster_info.tsv", "cluster_id\tKSLabel\tgroup\tn\n3\tmua\t\t1\n8\tgood\tnoise\t2\n"),
    ],
)
def test_noise_is_left_out(phy, name, table):
    (phy / name).write_text(table)
    spikes = l1nb.read(phy, sampling_rate=3e4)
    assert spikes.names.tolist() == [3, 9] and spikes.counts.tolist() == [90, 75]


@pytest.mark.parametrize(
    "spell",
    [
        "\n".join,
        "\r".join,
        ", ".join,
        " ".join,
        lambda times: "time\n" + "\n".join(times),
        lambda times: "\n".join(times).replace(".", ","),
        lambda times: "amplitude,time\n" + "\n".join(f"7,{time}" for time in times),
    ],
)
def test_a_file_per_unit(tmp_path, trains, assert_trains, spell):
    names = ["unit 2", "unit 10", "v1.2"]
    for name, train in zip(names, trains, strict=True):
        (tmp_path / f"{name}.txt").write_text(spell([f"{time:.4f}" for time in train]))
    (tmp_path / "README.md").write_text("Three units.")
    (tmp_path / ".DS_Store").write_bytes(bytes(99))
    assert_trains(l1nb.read(tmp_path), names)


def test_folder_with_arrays_a_silent_unit_and_a_stranger(tmp_path, trains):
    for name, train in enumerate(trains):
        np.save(tmp_path / f"{name}.npy", train)
    (tmp_path / "3.txt").touch()
    spikes = l1nb.read(tmp_path)
    assert spikes.names.tolist() == [0, 1, 2, 3] and spikes.counts.tolist() == [90, 60, 75, 0]
    (tmp_path / "positions.csv").write_text("x,y\n1,2\n3,4\n")
    with pytest.raises(ValueError, match="positions.csv: It has 2 columns"):
        l1nb.read(tmp_path)


@pytest.mark.filterwarnings("ignore:Times are divided", "ignore:Left out 1 ")
@pytest.mark.parametrize(
    "pattern, options, units, length, seconds",
    [
        ("parallel-ising/*.mat", {}, 50, 1000, None),
        ("raster/*.mat", {}, 15, 40_000, None),
        ("votes/*.dat", {}, 9, 895, None),
        ("retina-checkerboard/sample_data.mat", {"variable": "spk"}, 16, 104_000, None),
        ("retina-checkerboard/data.mat", {}, 155, 545_988, 4173),
        ("spycon/*.npz", {}, 20, 93_699, 3600),
        ("tspe/*.mat", {"variable": "TS_ms"}, 100, 655_002, 3600),
        ("tspe/*.mat", {"variable": "data.asdf"}, 100, 655_002, 3600),
        ("retina-wong/*.times", {}, 39, 13_336, 1056),
        ("retina-feller/units", {"sampling_rate": 20_000}, 16, 7715, 1218),
        ("hippocampus/*.mat", {}, 16, 35_112, 998),
        ("nwb/*.nwb", {}, 3, 21_354, 1087),
        ("kilosort", {"sampling_rate": 30_000}, 15, 94_565, None),
    ],
)
def test_outside_files(shared_data, pattern, options, units, length, seconds):
    path = next(shared_data.glob(pattern))
    history = l1nb.read(path, **options)
    assert history.n_units == units
    assert len(history.times if isinstance(history, l1nb.Spikes) else history.states) == length
    assert seconds is None or history.stop == pytest.approx(seconds, abs=1)
    for option in options:
        with pytest.raises(ValueError, match=f"--{option.replace('_', '-')}"):
            l1nb.read(path)


def test_a_file_of_series_per_subject_is_no_unit(tmp_path, states):
    for name in "ab":
        table = np.column_stack([np.arange(60), states[:, :2]])
        np.savetxt(tmp_path / f"{name}.csv", table, "%d", ",", header="time,sad,calm", comments="")
    with pytest.raises(ValueError, match="series too: 'sad', 'calm'.*--subject"):
        l1nb.read(tmp_path)


def test_a_file_of_even_times_is_pointed_out(tmp_path, trains):
    for name, times in zip("abcd", [*trains, np.arange(40) / 2], strict=True):
        np.save(tmp_path / name, times)
    with pytest.warns(UserWarning, match="evenly spaced or in no order: d"):
        assert l1nb.read(tmp_path).n_units == 4
