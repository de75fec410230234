"""Remakes reference cases by textbook methods in 250-digit decimals. It shares nothing with exactq.

python3 validation/remake.py               holds each small case that it has a method for against reference/*.json
python3 validation/remake.py MODEL.json    prints a new case, for `exactq check`
"""

import json
import sys
from collections.abc import Callable
from decimal import Decimal, getcontext, localcontext
from itertools import combinations, combinations_with_replacement
from math import comb
from pathlib import Path
from typing import Any

# These methods subtract, so a probability of 10^-n loses n digits.
getcontext().prec = 250
DIGITS = 50
MAX_PHASES = 30
ZERO, ONE = Decimal(0), Decimal(1)

Json = dict[str, Any]
Matrix = list[list[Decimal]]
Numbers = dict[str, Decimal]


class NoMethodError(Exception):
    """The model has a key or a size that this program does not know."""


def only(table: Json, keys: str) -> None:
    if unknown := set(table) - set(keys.split()):
        raise NoMethodError(f"it has {', '.join(sorted(unknown))}")


def number(written: object) -> Decimal:
    top, _, bottom = str(written).partition("/")
    return Decimal(top) / Decimal(bottom or 1)


def product(left: Matrix, right: Matrix) -> Matrix:
    columns = list(zip(*right, strict=True))
    return [[sum((a * b for a, b in zip(row, column, strict=True)), ZERO) for column in columns] for row in left]


def plus(left: Matrix, right: Matrix, factor: Decimal = ONE) -> Matrix:
    return [[a + factor * b for a, b in zip(*rows, strict=True)] for rows in zip(left, right, strict=True)]


def diagonal(order: int, entry: Decimal = ONE) -> Matrix:
    return [[entry if i == j else ZERO for j in range(order)] for i in range(order)]


def inverse(matrix: Matrix) -> Matrix:
    """Gauss-Jordan elimination with partial pivoting."""
    order = len(matrix)
    rows = [row + unit for row, unit in zip(matrix, diagonal(order), strict=True)]
    for k in range(order):
        best = max((abs(rows[i][k]), i) for i in range(k, order))[1]
        rows[k], rows[best] = rows[best], rows[k]
        pivot = [entry / rows[k][k] for entry in rows[k]]
        rows = [pivot if i == k else plus([row], [pivot], -row[k])[0] for i, row in enumerate(rows)]
    return [row[order:] for row in rows]


def times_in(generator: Matrix) -> Matrix:
    return inverse([[-rate for rate in row] for row in generator])


def total(matrix: Matrix) -> Decimal:
    return sum((entry for row in matrix for entry in row), ZERO)


def phase_type(law: Json) -> tuple[list[Decimal], Matrix]:
    """The initial probabilities and the generator."""
    if law["dist"] == "ph":
        return list(map(number, law["initial"])), [list(map(number, row)) for row in law["generator"]]
    if law["dist"] in ("exp", "erlang") and "mean" in law:
        rates = [law.get("phases", 1) / number(law["mean"])] * law.get("phases", 1)
        initial, onward = [ONE] + [ZERO] * (len(rates) - 1), [ONE] * len(rates)
    elif law["dist"] == "coxian":
        rates = list(map(number, law["rates"]))
        initial, onward = [ONE] + [ZERO] * (len(rates) - 1), list(map(number, law["continue"]))
    elif law["dist"] == "hyperexp" and "probs" in law:
        rates = list(map(number, law["rates"])) if "rates" in law else [1 / number(mean) for mean in law["means"]]
        initial, onward = list(map(number, law["probs"])), [ZERO] * len(rates)
    else:
        raise NoMethodError(f"its law is {law}")
    phases = range(len(rates))
    return initial, [
        [-rates[i] if j == i else rates[i] * onward[i] if j == i + 1 else ZERO for j in phases] for i in phases
    ]


def mean_size(law: Json) -> Decimal:
    initial, generator = phase_type(law)
    return total(product([initial], times_in(generator)))


def first_passage(down: Matrix, local: Matrix, up: Matrix) -> Matrix:
    """G, by logarithmic reduction (Latouche and Ramaswami 1993)."""
    stay = times_in(local)
    fall, rise = product(stay, down), product(stay, up)
    g, climb = fall, rise
    while total(climb) > Decimal(10) ** -230:
        returns = plus(product(fall, rise), product(rise, fall))
        stay = inverse(plus(diagonal(len(g)), returns, -ONE))
        fall, rise = product(stay, product(fall, fall)), product(stay, product(rise, rise))
        g, climb = plus(g, product(climb, fall)), product(climb, rise)
    return g


