//! Where each algorithm and numbered equation of the paper is implemented.

use crate::reproduce::{
    output::{Output, Part},
    study::Study,
    table::{Cell, Table},
};
use anyhow::Result;

const HEADER: [&str; 4] = ["In the paper", "What it is", "Function", "File"];

const LAMBDA: &str = "crates/ebi-pipeline/src/empirical/lambda.rs";
const POSTERIOR: &str = "crates/mcmc/src/posterior/mod.rs";
const JOINT_SPARSITY: &str = "crates/vbjs-mask/src/joint_sparsity.rs";
const TRANSFORM: &str = "crates/pa-transform/src/transform.rs";

#[rustfmt::skip]
const MAP: &[[&str; 4]] = &[
    ["Algorithm 1", "Cross-validation of λ", "Validation::best_uniform_candidate", LAMBDA],
    ["Algorithm 2", "The support informed prior", "estimate_mask", "crates/ebi-pipeline/src/empirical/mask.rs"],
    ["Algorithm 3", "Metropolis-Hastings", "PosteriorWalk::step", "crates/mcmc/src/metropolis/posterior_walk.rs"],
    ["Algorithm 4", "The whole method", "infer", "crates/ebi-pipeline/src/fixed/mod.rs"],
    ["(1.1), (3.1), (3.2)", "The MAP estimate from one measurement", "Fitter::fit", "crates/ebi-pipeline/src/empirical/estimates.rs"],
    ["(2.1), (2.2)", "The forward model with noise", "Scenario::simulate", "xtask/src/reproduce/experiment.rs"],
    ["(2.3), (2.4), (2.5)", "Bayes' theorem; the evidence (2.4) is never needed", "Posterior::energy", POSTERIOR],
    ["(2.6), (2.7), (2.8)", "The likelihood", "Evaluator::misfit", "crates/mcmc/src/posterior/evaluator.rs"],
    ["(2.9), (2.10), (2.11), (2.12)", "The hyperprior, as a point mass at one λ", "choose_lambda", LAMBDA],
    ["(2.13), (2.17)", "The Laplace and the masked prior", "row_priors", "crates/ebi-pipeline/src/fixed/rows.rs"],
    ["(2.14)", "The weights of a weighted ℓ1 norm", "JointSparsity::scaled", JOINT_SPARSITY],
    ["(2.15)", "The variance across measurements", "JointSparsity::variance", JOINT_SPARSITY],
    ["(2.16)", "The mask, as printed", "JointSparsity::printed", JOINT_SPARSITY],
    ["(2.18), (2.19)", "The ℓ1 and the ℓ2 posteriors", "Posterior::new", POSTERIOR],
    ["(3.3)", "The acceptance probability", "Metropolis::step", "crates/mcmc/src/metropolis/mod.rs"],
    ["(3.4)", "The same for a symmetric proposal", "PosteriorWalk::step", "crates/mcmc/src/metropolis/posterior_walk.rs"],
    ["(3.5)", "The matrix of draws", "sample", "crates/mcmc/src/sampler.rs"],
    ["(3.6)", "The posterior mean", "StreamingMoments::mean", "crates/mcmc/src/streaming/moments.rs"],
    ["(4.1)", "The relative error", "relative_error", "xtask/src/reproduce/statistics.rs"],
    ["(4.2)", "The signal-to-noise ratio", "sigma_at", "xtask/src/reproduce/experiment.rs"],
    ["(4.3)", "The credible interval", "equal_tailed_interval", "crates/mcmc/src/intervals.rs"],
    ["(A.1)", "The PA edge detector", "PaTransform::apply", TRANSFORM],
    ["(A.2), (A.3), (A.4)", "Its coefficients and normalisation", "annihilator", "crates/pa-transform/src/axis.rs"],
    ["(A.5)", "The PA matrix", "PaTransform::new", TRANSFORM],
    ["(A.6)", "L¹ and L³", "output", "xtask/src/reproduce/figures/pa_matrices.rs"],
];

pub fn output(_: &Study) -> Result<Output> {
    let part = Part::open(
        &HEADER,
        MAP.iter().map(|row| row.map(String::from).into()).collect(),
    );
    let cells = MAP.iter().map(|row| row.map(Cell::from).into());
    let caption = "Algorithms are numbered in their order in the paper, and equations within each section. \
                   Each file cites these numbers in its comments.";
    let numbers = Table::from_rows(&HEADER, cells.collect());
    Ok(Output::tables("Table 4", caption, &[part], numbers).opening("From the paper to the code"))
}

#[cfg(test)]
mod tests {
    use super::MAP;

    #[test]
    fn every_function_exists_in_a_file_that_cites_its_numbers() {
        for [numbers, _, function, file] in MAP {
            let source = std::fs::read_to_string(crate::workspace_root().join(file)).unwrap();
            let name = function.rsplit("::").next().unwrap();
            assert!(
                source.contains(&format!("fn {name}")),
                "{function} in {file}"
            );
            for number in numbers.split(", ") {
                assert!(source.contains(number), "{number} in {file}");
            }
        }
    }

    #[test]
    fn every_numbered_equation_is_there() {
        for (section, count) in [("1", 1), ("2", 19), ("3", 6), ("4", 3), ("A", 6)] {
            for number in (1..=count).map(|index| format!("({section}.{index})")) {
                assert!(MAP.iter().any(|row| row[0].contains(&number)), "{number}");
            }
        }
    }
}
