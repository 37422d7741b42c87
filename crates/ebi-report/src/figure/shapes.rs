//! Turns marks into shapes, whose size depends on the panel's width and not on the data's length.

use super::{
    Mark,
    mark::Kind,
    scene::{Point, Rectangle, Shape},
};
use std::f64::consts::TAU;

const BAND_OPACITY: f32 = 0.28;
const CROSS_ARM: f64 = 4.0;
const RING_RADIUS: f64 = 6.0;
const RING_SIDES: u8 = 16;

/// The shape of `mark` in `frame`, where `place` maps data to pixels.
pub(super) fn of(mark: &Mark, frame: Rectangle, place: impl Fn(f64, f64) -> Point) -> Shape {
    let points = |heights: &[f64]| -> Vec<Point> {
        let placed = mark.x.iter().zip(heights).map(|(&x, &y)| place(x, y));
        placed
            .filter(|point| point.iter().all(|value| value.is_finite()))
            .collect()
    };
    let (lower, upper) = (points(&mark.y), points(&mark.upper));
    let lines = match mark.kind {
        Kind::Band => {
            let top = thin(&upper, |[highest, _]| vec![highest]);
            let bottom = thin(&lower, |[_, lowest]| vec![lowest]);
            let outline = top.into_iter().chain(bottom.into_iter().rev()).collect();
            return Shape::Fill {
                outline,
                colour: mark.colour,
                opacity: BAND_OPACITY,
            };
        }
        Kind::Line => vec![thin(&lower, |mut extremes| {
            extremes.sort_by(|a, b| a[0].total_cmp(&b[0]));
            extremes.into()
        })],
        Kind::Level => (mark.y.iter().map(|&y| place(1.0, y)[1]))
            .filter(|height| height.is_finite())
            .map(|height| vec![[frame.left, height], [frame.right(), height]])
            .collect(),
        Kind::ErrorBars => lower
            .iter()
            .zip(&upper)
            .map(|(&from, &to)| vec![from, to])
            .collect(),
        Kind::Stems => {
            let base = place(0.0, 0.0)[1];
            let tips = thin(&upper, |[highest, _]| vec![highest]).into_iter();
            tips.filter(|tip| tip[1] < base - 0.5)
                .map(|tip| vec![[tip[0], base], tip])
                .collect()
        }
        // A very short stroke with round ends.
        Kind::Dots => lower
            .iter()
            .map(|&[x, y]| vec![[x - 0.1, y], [x + 0.1, y]])
            .collect(),
        Kind::Crosses => (lower.iter())
            .flat_map(|&[x, y]| {
                [CROSS_ARM, -CROSS_ARM]
                    .map(|rise| vec![[x - CROSS_ARM, y - rise], [x + CROSS_ARM, y + rise]])
            })
            .collect(),
        Kind::Rings => (lower.iter())
            .map(|&[x, y]| {
                let corner = |side| {
                    let (sin, cos) = (TAU * f64::from(side) / f64::from(RING_SIDES)).sin_cos();
                    [x + RING_RADIUS * cos, y + RING_RADIUS * sin]
                };
                (0..=RING_SIDES).map(corner).collect()
            })
            .collect(),
    };
    Shape::Stroke {
        lines,
        colour: mark.colour,
        width: mark.width,
        dashed: mark.dashed,
    }
}

/// Replaces the points in each crowded pixel column by what `keep` picks of its highest and lowest.
fn thin(points: &[Point], keep: impl Fn([Point; 2]) -> Vec<Point>) -> Vec<Point> {
    let mut kept = Vec::new();
    for column in points.chunk_by(|a, b| a[0].floor() == b[0].floor()) {
        if column.len() <= 2 {
            kept.extend(column);
            continue;
        }
        kept.extend(keep(column.iter().fold(
            [column[0]; 2],
            |[highest, lowest], &point| {
                [
                    if point[1] < highest[1] {
                        point
                    } else {
                        highest
                    },
                    if point[1] > lowest[1] { point } else { lowest },
                ]
            },
        )));
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::figure::Colour;

    #[test]
    fn thinning_keeps_lone_spikes() {
        let x: Vec<f64> = (0..100_000)
            .map(|index| f64::from(index) / 1000.0)
            .collect();
        let mut y = vec![0.0; x.len()];
        (y[12_345], y[77_777]) = (9.0, -4.0);
        let frame = Rectangle {
            left: 0.0,
            top: 0.0,
            width: 100.0,
            height: 10.0,
        };
        let shape = of(&Mark::line(&x, &y, Colour::BLUE), frame, |x, y| [x, y]);
        let Shape::Stroke { lines, .. } = shape else {
            panic!("a line is stroked")
        };
        assert!(lines[0].len() <= 200);
        assert!(lines[0].contains(&[12.345, 9.0]) && lines[0].contains(&[77.777, -4.0]));
    }
}
