//! The searches and the costs as Markdown.

use super::BUDGET_SECONDS;
use super::costs::Row;
use super::measure::Outcome;
use crate::report::{ABSENT, Table};
use crate::shapes::answers::summary;
use crate::shapes::contender::{Contender, GIST_INDEX, TREES};

/// Costs have only the first two.
const PEERS: [Contender; 3] = [GIST_INDEX, Contender::Subdivided, Contender::Sedona];
const HEADINGS: [&str; 3] = ["GiST", "GiST, subdivided", "SedonaDB"];

pub fn sections(outcomes: &[Outcome], costs: &[Row], notes: &[String]) -> String {
    if outcomes.is_empty() && costs.is_empty() {
        return String::new();
    }
    let mut parts = vec![format!(
        "## Large shapes have the index\n\n\
         *Subdivided* is a copy of the table that `ST_Subdivide` has cut up, which is made once.\n\
         A contender gets no further round of a measure after {BUDGET_SECONDS} s.\n"
    )];
    if !outcomes.is_empty() {
        parts.extend([times(outcomes), ratios(outcomes)].map(|table| table.to_string()));
        parts.push(format!(
            "Slow peers are timed on a sample of the points. \
             All contenders gave the same answers, on each sample too.\n\n{}",
            queries(outcomes)
        ));
    }
    if !costs.is_empty() {
        let mut table = figures_table("Cost", &HEADINGS[..2]);
        for Row { title, figures } in costs {
            table.push(figures.row(title, &PEERS[..2], Contender::Index));
        }
        parts.push(table.to_string());
    }
    parts.push(notes.iter().flat_map(|note| ["- ", note, "\n"]).collect());
    parts.join("\n")
}

fn times(outcomes: &[Outcome]) -> Table {
    let mut table = figures_table("Search, µs a point", &HEADINGS);
    for Outcome { search, microseconds, .. } in outcomes {
        table.push(microseconds.row(search.title, &PEERS, Contender::Index));
        if microseconds.of(Contender::NoOutlines(TREES[0])).is_some() {
            let title = "The same, `outlines = off`";
            table.push(microseconds.row(title, &PEERS, Contender::NoOutlines));
        }
    }
    table
}

fn ratios(outcomes: &[Outcome]) -> Table {
    let mut table =
        Table::new(["Search", "Tree", "Times GiST", "Times subdivided", "Times SedonaDB"]);
    for Outcome { search, microseconds, .. } in outcomes {
        for tree in TREES {
            let ratios = PEERS.map(|peer| microseconds.ratio(peer, tree));
            let cells = ratios.map(|ratio| ratio.unwrap_or(ABSENT.into()));
            table.push([search.title, tree.name].map(String::from).into_iter().chain(cells));
        }
    }
    table
}

fn queries(outcomes: &[Outcome]) -> Table {
    let mut table = Table::new(["Name", "Query", "Points", "Answer"]);
    for Outcome { search, query, answer, points, .. } in outcomes {
        let most = points.iter().map(|&(_, rows)| rows).max().unwrap_or_default();
        let samples = PEERS.iter().zip(HEADINGS).filter_map(|(peer, heading)| {
            let (_, rows) = points.iter().find(|(it, rows)| it == peer && *rows < most)?;
            Some(format!("{heading}: {rows}"))
        });
        let points = [most.to_string()].into_iter().chain(samples).collect::<Vec<_>>().join("; ");
        table.push([search.name.to_owned(), format!("`{query}`"), points, summary(answer)]);
    }
    table
}

fn figures_table(title: &str, peers: &[&str]) -> Table {
    Table::new([&[title], peers, &TREES.map(|tree| tree.name)].concat())
}
