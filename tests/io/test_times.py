"""Whatever plainly holds the times is used, or the user is told once."""

import io

import astropy.units as u
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from sklearn_wavethresh import LDBlockThresholder, RobustThresholder, denoise
from sklearn_wavethresh.plot import ReconstructionDisplay

from ..common import mse, white, with_warnings

N = 200
EVEN = np.arange(N) * 10.0
UNEVEN = np.sort(np.random.default_rng(1).choice(10 * N, N, replace=False)) * 1.0
SHUFFLE = np.random.default_rng(2).permutation(N)
START = pd.Timestamp("2024-03-01")


def wave(t):
    return np.sin(t / 170) + 0.1 * white(len(t))


def dates(t):
    return START + pd.to_timedelta(t, unit="s")


HOLDERS = {
    "numbers": lambda t: t,
    "whole numbers": lambda t: t.astype(int),
    "dates": lambda t: dates(t).to_numpy(),
    "durations": lambda t: (dates(t) - START).to_numpy(),
    "text": lambda t: np.array(dates(t).strftime("%Y-%m-%d %H:%M:%S"), dtype=object),
    "zoned text": lambda t: np.array(
        dates(t).strftime("%Y-%m-%dT%H:%M:%S+02:00"), dtype=object
    ),
}
CONTAINERS = {
    "pandas index": lambda t, v: pd.Series(v, pd.Index(t, name="time")),
    "pandas column": lambda t, v: pd.DataFrame({"time": t, "v": v}),
    "polars": lambda t, v: pl.DataFrame({"time": list(t) if t.dtype == object else t, "v": v}),
    "xarray index": lambda t, v: xr.DataArray(v, {"time": t}),
    "xarray coordinate": lambda t, v: xr.DataArray(
        v, {"n": np.arange(N), "time": ("n", t)}, "n"
    ),
    "xarray variable": lambda t, v: xr.Dataset({"time": ("n", t), "v": ("n", v)}),
}
either_order = pytest.mark.parametrize(
    "order", [np.arange(N), SHUFFLE], ids=["sorted", "shuffled"]
)


def values_of(result):
    is_table = isinstance(result, pd.DataFrame | pl.DataFrame | xr.Dataset)
    return np.asarray(result["v"] if is_table else result)


def one_warning(*arguments, **settings):
    result, (message,) = with_warnings(denoise, *arguments, **settings)
    return result, message


@either_order
@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("container", CONTAINERS)
def test_times_are_used_as_bare_ones_are(container, holder, order):
    t, v = UNEVEN[order], wave(UNEVEN)[order]
    x, expected = (
        CONTAINERS[container](HOLDERS[holder](t), v),
        denoise(v, times=t, derivative=1),
    )
    named = denoise(x, times="time", derivative=1)
    assert_allclose(values_of(named), expected, atol=1e-6)
    if container != "pandas index":
        assert_array_equal(named["time"], x["time"])
    if "numbers" in holder and "index" not in container and order is SHUFFLE:
        # Out of order, a column of numbers may as well be a reading.
        with pytest.raises(ValueError, match="times='time'"):
            denoise(x)
    else:
        assert_allclose(values_of(denoise(x, derivative=1)), expected, atol=1e-6)
    pipeline = make_pipeline(RobustThresholder(derivative=1))
    assert "times=" in one_warning(x, pipeline, times="time")[1]


@either_order
@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("wrap", [lambda step: step, make_pipeline], ids=["alone", "pipeline"])
def test_an_estimator_uses_the_times_that_it_is_given(wrap, holder, order):
    t, v = UNEVEN[order], wave(UNEVEN)[order]
    X = pd.DataFrame([v], columns=pd.Index(HOLDERS[holder](t), name="time"))
    (result,) = wrap(RobustThresholder(times=X.columns, derivative=1)).fit_transform(X)
    assert_allclose(result, denoise(v, times=t, derivative=1), atol=1e-6)


@either_order
@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("wrap", [lambda step: step, make_pipeline], ids=["alone", "pipeline"])
def test_an_estimator_warns_of_uneven_labels(wrap, holder, order):
    X = pd.DataFrame(
        [wave(EVEN)], columns=pd.Index(HOLDERS[holder](UNEVEN[order]), name="time")
    )
    with pytest.warns(UserWarning, match="not evenly spaced"):
        wrap(RobustThresholder(derivative=1)).fit(X)


def test_an_estimators_slope_is_per_sample_on_even_numbers_and_says_so_on_dates():
    denoiser, v = RobustThresholder(derivative=1), wave(EVEN)
    assert_array_equal(
        denoiser.fit_transform(pd.DataFrame([v], columns=EVEN))[0], denoise(v, derivative=1)
    )
    with pytest.warns(UserWarning, match="per sample"):
        denoiser.fit(pd.DataFrame([v], columns=dates(EVEN)))
    assert "per sample" in one_warning(pd.Series(v, dates(EVEN)), make_pipeline(denoiser))[1]


