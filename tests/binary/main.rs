//! Tests of the `ebi` binary, run as a user would run it.

mod commands;
#[cfg(unix)]
mod faults;
#[cfg(unix)]
mod manual;
mod measured;
mod refusals;
mod released;
mod verdict;

use ebi_pipeline::Array;
use std::{
    collections::BTreeMap,
    fs,
    path::PathBuf,
    process::{Command, Output},
};

/// Settings under which the example takes a moment.
const QUICK: &str = "--prior laplace --order 1 --draws 200";

/// An empty working folder.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder that holds `data.npy` and `truth.npy` of the paper's example.
    fn with_example() -> Self {
        let desk = Self::new();
        desk.succeed("simulate --out .");
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ebi"));
        command
            .args(arguments.split_whitespace())
            .current_dir(&self.0);
        command
    }

    /// Runs a script in which `ebi` is the binary under test.
    #[cfg(unix)]
    fn shell(&self, script: &str) -> Output {
        let script = format!("ebi() {{ \"$EBI\" \"$@\"; }}\n{script}");
        let mut shell = Command::new("sh");
        shell
            .args(["-ec", &script])
            .env("EBI", env!("CARGO_BIN_EXE_ebi"));
        shell.current_dir(&self.0).output().unwrap()
    }

    /// Standard output and standard error.
    #[track_caller]
    fn succeed(&self, arguments: &str) -> [String; 2] {
        expect_status(self.command(arguments).output().unwrap(), 0)
    }

    #[track_caller]
    fn refuse(&self, arguments: &str, expected: &[&str]) {
        let [_, message] = expect_status(self.command(arguments).output().unwrap(), 2);
        assert_eq!(message.matches("error:").count(), 1, "{message}");
        for part in expected {
            assert!(message.contains(part), "{part:?} is not in: {message}");
        }
    }

    fn save(&self, name: &str, array: &Array) {
        ebi_io::write_npy(&self.path(name), array).unwrap();
    }

    fn load(&self, name: &str) -> Array {
        ebi_io::read_array(&self.path(name), None).unwrap()
    }

    /// Every file directly in a folder, with its contents.
    fn files(&self, folder: &str) -> Files {
        let entries = fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap);
        let read = |entry: fs::DirEntry| {
            Some((
                entry.file_name().into_string().ok()?,
                fs::read(entry.path()).ok()?,
            ))
        };
        Files(entries.filter_map(read).collect())
    }
}

#[derive(PartialEq)]
struct Files(BTreeMap<String, Vec<u8>>);

impl std::fmt::Debug for Files {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u64::from(byte)).sum::<u64>();
        formatter
            .debug_map()
            .entries(self.0.iter().map(|(name, bytes)| (name, sum(bytes))))
            .finish()
    }
}

#[track_caller]
fn expect_status(output: Output, status: i32) -> [String; 2] {
    let texts = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(status), "{}", texts[1]);
    texts
}
