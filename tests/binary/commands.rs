//! Each command does its main job.

use crate::{Desk, QUICK};
use ebi_pipeline::{Array, Options};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::Value;
use std::fs;

fn rms_error(estimate: &Array, truth: &Array) -> f64 {
    assert_eq!(estimate.shape(), truth.shape());
    let squares: f64 = estimate
        .iter()
        .zip(truth.iter())
        .map(|(a, b)| (a - b).norm_sqr())
        .sum();
    (squares / truth.len() as f64).sqrt()
}

#[test]
fn the_example_needs_only_an_output_folder() {
    let desk = Desk::with_example();
    let [printed, said] = desk.succeed("infer data.npy --out results --mean plateau=9:19");
    assert_eq!(printed, "");
    for part in [
        "20 measurements of 80 points",
        "real",
        "converged",
        "plateau = ",
    ] {
        assert!(said.contains(part), "{said}");
    }
    let files = desk.files("results").0;
    let names = [
        "data_estimate.npy",
        "lower.npy",
        "map.npy",
        "mean.npy",
        "report.html",
        "residual.npy",
        "sd.npy",
        "summary.json",
        "support.npy",
        "upper.npy",
    ];
    assert_eq!(files.keys().collect::<Vec<_>>(), names);
    assert!(!desk.path("results/.ebi").exists());

    let summary: Value = serde_json::from_slice(&files["summary.json"]).unwrap();
    for key in [
        "format_version",
        "seed",
        "sigma",
        "lambda",
        "max_rhat",
        "min_ess_bulk",
    ] {
        assert!(summary[key].is_number(), "{key}");
    }
    assert!(summary["warnings"].is_array());
    // The real part of the plain average has this error.
    let plain = 5.5 / 40_f64.sqrt();
    assert!(rms_error(&desk.load("results/mean.npy"), &desk.load("truth.npy")) < plain);
    let plateau = &summary["quantities"][0];
    assert!(
        (plateau["mean"].as_f64().unwrap() - 40.0).abs() < 4.0 * plateau["sd"].as_f64().unwrap()
    );
}

#[test]
fn the_command_that_simulate_prints_recovers_the_truth() {
    for example in [
        "peaks --model idft --norm forward",
        "blocks --model identity --measurements 1 --sigma 1",
        "ellipses --shape 16,20 --sampling 0.7",
        "radial-mri --shape 16",
    ] {
        let desk = Desk::new();
        let [next, _] = desk.succeed(&format!("simulate {example} --out demo"));
        let next = next.strip_prefix("ebi ").unwrap();
        desk.succeed(&format!(
            "{next} --prior laplace --order 1 --draws 40 --burn-in 40 --chains 2"
        ));
        let truth = desk.load("demo/truth.npy");
        let zeros = Array::real(truth.shape(), vec![0.0; truth.len()]).unwrap();
        let error = rms_error(&desk.load("demo/results/mean.npy"), &truth);
        assert!(
            error < 0.25 * rms_error(&zeros, &truth),
            "{example}: {error}"
        );
    }
}

#[test]
fn the_brightest_scatterer_of_a_simulated_scene_is_found() {
    let desk = Desk::new();
    let [next, _] = desk.succeed("simulate radar --shape 24,32 --out demo");
    let next = next.strip_prefix("ebi ").unwrap();
    desk.succeed(&format!("{next} --draws 20 --burn-in 20 --chains 2"));
    let brightest = |name| {
        let moduli = desk
            .load(name)
            .iter()
            .map(|value| value.norm())
            .collect::<Vec<_>>();
        (0..moduli.len()).max_by(|&a, &b| moduli[a].total_cmp(&moduli[b]))
    };
    assert_eq!(
        brightest("demo/results/mean.npy"),
        brightest("demo/truth.npy")
    );
    assert!(desk.path("demo/results/mean.png").exists());
    desk.refuse(
        "infer demo/data.mat --model sar --shape 100000,100000 --pixel 0.2 --out huge",
        &[],
    );
}

#[test]
fn one_thread_and_two_give_identical_files() {
    let desk = Desk::with_example();
    for settings in [
        "--draws 200",
        QUICK,
        "--preset paper --chains 2 --draws 300 --folds 2",
    ] {
        for threads in [1, 2] {
            desk.succeed(&format!("infer data.npy {settings} --save-draws --format mat,csv --threads {threads} --out {threads}"));
        }
        assert_eq!(desk.files("1"), desk.files("2"), "{settings}");
    }
}

