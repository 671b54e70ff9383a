"""Tables and series keep their labels, and their columns that are not signals."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_wavethresh import VisuShrinkThresholder, denoise

from ..common import noisy

X = noisy(n_signals=2)[0]
EXPECTED = denoise(X, axis=1)
TIMES = pd.date_range("2024", periods=300, freq="min")
SENSORS = pd.DataFrame({"a": X[0], "b": X[1]}, TIMES)


def test_pandas_columns_that_are_not_signals_pass_through():
    others = {
        "site": "north",
        "when": TIMES,
        "age": TIMES - TIMES[0],
        "kind": pd.Categorical([1] * 300),
    }
    table = pd.DataFrame({"a": X[0], **others, "b": X[1]})
    table.attrs = {"units": ["V"]}
    result = denoise(table, axis=0)
    pd.testing.assert_frame_equal(result, table.assign(a=EXPECTED[0], b=EXPECTED[1]))
    assert result.attrs == table.attrs
    assert result.attrs["units"] is not table.attrs["units"]
    assert_array_equal(table.a, X[0])


def test_repeated_column_labels():
    table = pd.DataFrame({0: X[0], 1: "text", 2: X[1]}).set_axis(list("aaa"), axis=1)
    assert_array_equal(denoise(table, axis=0).iloc[:, [0, 2]], EXPECTED.T)


def test_polars_dates_are_untouched_and_nulls_stay_null():
    a = pl.Series("a", X[0]).scatter(5, None).scatter(9, np.nan)
    table = pl.DataFrame({"when": TIMES.to_numpy(), "a": a, "site": ["north"] * 300})
    result = denoise(table, axis=0, nan_policy="propagate")
    assert result.drop("a").equals(table.drop("a"))
    assert result.columns == table.columns
    assert list(result["a"].is_null().arg_true()) == [5]
    assert_array_equal(result["a"], denoise(a.to_numpy(), nan_policy="propagate"))
    assert denoise(a, nan_policy="propagate").null_count() == 1
    assert denoise(a, nan_policy="interpolate").null_count() == 0


@pytest.mark.parametrize("library", [pd, pl])
def test_dates_are_never_taken_for_samples(library):
    table = library.DataFrame({"when": TIMES.to_numpy(), **{str(k): X[0] for k in range(9)}})
    for call in (VisuShrinkThresholder().fit, lambda table: denoise(table, axis=1)):
        with pytest.raises(TypeError, match="Column 'when'"):
            call(table)
    with pytest.raises(ValueError, match="no column of numbers"):
        denoise(table[["when"]], axis=0)


@pytest.mark.parametrize(
    "index",
    [
        TIMES,
        TIMES - TIMES[0],
        TIMES.to_period(),
        pd.DatetimeIndex(pd.date_range("2000", periods=300, freq="MS").to_numpy()),
        pd.DatetimeIndex(pd.bdate_range("2024", periods=300).to_numpy()),
        pd.date_range("2024", periods=300, freq="D", tz="Europe/Oslo"),
    ],
    ids=["minutes", "durations", "periods", "months", "working days", "time zone"],
)
def test_time_comes_from_the_index(index):
    assert_array_equal(denoise(SENSORS.set_axis(index)), EXPECTED.T)
    assert_array_equal(denoise(SENSORS.set_axis(index).T), EXPECTED)


def test_an_estimator_warns_that_rows_are_signals():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 12)), TIMES)
    with pytest.warns(UserWarning, match=r"rows as signals.*X\.T"):
        VisuShrinkThresholder().fit(table)


GAPPY = SENSORS.drop(TIMES[100:110])


@pytest.mark.parametrize(
    "x",
    [
        GAPPY,
        GAPPY.a,
        GAPPY.reset_index(),
        GAPPY.a.to_xarray(),
        pl.DataFrame({"when": GAPPY.index.to_numpy(), "a": GAPPY.a.to_numpy()}),
        SENSORS.a.reset_index(drop=True).drop(range(100, 110)),
        SENSORS.a.sample(frac=1, random_state=0),
    ],
    ids=["frame", "series", "column", "xarray", "polars", "numbered", "shuffled"],
)
def test_uneven_times_are_used_by_the_default_and_other_methods_warn(x):
    denoise(x)
    with pytest.warns(UserWarning, match=r"not evenly spaced.*resample.*nan_policy"):
        denoise(x, "visushrink")


def test_a_smoothly_stretched_axis_does_not_warn():
    x = pd.Series(X[0], 1e7 / np.linspace(400, 900, 300))
    assert_array_equal(denoise(x, "visushrink"), denoise(X[0], "visushrink"))
    assert_array_equal(denoise(x), EXPECTED[0])


def test_cells_that_are_signals():
    cells = pd.Series([X[0], X[1, :99]], ["first", "second"], name="sweep")
    result = denoise(cells)
    assert (result.name, list(result.index)) == ("sweep", ["first", "second"])
    assert_array_equal(result["second"], denoise(X[1, :99]))
    assert_array_equal(denoise(pl.Series([list(x) for x in X])).to_list(), EXPECTED)


def test_a_signal_spoiled_by_a_word_is_not_skipped_in_silence():
    with pytest.warns(UserWarning, match="Column 'b'.*to_numeric"):
        denoise(SENSORS.assign(b=["overflow", *X[1, 1:]]))


UNEVEN = np.random.default_rng(1).uniform(1, 20, 300).cumsum()
AT_UNEVEN = denoise(X[0], times=UNEVEN)
MAKERS = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "arrow": pa.table,
    "batch": pa.record_batch,
}
every_library = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)


def cells(table, name):
    column = table[name]
    return column.to_pylist() if hasattr(column, "to_pylist") else column.to_list()


@every_library
def test_every_library_keeps_all_but_the_signals(make):
    others = {
        "time": UNEVEN,
        "id": np.full(300, 2**60 + 1),
        "count": 2**60 + np.arange(300),
        "lists": [[1, 2]] * 300,
        "records": [{"a": 1}] * 300,
        "ok": [True, None, False] * 100,
        "note": [None] * 300,
    }
    table = make({**others, "v": X[0]})
    result = denoise(table)
    assert type(result) is type(table)
    assert_allclose(cells(result, "v"), AT_UNEVEN, atol=1e-6)
    for name in others:
        assert cells(result, name) == cells(table, name)
    assert cells(table, "v") == list(X[0])


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table])
def test_null_and_nan_stay_apart_along_either_axis(make):
    column = [None, np.nan, *X[0, 2:]]
    down = denoise(make({"a": column, "b": X[1]}), axis=0)
    across = denoise(make({f"c{k}": [v, 1.0] for k, v in enumerate(column)}), axis=1)
    assert str(cells(down, "a")[:2]) == "[None, nan]"
    assert_array_equal(down["a"], denoise(np.array(column, float)))
    assert str([cells(across, name)[0] for name in ("c0", "c1")]) == "[None, nan]"
    assert denoise(down["a"]).to_numpy().shape == (300,)


@every_library
def test_durations_are_the_clock_only_in_order(make):
    durations = (1000 * UNEVEN).round().astype("m8[ms]")
    result = denoise(make({"since": durations, "v": X[0]}))
    assert_allclose(cells(result, "v"), denoise(X[0], times=durations), atol=1e-6)
    result = denoise(
        make({"latency": np.diff(durations, prepend=durations[0]), "v": X[0]}), axis=0
    )
    assert_array_equal(cells(result, "v"), EXPECTED[0])


@every_library
@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("seconds_per_unit", [5, 300], ids=["one night", "many"])
def test_times_of_day_go_on_past_midnight(make, step, seconds_per_unit):
    seconds = (seconds_per_unit * UNEVEN).round()[::step]
    clock = list((pd.Timestamp("2020-01-01 22:00") + pd.to_timedelta(seconds, unit="s")).time)
    result = denoise(make({"clock": clock, "v": X[0]}), derivative=1)
    assert_allclose(cells(result, "v"), denoise(X[0], times=seconds, derivative=1), atol=1e-6)


CLOCKS = {
    "numbers": np.arange(300) / 4,
    "text": TIMES.astype(str),
    "months": pd.period_range("1990-01", periods=300, freq="M").astype(str),
    "digits": pd.date_range("2023-11-01", periods=300).strftime("%Y%m%d"),
}


def saved(clock):
    return pd.DataFrame({"time": CLOCKS[clock], "v": X[0]}).to_csv(index=False).splitlines()


def read(lines, **options):
    return pd.read_csv(io.StringIO("\n".join(lines)), **options)


@pytest.mark.parametrize("method", ["robust", "visushrink"])
@pytest.mark.parametrize("index_col", [None, 0])
@pytest.mark.parametrize("clock", CLOCKS)
def test_empty_rows_and_columns_change_nothing(clock, index_col, method):
    head, *lines = saved(clock)
    lines = [f"{head},note", ",,", *(f"{line}," for line in lines), *[",,"] * 500]
    lines.insert(40, ",,")
    table = read(lines, index_col=index_col)
    result = denoise(table, method)
    pd.testing.assert_frame_equal(result.isna(), table.isna())
    pd.testing.assert_frame_equal(result.drop(columns="v"), table.drop(columns="v"))
    assert_allclose(result.v.dropna(), denoise(X[0], method), atol=1e-5)


@pytest.mark.parametrize("clock", ["numbers", "text", "digits"])
def test_an_empty_cell_keeps_its_place(clock):
    table = read(saved(clock))
    table.loc[50, "v"] = np.nan
    expected = denoise(table.v.to_numpy())
    assert list(np.flatnonzero(np.isnan(expected))) == [50]
    table["time"] = table.time.mask(table.index.isin([0, 90]))
    assert_allclose(denoise(table).v, expected, atol=1e-5)
    with pytest.raises(ValueError, match="Some times in 'time' are missing"):
        denoise(table.sample(frac=1, random_state=0), times="time")
    with pytest.raises(ValueError, match=r"'v'.*row 50.*nan_policy"):
        denoise(table, nan_policy="raise")
    with pytest.raises(ValueError, match="nan_policy"):
        denoise(table, VisuShrinkThresholder())


def test_error_bars_skip_an_empty_row_too():
    errors = np.linspace(0.1, 1, 300)
    table = pd.DataFrame({"time": UNEVEN, "v": X[0], "error": errors}).reindex(
        [0, -1, *range(1, 300)]
    )
    found = denoise(table[["time", "v"]], errors=table.error, return_std=True)
    expected = denoise(X[0], times=UNEVEN, errors=errors, return_std=True)
    assert_allclose([part.v.dropna() for part in found], expected, atol=1e-6)


def test_a_column_with_a_few_dates_is_not_the_clock():
    serviced = pd.Series(TIMES).where(np.isin(np.arange(300), [5, 9, 200]))
    table = pd.DataFrame({"time": UNEVEN, "serviced": serviced, "v": X[0]})
    assert_allclose(denoise(table).v, AT_UNEVEN, atol=1e-6)


@pytest.mark.parametrize("hours", [TIMES.minute, TIMES.strftime("%H:%M")])
def test_a_date_with_its_time_in_another_column_is_refused(hours):
    table = pd.DataFrame({"date": TIMES.floor("h"), "minute": hours, "v": X[0]})
    with pytest.raises(ValueError, match="'minute'"):
        denoise(table)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S UTC",
        "%Y-%m-%d %H:%M:%S %z",
        " %Y-%m-%d %H:%M:%S.%f",
    ],
)
def test_iso_text_is_read(form):
    seconds = UNEVEN.round()
    dates = pd.Timestamp("2024-03-31 00:30", tz="UTC") + pd.to_timedelta(seconds, unit="s")
    text = dates.tz_convert("Europe/Oslo" if "%z" in form else "UTC").strftime(form)
    assert_array_equal(denoise(X[0], times=text), denoise(X[0], times=seconds))


def test_a_short_year_is_not_read_as_iso():
    with pytest.raises(ValueError, match="'01-01-24'"):
        denoise(X[0, :12], times=[f"{day:02}-01-24" for day in range(1, 13)])


def test_the_cell_that_spoils_a_column_of_dates_is_shown():
    with pytest.warns(UserWarning, match="'time' contains text, such as 'Total'"):
        denoise(read([*saved("text"), "Total,1.5"]))


def test_a_log_that_was_not_split_is_refused_with_one_of_its_lines():
    lines = [line.replace(",", ";north;") for line in saved("text")]
    with pytest.raises(ValueError, match=r"'time;north;v'.*00:00:00;north.*sep="):
        denoise(read(lines))


def test_the_times_are_not_denoised_for_want_of_readings():
    with pytest.warns(UserWarning, match="wholly missing"):
        assert_array_equal(denoise(pd.DataFrame({"time": UNEVEN, "v": np.nan})).time, UNEVEN)


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
@pytest.mark.parametrize("has_blanks", [False, True])
def test_codes_and_flags_that_were_saved_as_numbers_pass_through(read, has_blanks):
    rng = np.random.default_rng(0)
    labels = {
        "valve_open": (rng.random(300) < 0.03).astype(int),
        "Status": rng.choice([0, 1, 2], 300, p=[0.96, 0.02, 0.02]),
        "sampleID": rng.integers(1000, 9999, 300),
    }
    # The first is a drain current, and neither of these is a label.
    saved = pd.DataFrame({"Id": X[0], "counts": rng.poisson(20, 300), **labels})
    if has_blanks:
        saved.loc[7, list(labels)] = np.nan
    table = read(io.StringIO(saved.to_csv(index=False)))
    result = denoise(table, axis=0)
    for name in labels:
        assert_array_equal(result[name], table[name])
        assert result[name].dtype == table[name].dtype
    assert_allclose(result["Id"], EXPECTED[0], atol=1e-5)
    assert result["counts"].std() < table["counts"].std() / 2
