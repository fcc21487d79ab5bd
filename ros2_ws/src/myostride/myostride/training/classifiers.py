"""Fits classifiers with scikit-learn, and copies their numbers into plain data."""

import itertools
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from myostride.decoding.arrays import Floats, Indices
from myostride.decoding.classifiers import (
    INPUT_LIMIT,
    Classifier,
    Densities,
    Gaussian,
    Head,
    Linear,
    SupportVectors,
    prepared,
)
from myostride.errors import require
from myostride.training.network import MEMBERS, fit_network
from myostride.training.settings import TrainingSettings

_MOST_ROWS = 15_000
_MOST_SVM_ROWS = 4000
_QDA_SHRINKAGE = 0.05
"""Without it, a class with fewer independent windows than features has no covariance."""
_LEAST_VARIANCE = 1e-3
_DENSITY_POINTS = 321
_SVM_SHARPNESS = 6.0


def fit_head(
    inputs: NDArray[Any],
    targets: Indices,
    modes: Sequence[str],
    settings: TrainingSettings,
    members: int = MEMBERS,
    advance: Callable[[float], None] = lambda share: None,
    frames: int | None = None,
) -> Head:
    """Fit `settings.classifier` to rows of `inputs`, whose `targets` are indices into `modes`.

    `advance` is told of each share of the work that is done. `frames` is how many recorded ones the
    rows were made from, if some are copies.
    """
    present, classes = np.unique(targets, return_inverse=True)
    sample = _thinned(classes, _MOST_ROWS)
    rows = inputs[sample].astype(np.float64)
    mean, sd = rows.mean(axis=0), rows.std(axis=0)
    sd = np.where(sd > 1e-6, sd, 1.0)
    components = None
    if settings.components:
        count = min(settings.components, *rows.shape)
        pca = sklearn("decomposition").PCA(count, svd_solver="covariance_eigh")
        pca.fit(prepared(rows, mean, sd))
        components = pca.components_.T / np.sqrt(pca.explained_variance_ + _LEAST_VARIANCE)
    rows = prepared(rows, mean, sd, components)
    classifier: Classifier
    if settings.classifier == "network":
        linear = _lda(rows, classes[sample], settings.shrinkage)
        rows = prepared(inputs, mean.astype(inputs.dtype), sd.astype(inputs.dtype), components)
        frames = frames or len(rows)
        classifier = fit_network(rows, classes, linear, members, settings.seed, frames, advance)
    else:
        classifier = _FITTERS[settings.classifier](rows, classes[sample], settings.shrinkage)
        advance(1.0)
    names = tuple(modes[index] for index in present)
    return Head(classes=names, mean=mean, sd=sd, components=components, classifier=classifier)


def sklearn(module: str) -> Any:
    """A module of scikit-learn, which only training needs."""
    return require(f"sklearn.{module}", "train")


