"""The Displays show what the estimator really did."""

import io
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cross_decomposition import PLSRegression
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import sklearn_wavethresh as wt
from sklearn_wavethresh import plot

from . import literal
from .common import as_published, changed, ignoring_doubts, noisy, over, white

X, CLEAN = noisy("bumps", 256, 5, "t", 20)
CROSS_VALIDATED = [
    wt.LDBlockThresholder(),
    wt.LDBlockThresholder(scope="global"),
    wt.NasonThresholder(rule="soft", scope="level"),
    wt.VisuShrinkThresholder(sigma="cv"),
]


def test_reconstruction_and_residual():
    fitted = wt.RobustThresholder().fit(X)
    top, bottom = plot.ReconstructionDisplay.from_estimator(fitted, X, CLEAN, row=2).axes_
    denoised = fitted.transform(X)[2]
    assert_array_equal([line.get_ydata() for line in top.lines], [X[2], CLEAN[2], denoised])
    assert_array_equal(bottom.lines[0].get_ydata(), X[2] - denoised)


@over([*CROSS_VALIDATED, wt.LDBlockThresholder(scope="block"), wt.EBayesThresholder()])
@pytest.mark.parametrize("per_signal", [False, True])
@ignoring_doubts
def test_kept_coefficients_are_those_in_the_output(estimator, per_signal):
    fitted = changed(as_published(estimator), boundary="periodic", per_signal=per_signal).fit(X)
    display = plot.CoefficientDisplay.from_estimator(fitted, X, row=1)
    before, after = (np.hstack(literal.decompose(x[1], 4)[1]) for x in (X, fitted.transform(X)))
    assert_allclose(np.hstack(display.coefficients), before, atol=1e-9)
    assert_array_equal(np.hstack(display.kept), abs(after) > 1e-9)


@over(CROSS_VALIDATED)
@pytest.mark.parametrize("safeguard", [False, True])
def test_each_curve_is_least_at_the_fitted_threshold(estimator, safeguard):
    fitted = changed(estimator, safeguard=safeguard).fit(X)
    display = plot.CrossValidationDisplay.from_estimator(fitted, X)
    assert_allclose(display.chosen, fitted.thresholds_[: len(display.chosen)])
    for curve, chosen in zip(display.curves, display.minima, strict=True):
        is_least = np.interp(chosen, *curve) == pytest.approx(0, abs=1e-6)
        # Only the ceiling may stop it short, and then the minimum is further on.
        assert is_least or (safeguard and chosen < curve[0][curve[1] < 1e-6].max())


def test_comparison_puts_the_best_on_top():
    candidates = {"good": wt.VisuShrinkThresholder(), "bad": wt.VisuShrinkThresholder(sigma=99)}
    _, ax = plt.subplots()
    assert plot.ComparisonDisplay.from_estimator(candidates, X, CLEAN, ax=ax).ax_ is ax
    assert [label.get_text() for label in ax.get_yticklabels()] == ["bad", "good"]


@pytest.mark.parametrize("cls", [plot.CoefficientDisplay, plot.CrossValidationDisplay])
@pytest.mark.parametrize("n_axes", [1, 5])
def test_searches_pipelines_and_given_axes(cls, n_axes):
    pipeline = make_pipeline(wt.LDBlockThresholder())
    search = GridSearchCV(pipeline, {"ldblockthresholder__wavelet": ["db2"]}).fit(X)
    figure, ax = plt.subplots(n_axes)
    display = cls.from_estimator(search, X, ax=ax)
    figure.canvas.draw()
    assert list(display.axes_) == figure.axes
    assert len(figure.axes) == 5


@pytest.mark.parametrize("cls", [plot.CoefficientDisplay, plot.CrossValidationDisplay])
def test_an_estimator_with_nothing_to_show(cls):
    with pytest.raises(TypeError, match=r"RobustThresholder.*Use"):
        cls.from_estimator(wt.RobustThresholder().fit(X), X)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="'plot' extra"):
        plot.ReconstructionDisplay(X[0], X[0]).plot()


