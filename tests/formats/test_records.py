"""Records that are easily misread. Each gives the right value, or a message that names the cause.

The right values come from counting by hand, or from a likelihood written in SciPy.
"""

import datetime
import itertools

import pandas as pd
import pytest
from reference import CASES, close

import rpgt
from rpgt.formats.dates import hours_of

RECORDS = CASES / "records"


@pytest.fixture
def fit(tmp_path):
    """The estimates from a file of the cases, or from some text."""

    def estimates(model, records, **options):
        path = RECORDS / records
        if "\n" in records:
            path = tmp_path / "records.csv"
            path.write_text(records, encoding="utf-8")
        return rpgt.fit(rpgt.load(RECORDS / f"{model}.yaml"), path, **options).parameters.estimate.tolist()

    return estimates


def log(*times, header="time", separator=","):
    rows = zip((header, *times), ("state", "up", "down", "up", "up"))
    return "".join(f"{time}{separator}{state}\n" for time, state in rows)


@pytest.mark.parametrize(
    ("model", "records", "right"),
    [
        ("rates", "twelve-am.csv", [1 / 94, 1 / 15]),
        ("rates", "hyphens-in-time.csv", [1 / 115.5, 1 / 28.5]),
        ("rates", log("2025-03-14 6:00a", "2025-03-14 6:00p", "2025-03-14 8:00p"), [1 / 12, 1 / 2]),
        ("rates", "gmt-plus.csv", [1 / 68, 1 / 7]),
        ("rates", "days-fraction.csv", [4 / 90]),
        ("rates", "days-quoted-comma.csv", [4 / 120]),
        ("rates", "machine-column.csv", [1 / 244, 2 / 10]),
        ("machine", "event-column.csv", [2.024512, 650.6058]),
        ("machine", "float-flags.csv", [2.024512, 650.6058]),
        ("machine", "frequency-column.csv", [1.967721, 876.5122]),
        ("rates", "of,time (days)\nmu,1/2\nmu,6 hours\n", [2 / 18]),
        ("rates", "of,time,Failed,Qty\nmu,10,yes,2\nmu,30,no,1\n", [2 / 50]),
        ("rates", "of;time\nmu;1,250\nmu;0,75\n", [1]),
        ("rates", "of,time\nmu,1.250\nmu,2.750\n", [1 / 2]),
        ("rates", log(1740000000, 1740360000, 1740374400, 1740734400, header="time (seconds)"), [1 / 200, 1 / 4]),
        ("rates", log(45000, 45100, 45104, 45204, header="time (hours)"), [1 / 200, 1 / 4]),
        ("rates", log("1.5e-05", "2.5e-05", "3.0e-05", "4.0e-05"), [1 / 2e-5, 1 / 5e-6]),
        ("rates", log("14-03-25", "16-03-25", "17-03-25", "20-03-25"), [1 / 120, 1 / 24]),
    ],
)
def test_the_right_value(fit, model, records, right):
    assert fit(model, records) == close(right, 1e-6)


@pytest.mark.filterwarnings("ignore:the .* fits clearly worse")
@pytest.mark.parametrize(
    ("model", "records", "words"),
    [
        ("rates", "faults-only.csv", "faults-only.csv:2: the log has no return to service"),
        ("machine", "thousands-commas.tsv", "tsv:4: the comma in 1,250 .* thousands separator"),
        ("machine", "thousands-points.csv", "csv:4: the point in 1.250 .* thousands separator"),
        ("rates", "of,time\nmu,640\nmu,1.250\n", "csv:3: the point in 1.250"),
        ("rates", "of;time;count\nmu;5;1.000\n", "csv:2: the point in 1.000"),
        ("rates", "two-digit-year.csv", "read as 2014-03-25, but with the year first it would be 2025-03-14"),
        ("rates", log("25-Mar-14", "25-Mar-16", "25-Mar-17", "25-Mar-20"), "with the year first"),
        ("rates", log(45730.25, 45733.5, 45733.75, 45740), "a spreadsheet's dates"),
        ("rates", log(250314, 250316, 250317, 250402), "dates written as digits"),
        ("rates", log("2025-03-14 08:00+02:00", "2025-03-15 08:00", "2025-03-16"), "csv:3: .* has no time zone"),
        ("rates", "of,time,event\nmu,5,bearing\nmu,7,seal\n", "'event' is ignored, so no time is censored"),
        ("rates", "of,time,state\nmu,5,F\nmu,7,S\n", "'state' is ignored, so no time is censored"),
        ("rates", "of,time,censored,event\nmu,5,no,0\n", "'event' is ignored"),
        ("rates", "system,time,state\nA,0,up\n,5,down\n,6,up\n", "csv:3: the rows that name no system"),
    ],
)
def test_a_warning_where_the_reading_could_be_meant(fit, model, records, words):
    with pytest.warns(rpgt.RPGTWarning, match=words):
        fit(model, records)


