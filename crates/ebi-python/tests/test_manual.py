"""Runs the examples of docs/python.md, in order."""

import re
from pathlib import Path

import numpy as np

import ebi

PAGE = Path(__file__).parents[3] / "docs/python.md"


def test_the_examples_run_and_the_dask_recipe_matches_a_loop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for example in re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
        exec(example, names)

    serial = [ebi.infer(scene, **names["options"]) for scene in names["stack"].compute()]
    expected = [[result.mean, result.lower, result.upper] for result in serial]
    np.testing.assert_array_equal(names["bands"], expected)
