//! An inference's arrays as the real-valued series that figures show.

use crate::{
    figure::{Colour, Mark},
    numbers::percent,
};
use ebi_pipeline::{Array, Complex64, Inference, Model, Summary};

/// Light enough to stay behind the band.
const DATA_COLOUR: Colour = Colour(0xa6a6a6);

/// A real function of the unknown, with its interval at every point.
pub(crate) struct Part {
    pub name: &'static str,
    pub mean: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The same function of what the data say without a prior.
    pub data: Option<Vec<f64>>,
}

impl Part {
    /// The same part with `change` applied to every series.
    pub fn map(&self, change: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        Self {
            name: self.name,
            mean: change(&self.mean),
            lower: change(&self.lower),
            upper: change(&self.upper),
            data: self.data.as_deref().map(change),
        }
    }

    /// The data, the band and the mean, at the positions `x`.
    pub fn marks(&self, x: &[f64], level: f64) -> Vec<Mark> {
        let mean = match x.len() {
            1 => Mark::dots(x, &self.mean, Colour::BLUE),
            ..400 => Mark::line(x, &self.mean, Colour::BLUE),
            _ => Mark::line(x, &self.mean, Colour::BLUE).width(0.9),
        };
        let interval = if x.len() == 1 {
            Mark::error_bars
        } else {
            Mark::band
        };
        let band = interval(x, &self.lower, &self.upper, Colour::BLUE);
        let data = self.data.as_ref().map(|data| {
            Mark::line(x, data, DATA_COLOUR)
                .width(0.8)
                .label("data alone")
        });
        let band = band.label(format!("{} interval", percent(level)));
        data.into_iter()
            .chain([band, mean.label("posterior mean")])
            .collect()
    }
}

/// What there is to draw.
pub(crate) struct Estimate<'a> {
    pub inference: &'a Inference,
    pub summary: &'a Summary,
    pub shape: &'a [usize],
    /// The value of a real unknown, or the magnitude of a complex one.
    pub size: Part,
    /// The real and imaginary parts of a complex unknown.
    pub complex_parts: Option<[Part; 2]>,
    /// At each point, the largest probability of support along any axis.
    pub support: Vec<f64>,
    pub residual: Option<&'a Array>,
    pub power: Option<&'a Array>,
}

impl<'a> Estimate<'a> {
    /// `None` if the arrays are empty or do not share a grid of one to three axes.
    pub fn new(inference: &'a Inference) -> Option<Self> {
        let Inference {
            mean, lower, upper, ..
        } = inference;
        let (shape, len) = (mean.shape(), mean.len());
        let magnitude_bounds = inference
            .magnitude_lower
            .as_ref()
            .zip(inference.magnitude_upper.as_ref());
        let bounds = [(lower, upper)].into_iter().chain(magnitude_bounds);
        let agree = bounds
            .flat_map(<[_; 2]>::from)
            .all(|bound| bound.shape() == shape);
        if !agree || len == 0 || !(1..=3).contains(&shape.len()) {
            return None;
        }
        let on_grid =
            |array: &'a Option<Array>| array.as_ref().filter(|array| array.shape() == shape);
        let data = on_grid(&inference.data_estimate);
        let part = |name, take: fn(Complex64) -> f64, (lower, upper): (&Array, &Array)| Part {
            name,
            mean: mean.iter().map(take).collect(),
            lower: lower.iter().map(take).collect(),
            upper: upper.iter().map(take).collect(),
            data: data.map(|data| data.iter().map(take).collect()),
        };
        let complex_parts = mean.is_complex().then(|| {
            [
                part("real part", |z| z.re, (lower, upper)),
                part("imaginary part", |z| z.im, (lower, upper)),
            ]
        });
        let size = match (&complex_parts, magnitude_bounds) {
            (None, _) => part("signal", |z| z.re, (lower, upper)),
            (Some(_), Some(bounds)) => part("magnitude", Complex64::norm, bounds),
            (Some(parts), None) => magnitude_within(parts),
        };
        let mut support = vec![0.0_f64; len];
        for (index, probability) in inference.support.iter().enumerate() {
            support[index % len] = support[index % len].max(probability.re);
        }
        Some(Self {
            inference,
            residual: on_grid(&inference.residual),
            power: on_grid(&inference.power),
            summary: &inference.summary,
            shape,
            size,
            complex_parts,
            support,
        })
    }

    pub fn is_signal(&self) -> bool {
        self.shape.len() == 1
    }

    /// The side of a pixel in metres, if this is a radar image.
    pub fn radar_pixel(&self) -> Option<f64> {
        let settings = &self.summary.settings;
        settings.pixel.filter(|_| settings.model == Model::Sar)
    }

    pub fn level(&self) -> f64 {
        self.summary.settings.level
    }

    /// What a point in the support is.
    pub fn support_title(&self) -> &'static str {
        match self.summary.order {
            _ if self.radar_pixel().is_some() => "Scatterer probability",
            0 => "Support probability",
            _ => "Edge probability",
        }
    }
}

/// The magnitude, bounded by the nearest and farthest points of the parts' intervals.
fn magnitude_within([real, imaginary]: &[Part; 2]) -> Part {
    let modulus = |of: fn(&Part, usize) -> f64| {
        (0..real.mean.len())
            .map(|index| of(real, index).hypot(of(imaginary, index)))
            .collect()
    };
    Part {
        name: "magnitude",
        mean: modulus(|part, index| part.mean[index]),
        lower: modulus(|part, index| part.lower[index].max(-part.upper[index]).max(0.0)),
        upper: modulus(|part, index| part.upper[index].max(-part.lower[index])),
        data: (real.data.as_ref().zip(imaginary.data.as_ref())).map(|(real, imaginary)| {
            real.iter()
                .zip(imaginary)
                .map(|(re, im)| re.hypot(*im))
                .collect()
        }),
    }
}
