//! The outcomes as Markdown.

use super::measure::{Contender, Outcome, TREES};
use crate::method::{GIST, Method};
use crate::report::{ABSENT, Table};
use crate::samples::{Samples, rounded};

const GIST_INDEX: Contender = Contender::Index(GIST);

/// The times, our trees' ratios, then each query with its answer.
pub fn sections(outcomes: &[Outcome]) -> String {
    let trees = TREES.map(|method| method.name);
    let mut seconds = Table::new(["Whole query, s", "GiST", "SedonaDB"].into_iter().chain(trees));
    let mut ratios =
        Table::new(["Whole query", "Tree", "Times GiST", "Times SedonaDB", "Ask", "Ask, %"]);
    let mut queries = Table::new(["Name", "Query", "Candidates", "Answer"]);
    let mut notes = String::new();
    for outcome in outcomes {
        let (name, title) = (outcome.workload.name, outcome.workload.title);
        seconds.push(outcome.seconds_row(title, Contender::Index));
        if outcome.samples(Contender::BoxesOnly(TREES[0])).is_some() {
            seconds
                .push(outcome.seconds_row("The same, `enable_exact = off`", Contender::BoxesOnly));
        }
        for (tree, asks) in TREES.into_iter().zip(&outcome.asks) {
            let share = asks.filter(|_| outcome.candidates > 0);
            let share = share.map(|asks| rounded(100.0 * asks as f64 / outcome.candidates as f64));
            let [gist, sedona] =
                [GIST_INDEX, Contender::Sedona].map(|peer| outcome.ratio(peer, tree));
            let asks = asks.map(|asks| asks.to_string());
            let cells = [gist, sedona, asks, share].map(|cell| cell.unwrap_or(ABSENT.into()));
            ratios.push([title, tree.name].map(String::from).into_iter().chain(cells));
        }
        let answer = match &outcome.answer[..] {
            [only] => only.clone(),
            rows => format!("{} rows", rows.len()),
        };
        let query = format!("`{}`", outcome.query);
        queries.push([name.to_owned(), query, outcome.candidates.to_string(), answer]);
        notes.extend(outcome.notes.iter().map(|note| format!("- {title}. {note}\n")));
    }
    format!(
        "{seconds}\n{ratios}\n\
         Candidates pass the condition on bounding boxes. *Ask* counts those that the index \
         left to PostGIS.\nAll contenders gave the same answers.\n\n{queries}\n{notes}"
    )
}

impl Outcome {
    fn samples(&self, contender: Contender) -> Option<&Samples> {
        self.seconds.iter().find(|(other, _)| *other == contender).map(|(_, samples)| samples)
    }

    fn seconds_row(&self, title: &str, ours: fn(Method) -> Contender) -> Vec<String> {
        let contenders = [GIST_INDEX, Contender::Sedona].into_iter().chain(TREES.map(ours));
        let cell = |contender| self.samples(contender).map_or(ABSENT.into(), ToString::to_string);
        [title.to_owned()].into_iter().chain(contenders.map(cell)).collect()
    }

    /// How many times as fast as the peer the tree is.
    fn ratio(&self, peer: Contender, tree: Method) -> Option<String> {
        Some(rounded(self.samples(peer)?.median() / self.samples(Contender::Index(tree))?.median()))
    }
}
