"""Models from Python's values, against closed forms and against the command."""

import json
import math
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import exactq

COMMAND = str(Path(sys.executable).with_name("exactq"))


def command(*arguments):
    return subprocess.run([COMMAND, *arguments], capture_output=True, text=True, check=True).stdout


def pollaczek_khinchine(rate, mean, second_moment):
    return mean + rate * second_moment / (2 * (1 - rate * mean))


def test_a_result_is_what_the_command_prints():
    solution = exactq.Model("data/mgk.toml", servers=2).solve(quantile=[0.99], tail=1, digits=14)
    arguments = ["solve", "data/mgk.toml", "servers=2", "--quantile", "0.99", "--tail", "1", "--digits", "14"]
    assert solution.to_dict() == json.loads(command(*arguments, "--format", "json"))
    assert solution.to_csv() == command(*arguments, "--format", "csv")
    assert str(solution) == command(*arguments)
    assert exactq.Model(solution.to_dict()) == exactq.Model(Path("data/mgk.toml")).replace(servers=2)


def test_the_command_has_its_exit_statuses():
    assert subprocess.run([COMMAND, "solve", "data/mgk.toml", "load=2"], capture_output=True).returncode == 3
    assert exactq.__version__ in command("--version")


def test_a_number_has_every_form(mm1):
    number = mm1.replace(servers=2, load=0.5).solve(digits=25, exact=True)["metrics.mean_response"]
    assert (number.fraction, number.decimal, number.kind) == (Fraction(4, 3), Decimal("1." + "3" * 24), "exact")
    assert float(number) == number.value == 4 / 3 and 0 < number.error < 1e-15 and f"{number:.2f}" == "1.33"
    endless = mm1.replace(size={"dist": "pareto", "shape": 1.5, "min": 0.1}).solve()["mean_wait"]
    assert endless.value == math.inf and endless.decimal.is_infinite()
    with pytest.raises(KeyError, match="did you mean mean_wait"):
        mm1.solve()["mean_wiat"]


@pytest.mark.parametrize("load", [0.1, "0.1", "10%", Fraction(1, 10), Decimal("0.1"), np.float64(0.1), np.float32(0.1)])
def test_a_number_means_its_shortest_decimal(mm1, load):
    assert mm1.replace(load=load, servers=np.int64(1)).solve(exact=True)["mean_response"].fraction == Fraction(10, 9)


@pytest.mark.parametrize(
    "law",
    [
        stats.expon(scale=0.7),
        stats.erlang(3, scale=0.2),
        stats.gamma(a=2.5, scale=0.3),
        stats.weibull_min(1.5, 0, 0.8),
        stats.lognorm(0.5, scale=0.9),
        stats.uniform(0.2, 1),
        stats.pareto(4.5, scale=0.5),
        stats.truncpareto(1.5, 20, scale=0.3),
    ],
    ids=lambda law: law.dist.name,
)
def test_scipy_laws_keep_their_moments(mm1, law):
    response = mm1.replace(size=law, policy="fcfs").solve()["mean_response"]
    assert response.value == pytest.approx(pollaczek_khinchine(0.5, law.mean(), law.moment(2)), rel=1e-9)


@pytest.mark.parametrize("wrap", [list, tuple, np.array, pd.Series])
def test_an_array_is_a_law_of_samples(mm1, wrap):
    model = mm1.replace(size=wrap([0.25, 0.25, 1, 2.5]))
    assert model.solve()["mean_response"].value == pytest.approx(pollaczek_khinchine(0.5, 1, 7.375 / 4), rel=1e-12)
    assert exactq.Model(model.to_dict()) == model


def test_laws_are_found_at_any_depth(mm1):
    jobs = exactq.Model(
        model="multiserver-job", servers=2, load=0.5, class_=[{"need": 2, "duration": stats.expon(0, 3)}]
    )
    assert jobs.solve()["mean_response"].value == pytest.approx(6)
    mixed = mm1.replace(size={"dist": "mixture", "probs": np.array([0.5, 0.5]), "parts": [stats.expon(), np.ones(3)]})
    assert mixed.solve()["mean_response"].value == pytest.approx(pollaczek_khinchine(0.5, 1, 1.5))


