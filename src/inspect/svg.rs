//! Draws regions as an SVG image.

use std::collections::BTreeMap;
use std::fmt::Write;

use nirtree_pages::BlockNumber;
use nirtree_trees::Region;

/// The most rectangles in a picture, which then takes under 1 MB.
pub const MOST_RECTANGLES: usize = 10_000;

/// The longer side of the drawing, and the room around it, in pixels.
const SIDE: f64 = 1000.0;
const MARGIN: f64 = 10.0;
/// Data that is flatter than this is stretched. Otherwise both axes have one scale.
const FLATTEST: f64 = 0.25;
const COLOURS: [&str; 7] = ["#47a", "#e67", "#283", "#cb4", "#6ce", "#a37", "#e73"];

/// The two ends of a rectangle on one axis.
type Side = [f64; 2];

/// The rectangles of some nodes, on the first two axes.
#[derive(Default)]
pub struct Picture {
    nodes: BTreeMap<BlockNumber, Vec<[Side; 2]>>,
    rectangles: usize,
}

impl Picture {
    /// Past the limit, a rectangle is only counted. In one dimension, it becomes a stripe.
    pub fn add(&mut self, region: &Region) {
        self.rectangles += 1;
        if self.rectangles <= MOST_RECTANGLES {
            let side = |axis| Some([*region.lo.get(axis)?, *region.hi.get(axis)?]);
            let sides = [0, 1].map(|axis| side(axis).unwrap_or([f64::NEG_INFINITY, f64::INFINITY]));
            self.nodes.entry(region.node).or_default().push(sides);
        }
    }

    /// How many rectangles were added.
    pub fn rectangles(&self) -> usize {
        self.rectangles
    }

    /// The image, in ASCII. Each node is one translucent path, so that overlaps are darker.
    pub fn to_svg(&self, title: &str) -> String {
        let [x, y] = [0, 1].map(|axis| Scale::of(self.nodes.values().flatten().map(|r| r[axis])));
        let longer = x.half_length.max(y.half_length).max(f64::MIN_POSITIVE);
        let [width, height] =
            [&x, &y].map(|scale| (SIDE * (scale.half_length / longer).max(FLATTEST)).round());
        let [outer_width, outer_height] = [width, height].map(|side| side + 2.0 * MARGIN);
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {outer_width} {outer_height}\">\n\
             <title>{}</title>\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n\
             <g fill-opacity=\".45\" stroke=\"#222\" stroke-width=\".25\">\n",
            escaped(title)
        );
        for (rectangles, colour) in self.nodes.values().zip(COLOURS.iter().cycle()) {
            _ = write!(svg, "<path fill=\"{colour}\" d=\"");
            for [across, up] in rectangles {
                let [left, right] = across.map(|end| MARGIN + width * x.share(end));
                let [bottom, top] = up.map(|end| MARGIN + height * (1.0 - y.share(end)));
                _ = write!(svg, "M{left:.1} {top:.1}H{right:.1}V{bottom:.1}H{left:.1}z");
            }
            svg.push_str("\"/>\n");
        }
        svg + "</g>\n</svg>\n"
    }
}

/// The range of the finite ends on an axis. It is kept in halves, whose difference cannot overflow.
struct Scale {
    half_start: f64,
    half_length: f64,
}

impl Scale {
    fn of(sides: impl Iterator<Item = Side> + Clone) -> Self {
        let halves = sides.flatten().filter(|end| end.is_finite()).map(|end| end / 2.0);
        let half_start = halves.clone().reduce(f64::min).unwrap_or(0.0);
        Self { half_start, half_length: halves.fold(half_start, f64::max) - half_start }
    }

    /// How far along the range a value lies, from 0 to 1. An infinite one is at the edge.
    fn share(&self, value: f64) -> f64 {
        let share = (value / 2.0 - self.half_start) / self.half_length;
        if share.is_nan() { 0.5 } else { share.clamp(0.0, 1.0) }
    }
}

/// Text for an XML element. What XML cannot hold becomes the replacement character.
fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => "&#65533;".to_owned(),
        '<' | '>' | '&' | '\x7f'.. => format!("&#{};", u32::from(c)),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}
