//! Tables as data frames, network analysers and oscilloscopes write them, with axes and gaps.

use crate::{assert_refused, inputs, read_with, real_part, sample};
use ebi_io::{ComplexColumns, Error, Inputs, Loaded, Quantity, Weights};
use ebi_pipeline::{Array, Axis, Complex64};

fn load(text: &str, options: &str, amend: impl FnOnce(&mut Inputs)) -> Result<Loaded, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let mut inputs = inputs(file.path());
    amend(&mut inputs);
    read_with(&inputs, options)
}

#[track_caller]
fn signal(text: &str) -> Loaded {
    load(text, "model=identity", |_| ()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn refusal(text: &str, options: &str) -> Result<(), Error> {
    load(text, options, |_| ()).map(drop)
}

/// A line for each point of the sample, given its index and its four measurements.
fn lines(line: impl Fn(usize, [Complex64; 4]) -> String) -> String {
    let values: Vec<_> = sample().iter().collect();
    let point = |i: usize| line(i, [0, 1, 2, 3].map(|j| values[24 * j + i])) + "\n";
    (0..24).map(point).collect()
}

#[track_caller]
fn assert_measurement(found: &Array, index: usize) {
    assert_eq!(found.shape(), [1, 24]);
    let expected = sample().iter().skip(24 * index).collect::<Vec<_>>();
    assert!(
        found
            .iter()
            .zip(expected)
            .all(|(a, b)| (a - b).norm() < 1e-9)
    );
}

#[test]
fn the_column_numbers_of_a_data_frame_are_no_point() {
    let cells: [fn(f64) -> String; 2] = [|x| format!("{x:?}"), |x| format!("{}", 900.0 + 8.0 * x)];
    for (cell, width) in cells
        .iter()
        .flat_map(|cell| (1..=4).map(move |width| (cell, width)))
    {
        let row = |z: [Complex64; 4]| z.map(|z| cell(z.re))[..width].join(",");
        let names = ["0", "1", "2", "3"][..width].join(",");
        for text in [
            format!("{names}\n{}", lines(|_, z| row(z))),
            format!(",{names}\n{}", lines(|i, z| format!("{i},{}", row(z)))),
            format!(" {names}\n{}", lines(|i, z| format!("{i},{}", row(z)))).replace(',', " "),
        ] {
            let loaded = signal(&text);
            assert_eq!(loaded.problem.data.shape(), [width, 24], "{text}");
            assert!(
                loaded.warnings.is_empty() && loaded.problem.axis.is_none(),
                "{text}"
            );
        }
    }
}

#[test]
fn a_first_row_that_may_be_data_is_never_dropped_silently() {
    let decay = lines(|i, z| format!("{},{}", (i + 1) as f64 / 8.0, z[0].re / 16.0));
    let loaded = signal(&format!("0,1\n{decay}"));
    assert_eq!(loaded.problem.data.shape(), [1, 25]);
    assert!(loaded.warnings[0].message.contains("header"));
    let loaded = signal(&format!(
        "0\n{}",
        lines(|_, z| (16.0 * z[0].re + 1.0).to_string())
    ));
    assert_eq!(loaded.problem.data.shape(), [1, 25]);
    assert!(loaded.warnings[0].message.contains("header"));
}

fn decibels(z: Complex64) -> f64 {
    20.0 * z.norm().log10()
}

#[test]
fn magnitudes_and_angles_become_complex_numbers() {
    type Cells = fn(Complex64) -> [f64; 2];
    let db_degrees: Cells = |z| [decibels(z), z.arg().to_degrees()];
    let table = |cells: Cells| {
        lines(|i, z| format!("{},{},{}", 1e9 + i as f64, cells(z[0])[0], cells(z[0])[1]))
    };
    let forms: [(&str, Cells); 6] = [
        ("Freq(Hz),S11(DB),S11(DEG)", db_degrees),
        ("f,Gain [dB],Phase [°]", db_degrees),
        ("frequency,S21,S21\nHz,dB,deg", db_degrees),
        ("freq,phase_rad,mag", |z| [z.arg(), z.norm()]),
        ("freq,|Z|,Phase in degrees", |z| {
            [z.norm(), z.arg().to_degrees()]
        }),
        ("freq,amplitude,phase", |z| [z.norm(), z.arg()]),
    ];
    for (header, cells) in forms {
        assert_measurement(
            &signal(&format!("{header}\n{}", table(cells))).problem.data,
            0,
        );
    }
    assert_refused(refusal(&table(db_degrees), "model=identity"), "db-degrees");
    let told = load(&table(db_degrees), "model=identity", |inputs| {
        inputs.complex_columns = Some(ComplexColumns::DbDegrees);
    });
    assert_measurement(&told.unwrap().problem.data, 0);

    let spice = lines(|i, z| {
        format!(
            "{i}\t({:e}dB,{:e}°)",
            db_degrees(z[0])[0],
            db_degrees(z[0])[1]
        )
    });
    assert_measurement(&signal(&format!("Freq.\tV(out)\n{spice}")).problem.data, 0);
    let gains = lines(|i, z| format!("{i},{}", decibels(z[0])));
    assert_refused(
        refusal(&format!("f,mag,phase\n{gains}"), "model=identity"),
        "names 3 columns",
    );

    // A steady phase is no axis, and without a unit or a wrap its unit is in doubt.
    let ramp = lines(|i, z| format!("{},{}", z[0].norm(), i as f64 / 10.0));
    let loaded = signal(&format!("magnitude,phase\n{ramp}"));
    assert!(loaded.problem.data.is_complex() && loaded.warnings[0].message.contains("radians"));
}

#[test]
fn touchstone_gives_one_parameter_at_a_time() {
    let pair = |z: Complex64| format!("{} {}", decibels(z), z.arg().to_degrees());
    let one = lines(|i, z| format!("{i} {} {} ! remark", z[0].re, z[0].im));
    let loaded = signal(&format!("! made by hand\n# mhz S ri R 50\n{one}"));
    assert_measurement(&loaded.problem.data, 0);
    assert_eq!(loaded.problem.axis.unwrap().unit, "MHz");

    let two = lines(|i, z| format!("{} {}", i + 1, z.map(pair).join(" ")));
    let first = format!("# GHz S DB R 50\n{two}4 .7 .64 69 .38\n");
    let second = format!(
        "[Version] 2.0\n# GHz S DB R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n\
         [Reference]\n50 75\n[Network Data]\n{two}[End]\n"
    );
    let row = |z: [Complex64; 4], at: usize| [z[at], z[3], z[3]].map(pair).join(" ");
    let three = lines(|i, z| format!("{i} {}\n{}\n{}", row(z, 0), row(z, 1), row(z, 2)));
    let three = format!("# Hz S DB\n{three}");
    assert_refused(refusal(&first, "model=identity"), "S11, S12, S21, S22");
    for (text, expected) in [(&first, 1), (&second, 2), (&three, 1)] {
        let loaded = load(text, "model=identity", |inputs| {
            inputs.select.insert("parameter".into(), "s21".into());
        });
        assert_measurement(&loaded.unwrap().problem.data, expected);
    }
    let csv = lines(|_, z| format!("{},{},{},{}", z[0].re, z[0].im, z[1].re, z[1].im));
    let scans = lines(|_, z| format!("{},{},{}", z[0].re, z[1].re, z[2].re));
    assert_eq!(
        signal(&format!("s11,s12,s13\n{scans}"))
            .problem
            .data
            .shape(),
        [3, 24]
    );
    let csv = format!("re:S11,im:S11,re:S21,im:S21\n{csv}");
    assert_refused(refusal(&csv, "model=identity"), "--select parameter=");
}

#[test]
fn an_oscilloscopes_settings_are_no_samples() {
    let settings = [
        "Record Length,2.4e+01,Points",
        "Sample Interval,4.0e-09,s",
        "Trigger Point,12,",
        ",,",
        "Source,CH1,",
        "Vertical Scale,5.0e-01,",
    ];
    let beside = |i: usize| settings.get(i).unwrap_or(&",,");
    let block = |i, z: Complex64| format!("{},{:e},{:.3},", beside(i), 4e-9 * i as f64, z.re);
    let rigol = "X,CH1,Start,Increment,\nSequence,Volt,-6.0e-03,1.0e-05\n";
    for (text, count) in [
        (lines(|i, z| block(i, z[0])), 1),
        (lines(|i, z| [block(i, z[0]), block(i, z[1])].join("")), 2),
        (
            lines(|i, z| format!("{i},{:.3},,{}", z[0].re, beside(i))),
            1,
        ),
        (
            rigol.to_owned() + &lines(|i, z| format!("{i},{:.3},", z[0].re)),
            1,
        ),
    ] {
        let data = signal(&text).problem.data;
        assert_eq!(data.shape(), [count, 24], "{text}");
        assert!(data.iter().eq(real_part(&sample()).iter().take(24 * count)));
    }
}

fn timed(header: &str, time: impl Fn(f64) -> f64) -> String {
    let row = |z: [Complex64; 4]| z.map(|z| z.to_string()).join(",");
    format!(
        "{header},a,b,c,d\n{}",
        lines(|i, z| format!("{},{}", time(i as f64), row(z)))
    )
}

#[test]
fn an_axis_is_kept_with_its_name_and_unit() {
    for (header, name, unit) in [
        ("time (ms)", "time", "ms"),
        ("Freq[GHz]", "Freq", "GHz"),
        ("delay_us", "delay", "us"),
        ("ppm", "", "ppm"),
        ("\"Time\n(Seconds)\"", "Time", "s"),
        ("wavelength", "wavelength", ""),
    ] {
        let values = (0..24).map(|i| f64::from(i * i)).collect();
        let found = signal(&timed(header, |i| i * i)).problem;
        assert_eq!(
            (found.axis, found.data),
            (Some(Axis::new(name, unit, values)), sample())
        );
    }
    assert_eq!(signal(&timed("index", |i| i)).problem.axis, None);
    assert_refused(
        refusal(&timed("time", |i| i * 7.0 % 24.0), "model=identity"),
        "Sort the rows",
    );
}

#[test]
fn a_transform_gives_the_conjugate_axis() {
    let axis = |header, options| {
        let loaded = load(&timed(header, |i| i / 12.0), options, |_| ()).unwrap();
        let axis = loaded.problem.axis.unwrap();
        (
            axis.unit,
            [0, 1, 12, 23].map(|at| (axis.values[at] * 1e9).round() / 1e9),
        )
    };
    // numpy.fft.fftfreq(24, 1 / 12), and its fftshift.
    assert_eq!(
        axis("t (ms)", "model=idft"),
        ("kHz".into(), [0.0, 0.5, -6.0, -0.5])
    );
    assert_eq!(
        axis("t (s)", "model=idft centered=signal"),
        ("Hz".into(), [-6.0, -5.5, 0.0, 5.5])
    );
    assert_eq!(
        axis("f (MHz)", "model=dft"),
        ("us".into(), [0.0, 0.5, 6.0, 11.5])
    );
}

#[test]
fn regions_may_be_in_the_units_of_the_axis() {
    let points = |header, region: &str| {
        let region = Weights::Sum(region.parse()?);
        // The record of a run must give the same region again.
        assert_eq!(
            region,
            serde_json::from_value(serde_json::json!(region)).unwrap()
        );
        let loaded = load(
            &timed(header, |i| 1.5 - 0.1 * i),
            "model=identity",
            |inputs| {
                inputs.quantities.push(Quantity::new("area", region));
            },
        )?;
        let weights = loaded.problem.quantities[0].1.iter().enumerate();
        Ok(Vec::from_iter(
            weights.filter(|(_, w)| w.re == 1.0).map(|(at, _)| at),
        ))
    };
    for region in ["1.1:1.3s", "1.3:1.1", "1100ms:1300ms", "1.05:1.35 s", "2:5"] {
        assert_eq!(points("time (s)", region).unwrap(), [2, 3, 4], "{region}");
    }
    assert_eq!(points("ppm", "-0.62ppm").unwrap(), [21]);
    assert_eq!(points("ppm", "1.4ppm:").unwrap(), [0, 1]);
    assert_refused(points("ppm", "1:2Hz"), "not in the axis's unit");
    assert_refused(points("ppm", "3:4ppm"), "runs from -0.8 to 1.5 ppm");
    assert_refused(points("ppm", "-5:-1"), "is not a region");
    let bare = "1.0:2.0".parse::<ebi_io::Region>().unwrap();
    assert_refused(bare.weights(&[24], None, false), "gives the unknown none");
}

#[test]
fn gaps_keep_their_place_when_they_are_skipped() {
    for (width, gap, at) in [
        (3, "1.5,,2.5", 7),
        (3, "NA,NA,NA", 0),
        (3, "NA,NA,NA", 23),
        (3, ",,", 7),
        (1, "\"\"", 7),
        (1, "", 7),
    ] {
        let row = |z: [Complex64; 4]| z.map(|z| format!("{:?}", z.re))[..width].join(",");
        let text = lines(|i, z| if i == at { gap.into() } else { row(z) });
        let data = load(&text, "model=identity missing=skip", |_| ())
            .unwrap()
            .problem
            .data;
        assert_eq!(data.shape(), [width, 24], "{text}");
        let gaps: Vec<_> = (0..).zip(data.iter()).filter(|(_, x)| x.is_nan()).collect();
        assert!(!gaps.is_empty() && gaps.iter().all(|(index, _)| index % 24 == at));
        let said = match load(&text, "model=identity", |_| ()) {
            Ok(loaded) => loaded.warnings[0].message.clone(),
            Err(error) => format!("{error:#}"),
        };
        assert!(said.contains("--missing skip"), "{said}");
    }
    let text = timed("", |i| if i == 5.0 { f64::NAN } else { i / 2.0 });
    assert_refused(refusal(&text, "missing=skip"), "the axis has no value");
}
