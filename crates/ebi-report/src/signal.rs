//! The panels of a signal: the data, the mean with its band, the residual and the support.

use crate::{
    estimate::{Estimate, Part},
    figure::{Axis, Colour, Figure, Mark, Panel},
    numbers::{extent, indices, peak_index, quantile},
};
use ebi_pipeline::Complex64;
use std::ops::Range;

/// The length of a close-up, which a signal gets if it is at least twice as long.
const CLOSE_UP: usize = 512;
/// A peak hides the rest when it takes up this many times the range of the bulk.
const DOMINANCE: f64 = 8.0;
/// A magnitude gets a logarithmic axis when its peak is this many times its median.
const LOGARITHMIC_RATIO: f64 = 30.0;

/// The most points whose values a page carries, which take up to 10 MB.
const MAX_ZOOMABLE: usize = 1 << 17;
/// The chemical shifts of the metabolites that proton spectroscopy reports, short of the water.
const PROTON_BAND: [f64; 2] = [0.2, 4.2];

/// Panels that are stacked on one horizontal axis, and their caption.
pub(crate) struct View {
    pub panels: Vec<Panel>,
    /// The same panels with every point that zooming can reach.
    pub zoomable: Option<Vec<Panel>>,
    /// The label under which it is folded away.
    pub folded: Option<&'static str>,
    pub caption: String,
}

/// A signal along its coordinates.
struct Signal<'a> {
    estimate: &'a Estimate<'a>,
    x: Vec<f64>,
    axis: Axis,
    /// Chemical shifts fall to the right, by convention.
    is_reversed: bool,
}

/// The main view, then any that add to it.
pub(crate) fn views(estimate: &Estimate) -> Vec<View> {
    let signal = Signal::new(estimate);
    let (len, first) = (signal.x.len(), signal.first_window());
    let is_spectrum = signal.spectrum().is_some();
    let mut caption = String::from(
        "The band holds each point's value with the stated probability, one point at a time. ",
    );
    if estimate.size.data.is_some() {
        caption += "The grey line is what the data say without a prior. ";
    }
    if estimate.complex_parts.is_some() && !is_spectrum {
        caption += "The magnitude line is that of the mean, which can lie below the band where the signal is near zero. ";
    }
    if estimate.residual.is_some() {
        caption += "The residual should look like noise: a shape in it is something that the mean missed. ";
    }
    caption += match estimate.summary.order {
        0 => "The support is where the signal stands out from zero.",
        _ => "An edge is a break in the signal's smoothness between two points.",
    };
    let mut views = vec![View {
        panels: signal.panels(&first, &first),
        zoomable: (2..=MAX_ZOOMABLE)
            .contains(&len)
            .then(|| signal.panels(&(0..len), &first)),
        folded: None,
        caption,
    }];
    if let Some([_, imaginary]) = signal.spectrum() {
        let panels = [imaginary, &estimate.size].map(|part| signal.part(part, &first, &first));
        views.push(View {
            panels: panels.concat(),
            zoomable: None,
            folded: Some("The imaginary part and the magnitude"),
            caption: "The magnitude line is that of the mean, which can lie below the band where the signal is near zero.".into(),
        });
    } else if len >= 2 * CLOSE_UP {
        let window = busiest_window(estimate);
        let mut caption = format!(
            "A close-up of points {} to {}, where the signal has most detail.",
            window.start,
            window.end - 1
        );
        // A signal that is too long to carry whole can still be zoomed around its close-up.
        let zoomable = (len > MAX_ZOOMABLE).then(|| {
            caption += &format!(" Zooming reaches the {MAX_ZOOMABLE} points around it.");
            signal.panels(&around(window.start, MAX_ZOOMABLE, len), &window)
        });
        views.push(View {
            panels: signal.panels(&window, &window),
            folded: zoomable.is_none().then_some("A close-up"),
            zoomable,
            caption,
        });
    }
    views
}

pub(crate) fn overview(estimate: &Estimate) -> Figure {
    let signal = Signal::new(estimate);
    let window = signal.first_window();
    Figure::new(1, [760.0, 260.0], signal.panels(&window, &window))
}

