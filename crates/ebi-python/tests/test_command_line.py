"""Python against the binary, which is `$EBI` or else the workspace's release build."""

import os
import re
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


def test_radar_gives_the_same_image_and_verdict(assert_same, tmp_path):
    subprocess.run([BINARY, "simulate", "radar", "--shape", "32,32", "--out", tmp_path], check=True)
    data, out = tmp_path / "data.mat", tmp_path / "out"
    printed = run(data, "--model", "sar", "--shape", "32,32", "--pixel", 0.2, "--out", out)
    image = ebi.infer(data, model="sar", shape=(32, 32), pixel=0.2)
    assert_same(image, ebi.load(out))
    for text in (printed, repr(image)):
        assert "independent draws" in text
        assert "R-hat" not in text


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
