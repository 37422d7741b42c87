//! The embedded font, so that no figure depends on the system's fonts for its layout or pixels.

use std::sync::LazyLock;
use ttf_parser::{Face, GlyphId};

/// What SVG viewers are asked for: the embedded font, or one no wider.
pub(super) const FAMILY: &str = "'DejaVu Sans Condensed',Helvetica,Arial,sans-serif";

pub(super) static FACE: LazyLock<Face<'static>> = LazyLock::new(|| {
    Face::parse(dejavu::sans_condensed::regular(), 0).expect("the embedded font is valid")
});

/// Each character's glyph and its advance in ems.
pub(super) fn glyphs(text: &str) -> impl Iterator<Item = (GlyphId, f64)> {
    text.chars().map(|character| {
        let glyph = FACE.glyph_index(character).unwrap_or_default();
        let advance = FACE.glyph_hor_advance(glyph).unwrap_or_default();
        (glyph, f64::from(advance) / f64::from(FACE.units_per_em()))
    })
}

/// The width of `text` in pixels.
pub(super) fn width(text: &str, size: f64) -> f64 {
    size * glyphs(text).map(|(_, advance)| advance).sum::<f64>()
}

/// `text`, cut short with an ellipsis if it is wider than `room`.
pub(super) fn shorten(text: &str, size: f64, room: f64) -> String {
    if width(text, size) <= room {
        return text.into();
    }
    let mut used = size;
    let fitting = glyphs(text).take_while(|(_, advance)| {
        used += advance * size;
        used <= room
    });
    text.chars().take(fitting.count()).chain(['…']).collect()
}
