"""A URL of `paper.notify` is in no error, `repr` or stored config, however it is mistyped."""

import traceback

import pytest

import owt_bt
from owt_bt.config.overrides import parse_assignments

SECRET = "hunter2"
URL = f"json://me:{SECRET}@127.0.0.1:9/{SECRET}?key={SECRET}"


def refusal(action):
    with pytest.raises(owt_bt.ConfigError) as caught:
        action()
    shown = "".join(traceback.format_exception(caught.value)) + repr(caught.value)
    assert SECRET not in shown
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"paper: {URL}", "must be a mapping"),
        (f"paper: ['{URL}', '{URL}']", "must be a mapping"),
        (f"paper: {{bars: '{URL}'}}", "paper.bars"),
        (f"paper: {{until: '{URL}'}}", "paper.until"),
        (f"paper: {{notfy: '{URL}'}}", "Did you mean 'notify'"),
        (f"paper:\n  {URL}: 1", "unknown key"),
        (f"paper: {{notify: {{url: '{URL}'}}}}", "must be an Apprise URL"),
        (f"paper: {{notify: [['{URL}']]}}", "must be an Apprise URL"),
        (f"paper: {{notify: ['{URL}', {SECRET}]}}", "paper.notify[1]"),
        (f"paper: {{notify: json://127.0.0.1:9/a,{SECRET}}}", "in quotes"),
        (f"paper:\n  notify: {URL}\n  notify: {URL}", "duplicate key"),
        (f"paper:\n  notify: ['{URL}", "not valid YAML"),
        (f"paper:\n  notify: !!int {URL}", "not valid YAML"),
        (f"paper:\n  notify: !!bool {URL}", "not valid YAML"),
        ("paper: {notify: [${ALERT_URL}]}", "${NAME} in quotes"),
        (f"strategies:\n- twap\n- {URL}", "strategies[1]"),
        (f'paper: "json://it\'s {SECRET}@127.0.0.1:9"', "must be a mapping"),
    ],
)
def test_a_mistyped_config_does_not_quote_it(tmp_path, text, said):
    (tmp_path / "run.yaml").write_text(text)
    assert said in refusal(lambda: owt_bt.load_config(tmp_path / "run.yaml"))


@pytest.mark.parametrize(
    "assignment",
    [
        URL,
        f"paper.notify:{URL}",
        f"paper.notify json://127.0.0.1:9/{SECRET}",
        f"paper={URL}",
        f"paper.notify=['{URL}'",
        f"paper.notify.3={URL}",
        f"paper.notify.0.to={URL}",
    ],
)
def test_nor_does_a_mistyped_set(assignment):
    given = {"paper": {"notify": [URL]}}
    refusal(lambda: owt_bt.load_config(given, parse_assignments([assignment])))


def test_nor_does_pydantic():
    with pytest.raises(ValueError, match="Apprise URL") as caught:
        owt_bt.Config(paper={"notify": {"to": URL}})
    assert SECRET not in str(caught.value)


def test_a_config_keeps_it_but_never_shows_it():
    config = owt_bt.load_config({"paper": {"notify": URL}}).with_values({"paper.bars": 3})
    assert [url.get_secret_value() for url in config.paper.notify] == [URL]
    assert SECRET not in f"{config!r} {config} {config.paper.model_dump_json()}"
    assert config.to_dict() == owt_bt.load_config({"paper": {"bars": 3}}).to_dict()
