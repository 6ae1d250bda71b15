import json
from importlib.metadata import version
from pathlib import Path
from urllib.request import urlopen

import orcastream


def test_is_the_installed_wheel_with_its_types():
    folder = Path(orcastream.__file__).parent
    assert folder.parent.name == "site-packages"
    assert (folder / "py.typed").exists()


def test_has_the_version_of_the_server(start_server):
    with urlopen(f"{start_server().url}/v1/info") as response:
        assert json.load(response)["version"] == version("orcastream")
