import json
import os
import subprocess
import sys

import pytest


def python(*args, cwd, **environment):
    done = subprocess.run(
        [sys.executable, "-m", *args],
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_new_package_installs_passes_its_test_and_runs(cli, tmp_path):
    assert cli("plugins", "new", "my-model").code == 0
    package, site = tmp_path / "my-model", str(tmp_path / "site")
    offline = ("--no-deps", "--no-build-isolation", "--no-index", "--disable-pip-version-check")
    python("pip", "install", *offline, "--target", site, ".", cwd=package)
    (package / "src").rename(package / "out-of-reach")
    assert "2 passed" in python("pytest", "tests", cwd=package, PYTHONPATH=site)
    run = ("owt_bt", "run", "owt-bt.yaml", "--json", "--engine", "fast")
    result = json.loads(python(*run, cwd=package, PYTHONPATH=site))
    assert len(result["results"][1]["predictions"]) == 1


@pytest.mark.parametrize("name", ["predictor", "Prediction", "null", "a_b2", "deep/down/fcast"])
def test_awkward_names_give_a_plugin_that_runs(cli, tmp_path, name):
    assert cli("plugins", "new", name).code == 0
    (source,) = (tmp_path / name).glob("src/*/__init__.py")
    flags = ("--engine=fast", f"--set=plugins=[{source}]", "--set=feed.start=2024-01-01")
    assert cli("run", f"{name}/owt-bt.yaml", *flags).code == 0


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("my model", "cannot name a package"),
        ("1st", "cannot name a package"),
        ("class", "cannot name a package"),
        ("conformal", "a predictor called 'conformal'"),
        ("pandas", "a Python module called pandas"),
        ("taken", "is not empty"),
        ("taken/notes", "cannot write"),
    ],
)
def test_a_bad_name_is_refused_and_nothing_is_lost(cli, write, tmp_path, name, why):
    notes = write("taken/notes", "mine")
    done = cli("plugins", "new", name)
    assert (done.code, why in done.err) == (2, True)
    assert sorted(tmp_path.rglob("*")) == [notes.parent, notes]
    assert notes.read_text() == "mine"
