//! The rows of the comparison, as Markdown.

/// One comparison with a peer.
pub struct Row {
    work: String,
    peer: String,
    ours: String,
    theirs: String,
    /// How many times faster we are.
    ratio: f64,
}

impl Row {
    /// Compares two times in seconds.
    pub fn times(work: &str, peer: &str, ours: f64, theirs: f64) -> Self {
        eprintln!("  {work}, against {peer}: {}×", rounded(theirs / ours));
        Self {
            work: work.into(),
            peer: peer.into(),
            ours: duration(ours),
            theirs: duration(theirs),
            ratio: theirs / ours,
        }
    }

    /// Compares two rates of effective draws per second.
    pub fn rates(work: &str, peer: &str, ours: f64, theirs: f64) -> Self {
        let rate = |rate| format!("{} ESS/s", rounded(rate));
        Self {
            ours: rate(ours),
            theirs: rate(theirs),
            ..Self::times(work, peer, ours.recip(), theirs.recip())
        }
    }

    pub fn table(rows: &[Self]) -> String {
        let cells = rows.iter().map(|row| {
            let ratio = format!("{}×", rounded(row.ratio));
            [
                row.work.clone(),
                row.peer.clone(),
                row.ours.clone(),
                row.theirs.clone(),
                ratio,
            ]
        });
        markdown(["work", "peer", "ebi", "the peer", "ebi's speed"], cells)
    }
}

pub fn markdown<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let body: String = rows
        .into_iter()
        .map(|cells| format!("| {} |\n", cells.join(" | ")))
        .collect();
    format!("| {} |\n|{}\n{body}", header.join(" | "), "---|".repeat(N))
}

/// Three significant digits.
pub fn rounded(value: f64) -> String {
    let decimals = 2 - value.abs().max(1e-9).log10().floor() as i32;
    let scale = 10_f64.powi(decimals);
    format!(
        "{:.*}",
        decimals.max(0) as usize,
        (value * scale).round() / scale
    )
}

pub fn duration(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (scale, unit) = units
        .into_iter()
        .find(|&(scale, _)| seconds >= scale)
        .unwrap_or((1e-9, "ns"));
    format!("{} {unit}", rounded(seconds / scale))
}

/// The processor, as far as the system names it.
pub fn hardware() -> String {
    let processors = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name| {
        processors
            .lines()
            .find(|line| line.starts_with(name))?
            .split_once(": ")
            .map(|(_, value)| value)
    };
    let flags = field("flags").unwrap_or_default();
    let vectors = [("avx512f", " with AVX-512"), ("avx2", " with AVX2")]
        .into_iter()
        .find(|(flag, _)| flags.contains(flag));
    format!(
        "{} cores of {}{}, under {}",
        std::thread::available_parallelism().map_or(1, usize::from),
        field("model name").unwrap_or(std::env::consts::ARCH),
        vectors.map_or("", |(_, words)| words),
        std::env::consts::OS,
    )
}
