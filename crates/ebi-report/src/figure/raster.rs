//! Paints a scene and writes it as PNG.

use super::{
    Colour, font,
    heatmap::{Bitmap, encode_png},
    scene::{Anchor, DASHES, Point, Rectangle, Scene, Shape, Text},
};
use tiny_skia::{
    Color, FillRule, FilterQuality, IntSize, LineCap, LineJoin, Mask, Paint, Path, PathBuilder,
    Pattern, Pixmap, Rect, SpreadMode, Stroke, StrokeDash, Transform,
};

pub(super) fn write(scene: &Scene, zoom: f32) -> Vec<u8> {
    let [width, height] = scene.size.map(|side| ((side as f32 * zoom) as u32).max(1));
    let mut canvas = Pixmap::new(width, height).expect("a figure has a modest, nonzero size");
    canvas.fill(Color::WHITE);
    for shape in &scene.shapes {
        paint(&mut canvas, shape, Transform::from_scale(zoom, zoom), None);
    }
    let pixels = canvas
        .pixels()
        .iter()
        .flat_map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]);
    encode_png(
        [width as usize, height as usize],
        &pixels.collect::<Vec<u8>>(),
        None,
        None,
    )
}

/// Paints `shape`. Returns `None` if it is empty.
fn paint(canvas: &mut Pixmap, shape: &Shape, zoom: Transform, clip: Option<&Mask>) -> Option<()> {
    match shape {
        Shape::Stroke {
            lines,
            colour,
            width,
            dashed,
        } => {
            let stroke = Stroke {
                width: *width as f32,
                line_cap: LineCap::Round,
                line_join: LineJoin::Round,
                dash: StrokeDash::new(DASHES.into(), 0.0).filter(|_| *dashed),
                ..Stroke::default()
            };
            canvas.stroke_path(&path(lines)?, &ink(*colour, 1.0), &stroke, zoom, clip);
        }
        Shape::Fill {
            outline,
            colour,
            opacity,
        } => {
            let outline = path(std::slice::from_ref(outline))?;
            canvas.fill_path(
                &outline,
                &ink(*colour, *opacity),
                FillRule::Winding,
                zoom,
                clip,
            );
        }
        Shape::Text(text) => {
            canvas.fill_path(
                &lettering(text)?,
                &ink(Colour::BLACK, 1.0),
                FillRule::Winding,
                zoom,
                clip,
            );
        }
        Shape::Image(frame, bitmap) => {
            let (image, area) = (pixmap(bitmap)?, rect(*frame)?);
            let stretch = [
                area.width() / image.width() as f32,
                area.height() / image.height() as f32,
            ];
            let place =
                Transform::from_scale(stretch[0], stretch[1]).post_translate(area.x(), area.y());
            let enlarged = stretch[0] * zoom.sx >= 2.0;
            let quality = if enlarged {
                FilterQuality::Nearest
            } else {
                FilterQuality::Bilinear
            };
            let shader = Pattern::new(image.as_ref(), SpreadMode::Pad, quality, 1.0, place);
            canvas.fill_rect(
                area,
                &Paint {
                    shader,
                    ..Paint::default()
                },
                zoom,
                clip,
            );
        }
        Shape::Clipped(frame, shapes) => {
            let mut clip = Mask::new(canvas.width(), canvas.height())?;
            clip.fill_path(
                &PathBuilder::from_rect(rect(*frame)?),
                FillRule::Winding,
                false,
                zoom,
            );
            for shape in shapes {
                paint(canvas, shape, zoom, Some(&clip));
            }
        }
    }
    Some(())
}

fn ink(colour: Colour, opacity: f32) -> Paint<'static> {
    let [_, red, green, blue] = colour.0.to_be_bytes();
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, (255.0 * opacity) as u8);
    paint
}

fn rect(frame: Rectangle) -> Option<Rect> {
    Rect::from_xywh(
        frame.left as f32,
        frame.top as f32,
        frame.width as f32,
        frame.height as f32,
    )
}

fn path(lines: &[Vec<Point>]) -> Option<Path> {
    let mut builder = PathBuilder::new();
    for line in lines {
        for (index, &[x, y]) in line.iter().enumerate() {
            match index {
                0 => builder.move_to(x as f32, y as f32),
                _ => builder.line_to(x as f32, y as f32),
            }
        }
    }
    builder.finish()
}

fn pixmap(bitmap: &Bitmap) -> Option<Pixmap> {
    let colours: Vec<[u8; 3]> = (0..=255)
        .map(|level| bitmap.palette.colour(level))
        .collect();
    let pixels = bitmap.levels.iter().flat_map(|&level| {
        let [red, green, blue] = colours[usize::from(level)];
        [red, green, blue, 255]
    });
    Pixmap::from_vec(
        pixels.collect(),
        IntSize::from_wh(bitmap.columns as u32, bitmap.rows() as u32)?,
    )
}

/// The outlines of a text's glyphs, in place.
fn lettering(text: &Text) -> Option<Path> {
    let em = f32::from(font::FACE.units_per_em());
    let before_anchor = match text.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => 0.5,
        Anchor::End => 1.0,
    };
    let mut pen = Pen {
        outlines: PathBuilder::new(),
        left: -before_anchor * font::width(&text.content, 1.0) as f32 * em,
    };
    for (glyph, advance) in font::glyphs(&text.content) {
        font::FACE.outline_glyph(glyph, &mut pen);
        pen.left += advance as f32 * em;
    }
    let scale = text.size as f32 / em;
    let place = Transform::from_scale(scale, -scale)
        .post_rotate(if text.upward { -90.0 } else { 0.0 })
        .post_translate(text.position[0] as f32, text.position[1] as f32);
    pen.outlines.finish()?.transform(place)
}

/// Collects glyph outlines along a line, in the font's units.
struct Pen {
    outlines: PathBuilder,
    left: f32,
}

impl ttf_parser::OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.outlines.move_to(self.left + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.outlines.line_to(self.left + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.outlines.quad_to(self.left + x1, y1, self.left + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.outlines
            .cubic_to(self.left + x1, y1, self.left + x2, y2, self.left + x, y);
    }

    fn close(&mut self) {
        self.outlines.close();
    }
}
