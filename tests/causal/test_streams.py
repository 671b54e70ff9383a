"""Streams on the inputs that loggers and downloads really give."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import savgol_filter
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sklearn_wavethresh import CausalThresholder, LDBlockThresholder, RobustThresholder, denoise

from ..common import left, white, with_warnings

N = 90
SINE = np.sin(np.arange(N) / 10) + 0.1 * white(N)
DAYS = pd.date_range("2024-01-01", periods=N)
LIVE = CausalThresholder(LDBlockThresholder())


@pytest.mark.parametrize("rows", [np.arange(N)[::-1], np.random.default_rng(0).permutation(N)])
def test_the_order_of_the_rows_does_not_leak_the_future(rows):
    expected = denoise(SINE, LIVE)[rows]
    table = pd.DataFrame({"Date": DAYS.strftime("%Y-%m-%d"), "Close": SINE}).iloc[rows]
    assert_array_equal(denoise(table, LIVE).Close, expected)
    assert_array_equal(denoise(table, LIVE, times="Date").Close, expected)
    assert_array_equal(denoise(SINE[rows], LIVE, times=DAYS[rows]), expected)
    assert_array_equal(
        LIVE.fit_transform(pd.DataFrame([SINE[rows]], columns=DAYS[rows]))[0], expected
    )
    with pytest.raises(ValueError, match="Sort them first"):
        denoise(table, make_pipeline(LIVE))


def test_dates_that_cannot_be_read_do_not_leak_the_future():
    table = pd.DataFrame({"Date": DAYS.strftime("%m/%d/%Y"), "Close": SINE})[::-1]
    with pytest.raises(ValueError, match=r"'Date'.*day and month"):
        denoise(table, LIVE)


def test_reversed_row_numbers_are_not_times():
    assert_array_equal(denoise(pd.Series(SINE, np.arange(N)[::-1]), LIVE), denoise(SINE, LIVE))


@pytest.mark.parametrize("kind", ["index", "column", "polars"])
def test_a_table_is_pushed_along_its_times_and_keeps_its_labels(kind):
    live, X = CausalThresholder(LDBlockThresholder(), delay=3), np.array([SINE, -2 * SINE])
    table = pd.DataFrame({"time": DAYS, "x": X[0], "y": X[1]})
    table = {"index": table.set_index("time"), "polars": pl.from_pandas(table)}.get(kind, table)
    stream = live.stream()
    parts = [stream.push(table[:1]), stream.push(table[1:50])]
    stream = pickle.loads(pickle.dumps(stream))
    parts += [stream.push(table[50:]), stream.flush()]
    whole = pl.concat(parts).to_pandas() if kind == "polars" else pd.concat(parts).reset_index()
    assert_allclose(whole[["x", "y"]].T, live.fit_transform(X))
    assert_array_equal(whole.time, DAYS)
    with pytest.raises(ValueError, match="oldest first"):
        live.stream().push(table[::-1])


TABLE = pd.DataFrame({"a": SINE, "b": SINE + 100}, DAYS)
TABLES = {
    "index": TABLE,
    "text": TABLE.reset_index(names="when").astype({"when": str}),
    "seconds": TABLE.reset_index(drop=True).assign(seconds=np.arange(N) / 2),
    "polars": pl.from_pandas(TABLE.reset_index()),
    "arrow": pa.table(TABLE.reset_index()),
}


@pytest.mark.parametrize("delay", [0, 3])
@pytest.mark.parametrize("kind", TABLES)
def test_older_rows_are_refused_and_leave_the_stream_as_it_was(kind, delay):
    live, table = CausalThresholder(LDBlockThresholder(), delay=delay), TABLES[kind]
    stream = live.stream()
    stream.push(table[:40])
    stream.push(table[:0])
    flushed = pickle.loads(pickle.dumps(stream))
    flushed.flush()
    for older in (table[:30], table[38:39], table[35:50]):
        for own in (stream, flushed):
            with pytest.raises(ValueError, match="oldest first"):
                own.push(older)
    assert_allclose(
        stream.push(table[40:])["b"], live.fit_transform([TABLE.b])[0, 40 - delay : N - delay]
    )


@pytest.mark.parametrize("kind", ["index", "text", "seconds"])
def test_a_row_is_one_sample_of_each_channel_by_its_labels(kind):
    live, table = CausalThresholder(LDBlockThresholder(), delay=2), TABLES[kind]
    stream, rows = live.stream(), [row for _, row in table.iterrows()]
    parts = [stream.push(row[::-1] if k % 2 else row) for k, row in enumerate(rows)]
    pd.testing.assert_frame_equal(
        pd.concat([*parts, stream.flush()]), denoise(table, live), check_freq=False
    )
    with pytest.raises(ValueError, match="oldest first"):
        stream.push(rows[0])
    with pytest.raises(ValueError, match="has the columns"):
        stream.push(rows[-1].rename({"a": "c"}))


def test_with_n_channels_a_row_still_gives_an_array():
    stream = LIVE.stream(n_channels=2)
    parts = [stream.push(row) for _, row in TABLE.iterrows()]
    assert_allclose(np.hstack(parts), LIVE.fit_transform(TABLE.to_numpy().T))


@pytest.mark.parametrize("index", [DAYS, DAYS.astype(str), None])
def test_a_column_is_still_a_block_of_one_channel(index):
    assert_allclose(LIVE.stream().push(pd.Series(SINE, index, name="a")), denoise(SINE, LIVE))


def test_a_named_tuple_is_not_taken_for_a_block():
    with pytest.raises(ValueError, match="iterrows"):
        LIVE.stream().push(next(TABLE.itertuples(index=False)))


def test_with_n_channels_a_flat_push_is_one_sample_of_each():
    X, stream = SINE * [[1], [2], [-1]], LIVE.stream(n_channels=3)
    assert_allclose(
        np.hstack([stream.push(list(sample)) for sample in X.T]), LIVE.fit_transform(X)
    )
    with pytest.raises(ValueError, match="3 channel"):
        LIVE.stream(n_channels=3).push([1, 2])


@pytest.mark.parametrize("at", [9, 30, 60, 90, 130])
def test_a_wild_reading_soon_after_the_start_goes(at):
    X = np.round(21 + 0.1 * white(10, at + 17), 1)
    X[:, at] = 3500
    assert np.abs(CausalThresholder().stream().push(X) - 21).max() < 1
    X[:, 0] = 3500
    assert np.abs(CausalThresholder(delay=16).stream().push(X) - 21).max() < 1


def test_the_noise_beside_an_early_wild_reading_does_not_save_it():
    X = white(40, 31)
    X[:, -1] += 60
    assert np.abs(CausalThresholder().stream().push(X)[:, -1]).max() < 10


def test_a_step_is_held_back_for_one_sample_at_most():
    x = 0.1 * white(60) + 100 * (np.arange(60) >= 30)
    assert np.abs(CausalThresholder().stream().push(x)[31:] - 100).max() < 5


def test_each_dead_channel_is_reported_once():
    stream = LIVE.stream()
    stream.push(np.array([SINE, SINE]))
    for channel in (0, 1):
        block = np.array([SINE, SINE])
        block[: channel + 1] = np.nan
        texts = [
            text
            for part in np.split(block, 9, axis=1)
            for text in with_warnings(stream.push, part)[1]
        ]
        assert len(texts) == 1
        assert f"channel {channel}), dozens of readings" in texts[0]


def test_a_filter_that_needs_a_long_window_can_be_wrapped():
    smoother = CausalThresholder(
        FunctionTransformer(lambda X: savgol_filter(X, 31, 2)), delay=5
    )
    assert left(smoother.fit_transform([SINE])[0], SINE, np.sin(np.arange(N) / 10)) < 0.7
    with pytest.raises(ValueError, match="window_length"):
        CausalThresholder(
            FunctionTransformer(lambda X: savgol_filter(X, 301, 2))
        ).fit_transform([SINE])


@pytest.mark.parametrize("rate", [0.6, 0.93, 1.1, 1.5, 2.05, -3.2])
@pytest.mark.parametrize("live", [False, True])
def test_the_speed_of_an_encoder(rate, live):
    speed = rate * (1 + 0.05 * np.sin(np.arange(330) / 120))
    method = RobustThresholder(derivative=1)
    found = denoise(
        0.01 * np.floor(speed.cumsum() + 0.3), CausalThresholder(method) if live else method
    )
    assert np.sqrt(np.mean((100 * found / speed - 1)[260:] ** 2)) < 0.05


def test_a_spell_of_zeros_stays_unless_a_width_is_stated():
    watts = 300 + 4 * white(140)
    watts[120:126] = 0
    for method in ("robust", CausalThresholder(delay=16)):
        result = denoise(watts, method)
        assert result[120:126].max() == 0
        assert np.abs(result[watts > 0] - 300).max() < 12
    assert denoise(watts, max_spike_width=7).min() > 280


def test_a_fast_tone_is_still_cleaned_in_the_channel_that_has_it():
    t = np.arange(500)
    clean = np.array([2 * np.sin(1.3 * t), np.sin(t / 60)])
    X = clean + 0.3 * white(2, 500)
    result = CausalThresholder(delay=2).fit_transform(X)
    assert left(result[0, 260:], X[0, 260:], clean[0, 260:]) < 0.6


def test_a_tone_that_begins_late_is_cleaned_too():
    t = np.arange(900)
    clean = 2 * np.sin(1.3 * t) * (t >= 400)
    x = clean + 0.3 * white(900)
    errors = [
        left(denoise(x, CausalThresholder(method, delay=12))[700:], x[700:], clean[700:])
        for method in (None, RobustThresholder(structure="local"))
    ]
    assert errors[0] < 0.7 * errors[1]


@pytest.mark.parametrize(
    "setting", [{"nan_policy": "interpolate"}, {"derivative": 1}, {"return_std": True}]
)
def test_a_refused_setting_does_not_lead_to_a_method_that_looks_ahead(setting):
    with pytest.raises(ValueError, match="estimator that it wraps") as error:
        denoise(SINE, CausalThresholder(), **setting)
    assert "choose a method" not in str(error.value)


def test_the_warning_about_uneven_times_names_no_method_that_looks_ahead():
    series = pd.Series(SINE[:20], pd.to_datetime(np.arange(20) ** 2, unit="s"))
    (text,) = with_warnings(denoise, series, LIVE)[1]
    assert "Resample them" in text
    assert "times=" not in text
