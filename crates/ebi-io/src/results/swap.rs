//! Replacing a set of files in a shared folder, all at one instant.
//!
//! A rename replaces one file atomically, and the folder itself cannot be swapped, since it may
//! hold other files or be someone's working directory. So each result is first replaced by a
//! symbolic link through `current`, which leads to the same old contents. One rename then points
//! `current` at the new files, and the links are replaced by the files they lead to. Whenever the
//! process dies, every name opens to the old result or every name opens to the new one, and
//! [`settle`] tidies up.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

/// Our hidden working folder inside the results folder.
pub(super) const WORK: &str = ".ebi";
const NEW: &str = "new";
const OLD: &str = "old";
const CURRENT: &str = "current";

/// Where the new files are written before [`replace`].
pub(super) fn staging(folder: &Path) -> PathBuf {
    folder.join(WORK).join(NEW)
}

/// Gives each of `names` its staged contents, and removes those that were not staged.
pub(super) fn replace(folder: &Path, names: &[String]) -> io::Result<()> {
    replace_in_steps(folder, names, &mut || Ok(()))
}

/// [`replace`], calling `pause` between its changes to the disk so that a test can stop it there.
fn replace_in_steps(
    folder: &Path,
    names: &[String],
    pause: &mut dyn FnMut() -> io::Result<()>,
) -> io::Result<()> {
    let work = folder.join(WORK);
    if keep_old(folder, names).is_err() {
        return replace_one_by_one(folder, names);
    }
    for name in names {
        pause()?;
        point(&work, &folder.join(name), &link_target(name.as_ref()))?;
    }
    pause()?;
    sync(&staging(folder));
    point(&work, &work.join(CURRENT), NEW.as_ref())?;
    sync(&work);
    for name in names {
        pause()?;
        resolve(&folder.join(name))?;
    }
    sync(folder);
    settle(folder)
}

/// Makes `current` lead to the present contents. Fails on a file system without links.
fn keep_old(folder: &Path, names: &[String]) -> io::Result<()> {
    let work = folder.join(WORK);
    fs::create_dir(work.join(OLD))?;
    for name in names.iter().filter(|name| folder.join(name).exists()) {
        let original = fs::canonicalize(folder.join(name))?;
        fs::hard_link(original, work.join(OLD).join(name))?;
    }
    point(&work, &work.join(CURRENT), OLD.as_ref())
}

/// The fallback: every file is whole, and only the instant between renames can mix two runs.
fn replace_one_by_one(folder: &Path, names: &[String]) -> io::Result<()> {
    for name in names {
        move_or_remove(&staging(folder).join(name), &folder.join(name))?;
    }
    settle(folder)
}

/// Turns the links of an interrupted [`replace`] back into files, and removes staged leftovers.
pub(super) fn settle(folder: &Path) -> io::Result<()> {
    let work = folder.join(WORK);
    if !work.exists() {
        return Ok(());
    }
    for entry in fs::read_dir(folder)? {
        resolve(&entry?.path())?;
    }
    for name in [CURRENT, NEW, OLD] {
        absent_is_fine(fs::remove_dir_all(work.join(name)))?;
    }
    Ok(())
}

/// Replaces one of our links by what it leads to. Anything else is left alone.
fn resolve(path: &Path) -> io::Result<()> {
    let target = link_target(path.file_name().unwrap_or_default().as_ref());
    match fs::read_link(path) {
        Ok(found) if found == target => move_or_remove(&path.with_file_name(target), path),
        _ => Ok(()),
    }
}

fn move_or_remove(source: &Path, destination: &Path) -> io::Result<()> {
    if source.try_exists()? {
        fs::rename(source, destination)
    } else {
        absent_is_fine(fs::remove_file(destination))
    }
}

fn link_target(name: &Path) -> PathBuf {
    Path::new(WORK).join(CURRENT).join(name)
}

/// Atomically makes `link` a symbolic link to `target`.
#[cfg(unix)]
fn point(work: &Path, link: &Path, target: &Path) -> io::Result<()> {
    let temporary = work.join("link");
    absent_is_fine(fs::remove_file(&temporary))?;
    std::os::unix::fs::symlink(target, &temporary)?;
    fs::rename(temporary, link)
}

#[cfg(not(unix))]
fn point(_: &Path, _: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Orders renames against a power cut, where the system can.
fn sync(folder: &Path) {
    let _ = fs::File::open(folder).and_then(|folder| folder.sync_all());
}

pub(super) fn absent_is_fine(result: io::Result<()>) -> io::Result<()> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        other => other,
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    const NAMES: [&str; 4] = ["both", "stale", "fresh", "summary"];
    const BEFORE: [Option<&str>; 4] = [Some("old"), Some("old"), None, Some("old")];
    const AFTER: [Option<&str>; 4] = [Some("new"), None, Some("new"), Some("new")];

    fn prepared() -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir_all(staging(folder.path())).unwrap();
        fs::write(folder.path().join("notes"), "mine").unwrap();
        for (place, texts) in [(folder.path(), BEFORE), (&staging(folder.path()), AFTER)] {
            for (name, text) in NAMES.iter().zip(texts) {
                if let Some(text) = text {
                    fs::write(place.join(name), text).unwrap();
                }
            }
        }
        folder
    }

    fn holds(folder: &Path, texts: [Option<&str>; 4]) -> bool {
        assert_eq!(fs::read_to_string(folder.join("notes")).unwrap(), "mine");
        let found = NAMES.map(|name| fs::read_to_string(folder.join(name)).ok());
        found.iter().map(Option::as_deref).eq(texts)
    }

    #[test]
    fn dying_at_any_step_leaves_one_whole_result() {
        for steps in 0..=2 * NAMES.len() + 1 {
            let folder = prepared();
            let folder = folder.path();
            let mut remaining = 0..steps;
            let mut pause = || remaining.next().map(drop).ok_or(io::Error::other("killed"));
            let outcome = replace_in_steps(folder, &NAMES.map(String::from), &mut pause);
            assert_eq!(outcome.is_ok(), steps > 2 * NAMES.len());
            let expected = if steps > NAMES.len() { AFTER } else { BEFORE };
            assert!(holds(folder, expected), "after {steps} steps");
            settle(folder).unwrap();
            assert!(holds(folder, expected), "settled after {steps} steps");
            assert!(NAMES.iter().all(|name| !folder.join(name).is_symlink()));
        }
    }

    #[test]
    fn the_fallback_gives_the_same_files() {
        let folder = prepared();
        replace_one_by_one(folder.path(), &NAMES.map(String::from)).unwrap();
        assert!(holds(folder.path(), AFTER));
    }
}
