//! What is compared, and each one's figures.

use std::fmt;

use crate::index::Index;
use crate::method::{GIST, Method, NIRTREE, RRSTAR};
use crate::report::ABSENT;
use crate::samples::{Samples, rounded};

pub const TREES: [Method; 2] = [NIRTREE, RRSTAR];
pub const METHODS: [Method; 3] = [GIST, NIRTREE, RRSTAR];
pub const GIST_INDEX: Contender = Contender::Index(GIST);
pub const INDEXES: [Contender; 3] =
    [GIST_INDEX, Contender::Index(NIRTREE), Contender::Index(RRSTAR)];

#[derive(Clone, Copy, PartialEq)]
pub enum Contender {
    Index(Method),
    /// One of our trees, with `nirtree.enable_exact = off`.
    BoxesOnly(Method),
    /// One of our trees, built with `outlines = off`.
    NoOutlines(Method),
    /// GiST, on a copy of the table that `ST_Subdivide` has cut up.
    Subdivided,
    Sedona,
}

impl Contender {
    /// The index that it searches for the rows of `table`. SedonaDB has none.
    pub fn index(self, table: &str) -> Option<Index> {
        match self {
            Self::Index(method) | Self::BoxesOnly(method) => Some(Index::new(method, table)),
            Self::NoOutlines(method) => {
                let mut index =
                    Index::new(Method { options: "WITH (outlines = off)", ..method }, table);
                index.name += "_no_outlines";
                Some(index)
            }
            Self::Subdivided => Some(Index::new(GIST, &format!("{table}_subdivided"))),
            Self::Sedona => None,
        }
    }
}

impl fmt::Display for Contender {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Index(method) => f.write_str(method.name),
            Self::BoxesOnly(method) => write!(f, "{} with enable_exact off", method.name),
            Self::NoOutlines(method) => write!(f, "{} without outlines", method.name),
            Self::Subdivided => f.write_str("gist on the subdivided table"),
            Self::Sedona => f.write_str("SedonaDB"),
        }
    }
}

/// One measure, for each contender that has it.
pub struct Figures(Vec<(Contender, Samples)>);

impl Figures {
    pub fn of(&self, contender: Contender) -> Option<&Samples> {
        self.0.iter().find(|(other, _)| *other == contender).map(|(_, samples)| samples)
    }

    /// A row of a table: the title, the peers' figures, then those of `ours` for each tree.
    pub fn row(
        &self,
        title: &str,
        peers: &[Contender],
        ours: fn(Method) -> Contender,
    ) -> Vec<String> {
        let contenders = peers.iter().copied().chain(TREES.map(ours));
        let cell = |contender| self.of(contender).map_or(ABSENT.into(), ToString::to_string);
        [title.to_owned()].into_iter().chain(contenders.map(cell)).collect()
    }

    /// The peer's figure over the tree's: of times, how many times as fast the tree is.
    pub fn ratio(&self, peer: Contender, tree: Method) -> Option<String> {
        Some(rounded(self.of(peer)?.median() / self.of(Contender::Index(tree))?.median()))
    }
}

impl FromIterator<(Contender, Samples)> for Figures {
    fn from_iter<I: IntoIterator<Item = (Contender, Samples)>>(figures: I) -> Self {
        Self(figures.into_iter().collect())
    }
}
