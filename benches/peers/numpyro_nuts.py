"""NumPyro's NUTS on the masked l1 posterior, as one compiled loop, at two target acceptances."""

import jax
import jax.numpy as jnp
from numpyro.infer.hmc import HMCState, hmc

import exchange

jax.config.update("jax_enable_x64", True)
given = exchange.load()
gain, centre, weights = given["gain"][0], given["centre"], given["weights"]
warm_up, draws = map(int, given["lengths"])


def potential(x: jax.Array) -> jax.Array:
    rows = x[:-2] - 2 * x[1:-1] + x[2:]
    return gain / 2 * jnp.sum((x - centre) ** 2) + jnp.sum(weights * jnp.abs(rows))


def run(acceptance: float) -> tuple[jax.Array, float]:
    start, step = hmc(potential, algo="NUTS")
    state = start(jnp.asarray(centre), warm_up, target_accept_prob=acceptance)

    def advance(state: HMCState, _: None) -> tuple[HMCState, jax.Array]:
        state = step(state)
        return state, state.z

    chain = jax.jit(lambda state: jax.lax.scan(advance, state, length=warm_up + draws)[1])
    compiled = chain.lower(state).compile()
    positions, seconds = exchange.timed(lambda: compiled(state).block_until_ready())
    return positions[warm_up:], seconds


chains, seconds = zip(run(0.6), run(0.8), strict=True)
exchange.save(chains=chains, seconds=seconds)
