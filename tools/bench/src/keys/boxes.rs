//! The built-in `box`, around the edges of shorelines.

use super::{BOX, Key, Operator, POINT};
use crate::data::{Source, shoreline};
use crate::figure::{Figure, Measure};
use crate::method::Peer::Gist;
use crate::target::Target::{AtMost, Beats};
use crate::target::Targets;
use crate::workload::Query::Count;

pub const KEY: Key = Key {
    column: BOX,
    axes: 2,
    extension: None,
    sources: &[Source { name: "box", drawn: true, keys: shoreline::edges }],
    measures: &[Measure::Build, Measure::Query(Count(10)), Measure::Query(Count(100))],
    lookup: &[Operator("~=", BOX)],
    window: &[Operator("&&", BOX)],
    distance: &[Operator("<->", POINT)],
    targets: |figure| match figure {
        Figure::Build => Targets::tuned([Beats(Gist, 6.0)]),
        Figure::Size => Targets::tuned([AtMost(48.0)]),
        Figure::Query(Count(_)) => Targets::tuned([Beats(Gist, 2.0)]),
        _ => Targets::default(),
    },
};
