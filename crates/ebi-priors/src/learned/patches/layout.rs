//! One patch around each point, on a grid that is mirrored at its borders and then flattened.
//!
//! A patch is its first entry's index, the corner, plus fixed offsets. So consecutive patches fill
//! vector lanes, whatever the number of axes. Corners whose patch would wrap around are ignored.

/// The patches that are worked on together.
pub(super) const LANES: usize = 32;
pub(super) type Lanes = [f32; LANES];

pub(super) struct Layout {
    /// The axes longer than 1, after as many of length 1 as make three.
    pub shape: [usize; 3],
    /// A patch's side along each.
    pub sides: [usize; 3],
    /// The distance between rows of the mirrored grid.
    pub pitch: usize,
    /// Of a patch's entries from its corner, ascending.
    pub offsets: Vec<usize>,
    /// The corner of each point's patch, ascending.
    pub corners: Vec<usize>,
    /// The point that each entry of the mirrored grid copies.
    sources: Vec<u32>,
}

impl Layout {
    pub fn new(given: &[usize]) -> Self {
        let mut shape = [1; 3];
        let long = given.iter().rev().filter(|&&len| len > 1);
        shape
            .iter_mut()
            .rev()
            .zip(long)
            .for_each(|(axis, len)| *axis = *len);
        // About 25 entries. Patches of 7 × 7 cost four times as much to learn, and are no more accurate.
        let sides = if shape[0] > 1 { [3; 3] } else { [1, 5, 5] };
        let mirrored = [0, 1, 2].map(|axis| shape[axis] + sides[axis] - 1);
        let flat = |grid: [usize; 3], [a, b, c]: [usize; 3]| (a * grid[1] + b) * grid[2] + c;
        let source = |index: [usize; 3]| {
            let inside = [0, 1, 2].map(|axis| {
                let (at, half) = (index[axis], sides[axis] / 2);
                let at = at.checked_sub(half).unwrap_or_else(|| half - 1 - at);
                at.min(2 * shape[axis] - 1 - at)
            });
            flat(shape, inside) as u32
        };
        Self {
            shape,
            sides,
            pitch: mirrored[2],
            offsets: indices(sides).map(|index| flat(mirrored, index)).collect(),
            corners: indices(shape).map(|index| flat(mirrored, index)).collect(),
            sources: indices(mirrored).map(source).collect(),
        }
    }

    pub fn points(&self) -> usize {
        self.corners.len()
    }

    /// The entries of a patch.
    pub fn size(&self) -> usize {
        self.offsets.len()
    }

    /// The last offset.
    pub fn reach(&self) -> usize {
        self.offsets[self.size() - 1]
    }

    /// The entries of the mirrored grid, rounded up to whole lanes.
    pub fn len(&self) -> usize {
        self.sources.len().next_multiple_of(LANES)
    }

    /// The first corner of each group of lanes.
    pub fn tiles(&self) -> std::iter::StepBy<std::ops::Range<usize>> {
        (0..self.corners[self.points() - 1] + 1).step_by(LANES)
    }

    /// Zeros for the mirrored grid, with room for a patch at every entry.
    pub fn zeros(&self) -> Vec<f32> {
        vec![0.0; self.len() + self.reach()]
    }

    /// Mirrors a channel, less a level that single precision would lose digits to.
    pub fn mirror_into(&self, channel: &[f64], level: f64, out: &mut [f32]) {
        for (out, &source) in out.iter_mut().zip(&self.sources) {
            *out = (channel[source as usize] - level) as f32;
        }
    }

    pub fn mirror(&self, channel: &[f64], level: f64) -> Vec<f32> {
        let mut out = self.zeros();
        self.mirror_into(channel, level, &mut out);
        out
    }

    /// The adjoint of mirroring, added to `out`.
    pub fn add_folded(&self, mirrored: &[f32], out: &mut [f64]) {
        for (&value, &source) in mirrored.iter().zip(&self.sources) {
            out[source as usize] += f64::from(value);
        }
    }

    /// Copies the patches whose corners start at `first`.
    #[inline(always)]
    pub fn gather(&self, mirrored: &[f32], first: usize, patches: &mut [Lanes]) {
        for (entry, offset) in patches.iter_mut().zip(&self.offsets) {
            entry.copy_from_slice(&mirrored[first + offset..][..LANES]);
        }
    }
}

/// Every index of a grid, in C order.
pub(super) fn indices([first, middle, last]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..first * middle * last)
        .map(move |flat| [flat / (middle * last), flat / last % middle, flat % last])
}

/// `Σ weights[k] · rows[k]` in each lane, over the shorter slice.
#[inline(always)]
pub(super) fn combine(weights: &[f32], rows: &[Lanes]) -> Lanes {
    let mut total = [0.0; LANES];
    for (weight, row) in weights.iter().zip(rows) {
        for lane in 0..LANES {
            total[lane] += weight * row[lane];
        }
    }
    total
}
