"""Fit the RBF support vector machine, by grid search, within the board's size limit."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import cut_tree, ward
from scipy.spatial.distance import cdist
from sklearn import config_context
from sklearn.model_selection import StratifiedKFold
from sklearn.svm import SVC

from ..reference.classifier import REST
from .svm_export import Projection, machine_fields

FOLDS = 4
# The first of equally good pairs wins, so the smoothest machines come first.
_COSTS = (1, 8, 64)
_GAMMAS = (1 / 8, 1 / 2, 2, 8)  # over the total variance of the points


@dataclass(frozen=True)
class Model:
    labels: list[str]
    projection: Projection
    svc: SVC
    thinned: bool  # trained on cluster centres, as all its support vectors would not have fitted

    def predict(self, features: np.ndarray) -> np.ndarray:
        return np.array(self.labels)[self.svc.predict(self.projection.apply(features))]

    def export(self) -> dict[str, Any]:
        svc = self.svc
        sign = -1 if len(self.labels) == 2 else 1  # scikit-learn flips LIBSVM's two-class signs
        bounds = np.cumsum(svc.n_support_)[:-1]
        vectors = np.split(svc.support_vectors_, bounds)
        weights = np.split(sign * svc.dual_coef_.T, bounds)
        bias = sign * svc.intercept_
        return machine_fields(self.labels, self.projection, svc.gamma, vectors, weights, bias)


def fit(features: np.ndarray, labels: np.ndarray) -> Model:
    """`features` is (epochs, features). There are two labels or more, each FOLDS times or more."""
    names, classes = np.unique(labels, return_inverse=True)
    projection = Projection.fit(features, labels == REST)
    points = np.round(projection.apply(features))
    # Checking arguments would take longer than fitting these small machines.
    with config_context(assume_finite=True, skip_parameter_validation=True):
        cost, gamma = _grid_search(points, classes)
        svc = SVC(C=cost, gamma=gamma).fit(points, classes)
        room = projection.room(names.tolist())
        thinned = len(svc.support_) > room
        if thinned:
            svc.fit(*_cluster_centres(points, classes, room))
    return Model(names.tolist(), projection, svc, thinned)


def _grid_search(points: np.ndarray, classes: np.ndarray) -> tuple[float, float]:
    """C and γ. Unlike GridSearchCV, this computes each kernel once, for all costs and folds."""
    distances = cdist(points, points, "sqeuclidean")
    gammas = [gamma / max(float(points.var(axis=0).sum()), 1.0) for gamma in _GAMMAS]
    folds = list(StratifiedKFold(FOLDS, shuffle=True, random_state=0).split(points, classes))
    correct = dict.fromkeys(product(_COSTS, gammas), 0)
    for gamma in gammas:
        kernel = np.exp(-gamma * distances)
        for train, test in folds:
            known, unknown = kernel[np.ix_(train, train)], kernel[np.ix_(test, train)]
            for cost in _COSTS:
                svc = SVC(C=cost, kernel="precomputed").fit(known, classes[train])
                correct[cost, gamma] += np.sum(svc.predict(unknown) == classes[test])
    return max(correct, key=correct.__getitem__)


def _cluster_centres(
    points: np.ndarray, classes: np.ndarray, room: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At most `room` points that stand for all, with their classes and how many each replaces."""
    sizes = np.bincount(classes)
    shares = 1 + (room - len(sizes)) * sizes // len(points)
    found = []
    for label, share in enumerate(shares):
        members = points[classes == label]
        clusters = cut_tree(ward(members), share).ravel()
        for cluster in np.unique(clusters):
            near = members[clusters == cluster]
            found.append((np.round(near.mean(axis=0)), label, len(near)))
    centres, labels, weights = map(np.array, zip(*found, strict=True))
    return centres, labels, weights
