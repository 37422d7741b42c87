//! CPHD files that `fixtures/make_cphd.py` wrote with sarkit, from the file to the scatterer in it.

use ebi_io::{Error, Inputs, Loaded};
use ebi_pipeline::{Options, Silent, infer};
use rand::{RngExt, SeedableRng};
use std::path::{Path, PathBuf};

/// As the script prints it.
const PLACE: [f64; 2] = [48.000_029_226_866_765, 11.000_020_098_845_942];

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures")
        .join(name)
}

fn read(paths: &[PathBuf], select: Option<(&str, &str)>) -> Result<Loaded, Error> {
    let mut inputs = Inputs::default();
    inputs.data = paths.into();
    inputs
        .select
        .extend(select.map(|(axis, entry)| (axis.into(), entry.into())));
    let mut options = Options::default();
    options.draws = Some(2);
    inputs.read(&options)
}

fn read_bytes(bytes: &[u8]) -> Result<Loaded, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("changed.cphd");
    std::fs::write(&path, bytes).unwrap();
    read(&[path], None)
}

#[test]
fn every_format_sign_and_channel_gives_the_scatterer_on_the_earth() {
    let cases: [(&[&str], _, f64); 5] = [
        (&["float.cphd"], None, 2.0),
        (&["bytes.cphd"], None, 2.0),
        (&["channels.cphd"], Some(("channel", "ch0")), 2.0),
        (&["channels.cphd"], Some(("polarisation", "vv")), 1.0),
        (&["float.cphd", "bytes.cphd"], None, 2.0),
    ];
    for (names, select, amplitude) in cases {
        let loaded = read(
            &names.iter().map(|name| fixture(name)).collect::<Vec<_>>(),
            select,
        )
        .unwrap();
        let result = infer(&loaded.problem, &loaded.options, &Silent).unwrap();
        assert_eq!(result.summary.settings.center, Some([3.0, -1.0]));
        let found = &result.scatterers[0];
        assert!(
            (found.x.value - 3.25).hypot(found.y.value + 1.5) < 2e-3,
            "{names:?}: {found:?}"
        );
        assert!(
            (found.amplitude.value / amplitude - 1.0).abs() < 0.01,
            "{names:?}: {found:?}"
        );
        // A millimetre is 1e-8 degrees.
        assert!((found.latitude.unwrap() - PLACE[0]).abs() < 4e-8);
        assert!((found.longitude.unwrap() - PLACE[1]).abs() < 4e-8);
    }
}

#[test]
fn what_is_unsupported_is_refused_by_name() {
    let original = std::fs::read(fixture("float.cphd")).unwrap();
    let cases = [
        ("CPHD/1.1.0", "CPHD/0.3  ", "1.0 or 1.1"),
        (
            "<DomainType>FX</DomainType><SGN>-1",
            "<DomainType>TOA</DomainType><SGN>1",
            "TOA",
        ),
        ("MONOSTATIC", "BISTATIC  ", "bistatic"),
        ("CF8", "CF4", "CF4"),
        (
            "<NumCPHDChannels>1</NumCPHDChannels>",
            "<SignalCompressionID/>              ",
            "compressed",
        ),
        ("<NumVectors>20", "<NumVectors>99", "beyond"),
    ];
    for (from, to, expected) in cases {
        let mut bytes = original.clone();
        let start = bytes
            .windows(from.len())
            .position(|own| own == from.as_bytes());
        bytes[start.unwrap()..][..from.len()].copy_from_slice(to.as_bytes());
        let message = format!("{:#}", read_bytes(&bytes).err().expect(expected));
        assert!(message.contains(expected), "{message}");
    }
    let message = format!(
        "{:#}",
        read(&[fixture("channels.cphd")], None).err().unwrap()
    );
    assert!(
        message.contains("channel=") && message.contains("ch1"),
        "{message}"
    );
}

#[test]
fn a_damaged_file_is_read_or_refused_without_a_panic() {
    let original = std::fs::read(fixture("bytes.cphd")).unwrap();
    let (mut rng, mut refused) = (rand_pcg::Pcg64::seed_from_u64(1), 0);
    for case in 0..400 {
        let mut bytes = original.clone();
        let digits: Vec<usize> = (0..bytes.len())
            .filter(|&at| bytes[at].is_ascii_digit())
            .collect();
        match case % 3 {
            0 => bytes.truncate(rng.random_range(0..bytes.len())),
            1 => bytes[rng.random_range(0..original.len())] = rng.random(),
            _ => bytes[digits[rng.random_range(0..digits.len())]] = rng.random_range(b'0'..=b'9'),
        }
        refused += usize::from(read_bytes(&bytes).is_err());
    }
    assert!((134..400).contains(&refused), "{refused}");
}
