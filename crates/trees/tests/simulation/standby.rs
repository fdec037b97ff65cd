//! A race too long for the scheduler to come upon often: a standby's scan sleeps through several
//! vacuums, which merge into one leaf more than once. Nothing is inserted, so no page is reused.

use nirtree_pages::{Error, Method, RowId};
use nirtree_trees::{Hits, Part, Query, Search};

use crate::table::{Question, dead_among};
use crate::world::{Outlines, World, values_of};

/// Says whether the scan was cancelled.
fn scan_across_merges(method: Method, seed: u64) -> bool {
    let world = World::new(method, seed, false, Outlines::None);
    let (index, mut table) = (world.index(&world.store), world.table.take());
    for _ in 0..200 {
        let values = world.new_values();
        let id = table.add(values.clone());
        index.insert(values.key.as_deref(), id, &values.payload).unwrap();
        table.note_indexed(id);
    }
    let (tree, began, mut rng) =
        (index.tree(Part::Keyed).unwrap(), table.next_stamp(), world.rng());
    let (mut search, mut hits, mut found) = (Search::default(), Hits::with_values(), Vec::new());
    search.start(&tree, &Query::default());
    let mut vacuums = 0..4;
    loop {
        match search.next_leaf(&tree, &mut hits).map(|leaf| leaf.is_some()) {
            Err(Error::Reused { .. }) => return true,
            Err(error) => panic!("{error:?}"),
            Ok(false) => break,
            Ok(true) => {}
        }
        let rows = hits.rows.iter().enumerate();
        found.extend(rows.map(|(i, hit)| (hit.row, values_of(&hits, i, Part::Keyed))));
        for _ in &mut vacuums {
            let doomed: Vec<RowId> =
                table.rows().map(|row| row.id).filter(|_| rng.u8(..3) == 0).collect();
            index.vacuum(0.9, dead_among(&doomed)).unwrap();
            for id in doomed {
                table.delete(id);
                table.purge(id);
            }
        }
    }
    table.check(&Question::all(Part::Keyed), began, found);
    false
}

#[test]
fn a_standbys_scan_that_misses_two_merges_into_one_leaf_is_cancelled() {
    for method in [Method::Nir, Method::RrStar, Method::Er] {
        let cancelled = (0..100).filter(|&seed| {
            println!("{method:?}, seed {seed}");
            scan_across_merges(method, seed)
        });
        assert!(cancelled.count() > 0);
    }
}
