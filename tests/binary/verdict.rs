//! The verdict in the terminal, in `summary.json` and in the exit status.

use super::*;

fn verdict(desk: &Desk) -> serde_json::Value {
    let text = fs::read_to_string(desk.path("results/summary.json")).unwrap();
    serde_json::from_str::<serde_json::Value>(&text).unwrap()["verdict"].take()
}

#[test]
fn a_fit_that_misses_the_data_is_condemned_once_and_first() {
    let desk = Desk::with_example();
    let flattened =
        "infer data.npy --prior gaussian --order 1 --lambda 1e6 --draws 20 --quiet --out results";
    let [_, said] = desk.succeed(flattened);
    assert!(
        said.starts_with("do not trust this result: The fit misses"),
        "{said}"
    );
    assert_eq!(said.lines().count(), 1, "{said}");
    assert_eq!(verdict(&desk)["trust"], "do-not-trust");
    fs::remove_dir_all(desk.path("results")).unwrap();
    expect_status(
        desk.command(&format!("{flattened} --strict"))
            .output()
            .unwrap(),
        3,
    );
    assert!(desk.path("results/mean.npy").exists());
}

#[test]
fn short_chains_are_a_doubt_and_a_sound_run_is_trusted() {
    let desk = Desk::with_example();
    let [_, said] = desk.succeed("infer data.npy --draws 10 --strict --out results");
    assert!(
        said.contains("NOT CONVERGED") && said.contains("raise --draws"),
        "{said}"
    );
    assert_eq!(verdict(&desk)["trust"], "doubtful");
    let [_, said] = desk.succeed(
        "infer data.npy --mean a=9:19 --mean b=25:28 --ratio r=a/b --strict --out results",
    );
    assert!(said.contains("r = "), "{said}");
    assert_eq!(verdict(&desk)["trust"], "trusted");
}

#[test]
fn options_that_the_data_flatly_contradict_are_condemned() {
    let desk = Desk::with_example();
    let data = desk.load("data.npy");
    let turned = data
        .iter()
        .map(|value| value * ebi_pipeline::Complex64::cis(1.0));
    desk.save(
        "turned.npy",
        &Array::complex(data.shape(), turned.collect()).unwrap(),
    );
    for (arguments, cause) in [
        ("data.npy --sigma 1", "--sigma is"),
        ("turned.npy --signal real", "reject a real"),
    ] {
        let [_, said] = desk.succeed(&format!(
            "infer {arguments} --draws 20 --quiet --out results"
        ));
        assert!(
            said.starts_with("do not trust this result") && said.contains(cause),
            "{said}"
        );
    }
}
