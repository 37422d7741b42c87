//! Ranges of values, and numbers as a reader wants to see them.

/// The smallest and largest finite value.
pub(crate) fn extent(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let finite = values.filter(|value| value.is_finite());
    finite
        .map(|value| [value; 2])
        .reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
}

/// The value that `fraction` of the values lie below; 0 if there are none.
pub(crate) fn quantile(values: &[f64], fraction: f64) -> f64 {
    let Some(last) = values.len().checked_sub(1) else {
        return 0.0;
    };
    let rank = (fraction * last as f64).round() as usize;
    *values
        .to_vec()
        .select_nth_unstable_by(rank, f64::total_cmp)
        .1
}

/// The index of the first largest value.
pub(crate) fn peak_index(values: &[f64]) -> usize {
    let indices = (0..values.len()).rev();
    indices
        .max_by(|&a, &b| values[a].total_cmp(&values[b]))
        .unwrap_or(0)
}

/// `0, 1, …` as coordinates.
pub(crate) fn indices(len: usize) -> Vec<f64> {
    (0..len).map(|index| index as f64).collect()
}

/// Such as `10⁻⁶`.
pub(crate) fn power_of_ten(exponent: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |digit: char| {
        digit
            .to_digit(10)
            .map_or('⁻', |digit| DIGITS[digit as usize])
    };
    format!(
        "10{}",
        exponent.to_string().chars().map(raise).collect::<String>()
    )
}

/// `value` to at least `digits` significant digits, with a power of ten if it is large or small.
pub fn significant(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits.saturating_sub(1));
    let parts = scientific.split_once('e');
    let text = match parts
        .and_then(|(mantissa, exponent)| Some((mantissa, exponent.parse::<i32>().ok()?)))
    {
        _ if value == 0.0 => "0".into(),
        Some((_, exponent @ -3..6)) => {
            format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize)
        }
        Some((mantissa, exponent)) => format!("{mantissa}×{}", power_of_ten(exponent)),
        None => scientific,
    };
    text.replace('-', "−")
}

/// An R-hat, rounded down so that one under the limit of 1.01 never reads as the limit.
pub(crate) fn rhat(value: f64) -> String {
    format!("{:.4}", (value * 1e4 + 1e-9).floor() / 1e4)
}

/// An estimate and its interval, with enough digits to show the uncertainty.
pub(crate) fn with_interval(value: f64, [lower, upper]: [f64; 2]) -> [String; 2] {
    // A 95% interval is four standard deviations wide.
    let digits = 3
        + (4.0 * value.abs() / (upper - lower))
            .log10()
            .clamp(0.0, 12.0) as usize;
    let [value, lower, upper] = [value, lower, upper].map(|value| significant(value, digits));
    [value, format!("{lower} to {upper}")]
}

/// A fraction as a percentage, without needless decimals.
pub(crate) fn percent(fraction: f64) -> String {
    format!("{}%", (fraction * 1e8).round() / 1e6)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_naturally() {
        let shown =
            [0.0, -0.012345, 9.996, 12345.6, 1.8e-6, f64::NAN].map(|value| significant(value, 3));
        assert_eq!(shown, ["0", "−0.0123", "10.0", "12346", "1.80×10⁻⁶", "NaN"]);
        assert_eq!([0.95, 0.683].map(percent), ["95%", "68.3%"]);
        assert_eq!(
            [1.00999, 1.01, 1.004].map(rhat),
            ["1.0099", "1.0100", "1.0040"]
        );
    }
}
