//! Compares the contenders' answers.

use std::collections::HashMap;

use anyhow::{Result, ensure};

use super::contender::Contender;

/// The first answer to each query, and who gave it.
#[derive(Default)]
pub struct Answers(HashMap<String, (Contender, Vec<String>)>);

impl Answers {
    /// Fails if the query has had another answer.
    pub fn check(&mut self, contender: Contender, query: &str, rows: Vec<String>) -> Result<()> {
        let (first, answer) =
            self.0.entry(query.to_owned()).or_insert_with(|| (contender, rows.clone()));
        ensure!(
            rows == *answer,
            "{first} and {contender} disagree on {query}: {}",
            first_difference(answer, &rows)
        );
        Ok(())
    }

    pub fn to(&self, query: &str) -> Option<&[String]> {
        self.0.get(query).map(|(_, rows)| &rows[..])
    }
}

/// The only row, or the number of rows.
pub fn summary(answer: &[String]) -> String {
    match answer {
        [only] => only.clone(),
        rows => format!("{} rows", rows.len()),
    }
}

fn first_difference(left: &[String], right: &[String]) -> String {
    match left.iter().zip(right).find(|(left, right)| left != right) {
        Some((left, right)) => format!("({left}) against ({right})"),
        None => format!("{} rows against {}", left.len(), right.len()),
    }
}
