"""What `Results.plot` draws, against NumPy on the stored trials."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import simctl as api
from simctl.plots.distribution import picture_delay_figure

WHERE = {"channel.loss": 0.2}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    sweep = {
        "source.frames": 8,
        "channel": "bernoulli",
        "network.delay": "20ms",
        "playout": {"kind": "deadline", "latency": "100ms"},
        "decoder.concealment": "freeze",
        "schemes": {"plain": {}, "keys": {"encoder.intra_period": 2}},
        "sweep": {"channel.loss": [0.02, 0.2]},
        "record": "pictures",
        "trials": 20,
    }
    return api.run(sweep, tmp_path_factory.mktemp("plots") / "out", workers=0, report=False)


def of(table, scheme, column):
    return table[(table.scheme == scheme) & (table.channel_loss == 0.2)][column].to_numpy()


def test_a_percentile_lies_between_order_statistics_or_has_an_open_end(results):
    values = np.sort(of(results.trials, "plain", "psnr_y"))
    # The ranks are those of the tables of the sign test, for 20 values.
    [axes] = results.plot(percentile=50, where=WHERE).axes
    assert axes.collections[0].get_segments()[0][:, 1] == pytest.approx(values[[5, 14]])
    [axes] = results.plot(percentile=95, where=WHERE).axes
    assert axes.lines[0].get_ydata() == pytest.approx([np.percentile(values, 95)])
    assert axes.collections[0].get_segments()[0][1, 1] == axes.get_ylim()[1]


def test_a_difference_is_drawn_into_ones_own_axes(results):
    axes = Figure().subplots()
    assert results.plot(kind="difference", baseline="plain", ax=axes) is axes.figure
    paired = of(results.trials, "keys", "psnr_y") - of(results.trials, "plain", "psnr_y")
    assert axes.lines[1].get_xydata()[1] == pytest.approx([20, paired.mean()])


@pytest.mark.parametrize("metric", ["frozen_ms", "delay_ms"])
def test_a_distribution_has_the_share_above_each_value(results, metric):
    [axes] = results.plot(kind="distribution", metric=metric, where=WHERE).axes
    values = of(results.pictures if metric == "delay_ms" else results.trials, "plain", metric)
    for x, share in axes.lines[1].get_xydata()[1:]:
        assert share == pytest.approx(100 * np.mean(~(values <= x)))


def test_equal_curves_are_nested_and_level_off_at_the_pictures_never_shown():
    delays = np.r_[np.arange(1.0, 91), [np.nan] * 10]
    figure = picture_delay_figure({"a": delays, "b": delays}, "").figure
    under, over = figure.axes[1].lines[-2:]
    assert under.get_linewidth() > over.get_linewidth() + 1
    assert over.get_ydata()[-1] == pytest.approx(10)


@pytest.mark.parametrize(
    ("asked", "complaint"),
    [
        ({"percentile": 100}, "below 100"),
        ({"percentile": 5, "mean_over": "channel.loss"}, "no mean_over"),
        ({"baseline": "plain"}, "difference"),
        ({"metric": "delay_ms"}, "distribution"),
        ({"where": {"channel.loss": 5}}, "choices"),
        ({"kind": "distribution", "ax": Figure().subplots()}, "2 % loss; 20 % loss"),
    ],
)
def test_what_cannot_be_drawn_is_refused(results, asked, complaint):
    with pytest.raises(api.Error, match=complaint):
        results.plot(**asked)
