"""Trained classifiers as arrays, and the arithmetic that runs them.

Each turns rows of inputs into scores: the logarithm of each class's probability, up to a constant.
"""

import itertools
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from myostride.decoding.arrays import Floats, StoredArray, Trained, check_shape

INPUT_LIMIT = 8.0
"""Inputs are clipped to this many SDs, so that one wild value cannot decide alone."""


class Linear(Trained):
    """LDA, with a full or a diagonal covariance."""

    form: Literal["linear"] = "linear"
    weights: StoredArray
    bias: StoredArray

    @classmethod
    def of(cls, weights: Floats, bias: Floats) -> Self:
        """From a column for each class, or a single one for the second of two."""
        if len(bias) == 1:
            weights, bias = np.hstack((np.zeros_like(weights), weights)), np.append(0.0, bias)
        return cls(weights=weights, bias=bias)

    def check(self, inputs: int, classes: int) -> None:
        check_shape("weights", self.weights, inputs, classes)
        check_shape("bias", self.bias, classes)

    def scores(self, inputs: Floats) -> Floats:
        scores: Floats = inputs.dot(self.weights)
        scores += self.bias
        return scores


class Network(Trained):
    """One hidden layer of rectifiers, beside a linear path."""

    form: Literal["network"] = "network"
    hidden: Linear
    output: Linear
    direct: Linear

    def check(self, inputs: int, classes: int) -> None:
        units = len(self.hidden.bias)
        self.hidden.check(inputs, units)
        self.output.check(units, classes)
        self.direct.check(inputs, classes)

    def units(self, inputs: Floats) -> Floats:
        """What the hidden units give."""
        return np.maximum(self.hidden.scores(inputs), 0.0)

    def scores(self, inputs: Floats) -> Floats:
        return self.output.scores(self.units(inputs)) + self.direct.scores(inputs)


class Gaussian(Trained):
    """QDA, and with one number per class and input for `whitening`, Gaussian naive Bayes."""

    form: Literal["gaussian"] = "gaussian"
    means: StoredArray
    whitening: StoredArray
    bias: StoredArray

    def check(self, inputs: int, classes: int) -> None:
        check_shape("means", self.means, classes, inputs)
        full = (inputs,) if self.whitening.ndim == 3 else ()
        check_shape("whitening", self.whitening, classes, inputs, *full)
        check_shape("bias", self.bias, classes)

    def scores(self, inputs: Floats) -> Floats:
        whiten = np.matmul if self.whitening.ndim == 3 else np.multiply
        distances = [
            (whiten(inputs - mean, whitening) ** 2).sum(axis=1)
            for mean, whitening in zip(self.means, self.whitening, strict=True)
        ]
        scores: Floats = self.bias - 0.5 * np.stack(distances, axis=1)
        return scores


class Densities(Trained):
    """Kernel naive Bayes. `log_density` is inputs x points x classes, across the inputs' range."""

    form: Literal["densities"] = "densities"
    log_density: StoredArray
    bias: StoredArray

    def check(self, inputs: int, classes: int) -> None:
        points = max(2, self.log_density.size // (inputs * classes))
        check_shape("log_density", self.log_density, inputs, points, classes)
        check_shape("bias", self.bias, classes)

    def scores(self, inputs: Floats) -> Floats:
        count, points, _ = self.log_density.shape
        nearest = np.rint((inputs / INPUT_LIMIT + 1) * (points - 1) / 2).astype(np.intp)
        scores: Floats = self.log_density[np.arange(count), nearest].sum(axis=1) + self.bias
        return scores


class SupportVectors(Trained):
    """An SVM with a Gaussian kernel. `duels` gives a margin for each pair of classes, in order.

    A class scores its worst margin, so one that beats all others is the only one above 0.
    """

    form: Literal["svm"] = "svm"
    vectors: StoredArray
    gamma: float = Field(gt=0)
    duels: Linear
    classes: int = Field(ge=2)
    sharpness: float = Field(gt=0)
    """Log-odds per unit of margin."""

    def check(self, inputs: int, classes: int) -> None:
        check_shape("vectors", self.vectors, len(self.vectors), inputs)
        self.duels.check(len(self.vectors), classes * (classes - 1) // 2)
        if self.classes != classes:
            raise ValueError(f"classes is {self.classes}, where {classes} is needed")

    def scores(self, inputs: Floats) -> Floats:
        lengths = np.einsum("ij,ij->i", self.vectors, self.vectors)
        distances = (inputs**2).sum(axis=1)[:, None] - 2 * inputs @ self.vectors.T + lengths
        margins = self.duels.scores(np.exp(-self.gamma * distances))
        table = np.full((len(inputs), self.classes, self.classes), np.inf)
        first, second = np.array(list(itertools.combinations(range(self.classes), 2))).T
        table[:, first, second], table[:, second, first] = margins, -margins
        scores: Floats = self.sharpness / 2 * table.min(axis=2)
        return scores


Classifier = Annotated[
    Linear | Network | Gaussian | Densities | SupportVectors, Field(discriminator="form")
]


class Head(Trained):
    """A classifier, with the standardisation and any principal components in front of it."""

    classes: tuple[str, ...] = Field(min_length=2)
    mean: StoredArray
    sd: StoredArray
    components: StoredArray | None = None
    classifier: Classifier

    @model_validator(mode="after")
    def _shapes(self) -> Self:
        inputs = len(self.mean)
        check_shape("mean", self.mean, inputs)
        check_shape("sd", self.sd, inputs)
        if self.sd.min() <= 0:
            raise ValueError("sd must be above 0")
        if self.components is not None:
            check_shape("components", self.components, inputs, self.components.shape[-1])
            inputs = self.components.shape[1]
        self.classifier.check(inputs, len(self.classes))
        return self

    def scores(self, inputs: Floats) -> Floats:
        """A score for each of `classes`, in each row."""
        return self.classifier.scores(prepared(inputs, self.mean, self.sd, self.components))

    def hidden(self, inputs: Floats) -> Floats:
        """What the hidden units give, if the classifier is a network."""
        assert isinstance(self.classifier, Network)
        return self.classifier.units(prepared(inputs, self.mean, self.sd, self.components))


def prepared(inputs: Floats, mean: Floats, sd: Floats, components: Floats | None = None) -> Floats:
    """`inputs` as a classifier takes them."""
    values = (inputs[0] if len(inputs) == 1 else inputs) - mean  # a vector needs no broadcasting
    values /= sd
    values = _limited(values).reshape(inputs.shape)
    return values if components is None else _limited(values @ components)


def probabilities(scores: Floats) -> Floats:
    """Each row of `scores` as probabilities."""
    weights = np.exp(scores - scores.max(axis=1, keepdims=True))
    shares: Floats = weights / weights.sum(axis=1, keepdims=True)
    return shares


def _limited(values: Floats) -> Floats:
    np.minimum(values, INPUT_LIMIT, out=values)
    return np.maximum(values, -INPUT_LIMIT, out=values)
