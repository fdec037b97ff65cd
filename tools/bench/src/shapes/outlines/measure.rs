//! Times one search with every contender, and compares their answers.

use anyhow::{Context, Result};

use super::BUDGET_SECONDS;
use super::searches::{Form, Search};
use super::session::{Sample, Session};
use crate::index::Index;
use crate::samples::by_turns_within;
use crate::shapes::answers::Answers;
use crate::shapes::contender::{Contender, Figures, METHODS};
use crate::shapes::measure::take_turn;
use crate::sql;

pub struct Outcome {
    pub search: Search,
    /// The query on the most points, or the first of the single statements.
    pub query: String,
    pub answer: Vec<String>,
    /// For one point.
    pub microseconds: Figures,
    /// How many points each contender was timed on.
    pub points: Vec<(Contender, usize)>,
}

struct Trial<'a, 'b> {
    session: &'a mut Session<'b>,
    search: Search,
    /// The largest sample.
    all: Sample,
    answers: Answers,
}

pub fn measure(session: &mut Session, search: Search) -> Result<Outcome> {
    let all = session.sample(search.points, search.most_points)?;
    let indexes_of_points = match search.form {
        Form::JoinOfIndexed => METHODS.map(|method| Index::new(method, &all.table)).into(),
        _ => Vec::new(),
    };
    for index in &indexes_of_points {
        index.build_on(session.client, "geom")?;
    }
    let outcome = Trial { session, search, all, answers: Answers::default() }.measure()?;
    // Other searches use the same sample.
    for index in &indexes_of_points {
        index.remove(session.client)?;
    }
    Ok(outcome)
}

impl Trial<'_, '_> {
    fn measure(mut self) -> Result<Outcome> {
        let mut entrants = Vec::new();
        for contender in self.search.contenders() {
            entrants.extend(self.sample_for(contender)?.map(|sample| (contender, sample)));
        }
        // Each contender also answers, untimed, on the smaller samples that others are timed on.
        for (contender, own) in &entrants {
            for (_, sample) in entrants.iter().filter(|(_, sample)| sample.rows < own.rows) {
                self.run(*contender, sample)?;
            }
        }
        let rounds = self.session.options.rounds;
        let seconds = by_turns_within(BUDGET_SECONDS, entrants.len(), rounds, |turn| {
            self.run(entrants[turn].0, &entrants[turn].1)
        })?;

        let points: Vec<_> = entrants.iter().map(|(it, sample)| (*it, sample.rows)).collect();
        let microseconds = (points.iter().zip(seconds))
            .map(|(&(contender, rows), seconds)| (contender, seconds.scaled(1e6 / rows as f64)))
            .collect();
        let query = self.queries(self.search.shapes.name(), &self.all.clone())?.swap_remove(0);
        let answer = self.answers.to(&query).context("no round was run")?.to_vec();
        Ok(Outcome { search: self.search, query, answer, microseconds, points })
    }

    /// The points that the contender is timed on, unless it cannot run the search.
    fn sample_for(&mut self, contender: Contender) -> Result<Option<Sample>> {
        let Search { shapes, points, title, .. } = self.search;
        let query = self.search.query(shapes.name(), &self.all.table);
        if contender == Contender::Sedona {
            let Some(sedona) = &mut self.session.sedona else { return Ok(None) };
            sedona.load(self.session.client, shapes.name())?;
            sedona.load(self.session.client, &self.all.table)?;
            if let Err(error) = sedona.timed_rows(&query) {
                self.session.note(title, &format!("SedonaDB did not run it: {error}"));
                return Ok(None);
            }
        } else if self.search.form == Form::JoinOfIndexed {
            let index = self.session.index(contender, shapes)?.context("no index")?;
            // Such a plan prepares each polygon once, so a sample would overstate a point's share.
            if self.searches_points(&index, &query)? {
                return Ok(Some(self.all.clone()));
            }
        }
        self.session.sample(points, self.search.points_for(contender)).map(Some)
    }

    /// Runs the search for these points, checks the answers, and returns the seconds.
    fn run(&mut self, contender: Contender, sample: &Sample) -> Result<f64> {
        let queries = self.queries(self.search.shapes.name(), sample)?;
        let results = match self.session.index(contender, self.search.shapes)? {
            Some(index) => self.run_with(&index, sample)?,
            None => {
                let sedona = self.session.sedona.as_mut().context("no SedonaDB")?;
                sedona.load(self.session.client, &sample.table)?;
                queries.iter().map(|query| sedona.timed_rows(query)).collect::<Result<_>>()?
            }
        };
        let mut total = 0.0;
        for (query, (seconds, rows)) in queries.iter().zip(results) {
            self.answers.check(contender, query, rows)?;
            total += seconds;
        }
        Ok(total)
    }

    /// The seconds and the rows of each query, with only this index on offer for the shapes.
    fn run_with(&mut self, index: &Index, sample: &Sample) -> Result<Vec<(f64, Vec<String>)>> {
        let Search { form, title, .. } = self.search;
        let queries = self.queries(&index.table, sample)?;
        for query in &queries {
            if form == Form::JoinOfIndexed && self.searches_points(index, query)? {
                let name = index.method.name;
                self.session.note(title, &format!("With {name}, the planner searched the places."));
            } else {
                let plan = take_turn(self.session.client, index, true, query)?;
                self.session.check_plan(title, index, &plan);
            }
        }
        let mut new = (form == Form::Statements).then(|| self.session.connect()).transpose()?;
        let client = new.as_mut().unwrap_or(self.session.client);
        queries.iter().map(|query| sql::timed_rows(client, query)).collect()
    }

    /// Offers the planner one method's index on each table, and says if it takes the points' one.
    fn searches_points(&mut self, of_shapes: &Index, query: &str) -> Result<bool> {
        let of_points = Index::new(of_shapes.method, &self.all.table);
        of_shapes.take_turn(self.session.client)?;
        let plan = take_turn(self.session.client, &of_points, true, query)?;
        Ok(of_points.check_plan(&plan, "Scan").is_ok())
    }

    /// One query for the whole sample, or a statement for each of its points.
    fn queries(&mut self, shapes: &str, sample: &Sample) -> Result<Vec<String>> {
        if self.search.form != Form::Statements {
            return Ok(vec![self.search.query(shapes, &sample.table)]);
        }
        let literals = format!(
            "SELECT format('%L::geometry', ST_AsEWKT(geom)) FROM {} ORDER BY id",
            sample.table
        );
        let literals = self.session.client.query(&literals, &[])?;
        Ok(literals.iter().map(|row| self.search.query(shapes, row.get(0))).collect())
    }
}
