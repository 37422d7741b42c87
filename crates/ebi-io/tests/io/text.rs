//! A table gives the same measurements however it was typed or saved, or a message with the cause.

use crate::{assert_refused, inputs, measurements, real_part, sample, seeded};
use ebi_io::{ComplexColumns, Error, Inputs, read_array};
use ebi_pipeline::{Array, Complex64};
use proptest::prelude::*;

fn with_file<T>(bytes: impl AsRef<[u8]>, read: impl FnOnce(Inputs) -> T) -> T {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    read(inputs(file.path()))
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Array, Error> {
    with_file(bytes, |inputs| measurements(&inputs))
}

/// The sample with a line for each point. `lead` starts the line of the point with that index.
fn table(
    delimiter: &str,
    lead: impl Fn(usize) -> String,
    cell: impl Fn(Complex64) -> String,
) -> String {
    let values: Vec<_> = sample().iter().collect();
    let line = |i: usize| {
        lead(i)
            + &[0, 1, 2, 3]
                .map(|j| cell(values[24 * j + i]))
                .join(delimiter)
            + "\n"
    };
    (0..24).map(line).collect()
}

fn bare(_: usize) -> String {
    String::new()
}

fn complex(z: Complex64) -> String {
    format!("{}{:+}i", z.re, z.im)
}

fn parts(z: Complex64) -> String {
    format!("{},{}", z.re, z.im)
}

#[test]
fn every_spelling_of_a_complex_number() {
    let spellings: [fn(Complex64) -> String; 8] = [
        complex,
        |z| format!("({:e}{:+e}j)", z.re, z.im),
        |z| format!("\"{}{:+}j\"", z.re, z.im),
        |z| {
            format!(
                "{} {} {}im",
                z.re,
                if z.im < 0.0 { '-' } else { '+' },
                z.im.abs()
            )
        },
        |z| format!("{} {:+}i", z.re, z.im),
        |z| format!("({}+{}j)", z.re, z.im),
        |z| format!("({},{})", z.re, z.im),
        |z| complex(z).replace('-', "\u{2212}"),
    ];
    for cell in spellings {
        for delimiter in [",", ", ", ";", "\t", "   ", "|"] {
            let text = table(delimiter, bare, cell);
            assert_eq!(
                read(&text).unwrap_or_else(|error| panic!("{error}\n{text}")),
                sample(),
                "{text}"
            );
        }
    }
}

#[test]
fn encodings_line_ends_and_decoration() {
    let plain = table(",", bare, complex);
    let named = format!("Voltage (µV)\nrate,1000\n\na,b,c,d\n{plain},,,\n\nend of data\n");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let files: Vec<Vec<u8>> = vec![
        format!("\u{feff}{plain}").into(),
        plain.replace('\n', "\r\n").into(),
        plain.replace('\n', "\r").into(),
        plain.replace('\n', ",\n\n").into(),
        plain.replace('\n', " # a remark\n% another\n").into(),
        format!("sep=;\n{}", plain.replace(',', ";").replace('.', ",")).into(),
        plain.replace(',', "\t").replace('.', ",").into(),
        named.chars().map(|c| c as u8).collect(),
        utf16(&format!("\u{feff}{named}"), u16::to_le_bytes),
        utf16(&named, u16::to_be_bytes),
    ];
    for (index, bytes) in files.iter().enumerate() {
        assert_eq!(
            read(bytes).unwrap_or_else(|error| panic!("{index}: {error}")),
            sample(),
            "{index}"
        );
    }
}

#[test]
fn an_axis_is_not_a_measurement() {
    let leads: [fn(usize) -> String; 6] = [
        |i| format!("{i},"),
        |i| format!("{:.4},", i as f64 * 0.000833),
        |i| format!("{},", if i < 12 { i as f64 } else { i as f64 - 24.0 } / 8.0),
        |i| format!("{},", 4.7 - i as f64 * 0.01),
        |i| format!("2020-01-01 10:00:{i:02},"),
        |i| format!("point {i},"),
    ];
    for lead in leads {
        for header in [
            "",
            "t,a,b,c,d\n",
            "# time (s),a,b,c,d\n",
            ",0,1,2,3\n",
            "time,1,2,3,4\n",
        ] {
            let text = format!("{header}{}", table(",", lead, complex));
            assert_eq!(
                read(&text).unwrap_or_else(|error| panic!("{error}\n{text}")),
                sample(),
                "{text}"
            );
            let text = format!("{header}{}", table(",", lead, |z| z.re.to_string()));
            assert_eq!(
                read(&text).unwrap_or_else(|error| panic!("{error}\n{text}")),
                real_part(&sample()),
                "{text}"
            );
        }
    }
    let numbered = format!("0,1,2,3\n{}", table(",", bare, complex));
    assert_eq!(read(numbered).unwrap(), sample());
}

#[test]
fn measurements_in_rows_under_a_row_of_times() {
    let values: Vec<_> = sample().iter().map(complex).collect();
    let times: Vec<_> = (0..24).map(|i| (f64::from(i) / 4.0).to_string()).collect();
    let rows = values
        .chunks(24)
        .zip(1..)
        .map(|(row, j)| format!("scan {j},{}\n", row.join(",")));
    assert_eq!(
        read(format!(
            "time,{}\n{}",
            times.join(","),
            rows.collect::<String>()
        ))
        .unwrap(),
        sample()
    );
}

#[test]
fn an_uneven_axis_needs_a_word_from_the_user() {
    let text = table(",", |i| format!("{},", i * i), complex);
    assert_refused(read(&text), "--index-columns 1");
    let data = with_file(text, |mut inputs| {
        inputs.index_columns = Some(1);
        measurements(&inputs)
    });
    assert_eq!(data.unwrap(), sample());
}

#[test]
fn paired_columns_go_by_the_header_or_the_flag() {
    let body = table(",", bare, parts);
    for header in [
        "re1,im1,re2,im2,re3,im3,re4,im4",
        "Real,Imag,Real,Imag,Real,Imag,Real,Imag",
        "I,Q,I,Q,I,Q,I,Q",
    ] {
        assert_eq!(
            read(format!("{header}\n{body}")).unwrap(),
            sample(),
            "{header}"
        );
    }
    let swapped = table(",", bare, |z| format!("{},{}", z.im, z.re));
    assert_eq!(
        read(format!("aIm,aRe,bIm,bRe,cIm,cRe,dIm,dRe\n{swapped}")).unwrap(),
        sample()
    );
    assert_refused(read(&body), "--complex-columns pairs");

    let [re, im] = [
        |z: Complex64| z.re.to_string(),
        |z: Complex64| z.im.to_string(),
    ]
    .map(|cell| table(",", bare, cell));
    let halves: String = re
        .lines()
        .zip(im.lines())
        .map(|(re, im)| format!("{re},{im}\n"))
        .collect();
    assert_refused(read(&halves), "--complex-columns halves");
    for (text, layout) in [
        (&body, ComplexColumns::Pairs),
        (&halves, ComplexColumns::Halves),
    ] {
        let data = with_file(text, |mut inputs| {
            inputs.complex_columns = Some(layout);
            measurements(&inputs)
        });
        assert_eq!(data.unwrap(), sample());
    }
    assert_refused(
        read(format!("mag,phase,mag,phase,mag,phase,mag,phase\n{body}")),
        "holds phases",
    );
}

#[test]
fn faults_are_named_by_line() {
    let plain = table(",", bare, complex);
    for (text, expected) in [
        (format!("1.2x,2,3,4\n{plain}"), "line 1, column 1"),
        (format!("oops,2.5,3,7\n{plain}"), "line 1, column 1"),
        (format!("{plain}1,,3,4\n"), "line 25, column 2"),
        (format!("{plain}#N/A,2,3,4\n"), "line 25, column 1"),
        (format!("{plain}1,2,nan,4\n"), "line 25, column 3"),
        (format!("{plain}1,2\n"), "line 25, column 3"),
        (format!("{plain}a,b,c,d\n{plain}"), "line 25, column 1"),
        (
            format!("a,b,c,d\n{plain}a,b,c,d\n{plain}"),
            "line 26, column 1",
        ),
        (format!("a,b,c,mean\n{plain}"), "is not a measurement"),
        (format!("re,im,re,im,re\n{plain}"), "line 1 names 5 columns"),
        (
            "time,a,b,c\n0,5,6,4\n,7,8,9\n2,1,3,2\n".into(),
            "line 3, column 1",
        ),
        ("1 2 3\n4 5\n6 7 8\n".into(), "line 2 has 2"),
        (
            "1,250\t2,500\n3,125\t4,750\n".into(),
            "decimals or thousands",
        ),
        ("1,25\n-3,5\n7,125\n".into(), "decimal comma"),
        ("just words\n".into(), "no numbers"),
        ("# Created by Octave 9\n# name: y\n1 2\n".into(), "save -v7"),
    ] {
        assert_refused(read(text), expected);
    }
}

#[test]
fn other_tables_keep_their_evenly_spaced_columns() {
    for (text, expected) in [
        ("k\n0\n1\n2\n3\n", &[0.0, 1.0, 2.0, 3.0][..]),
        (",mask\n0,True\n1,False\n", &[1.0, 0.0]),
        ("1.234,5;2\n-3;1 000,25\n", &[1234.5, 2.0, -3.0, 1000.25]),
        ("\"1,234.5\",1D+2\n", &[1234.5, 100.0]),
    ] {
        let array = with_file(text, |inputs| read_array(&inputs.data[0], None)).unwrap();
        assert_eq!(array.as_real().unwrap(), expected, "{text}");
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn any_finite_number_reads_back_exactly(re: f64, im: f64, comma: bool) {
        let text = format!("{re:e}{im:+e}j;0.5\n");
        let text = if comma { text.replace('.', ",") } else { text };
        let array = with_file(text, |inputs| read_array(&inputs.data[0], None)).unwrap();
        prop_assert_eq!(array.iter().next(), Some(Complex64::new(re, im)));
    }
}
