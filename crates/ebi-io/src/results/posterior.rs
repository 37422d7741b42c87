//! `posterior.nc`: the draws as ArviZ's `posterior` group.

use super::DrawStore;
use crate::{
    Error,
    formats::{
        Source,
        netcdf::{self, Dimension, Group, Variable},
    },
    limits::Budget,
};
use ebi_pipeline::{Inference, Trace};
use std::{
    io::{self, Write},
    path::Path,
};

pub(super) const FILE: &str = "posterior.nc";
/// The second holds the histories of chains so long that they were thinned.
const GROUPS: [&str; 2] = ["posterior", "posterior_thinned"];
/// The attribute that keeps a history's own name, which may not be one that NetCDF allows.
const LONG_NAME: &str = "long_name";

/// NetCDF has no complex type, so the parts of the unknown get an axis.
pub(super) fn write(
    out: &mut dyn Write,
    inference: &Inference,
    draws: &DrawStore,
) -> io::Result<()> {
    let summary = &inference.summary;
    let group = |name, draws, stride| Group {
        name,
        dimensions: vec![
            Dimension::counted("chain", summary.chains, 1),
            Dimension::counted("draw", draws, stride),
        ],
        variables: Vec::new(),
    };
    let mut groups = vec![group(GROUPS[0], summary.draws, 1)];
    let dimensions = &mut groups[0].dimensions;
    for (axis, &len) in inference.mean.shape().iter().enumerate() {
        dimensions.push(Dimension::counted(&format!("x_dim_{axis}"), len, 1));
    }
    if inference.mean.is_complex() {
        dimensions.push(Dimension::labelled("part", &["real", "imag"]));
    }
    let lengths = dimensions[1..].iter().map(|axis| axis.len as u64);
    let chain_len = 8 * lengths.product::<u64>();
    let mut taken: Vec<_> = dimensions.iter().map(|axis| axis.name.clone()).collect();
    taken.push("x".into());

    for trace in &inference.histories {
        let len = trace.chains.first().map_or(0, Vec::len);
        let place = usize::from(len != summary.draws);
        if place == groups.len() {
            groups.push(group(GROUPS[1], len, trace.stride));
        }
        let mut lengths = trace.chains.iter().map(Vec::len);
        if trace.chains.len() != summary.chains
            || lengths.any(|len| len != groups[place].dimensions[1].len)
        {
            return Err(io::Error::other("the histories differ in length"));
        }
        let name = free_name(&trace.name, &taken);
        taken.push(name.clone());
        groups[place].variables.push(Variable {
            name,
            attribute: (LONG_NAME, &trace.name),
            values: trace.chains.concat(),
        });
    }
    // Where these were not sampled, every draw had the same value.
    for (name, value) in [("sigma", summary.sigma), ("lambda", summary.lambda)] {
        if value > 0.0 && !taken.iter().any(|taken| taken == name) {
            groups[0].variables.push(Variable {
                name: name.into(),
                attribute: ("comment", "fixed, not sampled"),
                values: vec![value; summary.chains * summary.draws],
            });
        }
    }
    netcdf::write(out, &groups, "x", |out| {
        (0..summary.chains).try_for_each(|chain| draws.copy(chain, chain_len, out))
    })
}

/// A name like `wanted` that NetCDF allows and that is not `taken`.
fn free_name(wanted: &str, taken: &[String]) -> String {
    // A link's name has at most 255 bytes.
    let wanted = &wanted[..wanted.floor_char_boundary(200)];
    let mut name = wanted
        .trim()
        .replace(|c: char| c == '/' || c.is_control(), "_");
    if !name.starts_with(|c: char| c.is_alphanumeric() || c == '_') {
        name.insert(0, '_');
    }
    let numbered = (1..).map(|count| format!("{name}_{count}"));
    let mut names = [name.clone()].into_iter().chain(numbered);
    names
        .find(|name| !taken.contains(name))
        .expect("the names never run out")
}

/// Every sampled variable but the unknown, in the order in which they were written.
pub(super) fn histories(folder: &Path) -> Result<Vec<Trace>, Error> {
    let path = folder.join(FILE);
    let source = Source::open(&path, None, Budget::default())?;
    let Some(file) = source.hdf5() else {
        return Err(Error::input(
            &path,
            "it is not NetCDF-4; run the inference again",
        ));
    };
    let read = || {
        let mut traces = Vec::new();
        for group in GROUPS {
            let (Some(draw), Some(group)) =
                (file.find(&format!("{group}/draw"))?, file.find(group)?)
            else {
                continue;
            };
            let second = file.array(&draw, Budget::default())?.iter().nth(1);
            for (_, member) in file.members(&group)? {
                if let (Some(name), &[_, len @ (1..)]) =
                    (file.attribute_text(&member, LONG_NAME), &member.shape[..])
                {
                    let array = file.array(&member, Budget::default())?;
                    let chains = array.as_real().unwrap_or_default().chunks(len);
                    let mut trace = Trace::default();
                    trace.name = name;
                    trace.stride = second.map_or(1, |draw| draw.re as usize);
                    trace.chains = chains.map(Vec::from).collect();
                    traces.push((member.address, trace));
                }
            }
        }
        traces.sort_by_key(|(address, _)| *address);
        Ok(traces.into_iter().map(|(_, trace)| trace).collect())
    };
    read().map_err(|fault: crate::error::Fault| fault.in_file(&path))
}