def shared_servers(law: Json, speeds: list[Decimal], load: Decimal) -> Numbers:
    """Up to len(speeds) jobs share the speed speeds[jobs - 1]. A state is the sorted phases of those jobs."""
    (initial, generator), limit = phase_type(law), len(speeds)
    phases, arrival_rate = range(len(initial)), load * speeds[-1] / mean_size(law)
    if limit > 200 or comb(len(phases) + limit - 1, limit) > MAX_PHASES:
        raise NoMethodError("it is too large")

    def states(level: int) -> list[tuple[int, ...]]:
        return list(combinations_with_replacement(phases, min(level, limit)))

    def blocks(level: int) -> tuple[Matrix, Matrix, Matrix]:
        targets = {step: states(max(level + step, 0)) for step in (-1, 0, 1)}
        rates = {step: [[ZERO] * len(targets[step]) for _ in targets[0]] for step in targets}
        for row, state in enumerate(targets[0]):
            moves = [(0, state, -arrival_rate)]
            if level < limit:
                moves += [(1, (*state, new), arrival_rate * initial[new]) for new in phases]
            else:
                moves += [(1, state, arrival_rate)]
            for job, phase in enumerate(state):
                others, pace = state[:job] + state[job + 1 :], speeds[len(state) - 1] / len(state)
                moves += [(0, (*others, to), pace * generator[phase][to]) for to in phases]
                ending = -pace * sum(generator[phase])
                if level > limit:
                    moves += [(-1, (*others, new), ending * initial[new]) for new in phases]
                else:
                    moves += [(-1, others, ending)]
            for step, target, rate in moves:
                rates[step][row][targets[step].index(tuple(sorted(target)))] += rate
        return rates[-1], rates[0], rates[1]

    # Level n + 1 is level n times ratios[n], and the last ratio is R.
    levels = [blocks(level) for level in range(limit + 2)]
    down, local, up = levels[-1]
    ratios = [product(up, times_in(plus(local, product(up, first_passage(down, local, up)))))]
    for level in range(limit, 0, -1):
        censored = plus(levels[level][1], product(ratios[0], levels[level + 1][0]))
        ratios.insert(0, product(levels[level - 1][2], times_in(censored)))
    weights = [[[ONE]]]
    for ratio in ratios[:-1]:
        weights.append(product(weights[-1], ratio))
    r = ratios[-1]
    geometric = inverse(plus(diagonal(len(r)), r, -ONE))
    full = product(weights.pop(), geometric)
    whole, queued = sum(map(total, weights), total(full)), total(product(product(full, r), geometric))
    present = sum(level * total(weight) for level, weight in enumerate(weights)) + limit * total(full) + queued
    return {
        "metrics.mean_response": present / whole / arrival_rate,
        "metrics.mean_queue_time": queued / whole / arrival_rate,
        "metrics.prob_empty": 1 / whole,
        "metrics.prob_queue": total(full) / whole,
    }


def srpt(law: Json, load: Decimal) -> Numbers:
    """Schrage and Miller's (1966) integral for one server, by the trapezoid rule in the logarithm of the size."""
    only(law, "dist mean")
    if law["dist"] != "exp":
        raise NoMethodError("its sizes are not exponential")
    # The rule converges by the distance to the integrand's poles, which come nearer as the load nears 1.
    points, response = 8 * (4 - int((1 - load).ln())), ZERO
    with localcontext(prec=80):
        x, growth = Decimal(-125).exp(), (ONE / points).exp()
        for _ in range(131 * points):
            tail = (-x).exp()
            below = load * (1 - tail * (1 + x))
            response += x * tail * (below / (1 - below) ** 2 + 1 / (1 - below)) / points
            x *= growth
    return {"metrics.mean_response": response * number(law["mean"])}


def mgk(model: Json) -> Numbers:
    only(model, "model servers size load policy")
    policy, load = model.get("policy", "fcfs"), number(model["load"])
    if policy == "srpt" and model["servers"] == 1:
        return srpt(model["size"], load)
    if policy != "fcfs":
        raise NoMethodError(f"its policy is {policy}")
    return shared_servers(model["size"], [Decimal(jobs + 1) for jobs in range(model["servers"])], load)


