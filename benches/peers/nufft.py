"""FINUFFT and ducc0, each with a plan made beforehand and output arrays that are reused."""

import ducc0
import finufft
import numpy as np

import exchange

TOLERANCE = 1e-6
FFTW_MEASURE = 0

given = exchange.load()
samples, image = given["samples"].view(complex), given["image"].view(complex)
side = round(len(image) ** 0.5)
image = image.reshape(side, side)
angles = given["frequencies"].reshape(-1, 2) * (2 * np.pi / side)
to_image, to_samples = np.empty_like(image), np.empty_like(samples)


def finufft_plan(kind: int) -> finufft.Plan:
    plan = finufft.Plan(kind, image.shape, eps=TOLERANCE, nthreads=1, fftw=FFTW_MEASURE)
    plan.setpts(angles[:, 0].copy(), angles[:, 1].copy())
    return plan


type_1, type_2 = finufft_plan(1), finufft_plan(2)
ducc = ducc0.nufft.plan(
    nu2u=True, coord=angles, grid_shape=image.shape, epsilon=TOLERANCE, nthreads=1
)
transforms = {
    "finufft_1": lambda: type_1.execute(samples, out=to_image),
    "finufft_2": lambda: type_2.execute(image, out=to_samples),
    "ducc_1": lambda: ducc.nu2u(forward=False, points=samples, out=to_image),
    "ducc_2": lambda: ducc.u2nu(forward=True, grid=image, out=to_samples),
}
for name, transform in transforms.items():
    seconds = min(exchange.timed(transform)[1] for _ in range(int(given["runs"][0])))
    exchange.save(**{name: transform().view(float), f"{name}_seconds": seconds})
