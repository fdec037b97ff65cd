//! Headline figures as an SVG bar chart: how many times better than GiST.

use crate::figure::{Figure, Line, Order, Start};
use crate::method::{Peer, Role};
use crate::workload::Query::{Count, Lookup, Nearest};

const GROUPS: [(Figure, &str); 7] = [
    (Figure::Build, "Build"),
    (Figure::Size, "Size"),
    (Figure::Query(Lookup), "Point lookup"),
    (Figure::Query(Count(100)), "Count 100 rows"),
    (Figure::Query(Count(1000)), "Count 1,000 rows"),
    (Figure::Query(Nearest), "10 nearest"),
    (Figure::Insert(Start::Empty, Order::Random), "Insert"),
];
pub const TREE_COLOURS: [&str; 3] = ["#1f6feb", "#2da44e", "#8250df"];
pub const PEER_COLOUR: &str = "#8c959f";

/// In pixels.
const WIDTH: f64 = 720.0;
/// The room for a bar's label, and for each letter of a group's title.
const LABEL: f64 = 120.0;
const LETTER: f64 = 6.8;
const TOP: f64 = 44.0;
const BAR: f64 = 14.0;
const GAP: f64 = 12.0;

pub struct Bar {
    pub name: &'static str,
    pub colour: &'static str,
    pub ratio: f64,
}

/// Our trees, and the best setting of SP-GiST, against the best of GiST.
fn bars(line: &Line) -> Option<Vec<Bar>> {
    let gist = line.best(Peer::Gist)?;
    let trees = line.cells.iter().filter(|(method, _)| method.role == Role::Tree);
    let trees =
        trees.zip(TREE_COLOURS).map(|((tree, samples), c)| (tree.name, c, samples.median()));
    let peer = line.best(Peer::SpGist).map(|best| (Peer::SpGist.title(), PEER_COLOUR, best));
    Some(
        trees
            .chain(peer)
            .map(|(name, colour, own)| Bar { name, colour, ratio: gist / own })
            .collect(),
    )
}

/// That of one data set.
pub fn chart(lines: &[Line], subject: &str) -> String {
    let group = |&(figure, title): &(Figure, &'static str)| {
        Some((title, bars(lines.iter().find(|line| line.figure == figure)?)?))
    };
    bar_chart(&Vec::from_iter(GROUPS.iter().filter_map(group)), subject)
}

/// `subject` says what was measured. It and the groups' titles are the program's own text, and are not escaped.
pub fn bar_chart(groups: &[(&str, Vec<Bar>)], subject: &str) -> String {
    let letters = groups.iter().map(|(title, _)| title.len()).max().unwrap_or(0);
    let left = (16.0 + LETTER * letters as f64).round();
    let ratios = groups.iter().flat_map(|(_, bars)| bars).map(|bar| bar.ratio);
    let unit = (WIDTH - left - LABEL) / ratios.fold(1.0, f64::max);

    let (mut body, mut y) = (String::new(), TOP);
    for (title, bars) in groups {
        let middle = y + BAR * bars.len() as f64 / 2.0 + 4.0;
        body +=
            &format!("<text x='{}' y='{middle}' text-anchor='end'>{title}</text>\n", left - 8.0);
        for Bar { name, colour, ratio } in bars {
            let (length, height) = (ratio * unit, BAR - 2.0);
            let (label, baseline) = (left + length.max(unit) + 5.0, y + 10.0);
            body += &format!(
                "<rect x='{left}' y='{y}' width='{length:.1}' height='{height}' fill='{colour}'/>\n\
                 <text x='{label:.1}' y='{baseline}' font-size='11'>{ratio:.1}× {name}</text>\n"
            );
            y += BAR;
        }
        y += GAP;
    }
    let (gist, height) = (left + unit, y + 20.0);
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {WIDTH} {height}' width='{WIDTH}' \
         font-family='sans-serif' font-size='13' fill='#1f2328'>\n\
         <rect width='100%' height='100%' fill='white'/>\n\
         <text x='{}' y='24' text-anchor='middle' font-weight='bold'>Times better than GiST: {subject}</text>\n\
         {body}<path d='M{gist:.1} {} V{y}' stroke='#1f2328' stroke-dasharray='3'/>\n\
         <text x='{gist:.1}' y='{}' text-anchor='middle' font-size='11'>GiST</text>\n</svg>\n",
        WIDTH / 2.0,
        TOP - 6.0,
        y + 12.0
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::method::{GIST, NIRTREE};
    use crate::samples::Samples;

    #[test]
    fn a_figure_gets_bars_only_if_gist_has_it() {
        let line = |figure, cells: &[_]| Line {
            figure,
            cells: cells.iter().map(|&(method, value)| (method, Samples::single(value))).collect(),
        };
        let lines = [
            line(Figure::Build, &[(NIRTREE, 0.5), (GIST, 4.0)]),
            line(Figure::Size, &[(NIRTREE, 26.0)]),
        ];
        let svg = chart(&lines, "a test");
        assert!(svg.contains("8.0× nirtree") && !svg.contains("Size"), "{svg}");
    }
}