def test_a_wrong_name_gets_the_names():
    with pytest.raises(ValueError, match=r"times='T'.*\['t', 'v'\]"):
        denoise(pd.DataFrame({"t": EVEN, "v": wave(EVEN)}), times="T")
    with pytest.raises(ValueError, match="is a name"):
        denoise(wave(EVEN), times="t")


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("ramp", [np.arange(1700, 1700 + N, dtype="i4"), 0.1 * np.arange(N)])
@pytest.mark.parametrize("name", ["year", "frame"])
def test_a_ramp_comes_back_exactly(library, name, ramp):
    result = denoise(library.DataFrame({name: ramp, "v": wave(EVEN)}), axis=0)
    assert_array_equal(np.asarray(result[name]), ramp, strict=True)
    assert_allclose(result["v"], denoise(wave(EVEN)), atol=1e-6)


def test_calls_that_gave_room_for_every_column_still_work():
    table = pd.DataFrame({"time": EVEN, "v": wave(EVEN)})
    out = denoise(table, axis=0, out=np.empty((N, 2)))
    assert_allclose(out[:, 1], denoise(wave(EVEN)), atol=1e-6)
    assert denoise(table, axis=0, errors=np.full((N, 2), 0.1)).time.equals(table.time)


@pytest.mark.parametrize(
    ("labels", "advice"),
    [
        (pd.Index(dates(1e3 * UNEVEN).strftime("%d/%m/%Y %H:%M")), "day and month"),
        (pd.Index(dates(UNEVEN).strftime("%H:%M:%S")), "to_datetime"),
        (pd.Index((np.arange(N) + 300) % 365 + 1, name="day"), "start again"),
        (pd.Index(UNEVEN[SHUFFLE] / 3), "not in order"),
        (pd.Index(np.round(UNEVEN / 4).astype(int)), "ties"),
    ],
)
def test_what_may_be_times_is_left_with_one_warning(labels, advice):
    result, message = one_warning(pd.Series(wave(EVEN), labels))
    assert advice in message
    assert_array_equal(result, denoise(wave(EVEN)))


@pytest.mark.parametrize("name", ["id", "run_id", "response_time", "wave_height"])
def test_ids_and_readings_are_not_times(name):
    column = UNEVEN if "id" in name else wave(EVEN) + 5
    result = with_warnings(denoise, pd.DataFrame({name: column, "v": wave(EVEN)}), axis=0)[0]
    assert_allclose(result.v, denoise(wave(EVEN)), atol=1e-6)


def test_two_candidates_are_both_named_unless_they_agree():
    table = pd.DataFrame({"sent": dates(EVEN), "got": dates(UNEVEN), "v": wave(EVEN)})
    with pytest.raises(ValueError, match=r"Both 'sent' and 'got'.*times="):
        denoise(table)
    table = table.drop(columns="got").assign(seconds=EVEN)
    assert denoise(table, derivative=1).seconds.equals(table.seconds)


def test_times_and_errors_follow_their_labels():
    v, errors = wave(UNEVEN), 0.1 * np.exp(white(N, seed=3))
    expected = denoise(v, times=UNEVEN, errors=errors)
    times, stated = (pd.Series(a).iloc[SHUFFLE] for a in (UNEVEN, errors))
    assert_array_equal(denoise(pd.Series(v), times=times, errors=stated), expected)
    denoiser = RobustThresholder(times=times)
    assert_array_equal(denoiser.fit_transform(pd.DataFrame([v]), errors=stated)[0], expected)
    x, times, stated = (s.to_xarray() for s in (pd.Series(v), times, stated))
    assert_array_equal(denoise(x, times=times, errors=stated), expected)


def test_errors_of_a_square_table_run_along_time():
    X, errors = white(64, 64), np.exp(white(64, seed=1))
    assert_array_equal(
        denoise(X, axis=0, errors=errors), denoise(X, axis=0, errors=errors[:, None])
    )


def test_error_bars_are_not_taken_for_a_blank_in_silence():
    messages = with_warnings(denoise, wave(EVEN), noise=0.1 * np.exp(white(N, seed=3)))[1]
    assert "errors=" in messages[0]


@pytest.mark.parametrize("ratio", [10, 100, 1e3, 6e4])
def test_bursts_do_as_well_as_tied_stamps(ratio):
    tied = np.arange(200.0).repeat(5)
    t = tied + np.tile(np.arange(5), 200) / ratio
    errors = [
        mse(
            denoise(5 * np.sin(s / 30) + 0.1 * white(1000), times=s, derivative=1),
            np.cos(s / 30) / 6,
        )
        for s in (t, tied)
    ]
    assert errors[0] < 1.2 * errors[1]


