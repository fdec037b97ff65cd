//! Checks that every row of the table has exactly one entry, with the right key and outline.

use std::hash::{DefaultHasher, Hash, Hasher};

use nirtree_geometry::Coord;
use nirtree_pages::{BlockNumber, KEYLESS_ROOT, MakeRoom, PieceAddress, ROOT, RowId, Store};
use nirtree_shapes::Prepared;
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
    let passes = size_of_fingerprints(open)?.div_ceil(memory).max(1) as u32;
    let (index, mut row, mut missing) = (open.rel, Row::default(), 0);
    for pass in 0..passes {
        let is_due = |row: RowId| row.block % passes == pass;
        let (entries, outlines) = fingerprints(open, is_due)?;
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
                1 => match outlines.binary_search_by_key(&id, |&(row, _)| row) {
                    Ok(place) if !or_raise(is_outline_of(open, outlines[place], values)) => {
                        "has the outline of another shape"
                    }
                    _ => return,
                },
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

/// The most bytes that [`fingerprints`] takes for all rows.
fn size_of_fingerprints(open: &OpenIndex) -> SqlResult<usize> {
    let tree = open.outlined_column().and(open.index().tree(Part::Keyed));
    let outlines =
        open.check(tree.map(|tree| tree.outline_stats()).transpose())?.unwrap_or_default();
    let others = u64::from(open.store.block_count()).saturating_sub(outlines.pages) as usize;
    let per_page = open.store.page_size() / (4 * open.coords().max(1) + 6);
    Ok(others * per_page * size_of::<u64>() + outlines.outlines as usize * size_of::<Reference>())
}

/// A row, and the last piece of its outline.
type Reference = (RowId, PieceAddress);

/// Whether a stored outline has the very bytes that its row's value gives.
fn is_outline_of(open: &OpenIndex, (row, last): Reference, values: Values<'_>) -> SqlResult<bool> {
    let (Some(tree), Some(column)) = (open.index().tree(Part::Keyed), open.outlined_column())
    else {
        return Ok(false);
    };
    let (Some(value), Some(stored)) =
        (values.get(column), open.check(tree.outline_pieces(row, last))?)
    else {
        return Ok(false);
    };
    let (mut stored, mut is_same) = (stored.into_iter(), true);
    let made = open.make_outline(column, value, &mut Prepared::default(), |bytes| {
        let address = stored.next().unwrap_or(last);
        is_same &=
            open.check(tree.read_piece(row, address, |it, _| it.bytes == bytes))? == Some(true);
        Ok(address)
    })?;
    Ok(is_same && made == Some(last))
}

/// The fingerprints of the entries that a scan would find, and their outlines. Both are sorted.
fn fingerprints(
    open: &OpenIndex,
    is_due: impl Fn(RowId) -> bool,
) -> SqlResult<(Vec<u64>, Vec<Reference>)> {
    let mut outlines = Vec::new();
    let (mut search, mut hits, mut prints) = (Search::default(), Hits::with_values(), Vec::new());
    search.skip_dead = !session::began_in_recovery();
    for part in [Part::Keyed, Part::Keyless] {
        let Some(tree) = open.index().tree(part) else { continue };
        search.start(&tree, &Query::default());
        while open.check(search.next_leaf(&tree, &mut hits))?.is_some() {
            open.check(prints.make_room(hits.rows.len()))?;
            let due = hits.rows.iter().enumerate().filter(|(_, hit)| is_due(hit.row));
            for (i, hit) in due {
                let key = (part == Part::Keyed).then(|| hits.key(i));
                prints.push(fingerprint(hit.row, key));
                if let Some(last) =
                    key.and(open.layout()).and_then(|it| it.split_payload(hits.payload(i)).1)
                {
                    open.check(outlines.make_room(1))?;
                    outlines.push((hit.row, last));
                }
            }
        }
    }
    prints.sort_unstable();
    outlines.sort_unstable();
    Ok((prints, outlines))
}
