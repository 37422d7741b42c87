//! A CPHD file's header and XML: where its blocks are, and what they hold.

use crate::error::{Fault, Parsed, refuse};
use crate::limits::Budget;
use ebi_pipeline::Site;
use roxmltree::{Document, Node};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::str::FromStr;

/// A header is a few short lines.
const MAX_HEADER: u64 = 1 << 16;
/// The standard's elements nest about ten deep, and the parser recurses.
const MAX_DEPTH: usize = 64;

/// A stretch of the file, known to lie inside it.
#[derive(Clone, Copy)]
pub(super) struct Block {
    start: u64,
    pub len: u64,
}

impl Block {
    pub fn read(self, file: &mut File, offset: u64, len: u64, budget: Budget) -> Parsed<Vec<u8>> {
        if offset.checked_add(len).is_none_or(|end| end > self.len) {
            return Err(Fault::damaged("an array reaches beyond its CPHD block"));
        }
        if len > budget.bytes() {
            refuse!(
                "a CPHD block of {len} bytes is above the limit for one input; raise --max-memory"
            );
        }
        let mut bytes = vec![0; len as usize];
        file.seek(SeekFrom::Start(self.start + offset))?;
        file.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

pub(super) struct Header {
    pub xml: Block,
    pub parameters: Block,
    pub signal: Block,
}

impl Header {
    pub fn read(file: &mut File) -> Parsed<Self> {
        let (size, mut bytes) = (file.metadata()?.len(), Vec::new());
        file.take(MAX_HEADER).read_to_end(&mut bytes)?;
        let text = String::from_utf8_lossy(
            bytes
                .split(|&byte| byte == b'\x0c')
                .next()
                .unwrap_or_default(),
        );
        let version = text.lines().next().unwrap_or_default().trim();
        if !["CPHD/1.0", "CPHD/1.1"]
            .iter()
            .any(|known| version.starts_with(known))
        {
            let version: String = version.chars().take(20).collect();
            refuse!("version {version:?} is not supported; convert the file to CPHD 1.0 or 1.1");
        }
        let number = |key: String| {
            let mut pairs = text.lines().filter_map(|line| line.split_once(":="));
            let value = pairs
                .find(|(name, _)| name.trim() == key)
                .and_then(|(_, value)| value.trim().parse::<u64>().ok());
            value.ok_or_else(|| Fault::damaged(format!("the CPHD header has no {key}")))
        };
        let block = |name: &str| {
            let (start, len) = (
                number(format!("{name}_BLOCK_BYTE_OFFSET"))?,
                number(format!("{name}_BLOCK_SIZE"))?,
            );
            match start.checked_add(len).is_some_and(|end| end <= size) {
                true => Ok(Block { start, len }),
                false => Err(Fault::damaged(format!(
                    "the {name} block reaches beyond the end"
                ))),
            }
        };
        Ok(Self {
            xml: block("XML")?,
            parameters: block("PVP")?,
            signal: block("SIGNAL")?,
        })
    }
}

pub(super) struct Channel {
    pub identifier: String,
    /// Such as `HV`, or empty.
    pub polarisation: String,
    pub vectors: usize,
    pub samples: usize,
    pub signal_offset: u64,
    pub parameter_offset: u64,
}

/// How each part of a complex sample is stored. All are big-endian.
#[derive(Clone, Copy)]
pub(super) enum Format {
    Int8,
    Int16,
    Float32,
}

/// Where each parameter of a vector starts, in words of 8 bytes.
pub(super) struct Words {
    pub transmitter: usize,
    pub receiver: usize,
    pub reference: usize,
    pub first_frequency: usize,
    pub frequency_step: usize,
    /// The least and the greatest frequency that hold signal.
    pub band: [usize; 2],
    pub scale: Option<usize>,
    pub is_normal: Option<usize>,
    /// The words of one vector.
    pub count: usize,
}

pub(super) struct Metadata {
    pub sign: i8,
    pub site: Site,
    pub format: Format,
    pub channels: Vec<Channel>,
    pub words: Words,
}

fn find<'a>(node: Node<'a, 'a>, path: &str) -> Option<Node<'a, 'a>> {
    path.split('/')
        .try_fold(node, |node, name| children(node, name).next())
}

fn children<'a>(node: Node<'a, 'a>, name: &str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children()
        .filter(move |child| child.tag_name().name() == name)
}

