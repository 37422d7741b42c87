//! The bytes from which a run continues: a format tag, the run's fingerprint, its state and a checksum.

use super::Driver;
use super::chain::{Chain, Plan, decode, encode, hash_words};
use crate::Error;
use serde::{Serialize, de::DeserializeOwned};

/// Changes whenever the layout of any saved state does.
const TAG: &[u8; 8] = b"ebi-ck02";

fn hash_bytes(bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks();
    hash_words(
        words
            .iter()
            .map(|&word| u64::from_le_bytes(word))
            .chain(rest.iter().map(|&byte| byte.into())),
    )
}

/// Identifies the data, the options and the functionals asked for.
fn run_fingerprint(plan: &Plan, driver: &Driver) -> Result<[u8; 8], Error> {
    let functionals = super::fingerprint(driver.functionals.iter().flatten().copied());
    let hashes = (plan.fingerprint, driver.fingerprint, functionals);
    let asked = (
        driver.chains,
        driver.seed,
        driver.burn_in,
        driver.draws,
        driver.max_draws,
    );
    let layout = (plan.shape, plan.scalars.len(), plan.support_len);
    let lengths = (plan.burn_in, plan.first_batch, plan.max_draws);
    Ok(hash_bytes(&encode(&(hashes, asked, layout, lengths))?).to_le_bytes())
}

pub(super) fn write(
    state: &impl Serialize,
    chains: &[&mut dyn Chain],
    plan: &Plan,
    driver: &Driver,
) -> Result<Vec<u8>, Error> {
    let saved = chains
        .iter()
        .map(|chain| chain.save())
        .collect::<Result<Vec<_>, _>>()?;
    let mut bytes = encode(&(TAG, run_fingerprint(plan, driver)?, saved, state))?;
    bytes.extend(hash_bytes(&bytes).to_le_bytes());
    Ok(bytes)
}

/// Restores `chains` and returns the driver's state.
pub(super) fn read<S: DeserializeOwned>(
    bytes: &[u8],
    chains: &mut [&mut dyn Chain],
    plan: &Plan,
    driver: &Driver,
) -> Result<S, Error> {
    let refuse = |reason: &str| Error::Checkpoint(reason.into());
    let (checked, _) = bytes
        .split_last_chunk()
        .filter(|(checked, checksum)| hash_bytes(checked).to_le_bytes() == **checksum)
        .ok_or_else(|| refuse("the checkpoint is damaged or incomplete"))?;
    let body = checked
        .strip_prefix(TAG)
        .ok_or_else(|| refuse("the checkpoint was written by another version"))?
        .strip_prefix(&run_fingerprint(plan, driver)?)
        .ok_or_else(|| refuse("the checkpoint belongs to a run with other data or options"))?;
    let (saved, state): (Vec<Vec<u8>>, S) = decode(body)?;
    for (chain, saved) in chains.iter_mut().zip(&saved) {
        chain.restore(saved)?;
    }
    Ok(state)
}
