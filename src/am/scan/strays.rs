//! Whether an index has strays, the keys that a class's ranges and metric say nothing of.
//!
//! Few indexes have any. A look for one costs two visits to the root, and spares the scan from
//! having each of its rows rechecked.

use nirtree_geometry::Interval;
use nirtree_trees::{Hits, Part, Query, Search};
use pgrx::pg_sys::ScanKeyData;

use super::Context;
use super::conditions::column_number;
use crate::classes::STRAYS;
use crate::error::SqlResult;

/// A bit for each key column that has a stray, for the operators of `keys`. A rescan changes
/// only their arguments.
///
/// The answer holds for as long as an MVCC snapshot does, since every row that one sees was
/// indexed before it was taken. The look takes predicate locks as any search does.
pub fn look_for(context: &Context, keys: &[ScanKeyData]) -> SqlResult<u32> {
    let (open, mut found) = (&context.open, 0);
    let columns = open.columns().iter().enumerate();
    for (number, column) in columns.filter(|(_, column)| column.class.has_strays()) {
        let Some(tree) = open.index().tree(Part::Keyed) else { break };
        let (mut search, mut hits) = (Search::default(), Hits::default());
        search.skip_dead = context.kills;
        let wants_nowhere = (keys.iter().filter(|key| column_number(key) == number))
            .any(|key| column.class.passes_nowhere(key.sk_strategy, key.sk_func.fn_oid));
        for coord in column.coords().take(2) {
            let mut query = Query { ranges: vec![Interval::ALL; open.coords()], or_nan: 0 };
            query.ranges[coord] = if wants_nowhere { Interval::NAN } else { STRAYS };
            search.start(&tree, &query);
            found |= u32::from(open.check(search.next_leaf(&tree, &mut hits))?.is_some()) << number;
        }
    }
    Ok(found)
}
