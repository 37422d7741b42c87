//! The zero of a decreasing function of a positive number.

const MAX_STEPS: usize = 200;

/// Where `score` falls through zero within `range`, to a relative `tolerance`. If it does not,
/// the end of the range that it points to.
///
/// The search walks from `start` in factors of three until the sign changes, so it finds the zero
/// nearest to `start`, and then closes in by false position with the Illinois rule.
pub fn root(start: f64, range: [f64; 2], tolerance: f64, score: impl Fn(f64) -> f64) -> f64 {
    let [lowest, highest] = range.map(f64::ln);
    let at = |logarithm: f64| (logarithm, score(logarithm.exp()));
    let mut latest = at(start.ln().clamp(lowest, highest));
    let step = 3_f64.ln().copysign(latest.1);
    let mut opposite = latest;
    while latest.1 * opposite.1 > 0.0 {
        let next = (latest.0 + step).clamp(lowest, highest);
        if next == latest.0 {
            return next.exp();
        }
        (opposite, latest) = (latest, at(next));
    }
    for _ in 0..MAX_STEPS {
        if latest.1 == 0.0 || (latest.0 - opposite.0).abs() <= tolerance {
            break;
        }
        let next = at(latest.0 - latest.1 * (latest.0 - opposite.0) / (latest.1 - opposite.1));
        if next.1 * latest.1 < 0.0 {
            opposite = latest;
        } else {
            opposite.1 /= 2.0;
        }
        latest = next;
    }
    latest.0.exp()
}