def test_a_threshold_that_is_not_the_minimum_is_shown():
    fitted = wt.VisuShrinkThresholder().fit(X)
    display = plot.CrossValidationDisplay.from_estimator(fitted, X)
    assert_allclose(
        [display.chosen, display.minima], [fitted.thresholds_, fitted.cv_thresholds_]
    )
    moved = ~np.isclose(fitted.thresholds_, fitted.cv_thresholds_, rtol=1e-3)
    assert moved.any()
    assert [bool(panel.texts) for panel in display.axes_] == list(moved)


def test_a_threshold_of_zero_is_in_view_and_only_the_last_panel_has_tick_labels():
    curve = np.linspace(1, 3, 50), np.linspace(0, 1, 50)
    display = plot.CrossValidationDisplay(["a", "b"], [curve] * 2, [0, 5], [1, 1]).plot()
    display.figure_.canvas.draw()
    for panel in display.axes_:
        (marker,) = (line for line in panel.lines if "is applied" in line.get_label())
        assert panel.bbox.contains(*panel.transData.transform(marker.get_xydata()[0]))
    labelled = [
        any(label.get_text() for label in panel.get_xticklabels(which="both"))
        for panel in display.axes_
    ]
    assert labelled == [False, True]


def test_the_coefficients_are_drawn_as_explain_reports_them():
    rows = X * np.geomspace(1, 50, len(X))[:, None]
    rows[1, 100] += 1000
    fitted = wt.NasonThresholder().fit(rows)
    display, seen = (
        plot.CoefficientDisplay.from_estimator(fitted, rows, row=1),
        fitted.explain(rows),
    )
    assert_allclose([level[0] for level in display.thresholds], seen.thresholds[1])
    assert_allclose([level.mean() for level in display.kept], seen.kept_share[1])
    assert np.abs(np.hstack(display.coefficients)).max() < 100


def test_the_noise_shown_is_the_noise_added():
    rng, time = np.random.default_rng(0), np.arange(4096)
    level = np.where(time < 2048, 0.3, 1)
    noise = np.convolve(rng.normal(size=4097), np.sqrt([0.5, 0.5]), "valid") * level
    x = [10 * np.sin(time / 100) + noise]
    display = plot.NoiseDisplay.from_estimator(wt.RobustThresholder().fit(x), x)
    assert_allclose(display.level[[500, 1500, 2500, 3500]], [0.3, 0.3, 1, 1], rtol=0.2)
    expected = 2 * np.cos(np.pi * display.frequencies) ** 2 * np.mean(level**2)
    for low in (0.05, 0.2, 0.35):
        band = abs(display.frequencies - low - 0.05) < 0.05
        assert display.removed_power[band].mean() == pytest.approx(
            expected[band].mean(), rel=0.25
        )


@pytest.mark.parametrize("n_rows", [1, 5])
def test_components(n_rows):
    pipeline = make_pipeline(wt.LowRankThresholder()).fit(X[:n_rows])
    top, bottom = plot.ComponentDisplay.from_estimator(pipeline).axes_
    assert len(top.lines) == pipeline[-1].rank_ == (n_rows > 1)
    assert_array_equal(bottom.lines[0].get_ydata(), pipeline[-1].noise_scale_)


@pytest.mark.parametrize(
    "make_axes",
    [
        lambda figure: figure.add_subplot(2, 2, 2),
        lambda figure: figure.add_axes((0.5, 0.2, 0.4, 0.6)),
        lambda figure: figure.add_subplot().inset_axes((0.5, 0.2, 0.4, 0.6)),
        lambda figure: figure.subfigures(1, 2)[1].add_axes((0.1, 0.2, 0.8, 0.6)),
    ],
    ids=["subplot", "add_axes", "inset", "subfigure"],
)
@pytest.mark.parametrize("name", ["Reconstruction", "Coefficient", "CrossValidation", "Noise"])
def test_a_given_axes_is_kept_and_its_room_is_shared(make_axes, name):
    figure = plt.figure(dpi=30)
    ax = make_axes(figure)
    figure.draw_without_rendering()
    room = ax.get_window_extent().padded(1)
    display = getattr(plot, name + "Display").from_estimator(
        wt.NasonThresholder(scope="level").fit(X), X, ax=ax
    )
    figure.draw_without_rendering()
    assert display.axes_[0] is ax
    assert ax.has_data()
    for panel in display.axes_:
        assert room.count_contains(panel.get_window_extent().corners()) == 4


