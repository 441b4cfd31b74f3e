"""Whatever a release offered is still there. Add to `released_surface.json`, and never remove."""

import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest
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


@pytest.mark.parametrize("module", surface.MODULES)
def test_each_public_class_and_function_explains_itself_and_its_parameters(module):
    module = import_module(f"owt_bt{module}")
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.isclass(value):
            assert vars(value)["__doc__"], name
        elif inspect.isfunction(value):
            for parameter in inspect.signature(value).parameters:
                assert f"{parameter}: " in value.__doc__, (name, parameter)