@pytest.mark.parametrize(
    ("model", "records", "words"),
    [
        ("machine", "only-failure-is-latest.csv", "no estimate of the shape of life exists"),
        ("machine", "equal-failures.csv", "no estimate of the shape of life exists"),
        ("shifted", "four-times.csv", "no maximum: it grows without bound as the location nears the first time, 430"),
        ("rates", "unix-seconds.csv", r"unix-seconds.csv:2: .* Unix timestamps.*`time \(seconds\)`"),
        ("rates", log(1740000000000, 1740360000000, 1740374400000), "in milliseconds"),
        ("rates", "dates-as-digits.csv", "dates-as-digits.csv:2: .* dates written as digits"),
        ("rates", log(202501200800, 202501301230, 202502020915), "dates written as digits"),
        ("rates", "zone-names.csv", "the offset of the time zone CET is not known"),
        ("rates", log("2025-03-14", "2025-13-03"), "csv:3: '2025-13-03' is not a date"),
        ("rates", log("2025-03-14 08:00", "2025-03-15 13:00 am"), "csv:3: .* is not a date"),
        ("rates", log("2025-03-14 08:00 CET+1", "2025-03-15 08:00 CET+1"), "csv:2: .* is not a date"),
        ("rates", log("14/03/2025", "03/15/2025"), "csv:3: the month comes first here"),
    ],
)
def test_an_error_where_it_could_not(fit, model, records, words):
    with pytest.raises(rpgt.RPGTError, match=words):
        fit(model, records)


@pytest.mark.parametrize(
    "distribution",
    ["gamma(shape=2, mean=500)", "lognormal(mu=5, sigma=1)", "inverse_gaussian(mean=500, shape=3)"],
)
def test_no_family_has_an_estimate_where_the_likelihood_is_unbounded(distribution):
    model = rpgt.load(RECORDS / "machine.yaml")
    with pytest.raises(rpgt.RPGTError, match="no estimate of the shape"):
        rpgt.fit(model.replace(life=distribution), RECORDS / "equal-failures.csv")
    shifted = model.replace(life=distribution.removesuffix(")") + ", location=10)")
    with pytest.raises(rpgt.RPGTError, match="no maximum"):
        rpgt.fit(shifted, pd.DataFrame({"of": "life", "time": [300, 500]}))


def test_equal_times_give_a_scale_if_the_shape_is_known(fit):
    model = rpgt.load(RECORDS / "shifted.yaml", parameters={"life": "weibull(shape=2, scale=c)"})
    assert rpgt.fit(model, RECORDS / "equal-failures.csv").parameters.estimate["c"] == close(300, 1e-6)
    with pytest.raises(rpgt.RPGTError, match="give the shape a prior"):
        fit("machine", "equal-failures.csv", priors={"life.scale": "gamma(shape=4, mean=400)"})


DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%y", "%d-%b-%y", "%A, %B %d, %Y", "%d%b%Y", "%Y-%m-%d %a"]
TIMES = [" %H:%M", " %I:%M %p", " %I.%M %p", " %H-%M-%S", " %H.%M", " %Hh%M", " %H%M", ", %H:%M:%S.000 UTC"]


@pytest.mark.parametrize("date", DATES)
def test_spellings_of_dates_and_times(date):
    stamps = [datetime.datetime(2025, *parts) for parts in ((3, 14, 0, 30), (3, 28, 12, 15), (5, 2, 18, 45))]
    right = [(stamp - stamps[0]).total_seconds() / 3600 for stamp in stamps]
    for time in TIMES:
        texts = pd.Series([stamp.strftime(date + time) for stamp in stamps])
        assert hours_of(texts, None, str).tolist() == close(right), time


def test_spellings_of_offsets():
    offsets = {"Z": 0, " GMT": 0, "+01:00": 1, " +0530": 5.5, " GMT+2": 2, " UTC-3": -3, "-05:00": -5}
    for (first, ahead), (second, other_ahead) in itertools.product(offsets.items(), repeat=2):
        texts = pd.Series([f"2025-03-14 08:00{first}", f"15 Mar 2025 08:00{second}"])
        assert hours_of(texts, None, str)[1] == close(24 + ahead - other_ahead), (first, second)
