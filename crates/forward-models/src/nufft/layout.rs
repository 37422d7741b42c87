//! The shape of the oversampled grid, and of the window that slides through it.
//!
//! The whole grid is never stored. It is cut into slabs along its first axis, and a band of slabs
//! is spread and transformed while it is in cache.

use super::kernel::Kernel;
use crate::fft::fast_len;
use std::ops::Range;

/// The slabs in a band. With the kernel's reach, those of a 512 × 512 image fill 380 kB.
pub(super) const BAND: usize = 16;

/// Each axis is followed by a halo that stands for its first cells, so that no kernel has to wrap.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The unknown's grid, in the order of [`Self::arrange`].
    pub(super) shape: [usize; 3],
    /// The period of each axis.
    pub(super) lens: [usize; 3],
    /// The cells that a kernel covers along each axis.
    pub(super) widths: [usize; 3],
    /// The distance between slabs, and between the rows of a slab.
    pub(super) strides: [usize; 2],
    is_swapped: bool,
}

impl Layout {
    pub(super) fn new(mut shape: [usize; 3], kernel: Kernel) -> Self {
        // An image's slabs are its rows.
        let is_swapped = shape[0] == 1;
        if is_swapped {
            shape.swap(0, 1);
        }
        let is_flat = |axis: usize| axis < 2 && shape[axis] == 1;
        let widths = std::array::from_fn(|axis| if is_flat(axis) { 1 } else { kernel.width });
        let lens: [usize; 3] = std::array::from_fn(|axis| {
            if is_flat(axis) {
                1
            } else {
                fast_len((2 * shape[axis]).max(kernel.lanes() + 4))
            }
        });
        let row = padded(lens[2] + kernel.lanes());
        Self {
            shape,
            lens,
            widths,
            strides: [(lens[1] + widths[1] - 1) * row, row],
            is_swapped,
        }
    }

    /// Puts values for the unknown's axes in this layout's order.
    pub(super) fn arrange<T>(&self, mut values: [T; 3]) -> [T; 3] {
        if self.is_swapped {
            values.swap(0, 1);
        }
        values
    }

    /// The number of slabs, halo included.
    pub(super) fn slabs(&self) -> usize {
        self.lens[0] + self.widths[0] - 1
    }

    pub(super) fn bands(&self) -> usize {
        self.lens[0].div_ceil(BAND)
    }

    /// The slabs that the kernels which start in a band can reach.
    pub(super) fn window(&self, band: usize) -> Range<usize> {
        band * BAND..((band + 1) * BAND + self.widths[0] - 1).min(self.slabs())
    }

    pub(super) fn window_len(&self) -> usize {
        self.window(0).len() * self.strides[0]
    }

    /// The cells that hold an axis's negative modes, and then the others.
    pub(super) fn mode_cells(&self, axis: usize) -> [Range<usize>; 2] {
        let (len, negative) = (self.lens[axis], self.shape[axis] / 2);
        [len - negative..len, 0..self.shape[axis] - negative]
    }
}

/// An odd number of cache lines in each row spreads a column over every cache set.
pub(super) fn padded(len: usize) -> usize {
    4 * (len.div_ceil(4) | 1)
}
