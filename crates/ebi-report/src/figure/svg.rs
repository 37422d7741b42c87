//! Writes a scene as SVG. It uses no identifiers, so any number of figures can share a page.

use super::{
    Colour, font,
    scene::{Anchor, DASHES, Point, Rectangle, Scene, Shape, Text},
};
use crate::html::escape;
use base64::{Engine, prelude::BASE64_STANDARD};

pub(super) fn write(scene: &Scene) -> String {
    let [width, height] = scene.size;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{}\" font-family=\"{}\" \
         fill=\"{}\" stroke-linecap=\"round\" stroke-linejoin=\"round\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{}</svg>\n",
        escape(&scene.description),
        font::FAMILY,
        hex(Colour::BLACK),
        elements(&scene.shapes),
    )
}

fn elements(shapes: &[Shape]) -> String {
    shapes.iter().map(|shape| element(shape) + "\n").collect()
}

fn element(shape: &Shape) -> String {
    match shape {
        Shape::Stroke {
            lines,
            colour,
            width,
            dashed,
        } => {
            let path: String = lines.iter().map(|line| path(line)).collect();
            let dashes = match dashed {
                true => format!(" stroke-dasharray=\"{} {}\"", DASHES[0], DASHES[1]),
                false => String::new(),
            };
            let colour = hex(*colour);
            format!(
                r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}"{dashes}/>"#
            )
        }
        Shape::Fill {
            outline,
            colour,
            opacity,
        } => {
            let (path, colour) = (path(outline), hex(*colour));
            format!(r#"<path d="{path}" fill="{colour}" fill-opacity="{opacity}"/>"#)
        }
        Shape::Text(Text {
            content,
            position: [x, y],
            size,
            anchor,
            upward,
        }) => {
            let anchor = match anchor {
                Anchor::Start => "start",
                Anchor::Middle => "middle",
                Anchor::End => "end",
            };
            let place = match upward {
                true => format!(r#"transform="translate({x:.1} {y:.1}) rotate(-90)""#),
                false => format!(r#"x="{x:.1}" y="{y:.1}""#),
            };
            let content = escape(content);
            format!(r#"<text {place} font-size="{size}" text-anchor="{anchor}">{content}</text>"#)
        }
        Shape::Image(frame, bitmap) => {
            // Enlarged pixels stay sharp; reduced ones are blended so that none is dropped.
            let enlarged = bitmap.columns as f64 <= frame.width;
            format!(
                r#"<image {} preserveAspectRatio="none" style="image-rendering:{}" href="data:image/png;base64,{}"/>"#,
                placement(*frame),
                if enlarged { "pixelated" } else { "auto" },
                BASE64_STANDARD.encode(bitmap.png(None)),
            )
        }
        Shape::Clipped(
            frame @ Rectangle {
                left,
                top,
                width,
                height,
            },
            shapes,
        ) => format!(
            "<svg {} viewBox=\"{left:.1} {top:.1} {width:.1} {height:.1}\">\n{}</svg>",
            placement(*frame),
            elements(shapes),
        ),
    }
}

fn placement(
    Rectangle {
        left,
        top,
        width,
        height,
    }: Rectangle,
) -> String {
    format!(r#"x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}""#)
}

pub(super) fn hex(colour: Colour) -> String {
    format!("#{:06x}", colour.0)
}

fn path(points: &[Point]) -> String {
    let steps = points.iter().enumerate();
    steps
        .map(|(index, [x, y])| format!("{}{x:.1},{y:.1}", if index == 0 { 'M' } else { ' ' }))
        .collect()
}
