"""Python against the binary, which is `$EBI` or else the workspace's release build."""

import ast
import os
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

import ebi

BINARY = os.environ.get("EBI", Path(__file__).parents[3] / "target/release/ebi")
SAMPLED = np.arange(48) % 5 != 3

pytestmark = pytest.mark.filterwarnings("ignore::ebi.InferenceWarning")


def run(*arguments):
    command = [BINARY, "infer", *map(str, arguments)]
    ended = subprocess.run(command, check=True, capture_output=True, text=True)
    return ended.stdout + ended.stderr


def parsed(text):
    """A flag's value as Python would write it."""
    try:
        return ast.literal_eval(text)
    except (SyntaxError, ValueError):
        return text


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--preset paper --draws 500 --seed 3", {"preset": "paper", "draws": 500, "seed": 3}),
        (
            "--prior laplace --lambda 0.3 --signal complex --burn-in 50",
            {"prior": "laplace", "lam": 0.3, "signal": "complex", "burn_in": 50},
        ),
        (
            "--sampled {folder}/sampled.npy --draws 100 --mean top=12:24",
            {"sampled": SAMPLED, "draws": 100, "mean": {"top": np.s_[12:24]}},
        ),
    ],
)
def test_the_numbers_are_identical(y, flags, options, assert_same, tmp_path):
    np.save(tmp_path / "y.npy", y)
    np.save(tmp_path / "sampled.npy", SAMPLED)
    words = [word.format(folder=tmp_path) for word in flags.split()]
    run(tmp_path / "y.npy", "--out", tmp_path / "out", *words)
    assert_same(ebi.infer(y, **options), ebi.load(tmp_path / "out"))


@pytest.mark.parametrize(
    ("example", "member"),
    [
        ("radar --shape 32", "power"),
        ("mri --shape 40 --coils 4 --acceleration 2", "coil_maps"),
        ("spectroscopy --shape 256 --coils 2 --measurements 8", "axis"),
    ],
)
def test_each_instrument_gives_the_same_result(example, member, assert_same, tmp_path):
    simulate = [BINARY, "simulate", *example.split(), "--out", tmp_path]
    line = subprocess.run(simulate, check=True, capture_output=True, text=True).stdout
    data, *words = shlex.split(line)[2:-2]
    run(data, *words, "--out", tmp_path / "results")
    pairs = zip(words[::2], words[1::2], strict=True)
    options = {flag[2:].replace("-", "_"): parsed(text) for flag, text in pairs}
    result = ebi.infer(data, **options)
    assert getattr(result, member) is not None
    assert_same(result, ebi.load(tmp_path / "results"))
    assert ("R-hat" in repr(result)) != result.summary["independent_draws"]
    if member == "power":
        listed = np.genfromtxt(tmp_path / "results/scatterers.csv", delimiter=",", names=True)
        np.testing.assert_array_equal(result.scatterers, listed)
    result.plot().canvas.draw()
    result.save(tmp_path / "saved")
    assert_same(result, ebi.load(tmp_path / "saved"))


def test_the_binary_repeats_a_run_from_files(y, result, assert_same, tmp_path):
    np.savez(tmp_path / "scan.npz", kspace=y.T, other=y)
    reading = {"variable": "kspace", "measurement_axis": "last"}
    assert_same(ebi.infer(tmp_path / "scan.npz", out=tmp_path / "first", **reading), result)
    run("--repeat", tmp_path / "first", "--out", tmp_path / "second")
    assert_same(ebi.load(tmp_path / "second"), result)


def test_every_flag_is_an_option():
    flags = set(re.findall(r"^ +(?:-\w, )?--([a-z-]+)", run("--help"), re.MULTILINE))
    for_a_process = {"help", "dry-run", "repeat", "resume", "checkpoint-every"}
    names = {
        "lam" if flag == "lambda" else flag.replace("-", "_") for flag in flags - for_a_process
    }
    for_arrays = {"axis", "axis_name", "axis_unit"}
    assert names | for_arrays == set(ebi.Options.__annotations__)
