//! The `ebi` commands in the manual run as written.
//!
//! Each page gets an empty folder, in which the commands of its `sh` blocks run in order. A block
//! that needs outside data or takes minutes opts out with the tag `sh no-run`.

use crate::Desk;
use std::{
    fs,
    path::{Path, PathBuf},
};

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn commands(page: &str) -> Vec<String> {
    let blocks = page
        .split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix("sh\n"));
    let script = blocks.collect::<String>().replace("\\\n", " ");
    script
        .lines()
        .map(str::trim)
        .filter(|line| line.starts_with("ebi "))
        .map(String::from)
        .collect()
}

/// Runs a page's commands and counts them.
fn run(page: &Path) -> usize {
    let desk = Desk::new();
    let commands = commands(&fs::read_to_string(page).unwrap());
    for command in &commands {
        let output = desk.shell(command);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success(),
            "{}: {command}\n{said}",
            page.display()
        );
    }
    commands.len()
}

#[test]
fn only_runnable_ebi_commands_are_picked() {
    let page = "```sh\ncargo build\nebi a \\\n  b\n```\nebi c\n```sh no-run\nebi d\n```\n```text\nebi e\n```";
    assert_eq!(commands(page), ["ebi a    b"]);
}

#[test]
#[ignore = "runs whole examples, images among them"]
fn the_manuals_commands_run() {
    let pages = fs::read_dir(repository().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let pages = pages.chain([repository().join("README.md")]);
    let is_page = |path: &PathBuf| {
        path.is_file() && path.extension().is_some_and(|extension| extension == "md")
    };
    assert!(pages.filter(is_page).map(|page| run(&page)).sum::<usize>() > 0);
}

#[test]
fn every_flag_is_in_the_manual() {
    let page = fs::read_to_string(repository().join("docs/command-line.md")).unwrap();
    for command in ["infer", "simulate", "diagnose"] {
        let [help, _] = Desk::new().succeed(&format!("{command} --help"));
        let words = help.split(|c: char| !c.is_ascii_alphabetic() && c != '-');
        for flag in words.filter(|word| word.starts_with("--")) {
            assert!(page.contains(flag), "{flag} is not in docs/command-line.md");
        }
    }
}