/// The first panel alone.
pub(crate) fn picture(estimate: &Estimate) -> Figure {
    let signal = Signal::new(estimate);
    let window = signal.first_window();
    let first = signal.panels(&window, &window).swap_remove(0);
    Figure::new(1, [990.0, 300.0], vec![first])
}

/// `count` of `len` points, with `centre` as near their middle as fits.
fn around(centre: usize, count: usize, len: usize) -> Range<usize> {
    let start = centre.saturating_sub(count / 2).min(len - count);
    start..start + count
}

/// The stretch with most support, or else the one around the largest step.
fn busiest_window(estimate: &Estimate) -> Range<usize> {
    let support = &estimate.support;
    let mut total: f64 = support[..CLOSE_UP].iter().sum();
    let mut totals = vec![total];
    totals.extend(
        support
            .iter()
            .zip(&support[CLOSE_UP..])
            .map(|(leaving, entering)| {
                total += entering - leaving;
                total
            }),
    );
    let first = peak_index(&totals);
    let centre = if totals[first] >= 0.5 {
        let weighted = (first..first + CLOSE_UP).map(|index| index as f64 * support[index]);
        (weighted.sum::<f64>() / totals[first]) as usize
    } else {
        let steps = estimate
            .size
            .mean
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).abs());
        peak_index(&steps.collect::<Vec<_>>())
    };
    around(centre, CLOSE_UP, support.len())
}

impl<'a> Signal<'a> {
    fn new(estimate: &'a Estimate) -> Self {
        let len = estimate.support.len();
        let given = estimate.inference.axis.as_ref().filter(|axis| {
            axis.values.len() == len && axis.values.iter().all(|value| value.is_finite())
        });
        let axis = match given.map(|axis| (&*axis.name, &*axis.unit)) {
            None => Axis::new("index").whole_numbers(),
            Some(("", "")) => Axis::new("coordinate"),
            Some((label, "") | ("", label)) => Axis::new(label),
            Some((name, unit)) => Axis::new(format!("{name} ({unit})")),
        };
        Self {
            estimate,
            x: given.map_or_else(|| indices(len), |axis| axis.values.clone()),
            axis,
            is_reversed: given.is_some_and(|axis| axis.unit.eq_ignore_ascii_case("ppm")),
        }
    }

    /// The real and imaginary parts of a phased spectrum.
    fn spectrum(&self) -> Option<&[Part; 2]> {
        let parts = self.estimate.complex_parts.as_ref();
        parts.filter(|_| self.estimate.summary.spectrometer.is_some())
    }

    /// The points that are shown first.
    fn first_window(&self) -> Range<usize> {
        let spectrometer = self.estimate.summary.spectrometer.as_ref();
        let is_proton = self.is_reversed && spectrometer.is_some_and(|found| found.nucleus == "1H");
        let is_inside = |x: &f64| is_proton && (PROTON_BAND[0]..=PROTON_BAND[1]).contains(x);
        match (
            self.x.iter().position(is_inside),
            self.x.iter().rposition(is_inside),
        ) {
            (Some(first), Some(last)) if last > first => first..last + 1,
            _ => 0..self.x.len(),
        }
    }

    /// The horizontal axis over these points, with one step to spare at each end.
    fn axis(&self, shown: &Range<usize>) -> Axis {
        let [low, high] = extent(self.x[shown.clone()].iter().copied()).unwrap_or_default();
        let step = (high - low) / (shown.len() - 1).max(1) as f64;
        match self.is_reversed {
            true => self.axis.clone().range(high + step, low - step),
            false => self.axis.clone().range(low - step, high + step),
        }
    }

    /// Panels that hold the points of `window`, and look at those of `shown`.
    fn panels(&self, window: &Range<usize>, shown: &Range<usize>) -> Vec<Panel> {
        let estimate = self.estimate;
        let parts = match self.spectrum() {
            Some([real, _]) => vec![real],
            None => (estimate.complex_parts.iter().flatten())
                .chain([&estimate.size])
                .collect(),
        };
        let parts = parts
            .into_iter()
            .flat_map(|part| self.part(part, window, shown));
        let strips =
            (self.residual(window, shown).into_iter()).chain([self.support(window, shown)]);
        parts.chain(strips.map(Panel::short)).collect()
    }

