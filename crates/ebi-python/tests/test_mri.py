"""Scanners' files, as the `ismrmrd` package and h5py write them."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

ismrmrd = pytest.importorskip("ismrmrd")

ROOT = Path(__file__).parents[3]
BINARY = os.environ.get("EBI", ROOT / "target/release/ebi")
BRAIN = Path(os.environ.get("EBI_DATA", "")) / "mri/brain_16_coils.npy"


def centred(array: np.ndarray, axes: tuple[int, ...], inverse: bool = False) -> np.ndarray:
    transform = np.fft.ifftn if inverse else np.fft.fftn
    return np.fft.fftshift(transform(np.fft.ifftshift(array, axes), axes=axes, norm="ortho"), axes)


def write_scan(path: Path, kspace: np.ndarray) -> None:
    """Slices x coils x lines x readout, with every second line, 16 to calibrate, and the readout
    oversampled twofold."""
    xsd, (lines, samples) = ismrmrd.xsd, kspace.shape[2:]

    def space(width: int) -> object:
        return xsd.encodingSpaceType(
            matrixSize=xsd.matrixSizeType(x=width, y=lines, z=1),
            fieldOfView_mm=xsd.fieldOfViewMm(x=2.0 * width, y=2.0 * lines, z=5.0),
        )

    encoding = xsd.encodingType(
        encodedSpace=space(2 * samples),
        reconSpace=space(samples),
        encodingLimits=xsd.encodingLimitsType(),
        trajectory=xsd.trajectoryType("cartesian"),
    )
    conditions = xsd.experimentalConditionsType(H1resonanceFrequency_Hz=128_000_000)
    header = xsd.ismrmrdHeader(experimentalConditions=conditions, encoding=[encoding])
    margins = [(0, 0)] * 3 + [(samples // 2, samples // 2)]
    wide = centred(np.pad(centred(kspace, (3,), inverse=True), margins), (3,)).astype("c8")
    with ismrmrd.Dataset(str(path)) as dataset:
        dataset.write_xml_header(xsd.ToXML(header).encode())
        for index, line in np.ndindex(len(kspace), lines):
            if line % 2 == 0 or -8 <= line - lines // 2 < 8:
                readout = ismrmrd.Acquisition.from_array(
                    wide[index, :, line], center_sample=samples
                )
                readout.idx.slice, readout.idx.kspace_encode_step_1 = index, line
                if line % 2:
                    readout.set_flag(ismrmrd.ACQ_IS_PARALLEL_CALIBRATION)
                dataset.append_acquisition(readout)


@pytest.mark.skipif(not BRAIN.exists(), reason="EBI_DATA does not name the measured data")
def test_the_measured_brain_needs_no_options(tmp_path: Path) -> None:
    kspace = np.load(BRAIN)
    write_scan(tmp_path / "brain.h5", kspace[np.newaxis])
    command = [BINARY, "infer", tmp_path / "brain.h5", "--no-report", "--out", tmp_path / "out"]
    subprocess.run(command, check=True, capture_output=True)

    names = ("mean", "magnitude_lower", "magnitude_upper")
    mean, lower, upper = (np.load(tmp_path / f"out/{name}.npy") for name in names)
    full = np.linalg.norm(centred(kspace, (1, 2), inverse=True), axis=0)
    head = full > 0.2 * np.quantile(full, 0.95)
    assert np.linalg.norm((abs(mean) - full)[head]) < 0.03 * np.linalg.norm(full[head])
    assert 0.9 < np.mean(((lower <= full) & (full <= upper))[head]) < 0.995


def test_the_manuals_dask_recipe_gives_each_slice(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    place = np.add.outer(1j * np.linspace(-1, 1, 32), np.linspace(-1, 1, 32))
    maps = 1 / (place - 1.6 * 1j ** np.arange(4)[:, None, None])
    maps /= np.linalg.norm(maps, axis=0)
    truth = np.array([(abs(place) < radius) * (2 + place.real) for radius in (0.5, 0.6, 0.7)])
    noise = np.random.default_rng(0).normal(size=(3, 4, 32, 32, 2)) @ [0.02, 0.02j]
    monkeypatch.chdir(tmp_path)
    write_scan(Path("scan.h5"), centred(truth[:, None] * maps, (2, 3)) + noise)

    [example] = re.findall(r"```python\n(.*?)```", (ROOT / "docs/mri.md").read_text("utf-8"), re.S)
    exec(example, {"__name__": "__main__"})
    magnitude, lower, upper = np.load("volume.npy")
    assert np.sqrt(np.mean((magnitude - truth) ** 2)) < 0.06
    assert np.all(lower <= upper)
