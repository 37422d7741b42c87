//! What version 0.1.0 offered on the command line, and what it left on disk, still works.

use super::*;

/// Each command's flags, with the words that a flag took after `=`.
const FLAGS: [(&str, &str); 3] = [
    (
        "infer",
        "out format=npy,mat,csv save-draws no-report quiet dry-run repeat resume checkpoint-every variable \
         measurement-axis index-columns complex-columns=pairs,halves,none sampled matrix frequencies support \
         quantity sum mean model=dft,idft,identity,matrix,nufft,sar norm=backward,ortho,forward \
         centered=none,data,signal,both signal=auto,real,complex shape pixel hold-out preset=calibrated,paper \
         prior=adaptive,laplace,gaussian,masked-l1,masked-l2,mixed order boundary=open,periodic lambda \
         lambda-rule=sampled,cross-validation,paper folds training mask-rule=scaled,printed mask-threshold sigma \
         noise=weighted,white likelihood=exact,paper sampler=auto,metropolis chains burn-in draws max-draws \
         level seed threads max-memory",
    ),
    (
        "simulate",
        "out shape measurements sigma model=dft,idft,identity norm=backward,ortho,forward sampling spokes seed",
    ),
    (
        "diagnose",
        "json variable layout=chains-draws,draws-chains,draws",
    ),
];

#[test]
fn every_released_flag_and_choice_remains() {
    let desk = Desk::with_example();
    for (command, flags) in FLAGS {
        let [help, _] = desk.succeed(&format!("{command} -h"));
        for flag in flags.split_whitespace() {
            let (name, choices) = flag.split_once('=').unwrap_or((flag, ""));
            let declares = |line: &&str| {
                line.split_whitespace()
                    .take(2)
                    .any(|word| word == format!("--{name}"))
            };
            let entry: Vec<&str> = help
                .lines()
                .skip_while(|line| !declares(line))
                .take(2)
                .collect();
            assert!(!entry.is_empty(), "{command} has lost --{name}");
            let words: Vec<&str> = entry
                .iter()
                .flat_map(|line| line.split([' ', ',', ']']))
                .collect();
            for choice in choices.split_terminator(',') {
                assert!(words.contains(&choice), "--{name} has lost {choice}");
            }
        }
    }
    desk.succeed("infer data.npy --centred none --shape 80 -q --dry-run -o results");
}

#[test]
fn a_released_checkpoint_restarts_from_its_recorded_inputs() {
    let desk = Desk::new();
    fs::create_dir_all(desk.path("run/.ebi")).unwrap();
    fs::write(
        desk.path("data.npy"),
        include_bytes!("interrupted/data.npy"),
    )
    .unwrap();
    fs::write(
        desk.path("run/.ebi/checkpoint"),
        include_bytes!("interrupted/checkpoint"),
    )
    .unwrap();
    let [_, said] = desk.succeed("infer --resume --out run");
    assert!(said.contains("restarts from its recorded inputs"), "{said}");
    assert!(
        said.contains("laplace") && said.contains("left = "),
        "{said}"
    );
    assert_eq!(desk.load("run/mean.npy").shape(), [16]);
}

#[test]
fn the_settings_of_a_preset_with_the_default_prior_can_be_repeated() {
    let desk = Desk::with_example();
    desk.succeed(
        "infer data.npy --preset paper --sampler auto --prior adaptive --draws 20 --out first",
    );
    desk.succeed("infer --repeat first --out second");
    assert_eq!(desk.load("first/mean.npy"), desk.load("second/mean.npy"));
}