#[test]
fn one_flag_repeats_a_run_unless_its_input_changed() {
    let desk = Desk::with_example();
    for settings in [
        "--draws 200",
        QUICK,
        "--preset paper --draws 300 --folds 2 --no-report",
    ] {
        desk.succeed(&format!("infer data.npy {settings} --seed 5 --quantity truth.npy --sum 3:9 --format csv --save-draws --out first"));
        desk.succeed("infer --repeat first/summary.json --out second");
        assert_eq!(desk.files("first"), desk.files("second"), "{settings}");
    }
    desk.succeed("infer --repeat first --seed 6 --out second");
    assert_ne!(desk.load("first/mean.npy"), desk.load("second/mean.npy"));
    desk.succeed("simulate --seed 1 --out .");
    desk.refuse(
        "infer --repeat first --out third",
        &["data.npy", "checksum"],
    );
}

#[test]
fn quiet_runs_say_nothing_and_dry_runs_write_nothing() {
    let desk = Desk::with_example();
    assert_eq!(
        desk.succeed("infer data.npy --prior gaussian --order 1 --quiet --no-report --out quiet"),
        ["", ""]
    );
    assert!(!desk.path("quiet/report.html").exists());
    assert!(
        desk.succeed("infer data.npy --dry-run --out dry")[1]
            .contains("20 measurements of 80 points")
    );
    assert!(!desk.path("dry").exists());
}

#[cfg(unix)]
#[test]
fn names_stay_text() {
    let desk = Desk::with_example();
    let name = "<script>\u{1b}[2J.npy";
    fs::rename(desk.path("data.npy"), desk.path(name)).unwrap();
    let [_, said] = desk.succeed(&format!(
        "infer {name} {QUICK} --sum <script>=1:2 --out results"
    ));
    assert!(!said.contains('\u{1b}'));
    let page = fs::read_to_string(desk.path("results/report.html")).unwrap();
    assert!(page.contains("&lt;script"));
    // The report has scripts of its own, and the names add none.
    desk.succeed("simulate --out plain");
    desk.succeed(&format!(
        "infer plain/data.npy {QUICK} --sum a=1:2 --out plain/results"
    ));
    let plain = fs::read_to_string(desk.path("plain/results/report.html")).unwrap();
    assert_eq!(
        page.matches("<script").count(),
        plain.matches("<script").count()
    );
}

#[test]
fn diagnose_tells_mixed_chains_from_stuck_ones() {
    let mut rng = Pcg64::seed_from_u64(0);
    // Independent draws, draws that depend on the chain, and a constant.
    let draw = |row: u32| {
        [
            rng.random(),
            rng.random::<f64>() + f64::from(row / 1000),
            1.0,
        ]
    };
    let values: Vec<f64> = (0..4000).flat_map(draw).collect();
    let swapped = (0..4000).flat_map(|row| values[3 * (row % 4 * 1000 + row / 4)..][..3].to_vec());
    let desk = Desk::new();
    desk.save(
        "swapped.npy",
        &Array::real(&[1000, 4, 3], swapped.collect()).unwrap(),
    );
    desk.save("draws.npy", &Array::real(&[4, 1000, 3], values).unwrap());

    let [json, _] = desk.succeed("diagnose draws.npy --json");
    let found: Value = serde_json::from_str(&json).unwrap();
    let number = |key: &str, index: usize| found[key][index].as_f64().unwrap();
    assert!(
        number("rhat", 0) < 1.01
            && number("ess_bulk", 0) > 3000.0
            && number("ess_tail", 0) > 3000.0
    );
    assert!(number("rhat", 1) > 2.0 && found["rhat"][2].is_null());
    assert!(desk.succeed("diagnose draws.npy")[0].contains("NOT CONVERGED: 2 of 3"));
    desk.refuse("diagnose swapped.npy", &["swapped.npy", "--layout"]);
    assert_eq!(
        desk.succeed("diagnose swapped.npy --layout draws-chains --json")[0],
        json
    );
}

#[test]
fn help_leads_with_examples_and_every_option_has_a_flag() {
    let desk = Desk::new();
    for command in ["", "infer", "simulate", "diagnose"] {
        let [help, _] = desk.succeed(&format!("{command} --help"));
        assert!(help.find("Examples:").unwrap() < help.find("Usage:").unwrap());
    }
    let [completions, _] = desk.succeed("completions bash");
    let options = serde_json::to_value(Options::default()).unwrap();
    for option in options.as_object().unwrap().keys() {
        assert!(
            completions.contains(&format!("--{})", option.replace('_', "-"))),
            "{option}"
        );
    }
}
