"""Song and Yoon's adaptive CSP, formula by formula, in NumPy with scikit-learn's SVC."""

import numpy as np
from scipy.linalg import eigh
from sklearn.svm import SVC


class LiteralAdaptiveCSP:
    """Two classes, 0 and 1; takes covariances."""

    def __init__(self, covariances, y, pairs, similarity="kl", accumulate=None):
        self.trials = covariances / np.trace(covariances, axis1=1, axis2=2)[:, None, None]
        self.y, self.pairs, self.similarity, self.accumulate = y, pairs, similarity, accumulate
        self.means = [self.trials[y == k].mean(axis=0) for k in (0, 1)]
        self.counts = [np.sum(y == k) for k in (0, 1)]

    def filters(self, means):
        vectors = eigh(means[0], means[0] + means[1])[1].T
        return np.vstack([vectors[-self.pairs :], vectors[: self.pairs]])

    def shares(self, W, covariances):
        variances = ((W @ covariances) * W).sum(axis=-1)
        return variances / variances.sum(axis=-1, keepdims=True)

    def weights(self, C):
        if self.similarity == "variance":
            return self.shares(self.filters(self.means), C).reshape(2, -1).sum(axis=1)
        if self.similarity == "frobenius":
            distances = np.array([np.linalg.norm(C - mean) for mean in self.means])
        else:
            solve = np.linalg.solve
            traces = [np.trace(solve(mean, C)) + np.trace(solve(C, mean)) for mean in self.means]
            distances = (np.array(traces) - 2 * len(C)) / 4
        return 1 - distances / distances.sum()

    def moved(self, C, weights):
        counts = [n + np.sign(phi) for n, phi in zip(self.counts, weights, strict=True)]
        parts = zip(weights, self.counts, self.means, counts, strict=True)
        return [(phi * C + n * mean) / total for phi, n, mean, total in parts], counts

    def step(self, C, label=None):
        """Predict one trial, then learn it."""
        C = C / np.trace(C)
        means, counts = self.moved(C, self.weights(C))
        W = self.filters(means)
        svm = SVC(kernel="linear").fit(np.log(self.shares(W, self.trials)), self.y)
        predicted = svm.predict(np.log(self.shares(W, C))[None])[0]
        if label is not None or self.accumulate == "class":
            joined = predicted if label is None else label
            self.means, self.counts = self.moved(C, np.eye(2)[joined])
            self.trials, self.y = np.concatenate([self.trials, C[None]]), np.append(self.y, joined)
        elif self.accumulate == "weighted":
            self.means, self.counts = means, counts
        return predicted