fn value<T: FromStr>(node: Node, path: &str) -> Parsed<T> {
    let text = find(node, path).and_then(|found| found.text());
    let parsed = text.and_then(|text| text.trim().parse().ok());
    parsed.ok_or_else(|| Fault::damaged(format!("the CPHD element {path} is missing or malformed")))
}

fn numbers<const N: usize>(node: Node, path: &str, names: [&str; N]) -> Parsed<[f64; N]> {
    let mut values = [0.0_f64; N];
    for (own, name) in values.iter_mut().zip(names) {
        *own = value(node, &format!("{path}/{name}"))?;
    }
    match values.iter().all(|own| own.is_finite()) {
        true => Ok(values),
        false => Err(Fault::damaged(format!(
            "the CPHD element {path} is not finite"
        ))),
    }
}

/// An upper bound on how deeply the elements nest.
fn depth(text: &str) -> usize {
    let (mut depth, mut deepest) = (0_usize, 0);
    for tag in text.split('<').skip(1) {
        let is_empty = tag
            .split('>')
            .next()
            .is_some_and(|inside| inside.ends_with('/'));
        match tag.bytes().next() {
            Some(b'/') => depth = depth.saturating_sub(1),
            Some(b'!' | b'?') => {}
            _ => depth += usize::from(!is_empty),
        }
        deepest = deepest.max(depth);
    }
    deepest
}

impl Metadata {
    pub fn parse(text: &str) -> Parsed<Self> {
        if depth(text) > MAX_DEPTH {
            return Err(Fault::damaged("the CPHD file's XML nests too deeply"));
        }
        let document = Document::parse(text)
            .map_err(|_| Fault::damaged("the CPHD file's XML is malformed"))?;
        let root = document.root_element();
        let domain: String = value(root, "Global/DomainType")?;
        if domain != "FX" {
            refuse!(
                "CPHD in the {domain:?} domain is not supported; convert the vectors to the frequency domain, FX"
            );
        }
        if value::<String>(root, "CollectionID/CollectType").is_ok_and(|kind| kind == "BISTATIC") {
            refuse!(
                "bistatic CPHD is not supported; the transmitter and receiver must share a platform"
            );
        }
        if find(root, "Data/SignalCompressionID").is_some() {
            refuse!("compressed CPHD signal arrays are not supported; decompress them first");
        }
        let format = match &*value::<String>(root, "Data/SignalArrayFormat")? {
            "CI2" => Format::Int8,
            "CI4" => Format::Int16,
            "CF8" => Format::Float32,
            other => {
                refuse!("the CPHD sample format {other:?} is not supported; use CI2, CI4 or CF8")
            }
        };
        let sign = value(root, "Global/SGN")?;
        if ![-1, 1].contains(&sign) {
            return Err(Fault::damaged("the CPHD element SGN is neither -1 nor +1"));
        }
        Ok(Self {
            sign,
            site: site(root)?,
            format,
            channels: channels(root)?,
            words: words(root)?,
        })
    }
}

fn channels(root: Node) -> Parsed<Vec<Channel>> {
    let within = |parent: &str, name: &'static str| {
        find(root, parent)
            .into_iter()
            .flat_map(move |node| children(node, name))
    };
    let channel = |node: Node| {
        let identifier: String = value(node, "Identifier")?;
        let is_own = |other: &Node| {
            value::<String>(*other, "Identifier").is_ok_and(|name| name == identifier)
        };
        let parameters = within("Channel", "Parameters").find(is_own);
        let side = |name| {
            parameters
                .and_then(|node| value::<String>(node, name).ok())
                .unwrap_or_default()
        };
        Ok(Channel {
            polarisation: side("Polarization/TxPol") + &side("Polarization/RcvPol"),
            vectors: value(node, "NumVectors")?,
            samples: value(node, "NumSamples")?,
            signal_offset: value(node, "SignalArrayByteOffset")?,
            parameter_offset: value(node, "PVPArrayByteOffset")?,
            identifier,
        })
    };
    // Far more than any radar has; matching them to their parameters takes the square of their number.
    let channels: Vec<Channel> = within("Data", "Channel")
        .take(1024)
        .map(channel)
        .collect::<Parsed<_>>()?;
    if channels.is_empty()
        || channels
            .iter()
            .any(|own| own.vectors == 0 || own.samples == 0)
    {
        return Err(Fault::damaged("a CPHD channel is missing or empty"));
    }
    Ok(channels)
}

