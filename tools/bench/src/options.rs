//! The benchmark's command line.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use lexopt::prelude::*;

use crate::figure::{MEASURES, Measure, Order};
use crate::keys::KEYS;
use crate::layouts::LAYOUTS;
use crate::method::{Method, STANDARD, VARIANTS};

/// Enough for the largest window, and for every batch of inserts to have a row.
const MIN_ROWS: usize = 10_000;
const MAX_ROUNDS: usize = 100;

pub struct Options {
    pub rows: usize,
    pub rounds: usize,
    pub build_seconds: f64,
    pub seed: u64,
    pub data_sets: Vec<&'static str>,
    /// `None` for those that each key type lists.
    pub measures: Option<Vec<Measure>>,
    pub methods: Vec<Method>,
    pub orders: Vec<Order>,
    pub settings: Vec<String>,
    /// Where to draw the first data set's figures.
    pub chart: Option<PathBuf>,
}

impl Default for Options {
    fn default() -> Self {
        let sources = KEYS.iter().flat_map(|key| key.sources).map(|source| source.name);
        Self {
            rows: 2_000_000,
            rounds: 5,
            build_seconds: 10.0,
            seed: 1,
            data_sets: sources.chain(LAYOUTS.map(|layout| layout.name)).collect(),
            measures: None,
            methods: STANDARD.into(),
            orders: vec![Order::Random, Order::Drawn],
            settings: Vec::new(),
            chart: None,
        }
    }
}

impl Options {
    /// `None` if the user asked for help.
    pub fn parse(mut parser: lexopt::Parser) -> Result<Option<Self>> {
        let (mut this, all) = (Self::default(), Self::default());
        let methods = [STANDARD.as_slice(), &VARIANTS].concat();
        while let Some(argument) = parser.next()? {
            match argument {
                Long("rows") => this.rows = parser.value()?.parse()?,
                Long("rounds") => this.rounds = parser.value()?.parse()?,
                Long("build-seconds") => this.build_seconds = parser.value()?.parse()?,
                Long("seed") => this.seed = parser.value()?.parse()?,
                Long("data") => this.data_sets = pick(&mut parser, &all.data_sets, |name| name)?,
                Long("measures") => {
                    let picked = pick(&mut parser, &MEASURES, |(name, _)| name)?;
                    this.measures = Some(picked.iter().map(|&(_, measure)| measure).collect());
                }
                Long("methods") => this.methods = pick(&mut parser, &methods, |m| m.name)?,
                Long("orders") => this.orders = pick(&mut parser, &all.orders, Order::name)?,
                Long("set") => this.settings.push(parser.value()?.string()?),
                Long("chart") => this.chart = Some(parser.value()?.into()),
                Long("help") | Short('h') => return Ok(None),
                _ => return Err(argument.unexpected().into()),
            }
        }
        ensure!(this.rows >= MIN_ROWS, "--rows must be at least {MIN_ROWS}");
        ensure!((1..=MAX_ROUNDS).contains(&this.rounds), "--rounds must be 1 to {MAX_ROUNDS}");
        Ok(Some(this))
    }

    pub fn usage() -> String {
        let Self { rows, rounds, build_seconds, seed, data_sets, orders, .. } = Self::default();
        let data_sets = data_sets.join(",");
        let orders = names(&orders, Order::name);
        let measures = names(&MEASURES, |(name, _)| name);
        let (methods, variants) = (names(&STANDARD, |m| m.name), names(&VARIANTS, |m| m.name));
        format!(
            "usage: make bench ARGS='[OPTION]...'

  --rows N           rows in each data set ({rows})
  --rounds N         samples of each figure ({rounds})
  --build-seconds S  stop repeating an index's build once it has taken this long ({build_seconds})
  --seed N           seed of the data and the queries ({seed})
  --data LIST        {data_sets}
  --measures LIST    {measures}
  --methods LIST     {methods}; on request {variants}
  --orders LIST      of inserts: {orders}
  --set NAME=VALUE   a further line of postgresql.conf; may be repeated
  --chart FILE       draw the first data set's ratios, as SVG"
        )
    }
}

/// The choices that the next argument names, with commas between them.
pub fn pick<T: Copy>(
    parser: &mut lexopt::Parser,
    choices: &[T],
    name: fn(T) -> &'static str,
) -> Result<Vec<T>> {
    let list = parser.value()?.string()?;
    let wanted: Vec<_> = list.split(',').collect();
    for word in &wanted {
        let known = choices.iter().find(|&&choice| name(choice) == *word);
        known.with_context(|| format!("{word:?} is none of {}", names(choices, name)))?;
    }
    Ok(choices.iter().copied().filter(|&choice| wanted.contains(&name(choice))).collect())
}

pub fn names<T: Copy>(choices: &[T], name: fn(T) -> &'static str) -> String {
    choices.iter().copied().map(name).collect::<Vec<_>>().join(",")
}
