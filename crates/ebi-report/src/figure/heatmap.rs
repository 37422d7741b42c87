//! Images coloured by value, and their PNG encoding.

/// Perceptually uniform colour scales.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Palette {
    Grey,
    Viridis,
    Magma,
    /// For signed values: white in the middle.
    Diverging,
    /// For angles: both ends have one colour.
    Cyclic,
}

impl Palette {
    pub(super) fn colour(self, level: u8) -> [u8; 3] {
        let fraction = f64::from(level) / 255.0;
        match self {
            Self::Grey => [level; 3],
            Self::Viridis => colorous::VIRIDIS.eval_continuous(fraction).as_array(),
            Self::Magma => colorous::MAGMA.eval_continuous(fraction).as_array(),
            Self::Diverging => colorous::RED_BLUE
                .eval_continuous(1.0 - fraction)
                .as_array(),
            Self::Cyclic => colorous::RAINBOW.eval_continuous(fraction).as_array(),
        }
    }
}

/// Values on a grid, with the top row first, and the scale that colours them.
#[derive(Debug, Clone)]
pub(crate) struct Heatmap {
    pub columns: usize,
    /// The height over the width.
    pub aspect: f64,
    pub values: Vec<f64>,
    pub range: [f64; 2],
    pub palette: Palette,
    /// Whether a reduced copy shows each block's largest value, so that lone bright pixels survive.
    pub keeps_peaks: bool,
}

impl Heatmap {
    pub(super) fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    /// A PNG file with one pixel for each value. Its comment gives the ends of the scale.
    pub fn png(&self) -> Vec<u8> {
        let [low, high] = self.range;
        self.bitmap(usize::MAX)
            .png(Some(format!("colour scale from {low:e} to {high:e}")))
    }

    /// The colours, reduced to at most `longest_side` pixels each way.
    pub(super) fn bitmap(&self, longest_side: usize) -> Bitmap {
        let [low, high] = self.range;
        let block = [self.rows(), self.columns].map(|len| len.div_ceil(longest_side));
        let columns = self.columns.div_ceil(block[1]);
        let mut levels = Vec::new();
        for strip in self.values.chunks(block[0] * self.columns) {
            for first in (0..self.columns).step_by(block[1]) {
                let inside = first..self.columns.min(first + block[1]);
                let value = if self.keeps_peaks {
                    let rows = strip.chunks(self.columns);
                    rows.flat_map(|row| &row[inside.clone()])
                        .fold(low, |peak, &value| peak.max(value))
                } else {
                    strip[first]
                };
                levels.push((255.0 * ((value - low) / (high - low))).round() as u8);
            }
        }
        Bitmap {
            columns,
            levels,
            palette: self.palette,
        }
    }
}

/// Pixels as levels of a palette, with the top row first.
#[derive(Debug, Clone)]
pub(super) struct Bitmap {
    pub columns: usize,
    pub levels: Vec<u8>,
    pub palette: Palette,
}

impl Bitmap {
    pub fn rows(&self) -> usize {
        self.levels.len() / self.columns
    }

    pub fn png(&self, comment: Option<String>) -> Vec<u8> {
        let colours: Vec<u8> = (0..=255)
            .flat_map(|level| self.palette.colour(level))
            .collect();
        encode_png(
            [self.columns, self.rows()],
            &self.levels,
            Some(colours),
            comment,
        )
    }
}

/// Encodes indices into `palette`, or RGB triples if there is none.
pub(super) fn encode_png(
    [width, height]: [usize; 2],
    pixels: &[u8],
    palette: Option<Vec<u8>>,
    comment: Option<String>,
) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width as u32, height as u32);
    encoder.set_color(png::ColorType::Rgb);
    if let Some(palette) = palette {
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette);
    }
    comment
        .map_or(Ok(()), |comment| {
            encoder.add_text_chunk("Comment".into(), comment)
        })
        .and_then(|()| encoder.write_header()?.write_image_data(pixels))
        .expect("pixels that fill their size can be encoded in memory");
    file
}
