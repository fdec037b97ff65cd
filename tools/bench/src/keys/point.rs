//! The built-in `point`.

use super::{BOX, Key, Operator, POINT};
use crate::data::{Source, shoreline, synthetic};
use crate::figure::{Figure, Measure, Start};
use crate::method::Peer::{Gist, SpGist};
use crate::target::Target::{AtMost, Beats, Within};
use crate::target::Targets;
use crate::workload::Query::{Count, Fetch, Lookup, Nearest};

pub const KEY: Key = Key {
    column: POINT,
    axes: 2,
    extension: None,
    sources: &[
        Source { name: "uniform", drawn: false, keys: synthetic::uniform },
        Source { name: "clustered", drawn: false, keys: synthetic::clustered },
        Source { name: "shoreline", drawn: true, keys: shoreline::points },
    ],
    measures: &[
        Measure::Build,
        Measure::Query(Lookup),
        Measure::Query(Count(100)),
        Measure::Query(Count(1000)),
        Measure::Query(Count(100_000)),
        Measure::Query(Fetch(100)),
        Measure::Query(Fetch(1000)),
        Measure::Query(Nearest),
        Measure::Paths,
        Measure::Pgbench,
        Measure::Insert,
        Measure::Grow,
    ],
    lookup: &[Operator("~=", POINT), Operator("<@", BOX), Operator("&&", BOX)],
    window: &[Operator("<@", BOX), Operator("&&", BOX)],
    distance: &[Operator("<->", POINT)],
    targets,
};

fn targets(figure: Figure) -> Targets {
    let beats = |gist, spgist| Targets::tuned([Beats(Gist, gist), Beats(SpGist, spgist)]);
    match figure {
        Figure::Build => beats(4.0, 7.0).first_release(3.0),
        Figure::Size => Targets::tuned([AtMost(28.0)]).first_release(2.0),
        Figure::Query(Lookup) => beats(5.0, 2.5).first_release(3.0),
        Figure::Query(Count(100)) => beats(2.8, 2.8).first_release(2.0),
        Figure::Query(Count(1000)) => beats(20.0, 2.2).first_release(1.5),
        Figure::Query(Count(100_000)) => beats(80.0, 2.2),
        Figure::Query(Nearest) => beats(6.0, 2.5),
        Figure::Query(_) | Figure::Statement(_) => Targets::tuned([Beats(Gist, 1.0)]),
        Figure::Insert(..) => beats(3.0, 1.5).first_release(1.5),
        Figure::Wal(Start::Empty, _) => Targets::tuned([AtMost(240.0)]),
        Figure::GrownSize(_) => Targets::tuned([AtMost(42.0)]),
        Figure::GrownQuery(order, query) => {
            Targets::tuned([Within(1.5, Figure::RebuiltQuery(order, query)), Beats(Gist, 1.0)])
        }
        Figure::OffPath(_) => Targets::tuned([AtMost(1.0)]),
        Figure::Wal(Start::Built, _) | Figure::RebuiltQuery(..) => Targets::default(),
    }
}
