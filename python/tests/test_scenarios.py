"""Every client of the protocol passes the scenarios of test/client/scenarios.json, by the same names."""

import importlib
import inspect
import json
import pkgutil

import pytest

import scenarios
from support.server import ROOT

LISTED = list(json.loads((ROOT / "test/client/scenarios.json").read_text()))
MODULES = [importlib.import_module(f"scenarios.{each.name}") for each in pkgutil.iter_modules(scenarios.__path__)]
WRITTEN = [
    (name.replace("_", "-"), function)
    for module in MODULES
    for name, function in inspect.getmembers(module, inspect.isfunction)
    if function.__module__ == module.__name__ and not name.startswith("_")
]


def test_the_scenarios_are_those_of_the_list():
    assert sorted(name for name, _ in WRITTEN) == sorted(LISTED)


@pytest.mark.parametrize("name", LISTED)
def test_scenario(name, request):
    scenario = dict(WRITTEN)[name]
    scenario(*map(request.getfixturevalue, inspect.signature(scenario).parameters))