def test_a_table_is_drawn_against_its_own_wavelengths():
    table = pd.DataFrame(
        noisy(n_signals=12)[0], columns=pd.Index(np.linspace(900, 400, 300), name="nm")
    )
    fitted = wt.LDBlockThresholder(j0=-4).fit(table)
    displays = [
        display.from_estimator(fitted, table)
        for display in (plot.ReconstructionDisplay, plot.NoiseDisplay, plot.CoefficientDisplay)
    ]
    displays.append(plot.ComponentDisplay.from_estimator(wt.LowRankThresholder().fit(table)))
    for display in displays:
        assert_allclose(display.axes_[0].dataLim.intervalx, [400, 900], atol=15)
    assert displays[0].axes_[-1].get_xlabel() == "nm"


def test_the_band_and_the_derivative_are_drawn():
    fitted = wt.RobustThresholder(derivative=1).fit(X)
    top, _, bottom = plot.ReconstructionDisplay.from_estimator(fitted, X).axes_
    assert_array_equal(bottom.lines[0].get_ydata(), fitted.transform(X)[0])
    assert [band.get_label() for band in (*top.collections, *bottom.collections)] == [
        "95% band"
    ] * 2


def test_a_block_is_kept_if_it_is_drawn_above_its_threshold():
    display = plot.CoefficientDisplay.from_estimator(wt.LDBlockThresholder().fit(X), X)
    sizes, limits, kept = map(
        np.hstack, (display.block_sizes, display.thresholds, display.kept)
    )
    assert 0 < kept.mean() < 1
    assert_array_equal(kept, sizes > limits)


SIGNAL = np.sin(np.arange(300) / 20) + 0.1 * np.random.default_rng(0).normal(size=300)
DATES = pd.date_range("2024", periods=310, freq="h").delete(range(100, 110))


@pytest.mark.parametrize(
    ("x", "places"),
    [
        (list(SIGNAL), np.arange(300)),
        (pd.Series(SIGNAL, DATES), DATES),
        (pd.Series(SIGNAL, DATES).to_xarray(), DATES),
        (pd.DataFrame({"when": DATES.astype(str), "v": SIGNAL}), DATES),
    ],
    ids=["list", "series", "xarray", "table"],
)
def test_one_call_draws_one_signal_as_denoise_returns_it(x, places):
    expected = wt.denoise(SIGNAL, times=places)
    one = plot.ReconstructionDisplay.from_estimator(wt.RobustThresholder(), x)
    ladder = plot.StrengthDisplay.from_estimator(wt.RobustThresholder(), x)
    for display, result in ((one, one.reconstruction), (ladder, ladder.results[0])):
        np.testing.assert_allclose(result, expected, atol=1e-9)
        np.testing.assert_array_equal(display.axes_[0].lines[0].get_xdata(), places)
    assert (np.diff(ladder.results.std(axis=1)) < 0).all()


def test_codes_are_marked_and_do_not_flatten_the_plot():
    x = np.where(np.isin(np.arange(300), [40, 41, 200]), -9999, SIGNAL)
    top = plot.ReconstructionDisplay.from_estimator(wt.RobustThresholder(), x).axes_[0]
    (marks,) = (c for c in top.collections if c.get_label() == "set aside")
    assert list(marks.get_offsets()[:, 0]) == [40, 41, 200]
    assert top.get_ylim()[0] > -2


def test_a_ladder_needs_a_strength():
    with pytest.raises(ValueError, match="no strength"):
        plot.StrengthDisplay.from_estimator(wt.NasonThresholder(), SIGNAL)


