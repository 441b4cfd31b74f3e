import json

import numpy as np
import pytest
from support.runs import REFERENCE

from owt_bt.experiments import schedule_contracts


@pytest.mark.parametrize("case", REFERENCE["contract_scheduling"])
def test_json(cli, case):
    printed = cli("contract", "--tau", case["tau"], "--slope", case["slope"], "--json").json
    assert printed["format"] == 1
    assert {key: printed[key] for key in case} == pytest.approx(case, abs=1e-9)
    contracts = printed["contracts"]
    assert [c["finish"] for c in contracts[:-1]] == [c["start"] for c in contracts[1:]]
    assert contracts[4]["start"] <= case["tau"] < contracts[4]["finish"]


def test_the_answer_and_the_files(cli, tmp_path):
    done = cli("contract", "--tau", 100, "--slope", 0.05, "--out", "out")
    assert "Run contracts of length 1.156738 × 2^i. The consistency is 2.7016." in done.out
    assert ["running", "74.031", "74.031", "148.062"] in map(str.split, done.out.splitlines())
    assert json.loads((tmp_path / "out/contract.json").read_text())["tau"] == 100
    assert (tmp_path / "out/report.html").is_file()


@pytest.mark.parametrize(
    ("tau", "slope", "culprit"),
    [(bad, 1, "tau") for bad in (0, -1, "nan", "inf", 1e308)]
    + [(1, bad, "slope") for bad in (-1, "nan", "inf")],
)
def test_bad_numbers(cli, tau, slope, culprit):
    done = cli("contract", "--tau", tau, "--slope", slope)
    assert (done.code, done.out) == (2, "")
    assert done.err.startswith(f"error: {culprit} is")


@pytest.mark.parametrize("slope", [0, 1e-9, 0.01, 0.05, 1, 1e6])
def test_the_figure_has_the_schedule_under_its_profile(slope):
    result = schedule_contracts(100, slope)
    profile, brittle, ours = result.plot()["ratio"].data
    times = np.append(np.linspace(profile.x[0], profile.x[-1], 999), 100 - 1e-8)
    drawn = {line.name: np.interp(times, line.x, line.y) for line in (profile, brittle, ours)}
    asked = np.minimum(result.consistency + slope * np.abs(times - 100), 4)
    assert drawn[profile.name] == pytest.approx(asked)
    assert drawn[ours.name] == pytest.approx(result.schedule.ratio(times))
    assert (drawn[ours.name] <= asked + 1e-9).all()
    assert drawn[brittle.name][-1] == pytest.approx(4)
