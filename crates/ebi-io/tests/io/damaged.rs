//! No file causes a panic or a large allocation.
//!
//! The fuzz tests are seeded. Set `EBI_FUZZ_ROUNDS` to run them for longer.

use crate::{assert_refused, fixture, inputs, measurements, read_with};
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_pcg::Pcg64;
use std::{
    alloc::{GlobalAlloc, Layout, System},
    fs,
    panic::catch_unwind,
    path::Path,
    sync::atomic::{AtomicUsize, Ordering},
};

const SPECS: [&str; 25] = [
    "double.npy",
    "single-big-fortran.npy",
    "archive.npz:y",
    "scipy-v4.mat",
    "scipy-rows.mat",
    "big-endian.mat",
    "octave-v6.mat:scan.y",
    "octave-v6.mat:cells",
    "octave-v7.mat:runs(*).y",
    "plain.h5:scan/y",
    "v73.mat:cells",
    "octave.h5:scan.y",
    "bart.cfl",
    "bart.hdr",
    "iq.npy",
    "links.h5",
    "latest.h5:fixed",
    "latest.h5:extensible",
    "latest.h5:tree",
    "latest.h5:offset",
    "cdf1.nc:unsigned",
    "cdf5.nc:unsigned",
    "netcdf4.nc:unsigned",
    "scaled.nii",
    "big-endian.nii.gz",
];

static LARGEST_REQUEST: AtomicUsize = AtomicUsize::new(0);

struct Watchful;

// SAFETY: every call goes unchanged to the system allocator. There is no safe way to watch it.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Watchful {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST_REQUEST.fetch_max(layout.size(), Ordering::Relaxed);
        // SAFETY: the caller's guarantees are those of the system allocator.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watchful = Watchful;

/// Reads `bytes` as the file of `spec`. A failing input is kept for study.
fn read_as(folder: &Path, spec: &str, bytes: &[u8]) -> Result<ebi_pipeline::Array, ebi_io::Error> {
    for name in ["bart.hdr", "bart.cfl"]
        .iter()
        .filter(|_| spec.starts_with("bart"))
    {
        fs::copy(fixture(name), folder.join(name)).unwrap();
    }
    fs::write(folder.join(file_name(spec)), bytes).unwrap();
    match (
        catch_unwind(|| measurements(&inputs(folder.join(spec)))),
        LARGEST_REQUEST.load(Ordering::Relaxed),
    ) {
        (Ok(outcome), ..=50_000_000) => outcome,
        (_, largest) => {
            let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join(file_name(spec));
            fs::write(&kept, bytes).unwrap();
            panic!(
                "{}: a panic, or a request for {largest} bytes",
                kept.display()
            );
        }
    }
}

fn file_name(spec: &str) -> &str {
    spec.split(':').next().unwrap()
}

fn rounds() -> usize {
    std::env::var("EBI_FUZZ_ROUNDS").map_or(100, |rounds| rounds.parse().unwrap())
}

#[test]
fn a_truncated_file_is_never_misread() {
    let folder = tempfile::tempdir().unwrap();
    for spec in SPECS {
        let bytes = fs::read(fixture(file_name(spec))).unwrap();
        let whole = read_as(folder.path(), spec, &bytes).unwrap();
        for len in (0..bytes.len()).step_by(1 + bytes.len() / 100) {
            // What is cut off may be another variable, or padding.
            if let Ok(found) = read_as(folder.path(), spec, &bytes[..len]) {
                assert_eq!(found, whole, "{spec} cut to {len} bytes");
            }
        }
    }
}

#[test]
fn huge_claims_and_endless_nesting_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let read = |spec, bytes: &[u8]| read_as(folder.path(), spec, bytes);
    for shape in [
        "100000, 100000",
        "4294967296, 4294967296, 4294967296",
        "0, 18446744073709551615, 9",
    ] {
        let header = format!("{{'descr': '<f8', 'fortran_order': True, 'shape': ({shape})}}\n");
        let bytes = [
            b"\x93NUMPY\x01\0",
            &[header.len() as u8, 0][..],
            header.as_bytes(),
        ]
        .concat();
        assert_refused(read("huge.npy", &bytes), "an array of");
    }
    assert_refused(
        read("bart.hdr", b"# Dimensions\n100000 100000\n"),
        "claims an array of",
    );
    let mut matrix = fs::read(fixture("big-endian.mat")).unwrap();
    matrix[160..168].copy_from_slice(&[0, 1, 0, 0, 0, 1, 0, 0]);
    assert_refused(read("huge.mat", &matrix), "--max-memory");

    // A cell whose one cell is a cell, and so on.
    let level = [14, 1 << 20, 6, 8, 1, 0, 5, 8, 1, 1, 1, 0]
        .map(u32::to_be_bytes)
        .concat();
    assert_refused(
        read(
            "deep.mat",
            &[&matrix[..128], &level.repeat(30_000)].concat(),
        ),
        "nested more than",
    );
    for (spec, expected) in [
        ("unwritten.h5:huge", "--max-memory"),
        ("unwritten.h5:partial", "never written"),
        ("cycle.h5", "holds no numeric array"),
    ] {
        assert_refused(
            read(spec, &fs::read(fixture(file_name(spec))).unwrap()),
            expected,
        );
    }
}