    fn part(&self, part: &Part, window: &Range<usize>, shown: &Range<usize>) -> Vec<Panel> {
        let part = part.map(|values| values[window.clone()].to_vec());
        let marks = part.marks(&self.x[window.clone()], self.estimate.level());
        let panel = |note: &str, y: Axis| {
            let title = part.name[..1].to_uppercase() + &part.name[1..] + note;
            Panel::new(title, self.axis(shown), y).with(marks.clone())
        };
        let y = Axis::new(part.name);
        let is_complex = self.estimate.complex_parts.is_some();
        if self.spectrum().is_some() {
            return vec![panel(" of the phased spectrum", y)];
        }
        if is_complex && part.name == self.estimate.size.name {
            return vec![match logarithmic_range(&part) {
                Some([low, high]) => panel(", logarithmic scale", y.logarithmic().range(low, high)),
                None => panel("", y),
            }];
        }
        let cut = bulk(&part)
            .map(|[low, high]| panel(", tallest peaks cut off", y.clone().range(low, high)));
        // The magnitude shows a complex signal's peaks whole, so its parts need not.
        let whole = (cut.is_none() || !is_complex).then(|| panel("", y));
        whole.into_iter().chain(cut).collect()
    }

    fn residual(&self, window: &Range<usize>, shown: &Range<usize>) -> Option<Panel> {
        let residual = self.estimate.residual?;
        let line = |take: fn(Complex64) -> f64, colour| {
            let values = residual.iter().skip(window.start).take(window.len());
            Mark::line(
                &self.x[window.clone()],
                &values.map(take).collect::<Vec<_>>(),
                colour,
            )
            .width(0.8)
        };
        let real = line(|z| z.re, Colour::BLACK);
        let marks = match residual.is_complex() && self.spectrum().is_none() {
            true => vec![
                line(|z| z.im, Colour::ORANGE).label("imaginary residual"),
                real.label("real residual"),
            ],
            false => vec![real],
        };
        Some(Panel::new("Residual, in noise levels", self.axis(shown), "residual").with(marks))
    }

    fn support(&self, window: &Range<usize>, shown: &Range<usize>) -> Panel {
        let x = &self.x;
        // Above order 0 a row of the support is the cell after its point.
        let cell = |index: usize| match x.get(index + 1) {
            _ if self.estimate.summary.order == 0 => x[index],
            Some(next) => x[index].midpoint(*next),
            None => x[index] + (x[index] - x[index.saturating_sub(1)]) / 2.0,
        };
        let cells: Vec<f64> = window.clone().map(cell).collect();
        let stems = Mark::stems(&cells, &self.estimate.support[window.clone()], Colour::RED);
        let probability = Axis::new("probability").range(0.0, 1.05);
        Panel::new(self.estimate.support_title(), self.axis(shown), probability)
            .with([stems.width(if shown.len() < 200 { 2.5 } else { 1.0 })])
    }
}

/// The vertical range of most of a part, if a few peaks dwarf it.
fn bulk(part: &Part) -> Option<[f64; 2]> {
    let [bottom, top] = extent(part.lower.iter().chain(&part.upper).copied())?;
    // In a long signal, all the detail may lie in a few percent of the points.
    let peaks = if part.mean.len() > CLOSE_UP {
        0.01
    } else {
        0.05
    };
    let data = part.data.as_ref().unwrap_or(&part.mean);
    let low = quantile(&part.lower, peaks).min(quantile(data, peaks));
    let high = quantile(&part.upper, 1.0 - peaks).max(quantile(data, 1.0 - peaks));
    let margin = 0.5 * (high - low);
    (margin > 0.0 && top - bottom > DOMINANCE * (high - low))
        .then_some([low - margin, high + margin])
}

/// The range of a logarithmic axis for a magnitude, if its peak dwarfs its typical value.
fn logarithmic_range(magnitude: &Part) -> Option<[f64; 2]> {
    let [low, typical, peak] =
        [0.02, 0.5, 1.0].map(|fraction| quantile(&magnitude.upper, fraction));
    (peak > LOGARITHMIC_RATIO * typical).then_some([(low / 10.0).max(1e-8 * peak), 1.5 * peak])
}