@pytest.mark.parametrize("layout", ["stacked", "interleaved", "staggered"])
@pytest.mark.parametrize(("label", "names"), [("where", ["in", "out"]), ("sensor", [1, 2])])
@pytest.mark.parametrize("holder", ["dates", "numbers"])
def test_several_sensors_get_a_recipe_that_works(layout, label, names, holder):
    parts = [
        pd.DataFrame(
            {
                "t": HOLDERS[holder](EVEN + k * (layout == "staggered")),
                label: name,
                "v": wave(EVEN) + 3 * k,
            }
        )
        for k, name in enumerate(names)
    ]
    x = pd.concat(parts, ignore_index=True)
    x = x if layout == "stacked" else x.sort_values("t", kind="stable", ignore_index=True)
    messages = with_warnings(denoise, x, times="t" if holder == "numbers" else None)[1]
    assert f"x.groupby({label!r}, group_keys=False)" in messages[0]
    result = x.groupby(label, group_keys=False)[["t", "v"]].apply(denoise)
    assert_allclose(result.v[x[label] == names[1]], denoise(parts[1].v), atol=1e-6)


def test_nanosecond_dates_over_292_years():
    years = pd.to_datetime([f"{year}-01-01" for year in range(1700, 2009)])
    ns, us = (
        denoise(pd.Series(white(309), years.as_unit(k)), derivative=1) for k in ("ns", "us")
    )
    assert_allclose(ns, us, rtol=1e-4)


@pytest.mark.parametrize(
    ("unit", "order", "expected"),
    [("1/cm", 1, u.K * u.cm), ("1/cm", 2, u.K * u.cm**2), ("m s", 1, u.K / u.m / u.s)],
)
def test_the_unit_of_a_slope_as_text(unit, order, expected):
    x = xr.DataArray(wave(EVEN), {"k": ("k", EVEN, {"units": unit})}, attrs={"units": "K"})
    assert u.Unit(denoise(x, derivative=order).units) == expected


def test_astropy_magnitudes_tables_and_settings():
    values, std = denoise((15 + wave(EVEN)) * u.ABmag, errors=0.1 * u.mag, return_std=True)
    assert (values.unit, std.unit) == (u.ABmag, u.mag)
    with pytest.raises(TypeError, match="one column"):
        denoise(Table({"flux": wave(EVEN)}))
    assert "50.0 Hz" in RobustThresholder(hum=50 * u.Hz)._repr_html_()


def test_a_plot_takes_the_same_axis():
    X = pd.DataFrame([wave(EVEN)], columns=HOLDERS["text"](EVEN))
    display = ReconstructionDisplay.from_estimator(LDBlockThresholder().fit(X), X)
    assert_array_equal(display.axes_[0].lines[0].get_xdata(), dates(EVEN))


SPECTRUM = pd.DataFrame({"wavelength": 400.5 + EVEN, "absorbance": wave(EVEN).round(4)})


def test_a_saved_spectrum_takes_one_call():
    text = SPECTRUM.to_csv(index=False, lineterminator=",\n")
    result = denoise(pd.read_csv(io.StringIO(text)))
    assert result.wavelength.equals(SPECTRUM.wavelength)
    assert_allclose(result.absorbance, denoise(SPECTRUM.absorbance), atol=1e-6)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (SPECTRUM.to_csv(index=False, sep=";"), {}, "'wavelength;absorbance'.*'400.5;.*sep="),
        (
            SPECTRUM.to_csv(index=False, sep=";", decimal=","),
            {},
            "'wavelength;absorbance'.*sep=",
        ),
        (
            SPECTRUM.to_csv(index=False, sep=";", decimal=","),
            {"sep": ";"},
            "'wavelength'.*'400,5'.*decimal=",
        ),
        (SPECTRUM.to_csv(index=False, sep="\t"), {}, "Column .*sep="),
        ("Run 7\n" + SPECTRUM.to_csv(index=False), {}, "'Run 7'.*skiprows"),
        (
            SPECTRUM.assign(absorbance=["ERR" if k == 9 else k for k in range(N)]).to_csv(
                index=False
            ),
            {},
            "'absorbance'.*'ERR'.*na_values",
        ),
    ],
    ids=["semicolons", "both", "commas", "tabs", "title", "word"],
)
def test_a_misread_file_is_refused_by_column_and_cause(text, options, cause):
    with pytest.raises(ValueError, match=cause):
        with_warnings(denoise, pd.read_csv(io.StringIO(text), **options))


def test_a_signal_that_is_fast_for_its_bursts_is_not_taken_for_noise():
    t = (np.arange(40.0)[:, None] + np.arange(10) / 1000).ravel()
    clean = 4 * white(40, seed=1).repeat(10)
    assert mse(denoise(clean + white(400), times=t), clean) < 0.3


@pytest.mark.parametrize("period", [0.7, 2.3, 4.1])
def test_a_night_of_readings_is_no_burst_if_the_signal_moves_in_it(period):
    rng = np.random.default_rng(0)
    nights = rng.choice(300, (30, 1), replace=False)
    t = np.sort((nights + rng.uniform(0, 0.3, (30, 12))).ravel())
    clean = 4 * np.sin(2 * np.pi * t / period)
    assert mse(denoise(clean + white(360), times=t), clean) < 0.5