@pytest.mark.parametrize(
    "cls",
    [
        plot.ReconstructionDisplay,
        plot.NoiseDisplay,
        plot.CoefficientDisplay,
        plot.CrossValidationDisplay,
    ],
)
@pytest.mark.parametrize("model", [Ridge(), PLSRegression(1)], ids=repr)
def test_the_denoiser_is_found_ahead_of_a_model(cls, model):
    pipeline = make_pipeline(
        FunctionTransformer(np.negative), wt.LDBlockThresholder(), StandardScaler(), model
    )
    pipeline.fit(X, np.arange(len(X)))
    found, direct = cls.from_estimator(pipeline, X), cls.from_estimator(pipeline[1], -X)
    for a, b in zip(found.axes_[0].lines, direct.axes_[0].lines, strict=True):
        assert_allclose(a.get_xydata(), b.get_xydata())


@pytest.mark.parametrize("cls", [plot.ReconstructionDisplay, plot.NoiseDisplay])
def test_axes_take_the_names_and_units_of_the_data(cls):
    import astropy.units as u
    import xarray as xr

    t = np.arange(X.shape[1]) / 2
    array = xr.DataArray(
        X[0], {"delay": ("delay", t, {"units": "ps"})}, name="field", attrs={"units": "V"}
    )
    for x, times, labels in (
        (array, None, {"field (V)", "delay (ps)"}),
        (pd.DataFrame({"time": t, "flow": X[0]}), None, {"flow", "time"}),
        (X[0] * u.mV, t * u.s, {"value (mV)", "time or position (s)"}),
    ):
        axes = cls.from_estimator(wt.LDBlockThresholder(), x, times=times).axes_
        assert labels <= {text for a in axes for text in (a.get_xlabel(), a.get_ylabel())}


@pytest.mark.parametrize("n_times", [24, 100, 5000])
def test_the_ticks_of_a_spectrum_stay_apart(n_times):
    display = plot.NoiseDisplay(white(n_times), np.zeros(n_times)).plot()
    display.figure_.canvas.draw()
    labels = [t for t in display.axes_[1].get_xticklabels(which="both") if t.get_text()]
    boxes = [label.get_window_extent() for label in labels]
    assert boxes
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_comparisons_bars_and_verdicts_agree():
    candidates = {f"j0={j0}": wt.NasonThresholder(j0=j0) for j0 in (-4, -5)}
    candidates["blank"] = FunctionTransformer(lambda X: 0 * X + 9)
    display = plot.ComparisonDisplay.from_estimator(
        candidates | {"same": wt.NasonThresholder()}, X, CLEAN
    )
    assert len(display.ax_.containers) == 2
    for bars in display.ax_.containers:
        for (low, _), _ in bars.lines[2][0].get_segments():
            assert (low > 1) == (bars.get_label() == "worse")


@pytest.mark.parametrize(
    "name", ["Reconstruction", "Noise", "Strength", "Coefficient", "Component"]
)
@pytest.mark.parametrize("text", ["price_$_per_$", "$5 to $10"])
def test_a_users_names_are_drawn_as_plain_text(name, text):
    cls, times = getattr(plot, name + "Display"), pd.Index(np.arange(256.0), name=text)
    table = pd.DataFrame(X, columns=times)
    if name == "Component":
        display = cls.from_estimator(wt.LowRankThresholder().fit(table))
    elif name == "Coefficient":
        display = cls.from_estimator(wt.LDBlockThresholder().fit(table), table)
    else:
        display = cls.from_estimator(wt.RobustThresholder(), pd.Series(X[0], times, name=text))
    with plt.rc_context({"svg.fonttype": "none"}):
        display.figure_.savefig(picture := io.StringIO(), format="svg")
    assert picture.getvalue().count(f">{text}</text>") == (1 if name[0] == "C" else 2)


def test_a_title_and_named_positions_are_plain_text():
    names = [f"${k}_$" for k in range(9)]
    display = plot.ReconstructionDisplay(X[0, :9], X[1, :9], times=names, title="$_$").plot()
    with plt.rc_context({"svg.fonttype": "none"}):
        display.figure_.savefig(picture := io.StringIO(), format="svg")
    assert all(f">{text}</text>" in picture.getvalue() for text in (*names, "$_$"))
