//! Checks that every row of the table has exactly one entry, with the right key.

use std::hash::{DefaultHasher, Hash, Hasher};

use nirtree_geometry::Coord;
use nirtree_pages::{BlockNumber, KEYLESS_ROOT, MakeRoom, ROOT, RowId, Store};
use nirtree_trees::{Finding, Hits, Part, Query, Search};
use pgrx::PgSqlErrorCode::ERRCODE_T_R_SERIALIZATION_FAILURE;

use crate::am::{OpenIndex, Row};
use crate::pg::{
    IndexedRows, RegisteredSnapshot, Rel, Snapshot, SqlError, SqlResult, Values, or_raise, session,
};

/// More missing rows than this are only counted.
const MOST_NAMED: u64 = 1000;

/// Included columns are left out: the same value can be stored in more than one way.
fn fingerprint(row: RowId, key: Option<&[Coord]>) -> u64 {
    let mut hasher = DefaultHasher::new();
    (row, key).hash(&mut hasher);
    hasher.finish()
}

/// The snapshot is taken before the index is read, so every row that it sees must be in there.
/// If the fingerprints exceed `maintenance_work_mem`, each pass checks a share of the rows.
pub fn check_all_indexed(
    table: Rel,
    open: &mut OpenIndex,
    report: &mut impl FnMut(Finding),
) -> SqlResult<()> {
    let (registered, memory) = (RegisteredSnapshot::take(), session::maintenance_memory());
    let snapshot = registered.get();
    refuse_older_snapshot(open.rel, snapshot)?;
    open.refresh()?;
    let per_page = open.store.page_size() / (8 * open.coords().max(1) + 6);
    let passes =
        (open.store.block_count() as usize * per_page * size_of::<u64>()).div_ceil(memory) as u32;
    let (index, mut row, mut missing) = (open.rel, Row::default(), 0);
    for pass in 0..passes {
        let is_due = |row: RowId| row.block % passes == pass;
        let entries = fingerprints(open, is_due)?;
        let mut check = |id: RowId, values: Values<'_>| {
            if !is_due(id) {
                return;
            }
            let has_key = open.has_key(values);
            let copies = if has_key && !open.is_settled() {
                0
            } else {
                or_raise(open.encode(values, &mut row));
                let print = fingerprint(id, row.key());
                let first = entries.partition_point(|&entry| entry < print);
                entries[first..].iter().take(2).filter(|&&entry| entry == print).count()
            };
            let problem = match copies {
                0 => "has no entry with its key",
                1 => return,
                _ => "has more than one entry",
            };
            missing += 1;
            if missing <= MOST_NAMED {
                let block: BlockNumber = if has_key { ROOT } else { KEYLESS_ROOT };
                report(Finding {
                    block,
                    problem: format!("table row ({},{}) {problem}", id.block, id.offset),
                });
            }
        };
        IndexedRows::scan_as_owner(table, index, snapshot, &mut check);
    }
    if missing > MOST_NAMED {
        report(Finding {
            block: ROOT,
            problem: format!("{} more table rows are not indexed once", missing - MOST_NAMED),
        });
    }
    Ok(())
}

/// An index built over broken HOT chains does not serve snapshots from before it.
fn refuse_older_snapshot(index: Rel, snapshot: Snapshot) -> SqlResult<()> {
    if !index.is_too_new_for(snapshot) {
        return Ok(());
    }
    let message = format!("index \"{}\" is newer than the transaction's snapshot", index.name());
    Err(SqlError::new(ERRCODE_T_R_SERIALIZATION_FAILURE, message)
        .hint("Verify it in a new transaction."))
}

/// The sorted fingerprints of the entries that a scan would find.
fn fingerprints(open: &OpenIndex, is_due: impl Fn(RowId) -> bool) -> SqlResult<Vec<u64>> {
    let (mut search, mut hits, mut prints) = (Search::default(), Hits::with_values(), Vec::new());
    search.skip_dead = !session::began_in_recovery();
    for part in [Part::Keyed, Part::Keyless] {
        let Some(tree) = open.index().tree(part) else { continue };
        search.start(&tree, &Query::default());
        while open.check(search.next_leaf(&tree, &mut hits))?.is_some() {
            open.check(prints.make_room(hits.rows.len()))?;
            let due = hits.rows.iter().enumerate().filter(|(_, hit)| is_due(hit.row));
            prints.extend(
                due.map(|(i, hit)| {
                    fingerprint(hit.row, (part == Part::Keyed).then(|| hits.key(i)))
                }),
            );
        }
    }
    prints.sort_unstable();
    Ok(prints)
}
