"""Exact numbers for multiserver queues, each with an error that can be trusted.

>>> import exactq
>>> model = exactq.Model(model="mgk", servers=2, load=0.5, size={"dist": "exp", "mean": 1})
>>> print(model.solve()["mean_response"])
1.33333333333
>>> model.find(least="servers", where="mean_wait <= 0.01").at
{'servers': 4}
"""

from ._chains import solve_ctmc, solve_qbd
from ._errors import Error, InputError, LimitError, UnmetError, UnstableError
from ._fit import Fit, fit
from ._model import Model
from ._native import __version__
from ._options import Options
from ._report import Plot
from ._solution import Number, Solution
from ._studies import Finding, Findings, Row, Sweep

__all__ = [
    "Error",
    "Finding",
    "Findings",
    "Fit",
    "InputError",
    "LimitError",
    "Model",
    "Number",
    "Options",
    "Plot",
    "Row",
    "Solution",
    "Sweep",
    "UnmetError",
    "UnstableError",
    "__version__",
    "fit",
    "solve_ctmc",
    "solve_qbd",
]

# Tracebacks and pickles name each by its public path.
for _name in __all__:
    if _name != "__version__":
        globals()[_name].__module__ = __name__
