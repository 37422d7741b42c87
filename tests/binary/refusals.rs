//! Bad input exits with status 2 and one message, and changes nothing.

use crate::{Desk, QUICK};
use ebi_pipeline::Array;
use std::fs;

#[test]
fn bad_input_is_named_and_leaves_earlier_results_untouched() {
    let desk = Desk::with_example();
    desk.succeed(&format!("infer data.npy {QUICK} --out results"));
    let before = desk.files("results");

    let values: Vec<_> = desk.load("data.npy").iter().collect();
    let save = |name, shape: &[usize], value: &dyn Fn(usize) -> _| {
        desk.save(
            name,
            &Array::complex(shape, (0..shape.iter().product()).map(value).collect()).unwrap(),
        );
    };
    save("nan.npy", &[20, 80], &|at| {
        if at == 3 * 80 + 7 {
            f64::NAN.into()
        } else {
            values[at]
        }
    });
    save("transposed.npy", &[80, 20], &|at| {
        values[at % 20 * 80 + at / 20]
    });
    save("centred.npy", &[20, 80], &|at| {
        values[at / 80 * 80 + (at + 40) % 80]
    });
    save("gaps.npy", &[20, 80], &|at| {
        values[at] * f64::from(at % 80 % 3 != 2)
    });
    // Too few points to tell the noise from the signal.
    save("one.npy", &[6], &|at| values[at]);
    save("empty.npy", &[0, 80], &|at| values[at]);
    desk.save("short.npy", &Array::real(&[79], vec![1.0; 79]).unwrap());
    fs::write(
        desk.path("cut.npy"),
        &fs::read(desk.path("data.npy")).unwrap()[..999],
    )
    .unwrap();

    let cases: &[(&str, &[&str])] = &[
        ("absent.npy", &["absent.npy", "no such file"]),
        ("cut.npy", &["cut.npy", "truncated"]),
        ("empty.npy", &["empty.npy", "empty"]),
        ("nan.npy", &["nan.npy", "[3, 7]"]),
        (
            "transposed.npy",
            &["transposed.npy", "--measurement-axis last"],
        ),
        ("centred.npy", &["centred.npy", "--centered"]),
        ("gaps.npy", &["gaps.npy", "--sampled"]),
        ("one.npy", &["one.npy", "--sigma"]),
        ("data.npy --sampled short.npy", &["short.npy", "79"]),
        ("data.npy --quantity short.npy", &["short.npy", "79"]),
        ("data.npy --model matrix", &["--matrix"]),
        (
            "data.npy --model nufft --frequencies truth.npy --shape 100000,100000",
            &[],
        ),
        ("data.npy --sum 70:90", &["70:90"]),
        ("data.npy --level 1.5", &["--level"]),
        ("data.npy --sigma -1", &["--sigma"]),
        ("data.npy --prior horseshoe", &["masked-l1"]),
        (
            "data.npy --prior masked-l1 --support results/support.npy",
            &["support.npy", "would replace"],
        ),
        ("--resume", &["no interrupted run"]),
        (
            "--repeat simulation.json",
            &["simulation.json", "not a summary"],
        ),
        ("", &["no data file"]),
    ];
    for (arguments, expected) in cases {
        desk.refuse(&format!("infer {arguments} --out results"), expected);
        assert_eq!(desk.files("results"), before, "{arguments}");
    }
    desk.refuse("infer nan.npy --out new/results", &[]);
    assert!(!desk.path("new").exists());

    desk.succeed(&format!(
        "infer transposed.npy --measurement-axis last {QUICK} --out again"
    ));
    assert_eq!(desk.load("again/mean.npy"), desk.load("results/mean.npy"));
}

#[test]
fn an_unwritable_folder_is_found_before_sampling() {
    // This many draws would take hours.
    let desk = Desk::with_example();
    for out in ["truth.npy", "truth.npy/results"] {
        desk.refuse(
            &format!("infer data.npy --draws 900000000 --out {out}"),
            &[out, "--out"],
        );
    }
}

#[test]
fn simulate_never_replaces_real_data() {
    let desk = Desk::new();
    fs::write(desk.path("data.npy"), "precious").unwrap();
    desk.refuse("simulate --out .", &["data.npy", "will not replace"]);
    assert_eq!(fs::read(desk.path("data.npy")).unwrap(), b"precious");
    desk.refuse(
        "simulate ellipses --shape 100000,100000 --out huge",
        &["--shape"],
    );
}
