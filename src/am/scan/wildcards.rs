//! Finds out whether an index has wildcards: keys that any search must return, since their class's
//! ranges and metric say nothing of them.
//!
//! Few indexes have any. A look for one costs a visit to the root, and spares each search of the
//! scan from testing every node for them.

use nirtree_geometry::Interval;
use nirtree_trees::{Hits, Part, Query, Search};

use super::Context;
use super::conditions::wildcard_bits;
use crate::pg::SqlResult;

/// What a scan knows of the index's wildcards.
#[derive(Default)]
pub enum Wildcards {
    #[default]
    NoSearchYet,
    Unknown,
    /// A bit for each key column that has any.
    Found(u32),
}

impl Wildcards {
    /// A bit for each key column in which the scan's next search has to allow for wildcards.
    ///
    /// What a look finds holds for as long as an MVCC snapshot does, since every row that one sees
    /// was indexed before it was taken.
    #[inline]
    pub fn columns(&mut self, context: &Context, is_mvcc: bool) -> SqlResult<u32> {
        match (&*self, context.open.columns()) {
            (&Self::Found(columns), _) if is_mvcc => Ok(columns),
            // Most scans search only once. The first search thus assumes wildcards, rather than
            // look for them.
            (Self::NoSearchYet, [only]) => {
                *self = Self::Unknown;
                Ok(only.has_wildcards.into())
            }
            _ => look_for(context).inspect(|&columns| *self = Self::Found(columns)),
        }
    }
}

/// A bit for each key column that has a wildcard. The look takes predicate locks as any search
/// does.
fn look_for(context: &Context) -> SqlResult<u32> {
    let (open, mut found) = (&context.open, 0);
    for (number, column) in open.columns().iter().enumerate().filter(|(_, it)| it.has_wildcards) {
        let Some(tree) = open.index().tree(Part::Keyed) else { break };
        let (mut search, mut hits) = (Search::default(), Hits::default());
        search.skip_dead = context.uses_dead_flags;
        let ranges = vec![Interval::EMPTY; open.coords()];
        search.start(&tree, &Query { ranges, or_nan: wildcard_bits(column), or_empty: 0 });
        found |= u32::from(open.check(search.next_leaf(&tree, &mut hits))?.is_some()) << number;
    }
    Ok(found)
}
