"""The same times give the same result in every container, type and order of rows."""

import datetime
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sklearn_wavethresh as wt

from ..common import white, with_warnings

N = 60
START = pd.Timestamp("2024-03-30 22:00", tz="UTC")


def wave(n):
    return np.sin(np.arange(n) / 9) + 0.1 * white(n)


def stamps(seconds):
    return START + pd.to_timedelta(seconds, unit="s")


def objects(items):
    return np.array(list(items), dtype=object)


FORMS = {
    "integers": lambda s: s,
    "floats": lambda s: s.astype(float),
    "objects": lambda s: s.astype(object),
    "decimals": lambda s: objects(Decimal(int(k)) for k in s),
    "milliseconds": lambda s: (1000 * s).astype("m8[ms]"),
    "dates": lambda s: stamps(s).tz_localize(None).to_numpy(),
    "NumPy objects": lambda s: objects(stamps(s).tz_localize(None).to_numpy()),
    "zoned": lambda s: stamps(s).tz_convert("Europe/Paris"),
    "Timestamps": lambda s: objects(stamps(s).tz_convert("Europe/Paris")),
    "datetimes": lambda s: stamps(s).to_pydatetime(),
    "timedeltas": lambda s: objects(datetime.timedelta(seconds=int(k)) for k in s),
    "times of day": lambda s: objects((stamps(s) + pd.Timedelta("2h")).time),
    "periods": lambda s: stamps(s).tz_localize(None).to_period("s"),
    "categories": lambda s: pd.Categorical(stamps(s).tz_localize(None)),
    "PostgreSQL": lambda s: objects(stamps(s).strftime("%Y-%m-%d %H:%M:%S+00")),
    "digits": lambda s: np.array(stamps(s).strftime("%Y%m%d%H%M%S"), dtype=int),
}


def in_polars(t, v):
    items = t.to_timestamp() if hasattr(t, "to_timestamp") else t
    items = (
        items if getattr(items, "dtype", None) in (int, float) else pd.Series(items).tolist()
    )
    return wt.denoise(pl.DataFrame({"t": items, "v": v}), times="t", derivative=1)["v"]


CONTAINERS = {
    "argument": lambda t, v: wt.denoise(v, times=t, derivative=1),
    "list": lambda t, v: wt.denoise(v, times=list(t), derivative=1),
    "index": lambda t, v: wt.denoise(pd.Series(v, pd.Index(t, name="time")), derivative=1),
    "column": lambda t, v: (
        wt.denoise(pd.DataFrame({"t": t, "v": v}), times="t", derivative=1).v
    ),
    "xarray": lambda t, v: wt.denoise(xr.DataArray(v, {"time": np.asarray(t)}), derivative=1),
    "polars": in_polars,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("container", CONTAINERS)
@settings(max_examples=3, derandomize=True, deadline=None)
@given(seed=st.integers(0, 1000), order=st.sampled_from(["rising", "falling", "shuffled"]))
def test_the_form_and_the_order_do_not_matter(form, container, seed, order):
    rng = np.random.default_rng(seed)
    seconds = 300 * np.sort(rng.choice(3 * N, N, replace=False))
    values = np.sin(seconds / 8000) + 0.1 * rng.normal(size=N)
    rows = {"rising": np.arange(N), "falling": np.arange(N)[::-1]}.get(
        order, rng.permutation(N)
    )
    found = CONTAINERS[container](FORMS[form](seconds[rows]), values[rows])
    assert_allclose(found, wt.denoise(values, times=seconds, derivative=1)[rows], atol=2e-7)


@pytest.mark.parametrize("freq", ["B", "MS", "400ns"])
def test_a_calendar_is_even_in_any_form_and_order(freq):
    index, x = pd.date_range("2020", periods=N, freq=freq, tz="Europe/Paris"), wave(N)
    rows = np.random.default_rng(0).permutation(N)
    assert_allclose(
        wt.denoise(x[rows], times=index.to_numpy()[rows]), wt.denoise(x)[rows], atol=1e-5
    )


@pytest.mark.parametrize("unit", ["m8[M]", "m8[Y]", "M8[3M]", "M8[ps]", "m8[W]"])
def test_every_unit_of_numpy(unit):
    x = wave(N)
    assert_allclose(wt.denoise(x, times=np.arange(N).astype(unit)), wt.denoise(x), atol=1e-5)


@pytest.mark.parametrize(("form", "freq"), [("%Y%m%d", "D"), ("%Y%m", "MS")])
def test_a_file_with_dates_in_digits(form, freq):
    dates, x = (
        pd.date_range("2013-11-01", periods=N, freq=freq).strftime(form),
        wave(N),
    )
    table = pd.read_csv(
        io.StringIO(pd.DataFrame({"date": dates, "v": x, "ok": x > 0}).to_csv(index=False))
    )
    result = wt.denoise(table)
    assert_allclose(result.v, wt.denoise(x), atol=1e-5)
    pd.testing.assert_frame_equal(result[["date", "ok"]], table[["date", "ok"]])


@pytest.mark.parametrize("form", ["periods", "categories"])
def test_a_gap_is_reported_in_any_form(form):
    table = pd.DataFrame({"time": FORMS[form](np.r_[0:30, 60:90]), "v": white(N)})
    for x in (table, table.set_index("time").v):
        assert "not evenly spaced" in with_warnings(wt.denoise, x, "visushrink")[1][0]


@pytest.mark.parametrize("name", ["depth", "wave_height", "section_load", "elapsed", "insects"])
def test_stated_times_beat_a_guess_and_a_guess_is_not_silent(name):
    t = np.arange(120) / 2
    table = pd.DataFrame({name: 2 * t + 0.1 * white(120), "temp": white(120, seed=1)})
    for result in (
        wt.denoise(table, times=t, axis=0, derivative=1),
        wt.denoise(table.assign(time=t), times="time", derivative=1),
    ):
        assert result[name].mean() == pytest.approx(2, abs=0.05)
    for x, doubtful in ((table.assign(time=t), "elapsed"), (table, "depth")):
        if name == doubtful:
            with pytest.raises(ValueError, match=f"'{name}'.*times="):
                wt.denoise(x, axis=0)
        else:
            assert wt.denoise(x, axis=0)[name].equals(table[name]) == (name == "elapsed")


def test_times_in_the_shape_of_the_table():
    t = np.arange(120) / 2
    table = pd.DataFrame({"time": t, "v": wave(120)})
    pd.testing.assert_frame_equal(
        wt.denoise(table, axis=0, times=np.c_[t, t]), wt.denoise(table)
    )
