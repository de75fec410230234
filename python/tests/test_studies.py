"""Sweeps, searches, simulations and fits."""

import json
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from test_models import command, pollaczek_khinchine

import exactq


def test_a_sweep_has_the_columns_of_the_csv_form():
    sweep = exactq.Model("data/mgk.toml").sweep({"servers": range(1, 3), "load": np.array([0.5, 1.5])})
    csv = command("sweep", "data/mgk.toml", "--over", "servers=1,2", "--over", "load=0.5,1.5", "--format", "csv")
    frame = sweep.to_pandas()
    assert sweep.to_csv() == csv and list(frame.columns) == csv.splitlines()[0].split(",")
    assert frame["metrics.mean_response"][0] == sweep.column("mean_response")[0] == sweep[0]["mean_response"].value
    assert [(row.at["servers"], row.status) for row in sweep] == [
        (1, "ok"),
        (1, "unstable"),
        (2, "ok"),
        (2, "unstable"),
    ]
    with pytest.raises(exactq.UnstableError):
        sweep[1]["mean_response"]


def test_a_sweep_takes_ranges_words_and_laws(mm1):
    assert mm1.sweep({"load": "0.5:0.75:0.25"}).column("mean_response") == pytest.approx([2, 4])
    sweep = mm1.sweep({"policy": ["fcfs", "ps"], "size": [stats.erlang(2, scale=0.5), np.array([0.5, 1.5])]})
    assert sweep.column("mean_response") == pytest.approx([1.75, 1.625, 2, 2])
    with pytest.raises(exactq.InputError, match="no list of values"):
        mm1.sweep({"load": 0.5})


def test_find_staffs_the_textbook_centre():
    centre = exactq.Model(model="mgk", servers=1, arrival_rate=Fraction(10, 3), size=stats.expon(scale=3))
    for level, servers in [(0.8, 14), (0.9, 15)]:
        found = centre.find(least="servers", where=[f"tails.0.service_level>={level}"], tail="1/3")
        assert (found.at, found.neighbour.at) == ({"servers": servers}, {"servers": servers - 1})
        assert found.neighbour["tails.0.service_level"].value < level <= found["tails.0.service_level"].value


def test_find_gives_what_the_command_does(mm1):
    found = exactq.Model("data/mgk.toml").find(greatest="load", where="mean_wait <= 1")
    arguments = ["find", "data/mgk.toml", "--greatest", "load", "--where", "mean_wait<=1", "--format", "json"]
    assert found.to_dict() == json.loads(command(*arguments))
    with pytest.raises(exactq.UnmetError, match="No value of servers") as caught:
        mm1.find(least="servers", where="mean_response<=0.5")
    assert caught.value.finding.best["mean_response"].value == pytest.approx(1)
    with pytest.raises(exactq.InputError, match="^where: "):
        mm1.find(least="servers", where="mean_wait")


def test_each_takes_any_table(mm1):
    times = pd.date_range("2030-01-01 08:00", periods=3, freq="30min", name="start")
    frame = pd.DataFrame({"arrival_rate": [1, 100, np.nan], "team": ["NA", "b", "c"]}, index=times)
    frame.to_csv("forecast.csv")
    trunks = mm1.replace(waiting_room=0)
    for table in [frame, frame.to_dict("list"), frame.to_dict("records"), Path("forecast.csv")]:
        assert trunks.find(least="servers", where="prob_blocked<=1%", each=table).answers == [5, 117, None]
    staffed = trunks.find(least="servers", where="prob_blocked<=1%", each=frame).to_pandas()
    assert list(pd.to_datetime(staffed["start"])) == list(times) and list(staffed["team"]) == ["NA", "b", "c"]
    assert list(staffed["status"]) == ["ok", "ok", "invalid"]


def test_verify_has_a_verdict(mm1):
    checked = mm1.verify(jobs=2e5, seed=1)
    simulated = checked["simulation.mean_response"]
    assert (checked.verdict, simulated.kind, mm1.solve().verdict) == ("agrees", "simulated", None)
    assert abs(simulated.value - 2) < 3 * simulated.error < 0.5


def test_a_fit_keeps_the_moments_and_is_a_law(mm1):
    sizes = np.array([0.1, 0.2, 0.2, 0.5, 4.0])
    fit = exactq.fit(sizes)
    expected = pollaczek_khinchine(0.5, 1, np.mean(sizes**2))
    assert mm1.replace(size=fit).solve()["mean_response"].value == pytest.approx(expected)
    assert fit["samples.mean"].value == 1 and fit.model is None and mm1.replace(size=fit.law) == mm1.replace(size=fit)
    assert exactq.fit(pd.DataFrame({"s": sizes}), column="s").law == fit.law
    assert exactq.fit("data/jobs.swf").model.to_dict()["model"] == "multiserver-job"
    with pytest.raises(exactq.InputError, match="sample 1"):
        exactq.fit([1, -1])


def test_tables_and_plots_show_in_a_notebook(mm1):
    name = "<script>&"
    sweep = mm1.sweep({"load": [0.2, 0.5, 0.75]})
    found = mm1.find(least="servers", where="mean_wait<=0.1")
    staffed = mm1.find(least="servers", where="mean_wait<=0.1", each={"arrival_rate": [1, 2], name: [name, name]})
    for result, text in [(mm1.solve(), "metrics.mean_wait"), (sweep, "0.75"), (found, "servers"), (staffed, name)]:
        assert text in "".join(ElementTree.fromstring(f"<div>{result._repr_html_()}</div>").itertext())
    for result in [sweep, found, staffed]:
        result.plot(title=name, y_scale="log").save("plot.svg")
        assert name in "".join(ElementTree.parse("plot.svg").getroot().itertext())
    assert "mean waiting time" in sweep.plot(y="mean_wait")._repr_svg_()
    assert "<svg" in exactq.fit([1, 2, 9]).plot().svg
