//! The best description of a scatterer and its neighbours, and its entry into the list.

use super::grid::difference;
use super::patch::Patch;
use super::point::Point;
use super::pursuit::{Pursuit, Search};
use super::survey::{Level, Survey};
use super::threshold::{Thresholds, allowing_for_level};

/// A scatterer is refitted with at most this many neighbours, within this many cells.
const NEIGHBOURS: (usize, f64) = (3, 2.2);
/// A line's level replaces a block's when it is this many times higher, which chance does not make it.
const STREAK: f64 = 1.6;

/// A point and its neighbours, ready to be fitted.
pub(super) struct Neighbourhood<'a> {
    pub patch: Patch<'a>,
    /// The point first.
    pub points: Vec<Point>,
    /// Where the neighbours are in the list.
    others: Vec<usize>,
    pub level: Level,
}

impl Pursuit<'_> {
    /// `index` is the point's place in the list, if it is there.
    pub fn neighbourhood(
        &self,
        point: Point,
        index: Option<usize>,
        survey: &Survey,
    ) -> Neighbourhood<'_> {
        let (
            Search {
                collection, looks, ..
            },
            center,
        ) = (self.search, point.position);
        let distance = |other: usize| point.cells_to(&self.points[other], looks);
        // The first test is the cheap one.
        let is_near = |&other: &usize| {
            looks
                .coarse
                .cells(difference(self.points[other].position, center))
                < NEIGHBOURS.1
                && Some(other) != index
                && distance(other) < NEIGHBOURS.1
        };
        let mut others: Vec<usize> = (0..self.points.len()).filter(is_near).collect();
        others.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        let mut points = vec![point];
        // Neighbours that crowd each other could not be fitted, with this point or without it.
        others.retain(|&other| {
            let other = &self.points[other];
            let joins = points.len() <= NEIGHBOURS.0
                && !points[1..].iter().any(|own| own.crowds(other, looks));
            points.extend(joins.then(|| other.clone()));
            joins
        });

        let weighted = (&self.residual[..], &self.weights.values[..]);
        let ((residual, line), mut level) = (
            self.bins.average(collection, center, weighted),
            survey.level(center),
        );
        if line > STREAK * level.steady {
            (level.steady, level.varying) = (line, level.varying.max(line));
        }
        Neighbourhood {
            patch: Patch::new(
                (&self.bins, looks),
                center,
                (residual, level.steady),
                &points,
            ),
            points,
            others,
            level,
        }
    }

    pub fn apply(&mut self, Edit { mut slots, points }: Edit) {
        let mut add = |point: &Point, sign: f64| {
            let Point {
                position,
                amplitudes,
                ..
            } = point;
            self.search
                .collection
                .add_echo(*position, amplitudes, sign, &mut self.residual);
        };
        let mut spare = slots.split_off(points.len().min(slots.len()));
        for (rank, point) in points.into_iter().enumerate() {
            let Some(point) = point else { continue };
            add(&point, -1.0);
            match slots.get(rank) {
                Some(&slot) => add(&std::mem::replace(&mut self.points[slot], point), 1.0),
                None => self.points.push(point),
            }
        }
        spare.sort_unstable();
        for slot in spare.into_iter().rev() {
            add(&self.points.remove(slot), 1.0);
        }
    }
}

/// New points for some places in the list. `None` keeps the old one, and spare places are emptied.
pub(super) struct Edit {
    slots: Vec<usize>,
    points: Vec<Option<Point>>,
}

impl Edit {
    pub fn is_empty(&self) -> bool {
        self.points.len() == self.slots.len() && self.points.iter().all(Option::is_none)
    }
}

impl Neighbourhood<'_> {
    /// The description with the least cost, thresholds included, and whether it keeps the first point.
    /// In thresholds, `inertia` favours the present description, and `price` is what a point costs.
    pub fn best(&self, search: &Search, inertia: f64, price: f64) -> (Vec<Point>, bool) {
        let (looks, patch, level) = (search.looks, &self.patch, self.level);
        let Thresholds { steady, varying } = search.thresholds;
        let each = price * allowing_for_level(steady, level.log_variance);
        let variation =
            (each + varying * (each / steady).max(1.0)) * level.varying / level.steady - each;
        let fit = |start: Vec<Point>| {
            let (points, cost) = patch.fit(start);
            let prices: f64 = points
                .iter()
                .map(|point| each + f64::from(point.varies) * variation)
                .sum();
            (points, cost + prices)
        };
        let with_first = |first: Point, others: &[Point]| [&[first], others].concat();

        let (present, cost) = fit(self.points.clone());
        let (first, others) = (&present[0], &self.points[1..]);
        let mut options = vec![(present.clone(), cost)];
        if looks.apertures() > looks.passes {
            options.push(fit(with_first(
                first.with_variation(!first.varies, looks),
                others,
            )));
            if !others.is_empty() {
                // A glint looks like a row of steady points.
                options.push(fit(vec![first.with_variation(true, looks)]));
            }
            let (shared, own) = (
                &options[usize::from(first.varies)],
                &options[usize::from(!first.varies)],
            );
            if own.1 < shared.1 {
                // Two steady points side by side look like one that varies, which may lie between them.
                let (moved, _) = patch.fit(with_first(patch.best_addition(others), others));
                let added = patch.best_addition(&moved);
                options.push(fit([&moved[..], &[added]].concat()));
            }
        }
        let with_inertia =
            |index: usize| options[index].1 + if index > 0 { inertia * each } else { 0.0 };
        let cheapest =
            (0..options.len()).min_by(|&a, &b| with_inertia(a).total_cmp(&with_inertia(b)));
        let (kept, cost) = options.swap_remove(cheapest.unwrap_or(0));
        let (without, rival) = fit(others.to_vec());
        match cost < rival {
            true => (kept, true),
            false => (without, false),
        }
    }

    /// A point whose echo changes by less than `negligible` nats stays as it is.
    pub fn edit(&self, index: Option<usize>, mut points: Vec<Point>, negligible: f64) -> Edit {
        // With the first point last, the neighbours keep their places whether it stays or goes.
        if points.len() > self.others.len() {
            points[..=self.others.len()].rotate_left(1);
        }
        let slots: Vec<usize> = self.others.iter().copied().chain(index).collect();
        let before = self.points[1..]
            .iter()
            .chain(index.map(|_| &self.points[0]));
        let before = before.map(Some).chain(std::iter::repeat(None));
        let changed = |(after, before): (Point, Option<&Point>)| {
            let is_same = |old: &Point| {
                old.varies == after.varies && self.patch.change(old, &after) < negligible
            };
            (!before.is_some_and(is_same)).then_some(Point {
                confirmed_at: None,
                ..after
            })
        };
        Edit {
            slots,
            points: points.into_iter().zip(before).map(changed).collect(),
        }
    }
}
