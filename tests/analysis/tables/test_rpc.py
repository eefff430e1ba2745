import numpy as np
import pytest

from analysis import rainflow
from analysis.tables.rpc import is_rpc, rpc_grids
from config import InputError

# Three channels of five frames: the second group of four frames is mostly padding.
POINTS = np.random.default_rng(1).integers(-30000, 30000, (3, 5 * 256))
SCALES = (0.5, 0.01, -2.0)


def written(folder, points=POINTS, number_type="<i2", **changes):
    """An RPC III file. A change of None leaves that keyword out."""
    keywords = {
        "FORMAT": "BINARY",
        "NUM_HEADER_BLOCKS": 7,
        "NUM_PARAMS": 0,
        "FILE_TYPE": "TIME_HISTORY",
        "DELTA_T": "2.5E-03",
        "CHANNELS": 3,
        "PTS_PER_FRAME": 256,
        "PTS_PER_GROUP": 1024,
        "FRAMES": 5,
    }
    for channel, (name, unit) in enumerate([('"Left force"', "kN"), ("Ход штока", "мм"), ("", "")], 1):
        keywords[f"DESC.CHAN_{channel}"] = name
        keywords[f"UNITS.CHAN_{channel}"] = unit
        keywords[f"SCALE.CHAN_{channel}"] = SCALES[channel - 1]
    keywords = {key: value for key, value in (keywords | changes).items() if value is not None}
    keywords["NUM_PARAMS"] = len(keywords)
    records = (
        key.encode().ljust(32, b"\0") + str(value).encode("cp1251").ljust(96, b"\0")
        for key, value in keywords.items()
    )
    content = b"".join(records).ljust(7 * 512, b"\0")
    for start in range(0, points.shape[1], 1024):
        for channel in points[:, start : start + 1024]:
            content += np.pad(channel, (0, 1024 - len(channel))).astype(number_type).tobytes()
    path = folder / "history.rsp"
    path.write_bytes(content)
    return path


def test_a_measured_history_equals_the_statistics_in_its_own_header(reference_data):
    path = reference_data / "field" / "history.rsp"
    (grid,) = rpc_grids(path)
    assert is_rpc(path.read_bytes())
    assert grid.units == ["N", "m/s^2", "N", "N", "mm", "s"]
    assert len(grid.lines) == 2048
    assert grid.columns[0].min() == pytest.approx(-220.72, abs=0.01)
    assert grid.columns[0].max() == pytest.approx(241.97, abs=0.01)
    assert grid.columns[4].mean() == pytest.approx(392.0845, abs=0.03)
    assert rainflow(grid.columns[0])["count"].sum() == 264


@pytest.mark.parametrize(
    ("form", "order"), [("BINARY", "<"), ("BINARY_IEEE_LITTLE_END", "<"), ("BINARY_IEEE_BIG_END", ">")]
)
def test_groups_are_joined_and_scaled_without_their_padding(tmp_path, form, order):
    (grid,) = rpc_grids(written(tmp_path, number_type=f"{order}i2", FORMAT=form))
    np.testing.assert_allclose(grid.columns[:3], POINTS * np.array(SCALES)[:, None])


def test_channels_have_their_names_units_and_time(tmp_path):
    (grid,) = rpc_grids(written(tmp_path))
    assert grid.header[:3] == ["Left force", "Ход штока", "CHAN_3"]
    assert grid.units == ["kN", "мм", "", "s"]
    assert grid.has_implied_time
    assert grid.columns[3][400] == pytest.approx(1.0)


@pytest.mark.parametrize(("form", "order"), [("BINARY", "<"), ("BINARY_IEEE_BIG_END", ">")])
def test_floating_point_data_are_not_scaled(tmp_path, form, order):
    (grid,) = rpc_grids(written(tmp_path, POINTS / 8, f"{order}f4", FORMAT=form, DATA_TYPE="FLOATING_POINT"))
    np.testing.assert_array_equal(grid.columns[:3], POINTS / 8)


@pytest.mark.parametrize(
    ("changes", "length"),
    [
        ({"SAMPLES": 1100}, 1100),
        ({"HALF_FRAMES": 1}, 1280),
        ({"HALF_FRAMES": 1, "FRAMES": 4}, 1280),
        ({"HALF_FRAMES": 0, "FRAMES": 4}, 1024),
    ],
)
def test_the_length_follows_samples_and_half_frames(tmp_path, changes, length):
    (grid,) = rpc_grids(written(tmp_path, **changes))
    np.testing.assert_allclose(grid.columns[1], POINTS[1, :length] * SCALES[1])


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"FORMAT": "ASCII"}, "ASCII form"),
        ({"FORMAT": "BINARY_VAX"}, 'FORMAT = "BINARY_VAX"'),
        ({"FILE_TYPE": "MATRIX"}, "not a time history"),
        ({"DATA_TYPE": "DOUBLE"}, "DATA_TYPE"),
        ({"CHANNELS": 0}, "CHANNELS"),
        ({"PTS_PER_GROUP": "many"}, "PTS_PER_GROUP"),
        ({"DELTA_T": 0}, "DELTA_T"),
        ({"DELTA_T": "nan"}, "DELTA_T"),
        ({"SAMPLES": 1281}, "SAMPLES"),
        ({"SCALE.CHAN_2": None}, "lacks SCALE.CHAN_2"),
        ({"NUM_HEADER_BLOCKS": 10**9}, "NUM_HEADER_BLOCKS"),
        ({"FRAMES": 9}, "cut short"),
        ({"FRAMES": 10**9}, "too large"),
    ],
)
def test_a_senseless_header_is_refused_by_its_keyword(tmp_path, changes, said):
    with pytest.raises(InputError, match=said):
        rpc_grids(written(tmp_path, **changes))


@pytest.mark.parametrize("kept", [400, 2000, -1])
def test_a_file_that_is_cut_short_is_refused(tmp_path, kept):
    path = written(tmp_path)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match="cut short"):
        rpc_grids(path)


def test_a_table_that_begins_with_the_word_format_is_not_rpc():
    assert not is_rpc(b"FORMAT BINARY\nstress\n1\n")
