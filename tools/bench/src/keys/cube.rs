//! Points in three dimensions, as the `cube` extension's type.

use super::{Key, Operator, Type};
use crate::data::{Bounds, Source, synthetic};
use crate::figure::{Figure, Measure};
use crate::method::Peer::Gist;
use crate::target::Target::Beats;
use crate::target::Targets;
use crate::workload::Query::Count;

const CUBE: Type = Type { name: "cube", text };

pub const KEY: Key = Key {
    column: CUBE,
    axes: 3,
    extension: Some("nirtree_cube"),
    sources: &[Source { name: "cube", drawn: false, keys: synthetic::uniform_3d }],
    measures: &[Measure::Build, Measure::Query(Count(100))],
    lookup: &[Operator("=", CUBE), Operator("&&", CUBE)],
    window: &[Operator("&&", CUBE), Operator("<@", CUBE)],
    distance: &[Operator("<->", CUBE)],
    targets: |figure| match figure {
        Figure::Build => Targets::tuned([Beats(Gist, 15.0)]),
        Figure::Size => Targets::tuned([Beats(Gist, 2.0)]),
        Figure::Query(Count(_)) => Targets::tuned([Beats(Gist, 10.0)]),
        _ => Targets::default(),
    },
};

fn text(&Bounds { lo, hi }: &Bounds) -> String {
    let corner = |[x, y, z]: [f64; 3]| format!("({x},{y},{z})");
    if lo == hi { corner(lo) } else { format!("{},{}", corner(lo), corner(hi)) }
}
