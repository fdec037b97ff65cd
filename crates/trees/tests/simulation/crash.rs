//! Checks what a crash would leave: the pages as of the last write, and nothing else.

use nirtree_pages::{META, MemoryStore, Meta, RowId, Store};
use nirtree_trees::{Hits, Part, Search};

use crate::coverage::Event;
use crate::table::{Question, Table, dead_among};
use crate::world::{World, values_of};

/// Of so many cuts, one goes on to insert and vacuum. More do if a split is pending.
const SAMPLE: u32 = 200;
const SAMPLE_IF_PENDING: u32 = 8;

fn restart(world: &World) -> MemoryStore {
    MemoryStore::from_images(world.store.page_size(), world.disk.borrow().clone())
}

fn split_is_pending(store: &MemoryStore) -> bool {
    Meta::of(&store.read(META).unwrap()).unwrap().pending().is_some()
}

pub fn after_write(world: &World) {
    if world.cuts {
        world.coverage.note(Event::Cut);
        let store = restart(world);
        let sample = if split_is_pending(&store) { SAMPLE_IF_PENDING } else { SAMPLE };
        if world.rng().u32(..sample) == 0 {
            world.coverage.note(Event::Recovery);
            check_and_go_on(world);
        } else {
            check(world, &store, &mut world.table.borrow_mut());
        }
    }
}

/// A leaf has just been written ahead of its parent. That is rare, so every such cut goes on.
pub fn amid_merge(world: &World) {
    if world.cuts {
        world.coverage.note(Event::MergeInterrupted);
        check_and_go_on(world);
    }
}

fn check(world: &World, store: &MemoryStore, table: &mut Table) {
    let (index, began) = (world.index(store), table.next_stamp());
    assert_eq!(index.verify().unwrap(), [], "after a crash");
    let (mut search, mut hits) = (Search::default(), Hits::with_values());
    search.skip_dead = true;
    let window = table.question(&mut world.rng());
    for question in [Question::all(Part::Keyed), Question::all(Part::Keyless), window] {
        let mut found = Vec::new();
        let collect = |hits: &Hits| {
            let rows = hits.rows.iter().enumerate();
            found.extend(rows.map(|(i, hit)| (hit.row, values_of(hits, i, question.part))));
        };
        let tree = index.tree(question.part).unwrap();
        tree.for_each(&mut search, &question.ranges[..].into(), &mut hits, collect).unwrap();
        table.check(&question, began, found);
    }
}

/// Checks the index, and again after inserts and after a vacuum, in either order.
pub fn check_and_go_on(world: &World) {
    let (store, mut table, mut rng) = (restart(world), world.table.borrow().clone(), world.rng());
    let index = world.index(&store);
    check(world, &store, &mut table);
    let vacuum_first = rng.bool();
    for vacuums in [vacuum_first, !vacuum_first] {
        if vacuums {
            let doomed = table.rows().filter(|row| !row.is_live() || rng.bool());
            let doomed: Vec<RowId> = doomed.map(|row| row.id).collect();
            index.vacuum(0.9, dead_among(&doomed)).expect("a vacuum failed after a crash");
            for id in doomed {
                table.delete(id);
                table.purge(id);
            }
            world.check_entries(&store.images(), &table);
            assert!(!split_is_pending(&store), "a vacuum left a split pending");
        } else {
            for _ in 0..40 {
                let values = world.new_values();
                let id = table.add(values.clone());
                let outcome = index.insert(values.key.as_deref(), id, &values.payload);
                outcome.expect("an insert failed after a crash");
                table.note_indexed(id);
            }
        }
        check(world, &store, &mut table);
    }
}
