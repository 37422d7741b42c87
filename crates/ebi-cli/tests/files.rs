//! From a table with an axis to quantities in its units, their draws, and a repeated run.

use serde_json::Value;
use std::{fs, path::Path, process::Command};

fn ebi(folder: &Path, arguments: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ebi"));
    let output = command
        .current_dir(folder)
        .args(arguments.split(' '))
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn regions_in_units_reach_the_ratios_the_draws_and_a_repeated_run() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    // A step from 6 to 2 at 8 ms, under a fixed pattern of errors that stands in for noise.
    let row = |i: u32| {
        let error = |j: u32| (f64::from(i * i * 7 + j * j * 131 + i * j * 17) * 1.7).sin() / 10.0;
        let cells = [0, 1, 2, 3].map(|j| (error(j) + if i < 16 { 6.0 } else { 2.0 }).to_string());
        format!("{},{}\n", f64::from(i) / 2000.0, cells.join(","))
    };
    let rows: String = (0..32).map(row).collect();
    fs::write(folder.join("y.csv"), format!("time (s),a,b,c,d\n{rows}")).unwrap();
    ebi(
        folder,
        "infer y.csv --model identity --mean high=1:6ms --mean low=0.010:0.015 --ratio high/low \
         --draws 100 --save-draws --no-report --out first",
    );
    let summary = fs::read(folder.join("first/summary.json")).unwrap();
    let found: Value = serde_json::from_slice(&summary).unwrap();
    let ratio = found["ratios"][0]["estimate"].as_f64().unwrap();
    // No error exceeds 0.1.
    assert!((5.9 / 2.1..6.1 / 1.9).contains(&ratio) && found["axis_unit"] == "s");

    let diagnose = |flags: &str| -> Value {
        serde_json::from_str(&ebi(
            folder,
            &format!("diagnose first/posterior.nc {flags}"),
        ))
        .unwrap()
    };
    let (group, one) = (diagnose("--json"), diagnose("--json --variable low"));
    let place = |name: &str| {
        group["names"]
            .as_array()
            .unwrap()
            .iter()
            .position(|it| it == name)
    };
    assert_eq!((place("x[0]"), place("x[31]")), (Some(0), Some(31)));
    assert_eq!(group["ess_bulk"][place("low").unwrap()], one["ess_bulk"][0]);

    ebi(folder, "infer --repeat first --out second");
    assert_eq!(
        fs::read(folder.join("second/summary.json")).unwrap(),
        summary
    );
}