fn words(root: Node) -> Parsed<Words> {
    let bytes: usize = value(root, "Data/NumBytesPVP")?;
    let word = |name: &str, size: usize| {
        let offset: usize = value(root, &format!("PVP/{name}/Offset"))?;
        match bytes.is_multiple_of(8) && offset.saturating_add(size) <= bytes / 8 {
            true => Ok(offset),
            false => Err(Fault::damaged(format!(
                "the CPHD parameter {name} lies outside NumBytesPVP"
            ))),
        }
    };
    let optional = |name: &str| {
        find(root, &format!("PVP/{name}"))
            .map(|_| word(name, 1))
            .transpose()
    };
    Ok(Words {
        transmitter: word("TxPos", 3)?,
        receiver: word("RcvPos", 3)?,
        reference: word("SRPPos", 3)?,
        first_frequency: word("SC0", 1)?,
        frequency_step: word("SCSS", 1)?,
        band: [word("FX1", 1)?, word("FX2", 1)?],
        scale: optional("AmpSF")?,
        is_normal: optional("SIGNAL")?,
        count: bytes / 8,
    })
}

/// The plane of the image area's coordinates. For a surface of constant height, its tangent plane.
fn site(root: Node) -> Parsed<Site> {
    let Some(scene) = find(root, "SceneCoordinates") else {
        return Err(Fault::damaged(
            "the CPHD element SceneCoordinates is missing",
        ));
    };
    let origin = numbers(scene, "IARP/ECF", ["X", "Y", "Z"])?;
    let axis = |name: &str| -> Parsed<[f64; 3]> {
        if find(scene, "ReferenceSurface/Planar").is_some() {
            return numbers(
                scene,
                &format!("ReferenceSurface/Planar/{name}"),
                ["X", "Y", "Z"],
            );
        }
        let [north, east] = numbers(
            scene,
            &format!("ReferenceSurface/HAE/{name}LL"),
            ["Lat", "Lon"],
        )?;
        let place = numbers(scene, "IARP/LLH", ["Lat", "Lon"])?;
        let [(sin_lat, cos_lat), (sin_lon, cos_lon)] =
            place.map(|angle| angle.to_radians().sin_cos());
        // The meridian's radius of curvature over the prime vertical's, for WGS 84.
        let north = north * (1.0 - 0.006_694_38) / (1.0 - 0.006_694_38 * sin_lat * sin_lat);
        let east = east * cos_lat;
        Ok([
            -north * sin_lat * cos_lon - east * sin_lon,
            -north * sin_lat * sin_lon + east * cos_lon,
            north * cos_lat,
        ])
    };
    let dot = |a: [f64; 3], b: [f64; 3]| (0..3).map(|i| a[i] * b[i]).sum::<f64>();
    let unit = |vector: [f64; 3]| vector.map(|part| part / dot(vector, vector).sqrt());
    let (x, y) = (unit(axis("uIAX")?), unit(axis("uIAY")?));
    let skew = dot(x, y);
    if skew.is_nan() || skew.abs() > 1e-3 {
        return Err(Fault::damaged(
            "the axes of the CPHD image area are not perpendicular",
        ));
    }
    // Ranges are needed to a fraction of a wavelength, so the axes must be exactly perpendicular.
    let mut site = Site::new(origin, [x, unit([0, 1, 2].map(|i| y[i] - skew * x[i]))]);
    let [low, high] =
        ["ImageArea/X1Y1", "ImageArea/X2Y2"].map(|corner| numbers(scene, corner, ["X", "Y"]).ok());
    site.area = low
        .zip(high)
        .map(<[_; 2]>::from)
        .filter(|[low, high]| low[0] < high[0] && low[1] < high[1]);
    Ok(site)
}
