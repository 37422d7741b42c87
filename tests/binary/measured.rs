//! Runs on really measured data, which are not in the repository. `EBI_DATA` names their folder.

use super::*;
use ebi_pipeline::Complex64;
use forward_models::{Centering, Dft, ForwardModel, Norm};

fn measured(name: &str) -> PathBuf {
    PathBuf::from(
        std::env::var_os("EBI_DATA").expect("EBI_DATA must name the measured data's folder"),
    )
    .join(name)
}

#[test]
#[ignore = "needs the spectroscopy data"]
fn half_of_the_spectroscopy_repeats_predict_the_other_half() {
    const POINTS: usize = 4096;
    let decays: Vec<Complex64> = ebi_io::read_array(&measured("mrs/mrs_steam_7t.npy"), None)
        .unwrap()
        .iter()
        .collect();
    let [even, odd] = [0, 1].map(|first| {
        decays
            .chunks(POINTS)
            .skip(first)
            .step_by(2)
            .collect::<Vec<_>>()
    });
    let desk = Desk::new();
    desk.save(
        "even.npy",
        &Array::complex(&[even.len(), POINTS], even.concat()).unwrap(),
    );
    let [_, verdict] = desk.succeed("infer even.npy --model idft --centered signal --out spectrum");
    assert!(
        verdict.contains("correlated") && !verdict.contains("NOT CONVERGED"),
        "{verdict}"
    );

    let model = Dft::inverse(&[POINTS], Norm::Backward, Centering::Signal).unwrap();
    let mut predicted = vec![Complex64::ZERO; POINTS];
    let spectrum: Vec<Complex64> = desk.load("spectrum/mean.npy").iter().collect();
    model.apply(
        &spectrum,
        &mut predicted,
        &mut vec![Complex64::ZERO; model.scratch_len()],
    );
    let average = |rows: &[&[Complex64]]| {
        (0..POINTS)
            .map(|time| rows.iter().map(|row| row[time]).sum::<Complex64>() / rows.len() as f64)
            .collect::<Vec<_>>()
    };
    let error = |guess: &[Complex64]| {
        guess
            .iter()
            .zip(average(&odd))
            .map(|(guess, held_out)| (guess - held_out).norm_sqr())
            .sum::<f64>()
    };
    let ratio = error(&predicted) / error(&average(&even));
    println!("squared error against the plain average's: {ratio:.3}");
    assert!(ratio <= 0.7, "{ratio}");
}