#[test]
fn an_hdf5_datatype_nested_thousands_deep_is_no_array() {
    let words = |words: &[u64]| {
        words
            .iter()
            .flat_map(|word| word.to_le_bytes())
            .collect::<Vec<_>>()
    };
    // An object header of one message, whose body is in eight-byte words.
    let object = |kind: u64, body: &[u64]| {
        let len = 8 * body.len() as u64;
        words(&[&[0x1_0001_0001, len + 8, kind | len << 16], body].concat())
    };
    let mut bytes = fs::read(fixture("plain.h5")).unwrap();
    // The mask's header is the last that starts before its layout message.
    let is_layout = |body: &[u8]| body[..2] == [3, 1] && body[10..] == 24_u64.to_le_bytes();
    let layout = bytes.windows(18).position(is_layout).unwrap();
    let is_header = |start: &[u8]| matches!(start, [1, 0, 4..=9, 0, 1, 0, 0, 0, _, _, 0, 0]);
    let header = bytes[..layout].windows(12).rposition(is_header).unwrap();
    let link = bytes
        .windows(8)
        .position(|address| address == (header as u64).to_le_bytes())
        .unwrap();
    let end = bytes.len() as u64;
    bytes[link..link + 8].copy_from_slice(&end.to_le_bytes());
    let mut nested = object(
        3,
        &[vec![0x10_0000_0019; 8000], vec![0x8_0000_0017]].concat(),
    );
    // Its other messages: a scalar dataspace, and an empty compact layout.
    nested.extend(words(&[1 | 8 << 16, 1, 8 | 8 << 16, 3]));
    let len = nested.len() as u32 - 16;
    nested[2] = 3;
    nested[8..12].copy_from_slice(&len.to_le_bytes());
    bytes.extend(nested);
    let folder = tempfile::tempdir().unwrap();
    assert_refused(
        read_as(folder.path(), "deep.h5:scan/mask", &bytes),
        "no numeric array is named",
    );
}

#[test]
fn fuzzed_binary_files_cause_no_panic() {
    let folder = tempfile::tempdir().unwrap();
    for (seed, spec) in (0..).zip(SPECS) {
        let mut rng = Pcg64::seed_from_u64(seed);
        let original = fs::read(fixture(file_name(spec))).unwrap();
        // HDF5 files are mostly zeros that nothing reads.
        let is_live = |&at: &usize| {
            original[at.saturating_sub(6)..=at]
                .iter()
                .any(|&byte| byte != 0)
        };
        let places: Vec<_> = (0..original.len()).filter(is_live).collect();
        for _ in 0..rounds() {
            let mut bytes = original.clone();
            for _ in 0..rng.random_range(1..4) {
                let (at, other) = (
                    *places.choose(&mut rng).unwrap(),
                    *places.choose(&mut rng).unwrap(),
                );
                let word = match rng.random_range(0..5) {
                    0 => vec![rng.random()],
                    1 => vec![bytes[at] ^ 1 << rng.random_range(0..8)],
                    2 => vec![rng.random_range(0..20)],
                    3 => vec![
                        *[0, 0x7f, 0xff, b'9'].choose(&mut rng).unwrap();
                        rng.random_range(1..=8)
                    ],
                    _ => original[other..].iter().take(8).copied().collect(),
                };
                bytes[at..]
                    .iter_mut()
                    .zip(word)
                    .for_each(|(byte, new)| *byte = new);
            }
            let _ = read_as(folder.path(), spec, &bytes);
        }
    }
}

#[test]
fn fuzzed_text_causes_no_panic() {
    let tokens: Vec<_> = "0~1~2~3.5~-4e2~1,5~1+2i~(1-2j)~,~,~,~;~\t~ ~\n~\n~\n~\r~\"~(~)~#~+~-~.~e~i~re~im~time~nan~é~\u{2212}~\u{a0}~NA~1e999~'"
        .split('~').collect();
    let folder = tempfile::tempdir().unwrap();
    let mut rng = Pcg64::seed_from_u64(0);
    let table = fs::read_to_string(fixture("octave.csv")).unwrap();
    for round in 0..10 * rounds() {
        let starts = [
            "",
            "t,re,im\n0,1,2\n1,3.5,4\n2,5,6\n",
            &table,
            "# Hz S DB R 50\n1 2 3 4 5 6 7 8 9\n2 3 4 5 6 7 8 9 1\n1 2 3 4 5\n",
            "Rate,1,,0,5\nSource,A,,1,7\n,,,2,6\n",
            ",0,1\n0,mag,phase\n1,3,5\n,,\n2,4,1\n",
        ];
        let mut text = starts[round % starts.len()].to_owned();
        for _ in 0..rng.random_range(1..if text.is_empty() { 30 } else { 5 }) {
            let at = text.floor_char_boundary(rng.random_range(0..=text.len()));
            text.insert_str(at, tokens.choose(&mut rng).unwrap());
        }
        let _ = read_as(folder.path(), "table.csv", text.as_bytes());
        let _ = read_with(
            &inputs(folder.path().join("table.csv")),
            "model=identity missing=skip",
        );
        let _ = ebi_io::read_array(&folder.path().join("table.csv"), None);
    }
}
