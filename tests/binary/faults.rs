//! Interruptions, kills and full disks lose nothing.

use crate::{Desk, QUICK, expect_status};
use std::{
    fs,
    process::{Output, Stdio},
    thread,
    time::Duration,
};

/// Long enough that a signal sent after the first checkpoint arrives well before the end.
const LONG: &str = "infer data.npy --draws 1500 --save-draws --mean 10:20";

/// Starts a run in `results`, and signals it once it has saved a checkpoint and some draws.
fn stop(desk: &Desk, settings: &str, signal: &str) -> Output {
    let mut command = desk.command(&format!(
        "{LONG} {settings} --checkpoint-every 0 --out results"
    ));
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    // The checkpoint and the folder of draws.
    let has_both = || {
        let names = fs::read_dir(desk.path("results/.ebi"))
            .into_iter()
            .flatten()
            .flatten();
        let names = names.map(|entry| entry.file_name().into_string().unwrap());
        names
            .filter(|name| name == "checkpoint" || name.starts_with("draws"))
            .count()
            == 2
    };
    while !has_both() {
        assert!(
            child.try_wait().unwrap().is_none(),
            "the run ended without a checkpoint"
        );
        thread::sleep(Duration::from_millis(1));
    }
    expect_status(desk.shell(&format!("kill -{signal} {}", child.id())), 0);
    child.wait_with_output().unwrap()
}

#[test]
fn resuming_gives_the_files_of_an_uninterrupted_run() {
    for (settings, signal) in [
        ("", "INT"),
        ("--prior laplace", "KILL"),
        ("--prior masked-l2", "TERM"),
    ] {
        let desk = Desk::with_example();
        desk.succeed(&format!(
            "infer data.npy {QUICK} --format csv --out results"
        ));
        let earlier = desk.files("results");

        let stopped = stop(&desk, settings, signal);
        if signal != "KILL" {
            let [_, said] = expect_status(stopped, 130);
            assert!(said.contains("ebi infer --resume --out results"), "{said}");
        }
        assert_eq!(desk.files("results"), earlier);
        desk.refuse(
            &format!("{LONG} {settings} --seed 1 --resume --out results"),
            &["--seed"],
        );

        let same_command = if signal == "INT" {
            "infer".into()
        } else {
            format!("{LONG} {settings}")
        };
        let [_, said] = desk.succeed(&format!(
            "{same_command} --resume --threads 1 --out results"
        ));
        assert!(said.contains("from the checkpoint"), "{said}");
        desk.succeed(&format!("{LONG} {settings} --resume --out whole"));
        assert_eq!(desk.files("results"), desk.files("whole"), "{settings}");
        assert!(!desk.path("results/.ebi").exists());
    }
}

#[test]
fn a_full_disk_leaves_earlier_results_whole() {
    let desk = Desk::with_example();
    desk.succeed(&format!("infer data.npy {QUICK} --out results"));
    fs::write(desk.path("results/notes.txt"), "mine").unwrap();
    let earlier = desk.files("results");
    // The limit admits the arrays, but neither the report nor the draws.
    for extra in ["", "--save-draws"] {
        let script =
            format!("ulimit -f 8; ebi infer data.npy {QUICK} --seed 1 {extra} --out results");
        let [_, said] = expect_status(desk.shell(&script), 1);
        assert!(said.contains("error: cannot"), "{said}");
        assert_eq!(desk.files("results"), earlier);
        assert!(!desk.path("results/.ebi").exists());
    }
}