@pytest.mark.parametrize(
    ("keys", "kind", "words"),
    [
        ({"sevrers": 2}, exactq.InputError, "did you mean `servers`"),
        ({"servers": 2.5}, exactq.InputError, "whole number"),
        ({"servers": object()}, exactq.InputError, "type object"),
        ({"load": math.nan}, exactq.InputError, "not a number"),
        ({"size": [1, -1]}, exactq.InputError, "size.values.1"),
        ({"size": np.array([1, np.nan])}, exactq.InputError, "size.values.1"),
        ({"size": np.array([1, 2], dtype="m8[s]")}, exactq.InputError, "no unit"),
        ({"size": stats.expon(2)}, exactq.InputError, "loc=2"),
        ({"size": stats.norm()}, exactq.InputError, "scipy.stats.norm"),
        ({"load": 1}, exactq.UnstableError, "unstable"),
        ({"servers": 10**10}, exactq.LimitError, "the limit is"),
    ],
)
def test_refusals_have_their_kinds(mm1, keys, kind, words):
    with pytest.raises(kind, match=words) as caught:
        mm1.replace(**keys).solve()
    assert isinstance(caught.value, exactq.Error) and isinstance(caught.value, ValueError) == (
        kind is exactq.InputError
    )
    assert "--" not in str(caught.value) and "Options::" not in str(caught.value)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"digit": 3}, "did you mean digits"),
        ({"digits": -1}, "digits"),
        ({"quantile": 99}, "^quantile: 99"),
        ({"jobs": 1}, "jobs"),
    ],
)
def test_a_bad_option_is_named(mm1, options, words):
    with pytest.raises(exactq.InputError, match=words):
        mm1.solve(**options)


@pytest.mark.parametrize("wrap", [list, np.array, sparse.csr_array, sparse.coo_matrix, sparse.dok_array])
def test_chains_come_from_any_matrix(wrap):
    def matrix(rows):
        return rows if wrap is list else wrap(np.array(rows))

    assert exactq.solve_ctmc(matrix([[-1, 1], [3, -3]])).distribution == pytest.approx([0.75, 0.25])
    steps = exactq.solve_ctmc(matrix([[0.5, 0.5], [0.25, 0.75]]), initial=0, at_time=2)
    assert steps["times.0.distribution.0"].value == pytest.approx(0.375)
    with pytest.raises(exactq.InputError, match="transpos"):
        exactq.solve_ctmc(matrix([[-1, 3], [1, -3]]))
    with pytest.raises(exactq.InputError, match="sum"):
        exactq.solve_ctmc(matrix([[-1, 2], [3, -3]]))


def test_a_large_chain_goes_through_a_file(monkeypatch):
    monkeypatch.setattr("exactq._chains.MAX_INLINE_ENTRIES", 1)
    solution = exactq.solve_ctmc(sparse.csr_array([[-0.1, 0.1], [0.3, -0.3]]))
    assert solution.distribution == pytest.approx([0.75, 0.25], rel=1e-14)


def test_a_chain_takes_times_and_targets():
    keys = {"initial": 0, "labels": {"down": [1]}, "rewards": {"cost": np.array([0, 8])}}
    solution = exactq.solve_ctmc(np.array([[-1, 1], [3, -3]]), **keys, at_time=[0.5, 2], until="down")
    assert solution["times.1.labels.down"].value == pytest.approx((1 - math.exp(-8)) / 4)
    assert solution["passages.0.by.0"].value == pytest.approx(1 - math.exp(-0.5))
    assert (solution["passages.0.mean_time"].value, solution["rewards.cost"].value) == pytest.approx((1, 2))


def test_a_qbd_of_one_phase_is_m_m_1():
    solution = exactq.solve_qbd(down=np.array([[4]]), local=[[-7]], up=sparse.csr_array([[3]]), first_local=[[-3]])
    assert solution["mean_level"].value == pytest.approx(3)


def test_a_cluster_takes_one_state_or_several():
    model = exactq.Model("data/cluster.toml")
    assert (
        model.solve(state=(1, 2))["states.0.probability"] == model.solve(state=[[0, 0], [1, 2]])["states.1.probability"]
    )
