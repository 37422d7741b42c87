//! The routes through Cargo.

use super::site::{Site, check_results, output};
use crate::workspace_root;
use anyhow::{Context, Result, ensure};
use std::{fs, path::Path, process::Command};

/// The folder and package name of each crate that must be usable alone.
const CORE_CRATES: [(&str, &str); 8] = [
    ("pa-transform", "pa-transform"),
    ("forward-models", "forward-models"),
    ("vbjs-mask", "vbjs-mask"),
    ("map-solvers", "map-solvers"),
    ("mcmc", "ebi-mcmc"),
    ("ebi-priors", "ebi-priors"),
    ("ebi-instruments", "ebi-instruments"),
    ("ebi-pipeline", "ebi-pipeline"),
];
const OUTER_CRATES: [&str; 3] = ["ebi-io", "ebi-report", "ebi-cli"];
/// Libraries for plots, files, the command line and Python.
const OUTER_LIBRARIES: [&str; 9] = [
    "png",
    "tiny-skia",
    "csv",
    "flate2",
    "roxmltree",
    "zip",
    "clap",
    "indicatif",
    "pyo3",
];

pub fn cargo_install(site: &Site) -> Result<()> {
    let folder = site.folder("cargo-install")?;
    install_and_run(site, &folder, &["--locked", "--git", &site.url, "ebi-cli"])
}

pub fn packages(site: &Site) -> Result<()> {
    let folder = site.folder("packages")?;
    let names: Vec<&str> = CORE_CRATES
        .iter()
        .map(|&(_, name)| name)
        .chain(OUTER_CRATES)
        .collect();
    // The build below is the verification, and the lock file would need a registry that has us.
    let mut package = site.cargo(&site.clone);
    package.args(["package", "--no-verify", "--exclude-lockfile"]);
    output(package.args(names.iter().flat_map(|name| ["--package", name])))?;

    let version = env!("CARGO_PKG_VERSION");
    let mut manifest = format!(
        "[workspace]\nresolver = '3'\nmembers = ['ebi-cli-{version}']\n[patch.crates-io]\n"
    );
    for name in names {
        let archive = workspace_root().join(format!(
            "target/check-install/package/{name}-{version}.crate"
        ));
        // Archives carry a fixed date, which would let Cargo take an older build for theirs.
        output(site.command("tar", &folder).arg("-xmzf").arg(archive))?;
        if name != "ebi-cli" {
            manifest += &format!("{name} = {{ path = '{name}-{version}' }}\n");
        }
    }
    site.write_project(&folder, &manifest)?;
    output(site.cargo(&folder).args(["update", "--workspace"]))?;
    install_and_run(
        site,
        &folder,
        &["--locked", "--path", &format!("ebi-cli-{version}")],
    )
}

fn install_and_run(site: &Site, folder: &Path, source: &[&str]) -> Result<()> {
    output(
        site.cargo(folder)
            .args(["install", "--root", ".", "--profile", &site.profile])
            .args(source),
    )?;
    let ebi = || site.command(folder.join("bin/ebi"), folder);
    output(ebi().args(["simulate", "--out", "demo"]))?;
    output(ebi().args(["infer", "demo/data.npy", "--out", "results"]))?;
    check_results(&folder.join("results"))
}

pub fn readme_examples(site: &Site) -> Result<()> {
    for (crate_folder, name) in CORE_CRATES {
        readme_example(site, crate_folder, name)
            .with_context(|| format!("in the example of {name}"))?;
    }
    Ok(())
}

fn readme_example(site: &Site, crate_folder: &str, name: &str) -> Result<()> {
    let readme = fs::read_to_string(
        site.clone
            .join("crates")
            .join(crate_folder)
            .join("README.md"),
    )?;
    let (_, rest) = readme
        .split_once("```rust\n")
        .context("the README has no Rust example")?;
    let (program, _) = rest.split_once("```").context("the example does not end")?;

    let folder = site.folder(&format!("uses-{name}"))?;
    fs::create_dir(folder.join("src"))?;
    fs::write(folder.join("src/main.rs"), program)?;
    let package = format!("[package]\nname = 'uses-{name}'\nedition = '2024'\n");
    site.write_project(
        &folder,
        &format!(
            "{package}[dependencies]\n{name} = {{ git = '{}' }}\n",
            site.url
        ),
    )?;

    let cargo = |arguments: &[&str]| -> Command {
        let mut cargo = site.cargo(&folder);
        cargo.args(arguments);
        cargo
    };
    let tree = output(&mut cargo(&[
        "tree",
        "--prefix",
        "none",
        "--edges",
        "normal,build",
    ]))?;
    for package in tree.lines().filter_map(|line| line.split(' ').next()) {
        ensure!(
            !OUTER_CRATES.contains(&package) && !OUTER_LIBRARIES.contains(&package),
            "it pulls in {package}"
        );
    }
    output(&mut cargo(&["run", "--profile", &site.profile])).map(drop)
}