def _thinned(classes: Indices, most: int) -> Indices:
    """About `most` evenly spread rows, with the first few of every class among them."""
    spread = np.arange(0, len(classes), -(-len(classes) // most))
    firsts = [np.flatnonzero(classes == index)[:3] for index in range(classes.max() + 1)]
    return np.unique(np.concatenate((spread, *firsts)))


def _log_priors(classes: Indices) -> Floats:
    return np.log(np.bincount(classes) / len(classes))


def _by_class(rows: Floats, classes: Indices) -> list[Floats]:
    return [rows[classes == index] for index in range(classes.max() + 1)]


def _lda(rows: Floats, classes: Indices, shrinkage: float) -> Linear:
    """Solved by least squares, which for a singular covariance is its pseudo-inverse."""
    lda = sklearn("discriminant_analysis").LinearDiscriminantAnalysis
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # a class of one window
        fitted = lda(solver="lsqr", shrinkage=max(shrinkage, 1e-9)).fit(rows, classes)
    return Linear.of(fitted.coef_.T, fitted.intercept_)


def _diagonal_lda(rows: Floats, classes: Indices, shrinkage: float) -> Linear:
    means = np.array([part.mean(axis=0) for part in _by_class(rows, classes)])
    weights = means / (((rows - means[classes]) ** 2).mean(axis=0) + _LEAST_VARIANCE)
    return Linear(weights=weights.T, bias=_log_priors(classes) - (weights * means).sum(axis=1) / 2)


def _qda(rows: Floats, classes: Indices, shrinkage: float) -> Gaussian:
    covariance = sklearn("covariance")
    means, whitening, bias = [], [], _log_priors(classes)
    for index, part in enumerate(_by_class(rows, classes)):
        means.append(part.mean(axis=0))
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            plain = covariance.empirical_covariance(part)
        variances, axes = np.linalg.eigh(
            covariance.shrunk_covariance(plain, max(shrinkage, _QDA_SHRINKAGE))
        )
        variances = np.maximum(variances, _LEAST_VARIANCE)
        whitening.append(axes / np.sqrt(variances))
        bias[index] -= np.log(variances).sum() / 2
    return Gaussian(means=np.array(means), whitening=np.array(whitening), bias=bias)


def _independent(means: Floats, variances: Floats, classes: Indices) -> Gaussian:
    bias = _log_priors(classes) - np.log(variances).sum(axis=1) / 2
    return Gaussian(means=means, whitening=variances**-0.5, bias=bias)


def _diagonal_qda(rows: Floats, classes: Indices, shrinkage: float) -> Gaussian:
    """The diagonal of QDA's shrunk covariance, which is all that sets it apart from naive Bayes."""
    parts, share = _by_class(rows, classes), max(shrinkage, _QDA_SHRINKAGE)
    variances = np.array([part.var(axis=0) for part in parts])
    variances = (1 - share) * variances + share * variances.mean(axis=1, keepdims=True)
    means = np.array([part.mean(axis=0) for part in parts])
    return _independent(means, np.maximum(variances, _LEAST_VARIANCE), classes)


def _gaussian_nb(rows: Floats, classes: Indices, shrinkage: float) -> Gaussian:
    fitted = sklearn("naive_bayes").GaussianNB().fit(rows, classes)
    return _independent(fitted.theta_, np.maximum(fitted.var_, _LEAST_VARIANCE), classes)


def _kernel_nb(rows: Floats, classes: Indices, shrinkage: float) -> Densities:
    """Gaussian kernels of Silverman's bandwidth, for each class and feature, summed on a grid."""
    spacing = 2 * INPUT_LIMIT / (_DENSITY_POINTS - 1)
    density = np.empty((rows.shape[1], _DENSITY_POINTS, classes.max() + 1))
    for index, part in enumerate(_by_class(rows, classes)):
        widths = np.maximum(1.06 * part.std(axis=0) * len(part) ** -0.2 / spacing, 1.0)
        points = np.rint((part + INPUT_LIMIT) / spacing).astype(np.intp)
        for feature, width in enumerate(widths):
            shares = np.bincount(points[:, feature], minlength=_DENSITY_POINTS) / len(part)
            density[feature, :, index] = gaussian_filter1d(shares, width, mode="constant")
    return Densities(log_density=np.round(np.log(density + 1e-6), 3), bias=_log_priors(classes))


def _svm(rows: Floats, classes: Indices, shrinkage: float) -> SupportVectors:
    sample, gamma = _thinned(classes, _MOST_SVM_ROWS), 1 / rows.shape[1]
    fitted = sklearn("svm").SVC(C=10.0, gamma=gamma).fit(rows[sample], classes[sample])
    count = len(fitted.classes_)
    owner = np.repeat(np.arange(count), fitted.n_support_)
    weights = np.array(
        [
            fitted.dual_coef_[second - 1] * (owner == first)
            + fitted.dual_coef_[first] * (owner == second)
            for first, second in itertools.combinations(range(count), 2)
        ]
    )
    # With two classes, and only then, scikit-learn counts the second as the positive one.
    sign = -1 if count == 2 else 1
    return SupportVectors(
        vectors=np.round(fitted.support_vectors_, 5),
        gamma=gamma,
        duels=Linear(weights=sign * weights.T, bias=sign * fitted.intercept_),
        classes=count,
        sharpness=_SVM_SHARPNESS,
    )


_FITTERS: dict[str, Callable[[Floats, Indices, float], Classifier]] = {
    "lda": _lda,
    "qda": _qda,
    "diagonal_lda": _diagonal_lda,
    "diagonal_qda": _diagonal_qda,
    "gaussian_nb": _gaussian_nb,
    "kernel_nb": _kernel_nb,
    "svm": _svm,
}
