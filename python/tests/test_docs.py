"""The manual's examples run in order, against its own pipeline, and print what it says."""

import re

from support.server import ROOT

MANUAL = (ROOT / "docs/python.md").read_text()


def test_the_examples(start_server, tmp_path, monkeypatch, capsys):
    [pipeline] = re.findall(r"```ts\n(.*?)```", MANUAL, re.DOTALL)
    (tmp_path / "pipeline.ts").write_text(pipeline)
    monkeypatch.setenv("ORCASTREAM_URL", start_server(tmp_path / "pipeline.ts", durable=True).url)
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", MANUAL, re.DOTALL)
    assert len(examples) == MANUAL.count("```py") > 0
    names = {}
    for code, printed in examples:
        exec(code, names)
        assert capsys.readouterr().out == printed
    names["client"].close()
