"""scikit-learn's side of bench/ml.ts. Each line is one fit, as JSON; the answer is its seconds and score."""

import json
import sys
import time
import warnings

import numpy as np
from sklearn.ensemble import AdaBoostClassifier
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.multiclass import OneVsRestClassifier
from sklearn.tree import DecisionTreeClassifier

# SAMME.R is deprecated.
warnings.filterwarnings("ignore", category=FutureWarning)


def logistic(options):
    # Newton's method, like ours, and on few features also the quickest of its solvers.
    model = LogisticRegression(solver="newton-cholesky")
    return OneVsRestClassifier(model) if options["numClasses"] > 2 else model


def ada_boost(options):
    tree = DecisionTreeClassifier(max_depth=10, max_features="sqrt")
    return AdaBoostClassifier(tree, n_estimators=10, learning_rate=0.1, algorithm=options["algorithm"], random_state=0)


MODELS = {
    "ols": lambda _: LinearRegression(),
    "logisticRegression": logistic,
    "kernelRidge": lambda options: KernelRidge(**options),
    "adaBoostClassifier": ada_boost,
}


def read(path, columns):
    """The features and the target of a file of doubles, column after column."""
    table = np.fromfile(path).reshape(columns, -1)
    return table[:-1].T.copy(), table[-1]


for line in sys.stdin:
    job = json.loads(line)
    x, y = read(job["train"], job["columns"])
    model = MODELS[job["call"]](job["options"])
    start = time.perf_counter()
    model.fit(x, y)
    seconds = time.perf_counter() - start
    print(seconds, model.score(*read(job["test"], job["columns"])))
