//! The XML header: the encoded and the reconstructed space.

use crate::error::{Fault, Parsed, refuse};
use roxmltree::{Document, Node};

/// A matrix size and its field of view in millimetres, along x (the readout), y and z.
#[derive(Clone, Copy)]
pub(in crate::scanner) struct Space {
    pub lens: [usize; 3],
    pub extents: [f64; 3],
}

/// The first encoding of a header.
pub(in crate::scanner) struct Header {
    pub encoded: Space,
    pub reconstructed: Space,
    /// The counters of the line and the partition that pass through the centre of k-space.
    pub centres: [usize; 2],
    pub trajectory: String,
    pub calibration_mode: Option<String>,
}

fn find<'a>(node: Node<'a, 'a>, path: &str) -> Option<Node<'a, 'a>> {
    let child = |node: Node<'a, 'a>, name| {
        node.children()
            .find(|child| child.tag_name().name() == name)
    };
    path.split('/').try_fold(node, child)
}

fn text<'a>(node: Node<'a, 'a>, path: &str) -> Option<&'a str> {
    find(node, path)?.text().map(str::trim)
}

/// Sizes and counters are 16 bits wide in the schema.
fn count(node: Node, path: &str) -> Option<usize> {
    text(node, path)?.parse::<u16>().ok().map(usize::from)
}

impl Space {
    fn parse(encoding: Node, name: &str) -> Parsed<Self> {
        let mut space = Self {
            lens: [1; 3],
            extents: [0.0; 3],
        };
        for (axis, letter) in ["x", "y", "z"].into_iter().enumerate() {
            match count(encoding, &format!("{name}/matrixSize/{letter}")) {
                Some(len @ 1..) => space.lens[axis] = len,
                _ if axis == 2 => {}
                _ => refuse!(
                    "its header has no valid {name}/matrixSize/{letter}; convert the scan again"
                ),
            }
            let extent = text(encoding, &format!("{name}/fieldOfView_mm/{letter}"))
                .and_then(|text| text.parse().ok());
            space.extents[axis] = extent
                .filter(|extent| (1e-6..1e6).contains(extent))
                .unwrap_or(0.0);
        }
        Ok(space)
    }
}

impl Header {
    pub fn parse(xml: &str) -> Parsed<Self> {
        let document =
            Document::parse(xml.trim_end_matches('\0').trim()).map_err(Fault::damaged)?;
        let Some(encoding) = find(document.root_element(), "encoding") else {
            refuse!("its header describes no encoding; convert the scan again");
        };
        let encoded = Space::parse(encoding, "encodedSpace")?;
        let centre = |step: usize| {
            let limit = |name: &str| {
                count(
                    encoding,
                    &format!("encodingLimits/kspace_encoding_step_{step}/{name}"),
                )
            };
            // Limits that were left at zero say nothing.
            limit("center")
                .filter(|_| limit("maximum") != Some(0))
                .unwrap_or(encoded.lens[step] / 2)
        };
        Ok(Self {
            encoded,
            reconstructed: Space::parse(encoding, "reconSpace")?,
            centres: [1, 2].map(centre),
            trajectory: text(encoding, "trajectory").unwrap_or("cartesian").into(),
            calibration_mode: text(encoding, "parallelImaging/calibrationMode").map(String::from),
        })
    }

    /// The encoded field of view over the reconstructed one, or 1 if either is not given.
    pub fn oversampling(&self, axis: usize) -> f64 {
        let ratio = self.encoded.extents[axis] / self.reconstructed.extents[axis];
        if ratio.is_normal() { ratio } else { 1.0 }
    }

    /// The grid that covers the encoded field of view with the reconstruction's pixels, and holds
    /// every sample.
    pub fn grid(&self) -> [usize; 3] {
        std::array::from_fn(|axis| match self.encoded.lens[axis] {
            1 => 1,
            len => len.max(
                (self.reconstructed.lens[axis] as f64 * self.oversampling(axis)).round() as usize,
            ),
        })
    }

    /// The middle of the grid, which is the image.
    pub fn image(&self) -> [usize; 3] {
        std::array::from_fn(|axis| self.grid()[axis].min(self.reconstructed.lens[axis]))
    }

    /// A voxel's sides in millimetres.
    pub fn voxel(&self) -> Option<[f64; 3]> {
        let Space { lens, extents } = self.reconstructed;
        let sides: [f64; 3] = std::array::from_fn(|axis| extents[axis] / lens[axis] as f64);
        let is_given = |axis: usize| sides[axis] > 0.0 || self.image()[axis] == 1;
        (0..3).all(is_given).then_some(sides)
    }

    /// Values for x, y and z in the order of the image's axes: any partitions, lines, readout.
    pub fn in_image_order<T: Copy>(&self, values: [T; 3]) -> Vec<T> {
        let axes = if self.image()[2] > 1 { 3 } else { 2 };
        values[..axes].iter().rev().copied().collect()
    }
}
