"""The biomimetic classifier, on cases worked on paper and against NumPy."""

import numpy as np
import pytest
from literal_self_training import Cover, segment_distances
from mudrift import BiomimeticClassifier
from scipy.spatial.distance import pdist


def bars(height, **params):
    """Two level neurons of length 10 and radius 3.6: class 0 at y = 0, class 1 at this height."""
    X = [[0, 0], [10, 0], [0, height], [10, height]]
    return BiomimeticClassifier(**params).fit(X, [0, 0, 1, 1])


def test_building_skips_covered_points_and_joins_the_nearest_node():
    X = [[0, 0], [1, 0], [4, 0], [4, 1.05], [4, -5], [50, 50]]
    model = BiomimeticClassifier().fit(X, [0, 0, 0, 0, 0, 1])
    expected = [[X[0], X[1]], [X[1], X[2]], [X[2], X[4]], [X[5], X[5]]]
    np.testing.assert_array_equal(model.segments_, expected)


@pytest.mark.parametrize(
    ("height", "x", "predicted", "betas"),
    [
        pytest.param(10, [5, 1], 0, [0.36, 0.36], id="right, own cover"),
        pytest.param(10, [5, 4], 0, [0.4, 0.36], id="right, no cover: expand"),
        pytest.param(10, [14, 0], 0, [0.4, 0.36], id="expand beyond an end"),
        pytest.param(5, [5, 2], 0, [0.36, 0.25], id="right, overlap: contract"),
        pytest.param(7, [5, 5], 1, [0.5, 0.15], id="wrong cover: expand and contract"),
        pytest.param(10, [5, 6], 1, [0.6, 0.36], id="wrong, no cover: expand"),
        pytest.param(5, [5, 3], 1, [0.36, 0.15], id="wrong, overlap: contract"),
        pytest.param(10, [9, 8], 1, [0.36, 0.15, 0.255], id="adjoin with the mean beta"),
        pytest.param(5, [5, 5], 1, [0.5, 0], id="contraction stops at zero"),
    ],
)
def test_supervised_scenarios(height, x, predicted, betas):
    model = bars(height)
    assert model.predict_and_adapt([x], [0]) == [predicted]
    np.testing.assert_allclose(model.betas_, betas)
    if len(betas) == 3:
        np.testing.assert_array_equal(model.segments_[2], [[10, 0], x])


def test_the_confident_queue_is_learnt_when_full():
    model = bars(10, queue_size=2).partial_fit([[5, 4]])
    assert (model.confident_labels_.tolist(), model.n_accepted_) == ([0], 0)
    np.testing.assert_allclose(model.betas_, 0.36)
    model.partial_fit([[5, 5.5]])
    assert (len(model.confident_samples_), model.n_accepted_) == (0, 2)
    np.testing.assert_allclose(model.betas_, [0.4, 0.45])
    everything = np.vstack([model.calibration_rows_, [[5, 4], [5, 5.5]]])
    assert model.density_radius_ == pytest.approx(pdist(everything).mean())


def disputed(**params):
    """Class 0 covers y ≤ 3.6 above (5, 0), but the two samples of class 1 are nearer."""
    return BiomimeticClassifier(**params).fit([[0, 0], [10, 0], [4.5, 5], [5.5, 5]], [0, 0, 1, 1])


def test_density_wins_outside_every_cover():
    model = BiomimeticClassifier(0.01).fit(disputed().calibration_rows_, [0, 0, 1, 1])
    assert model.predict_and_adapt([[5, 2]]) == [0]
    assert model.confident_labels_.tolist() == [1]


def test_a_disputed_sample_is_rejected_on_its_third_entry():
    model = disputed(queue_size=1).partial_fit([[5, 2]])
    assert model.uncertain_entries_.tolist() == [1]
    assert model.partial_fit([[1, 0]]).uncertain_entries_.tolist() == [2]
    assert model.partial_fit([[1, 0]]).uncertain_entries_.tolist() == []
    assert (model.n_accepted_, model.n_rejected_) == (2, 1)


def test_flush_learns_what_has_become_adequate_and_rejects_the_rest():
    model = disputed().partial_fit([[5, 3], [500, 0], [1, 0]]).partial_fit([[5, 2.5]], [1])
    assert len(model.uncertain_samples_) == 2
    model.flush()
    assert (model.n_accepted_, model.n_rejected_) == (2, 1)
    assert len(model.uncertain_samples_) == len(model.confident_samples_) == 0


def test_duplicates_and_single_samples():
    model = BiomimeticClassifier().fit([[0, 0], [0, 0], [3, 3]], [0, 0, 1])
    assert model.predict_and_adapt([[0, 0], [1, 0], [3, 2]], [0, 0, 1]).tolist() == [0, 0, 1]
    assert np.isfinite(model.betas_).all()


@pytest.mark.parametrize("seed", range(10))
def test_cover_properties_and_agreement_with_numpy(seed):
    rng = np.random.default_rng(seed)
    X, y = rng.standard_normal((120, 2 + seed % 4)), np.arange(120) % 3
    model = BiomimeticClassifier().fit(X[:60], y[:60])

    def covering(x, slack):
        distances, lengths = segment_distances(model.segments_, x)
        return model.neuron_labels_[distances <= model.betas_ * lengths + slack]

    assert all(label in covering(x, 1e-12) for x, label in zip(X[:60], y[:60], strict=True))
    literal = Cover(model)
    for x, label in zip(X[60:], y[60:], strict=True):
        assert model.predict_and_adapt([x], [label]) == [literal.step(x, label)]
        assert set(covering(x, 1e-12)) == {label}
    np.testing.assert_allclose(model.betas_, literal.betas, atol=1e-12)
