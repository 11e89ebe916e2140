"""Estimates from records, against SciPy, hand formulas and known posteriors."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reference import CASES, close, from_text, load
from scipy import optimize, stats

import rpgt

pytestmark = pytest.mark.filterwarnings("ignore:the .* fits clearly worse")


def times(of, values, censored=False):
    return pd.DataFrame({"of": of, "time": values, "censored": censored})


@pytest.mark.slow
def test_a_log_of_two_fans(run):
    fit = rpgt.fit(load("fan"), CASES / "fan-log.csv")
    assert fit.parameters.estimate.to_dict() == close({"k": 4.4821427, "c": 760.30004, "mu": 3 / 38}, 1e-6)
    interval = fit.measures.loc["availability"]
    assert 0 < interval.low < rpgt.solve(fit.model)["availability"] < interval.high < 1
    for name in ("fitted.yaml", "plot.png", "table.csv", "fit.html"):
        run("fit", CASES / "fan.yaml", CASES / "fan-log.csv", "-o", name)
    assert float(rpgt.load("fitted.yaml").parameters["mu"]) == close(3 / 38, 1e-8)
    run("report", CASES / "fan.yaml", "--records", CASES / "fan-log.csv", "-o", "paper.txt")
    text = Path("paper.txt").read_text("utf-8")
    assert "4.48214" in text
    assert "Estimates from the records" in text


@pytest.mark.parametrize(
    ("distribution", "family", "true_arguments", "from_scipy"),
    [
        ("weibull(shape=1, scale=1)", stats.weibull_min, (1.7, 0, 5000), lambda k, _, c: [k, c]),
        ("gamma(shape=1, mean=1)", stats.gamma, (0.7, 0, 30), lambda k, _, c: [k, k * c]),
        ("lognormal(mu=0, sigma=1)", stats.lognorm, (0.8, 0, 0.01), lambda s, _, c: [math.log(c), s]),
        ("inverse_gaussian(mean=1, shape=1)", stats.invgauss, (0.5, 0, 40), lambda m, _, c: [m * c, c]),
        ("exponential(rate=1)", stats.expon, (0, 70), lambda _, c: [1 / c]),
        ("rayleigh(sigma=1)", stats.rayleigh, (0, 7), lambda _, c: [c]),
        ("custom(hazard=k/c*(t/c)^(k - 1))", stats.weibull_min, (1.7, 0, 5000), lambda k, _, c: [k, c]),
    ],
)
def test_censored_samples_against_scipy(distribution, family, true_arguments, from_scipy):
    drawn = family.rvs(*true_arguments, size=60, random_state=1)
    end = family.ppf(0.7, *true_arguments)
    sample = stats.CensoredData.right_censored(np.minimum(drawn, end), drawn > end)

    def exactly(loss, start, args, disp):
        return optimize.fmin(loss, start, args, xtol=1e-10, ftol=1e-12, maxfun=9000, disp=False)

    fit = rpgt.fit(load("fan", life=distribution), times("life", np.minimum(drawn, end), drawn > end))
    assert fit.parameters.estimate.tolist() == close(from_scipy(*family.fit(sample, floc=0, optimizer=exactly)), 1e-5)


@pytest.mark.slow
def test_distributions_whose_peak_is_on_an_edge_or_a_whole_number():
    drawn = stats.gamma.rvs(4, size=300, random_state=2)
    fit = rpgt.fit(load("fan", life="erlang(stages=1, mean=1)"), times("life", drawn))
    assert fit.parameters.estimate.tolist() == close([4, drawn.mean()], 1e-6)
    fit = rpgt.fit(load("fan", life="uniform(low=1, high=2)"), times("life", drawn))
    assert fit.parameters.estimate.tolist() == close([drawn.min(), drawn.max()], 1e-6)
    fit = rpgt.fit(load("fan", life="exponential(mean=1, location=1)"), times("life", drawn))
    assert fit.parameters.estimate.tolist() == close([drawn.mean() - drawn.min(), drawn.min()], 1e-5)
    peers = {"gamma": stats.gamma, "lognormal": stats.lognorm, "inverse_gaussian": stats.invgauss}
    order = sorted(peers, key=lambda name: peers[name].nnlf(peers[name].fit(drawn, floc=0), drawn))
    with pytest.warns(rpgt.RPGTWarning, match=f"exponential distribution of life fits clearly worse than {order[0]}"):
        ranking = rpgt.fit(load("fan", life="exponential(mean=1)"), times("life", drawn)).laws["life"]
    assert ranking.law.tolist()[:3] == order


def test_profile_intervals_and_no_event():
    row = rpgt.fit(load("fan"), times("mu", [10, 20, 30, 40], [False, False, False, True])).parameters.loc["mu"]
    for end in (row.low, row.high):
        assert 3 * math.log(0.03 / end) - 3 + 100 * end == close(stats.chi2.ppf(0.95, 1) / 2, 1e-6)
    model = load("stiff-standby")
    fit = rpgt.fit(model, times("lambda", [400, 600], True))
    assert fit.parameters.loc["lambda"].tolist() == close([0, 0, math.log(20) / 1000], 1e-6)
    assert fit.measures.low["mtsf"] == close(rpgt.solve(model.replace({"lambda": math.log(20) / 1000}))["mtsf"], 1e-5)
    with pytest.raises(rpgt.RPGTError, match="cannot tell (alpha|n).* apart"):
        rpgt.fit(load("sunita-goel"), pd.DataFrame({"time": [0, 2, 3, 7, 9], "state": [0, 3, 0, 3, 0]}))


@pytest.mark.slow
def test_a_log_gives_each_clock_its_true_age():
    log = pd.DataFrame(
        {"time": [0, 50, 56, 70, 74, 100, 106, 120], "state": ["run", "a", "run", "b", "run", "a", "run", "run"]}
    )
    model = load("paused-series", life_a="rayleigh(sigma=1)", life_b="rayleigh(sigma=1)", mend_b="exponential(mean=1)")
    estimates = rpgt.fit(model, log[::-1]).parameters.estimate
    assert estimates["life_a.sigma"] == close(math.sqrt((50**2 + 40**2 + 14**2) / 4), 1e-7)
    assert estimates["life_b.sigma"] == close(math.sqrt((64**2 + 40**2) / 2), 1e-7)
    assert estimates["mend_a.value"] == 6


def test_discrete_time_and_tied_branches(tmp_path):
    text = """
    time: discrete
    parameters: {a: 0.1, p: 0.5, q: 0.5}
    clocks: {g: geometric(p=0.5)}
    states: {0: up, 1: up, 2: failed}
    transitions: [{from: 0, to: 1, probability: a}, {from: 1, to: 0, probability: p, after: g},
      {from: 1, to: 2, probability: q, after: g}, {from: 2, to: 0, probability: 1}]
    """
    log = pd.DataFrame({"time": [0, 5, 7, 10, 11, 13, 18, 19, 25], "state": [0, 1, 0, 1, 0, 1, 2, 0, 0]})
    estimates = rpgt.fit(from_text(text, tmp_path), log).parameters.estimate.to_dict()
    assert estimates == close({"a": 3 / 16, "p": 2 / 3, "q": 1 / 3, "g.p": 3 / 8}, 1e-6)


def test_a_conjugate_prior_gives_the_known_posterior():
    fit = rpgt.fit(
        load("fan"),
        times("mu", [10, 20, 30, 40], [False, False, False, True]),
        {"mu": "gamma(shape=2, rate=50)"},
        seed=1,
    )
    right = stats.gamma(2 + 3, scale=1 / (50 + 100))  # the prior, plus 3 events in 100 hours
    row = fit.parameters.loc["mu"]
    assert abs(row.estimate - right.mean()) < right.std() / 100
    assert [row.low, row.high] == close(right.interval(0.95), 0.01)
    assert fit.measures.estimate["availability"] == close(right.expect(lambda mu: 1e4 / (1e4 + 1 / mu)), 2e-5)


@pytest.mark.slow
def test_intervals_cover_as_often_as_they_claim():
    table = rpgt.fit_study(load("fan", k=2, c=100), sizes=[30], repeats=40, censored=1 / 3, seed=1).set_index("name")
    assert list(table.columns) == ["size", "true", "mean", "bias", "mse", "width", "coverage"]
    assert (table.coverage[["k", "mtsf", "availability"]] > stats.binom.ppf(0.001, 40, 0.95) / 40).all()
    assert table.true["mtsf"] == close(50 * math.sqrt(math.pi))
    assert 0 < table.bias["k"] < 0.3


LOG = "system,time,state\nA,01/04/2025 08:00,on\nA,11/04/2025 08:00,off\nA,{},on\n"


@pytest.mark.parametrize(
    ("text", "flags", "hours"),
    [
        (LOG.format("13/04/2025 10:30"), [], 50.5),
        (LOG.format("12/04/2025 08:00"), ["--day-first"], 24),
        ("Fans\n\nTime;State;Note\n2025-04-01;on\n\n3 Apr 2025 6:00 PM;off;noisy\n2025-04-03T20:30;on\n", [], 2.5),
        ("Of;Time (days);Count\nmu;0,5;2\nTotal;1;\n", [], 12),
    ],
)
def test_records_as_people_keep_them(run, text, flags, hours):
    Path("fan.yaml").write_text(
        (CASES / "fan.yaml").read_text("utf-8").replace("shape=k", "shape=1") + "time_unit: hours", "utf-8"
    )
    Path("log.csv").write_text(text, "utf-16")
    reply = json.loads(run("fit", "fan.yaml", "log.csv", "--json", *flags).stdout)
    assert reply["parameters"]["mu"]["estimate"] == close(1 / hours, 1e-7)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LOG.format("12/04/2025 08:00"), "log.csv:2: .*--day-first"),
        ("of,time\nlife,3\nlife,-2", "log.csv:3: the time '-2.0' cannot be negative"),
        ("of,time\nlive,3", "log.csv:2: unknown .*'life'"),
        ("of,time,censured\nlife,3,no", "did you mean 'censored'"),
        ("time,state\n0,on\n1,on\n2,off", "log.csv:3: the diagram has no transition on -> on"),
        ("of,time\nk,3", "k is not a rate"),
    ],
)
def test_bad_records_name_their_row(tmp_path, text, words):
    (tmp_path / "log.csv").write_text(text, "utf-8")
    model = from_text((CASES / "fan.yaml").read_text("utf-8") + "time_unit: hours", tmp_path)
    with pytest.raises(rpgt.RPGTError, match=words):
        rpgt.fit(model, tmp_path / "log.csv")
