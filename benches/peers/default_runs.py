"""Whole runs of `ebi infer` under its defaults, beside BM3D, BART and the last release.

Prints a Markdown table of processor time on one thread. `cargo xtask bench` runs it.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bm3d  # type: ignore[import-not-found, import-untyped, unused-ignore]
import numpy as np
from numpy.typing import NDArray

ONE_THREAD = {"RAYON_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# A factor of two apart, and wide enough that the best is not at an end.
BART_WEIGHTS = [0.001 * 2**power for power in range(8)]
RELEASE = "ebi 0.1.0"


@dataclass
class Result:
    seconds: float
    error: float | None = None
    note: str = ""


Array = NDArray[Any]
Row = tuple[str, str, Result, Result]


def run(*words: str | Path) -> float:
    """The processor seconds of a command."""
    before = os.times()
    done = subprocess.run(words, env=os.environ | ONE_THREAD, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, words))} failed:\n{done.stderr}")
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def relative_error(estimate: Array, truth: Array) -> float:
    return float(np.linalg.norm(estimate - truth) / np.linalg.norm(truth))


def infer(command: Path, words: list[str | Path], truth: Array | None = None) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "results"
        seconds = run(command, "infer", *words, "--out", out)
        converged = json.loads((out / "summary.json").read_text())["converged"]
        error = None if truth is None else relative_error(np.load(out / "mean.npy"), truth)
    return Result(seconds, error, "" if converged else " (not converged)")


def denoise_with_bm3d(data: Array, truth: Array) -> Result:
    """BM3D on the plain average, given its true noise level."""
    average = np.fft.ifft2(data.mean(axis=0), norm="ortho").real
    start = time.process_time()
    estimate = bm3d.bm3d(average, float(np.std(average - truth)))
    return Result(time.process_time() - start, relative_error(estimate, truth))


def reconstruct_with_bart(data: Array, sampled: Array, truth: Array, folder: Path) -> Result:
    """Total variation at the weight nearest to the truth. Only that one solve is timed."""
    average = np.where(sampled, data.mean(axis=0), 0)
    # BART centres both the image and its transform.
    image = np.fft.ifft2(average, norm="ortho")
    centred = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(image), norm="ortho"))
    arrays = {"data": centred * np.fft.fftshift(sampled), "maps": np.ones(truth.shape)}
    for name, array in arrays.items():
        (folder / f"{name}.hdr").write_text(f"# Dimensions\n{array.shape[0]} {array.shape[1]}\n")
        array.astype("c8").ravel(order="F").tofile(folder / f"{name}.cfl")
    results = []
    for weight in BART_WEIGHTS:
        files = [folder / name for name in ("data", "maps", "image")]
        seconds = run("bart", "pics", "-S", "-c", "-i", "200", "-R", f"T:3:0:{weight}", *files)
        estimate = np.fromfile(folder / "image.cfl", "c8").reshape(truth.shape, order="F").real
        results.append(Result(seconds, relative_error(estimate, truth)))
    return min(results, key=lambda result: result.error or 0.0)


def image_rows(args: argparse.Namespace, folder: Path) -> Iterator[Row]:
    side = 24 if args.small else 256
    for share in (1.0, 0.3):
        out = folder / str(share)
        sampling = [] if share == 1 else ["--sampling", str(share)]
        # The release simulates, so that the inputs stay the same from version to version.
        shape = ["--shape", f"{side},{side}", "--norm", "ortho"]
        run(args.released, "simulate", "ellipses", *shape, *sampling, "--out", out)
        data, truth = np.load(out / "data.npy"), np.load(out / "truth.npy")
        words: list[str | Path] = [out / "data.npy", "--norm", "ortho"]
        if sampling:
            words += ["--sampled", out / "sampled.npy"]
        work = f"`ellipses`, {side} × {side}, {share:.0%} sampled"
        ours = infer(args.ebi, words, truth)
        yield work, RELEASE, ours, infer(args.released, words, truth)
        if not sampling:
            yield work, "BM3D", ours, denoise_with_bm3d(data, truth)
        elif shutil.which("bart"):
            sampled = np.load(out / "sampled.npy") > 0
            yield work, "BART `pics`", ours, reconstruct_with_bart(data, sampled, truth, out)
        else:
            print("left out BART, which is not on the PATH", file=sys.stderr)


def measured_rows(args: argparse.Namespace, folder: Path) -> Iterator[Row]:
    if "EBI_DATA" not in os.environ:
        print("left out the measured data, since EBI_DATA is not set", file=sys.stderr)
        return
    data = Path(os.environ["EBI_DATA"])
    points, side, files = (128, 16, 1) if args.small else (4096, 512, None)
    np.save(folder / "decays.npy", np.load(data / "mrs/mrs_steam_7t.npy")[:, :points])
    histories = sorted((data / "gotcha").glob("*.mat"))[:files]
    cases: dict[str, list[str | Path]] = {
        f"a measured spectrum, {points} points": [
            folder / "decays.npy",
            *("--model", "idft", "--centered", "signal"),
        ],
        f"Gotcha, {side} × {side}": [
            *histories,
            *f"--model sar --shape {side},{side} --pixel 0.2".split(),
        ],
    }
    for work, words in cases.items():
        yield work, RELEASE, infer(args.ebi, words), infer(args.released, words)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ebi", type=Path, required=True, help="the command to measure")
    parser.add_argument("--released", type=Path, required=True, help="the last release's command")
    parser.add_argument("--small", action="store_true", help="only check that every row runs")
    args = parser.parse_args()
    print("| work | peer | ebi | the peer | ebi's share of that time | ebi's error | the peer's |")
    print("|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for rows in (image_rows, measured_rows):
            for work, peer, ours, theirs in rows(args, Path(folder)):
                times = [f"{each.seconds:.3g} s{each.note}" for each in (ours, theirs)]
                errors = [f"{each.error:.3g}" if each.error else "" for each in (ours, theirs)]
                share = f"{ours.seconds / theirs.seconds:.3g}" if theirs.seconds else ""
                print(f"| {' | '.join([work, peer, *times, share, *errors])} |", flush=True)


if __name__ == "__main__":
    main()