def lps(model: Json) -> Numbers:
    only(model, "model limit speeds size load")
    speeds = list(map(number, model["speeds"])) if "speeds" in model else [ONE] * model["limit"]
    return shared_servers(model["size"], speeds, number(model["load"]))


def ctmc(model: Json) -> Numbers:
    """The balance equations, with the sum of the probabilities in place of the first."""
    only(model, "model generator")
    solved = inverse([[ONE, *map(number, row[1:])] for row in model["generator"]])[0]
    return {f"distribution.{state}": probability for state, probability in enumerate(solved)}


def cluster(model: Json) -> Numbers:
    """Balanced fairness: a sum over the sets of classes that are present (Bonald and Virtamo 2004)."""
    only(model, "model speeds load size class")
    for job_class in model["class"]:
        only(job_class, "prob on")
    if len(model["class"]) > 12:
        raise NoMethodError("it is too large")
    speeds, classes = list(map(number, model["speeds"])), range(len(model["class"]))
    probs = [number(job_class["prob"]) for job_class in model["class"]]
    works = [number(model["load"]) * sum(speeds) * prob for prob in probs]

    def normaliser(changed: int, factor: Decimal) -> Decimal:
        work = [value * (factor if index == changed else 1) for index, value in enumerate(works)]
        weights: dict[frozenset[int], Decimal] = {frozenset(): ONE}
        for present in (frozenset(subset) for count in classes for subset in combinations(classes, count + 1)):
            busy = {server for index in present for server in model["class"][index]["on"]}
            spare = sum((speeds[server - 1] for server in busy), ZERO) - sum(work[index] for index in present)
            weights[present] = sum(work[index] * weights[present - {index}] for index in present) / spare
        return sum(weights.values(), ZERO)

    # A class's mean number is the derivative of the normaliser's logarithm by that of the class's work.
    whole, step, size = normaliser(0, ONE), Decimal(10) ** -80, mean_size(model["size"])
    jobs = [(normaliser(index, 1 + step) - normaliser(index, 1 - step)) / (2 * step * whole) for index in classes]
    numbers = {f"classes.{index}.metrics.mean_response": jobs[index] * size / works[index] for index in classes}
    return {"metrics.prob_empty": 1 / whole, "metrics.mean_response": sum(jobs) * size / sum(works), **numbers}


METHODS: dict[str, Callable[[Json], Numbers]] = {"mgk": mgk, "lps": lps, "ctmc": ctmc, "cluster": cluster}


def remake(model: Json) -> Numbers:
    if model["model"] not in METHODS:
        raise NoMethodError(f"it is a {model['model']}")
    return METHODS[model["model"]](model)


def check_references() -> bool:
    """Each number must match all but the last two digits of its reference."""
    remade = wrong = 0
    for file in sorted((Path(__file__).parent / "reference").glob("*.json")):
        for case in json.loads(file.read_text())["cases"]:
            try:
                numbers = remake(case["model"])
            except NoMethodError:
                continue
            paths = sorted(numbers.keys() & case["expect"].keys())
            remade += bool(paths)
            for path in paths:
                reference = Decimal(case["expect"][path])
                digits = min(len(reference.as_tuple().digits), DIGITS) - 2
                if abs(numbers[path] - reference) > abs(reference) * Decimal(10) ** -max(digits, case["digits"]):
                    wrong += 1
                    print(f"{case['name']}: {path} is {numbers[path]:.{DIGITS}g}, and the reference is {reference}")
    print(f"{remade} cases were remade, and {wrong} numbers differ.")
    return remade > 0 and wrong == 0


def print_case(file: Path) -> None:
    model = json.loads(file.read_text())
    expect = {path: f"{value:.{DIGITS}g}" for path, value in remake(model).items()}
    case = {"name": file.stem, "model": model, "digits": 12, "source": "validation/remake.py", "expect": expect}
    print(json.dumps({"format": 1, "cases": [case]}))


if __name__ == "__main__":
    if len(sys.argv) == 1:
        sys.exit(not check_references())
    try:
        print_case(Path(sys.argv[1]))
    except NoMethodError as reason:
        sys.exit(f"There is no method for this model: {reason}.")
