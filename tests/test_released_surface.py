"""Whatever a release offered is still there. Add to `released_surface.json`, and never remove."""

import json
from pathlib import Path

from support import surface

RELEASED = json.loads(Path(__file__).with_name("released_surface.json").read_text())


def lost(part, offered):
    assert RELEASED[part]
    return sorted(set(RELEASED[part]) - set(offered))


def test_python_names_keep_their_parameters_and_fields():
    assert lost("python", surface.python_names()) == []


def test_commands_keep_their_arguments_and_flags():
    assert lost("commands", surface.commands()) == []


def test_config_keys_keep_their_defaults(cli):
    assert lost("config", surface.config_keys(cli)) == []


def test_json_keeps_its_keys(cli, tmp_path):
    assert lost("json", surface.json_keys(cli, tmp_path)) == []
