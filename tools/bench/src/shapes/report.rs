//! The outcomes as Markdown, and as a chart.

use super::answers::summary;
use super::contender::{Contender, GIST_INDEX, TREES};
use super::measure::Outcome;
use super::workloads::Scope;
use crate::report::{ABSENT, Bar, PEER_COLOUR, TREE_COLOURS, Table, bar_chart};
use crate::samples::rounded;

const PEERS: [Contender; 2] = [GIST_INDEX, Contender::Sedona];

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
        seconds.push(outcome.seconds.row(title, &PEERS, Contender::Index));
        if outcome.seconds.of(Contender::BoxesOnly(TREES[0])).is_some() {
            let title = "The same, `enable_exact = off`";
            seconds.push(outcome.seconds.row(title, &PEERS, Contender::BoxesOnly));
        }
        for (tree, asks) in TREES.into_iter().zip(&outcome.asks) {
            let share = asks.filter(|_| outcome.candidates > 0);
            let share = share.map(|asks| rounded(100.0 * asks as f64 / outcome.candidates as f64));
            let [gist, sedona] = PEERS.map(|peer| outcome.seconds.ratio(peer, tree));
            let asks = asks.map(|asks| asks.to_string());
            let cells = [gist, sedona, asks, share].map(|cell| cell.unwrap_or(ABSENT.into()));
            ratios.push([title, tree.name].map(String::from).into_iter().chain(cells));
        }
        let answer = summary(&outcome.answer);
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

/// `nirtree` and SedonaDB against GiST, in the joins of whole tables.
pub fn chart(outcomes: &[Outcome]) -> String {
    let group = |outcome: &Outcome| {
        let gist = outcome.seconds.of(GIST_INDEX)?.median();
        let bar = |(contender, name, colour)| {
            Some(Bar { name, colour, ratio: gist / outcome.seconds.of(contender)?.median() })
        };
        let contenders = [
            (Contender::Index(TREES[0]), TREES[0].name, TREE_COLOURS[0]),
            (Contender::Sedona, "SedonaDB", PEER_COLOUR),
        ];
        Some((outcome.workload.title, contenders.into_iter().filter_map(bar).collect()))
    };
    let is_shown = |it: &&Outcome| it.workload.scope == Scope::All && it.workload.name != "plain";
    let groups: Vec<_> = outcomes.iter().filter(is_shown).filter_map(group).collect();
    bar_chart(&groups, "whole PostGIS queries on real shapes, one core")
}
