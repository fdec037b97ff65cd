//! Checks what a crash would leave: the pages as of the last write, and nothing else.

use std::cell::RefCell;

use nirtree_pages::{META, MemoryStore, Meta, RowId, Store};
use nirtree_trees::{Hits, OutlineWriter, Part, Search};

use crate::chains::read_outline;
use crate::coverage::Event;
use crate::pruning::Pruning;
use crate::table::{Question, Table, dead_among};
use crate::world::{World, values_of};

/// Of so many cuts, one goes on to insert and vacuum. More do if a split is pending.
const SAMPLE: u32 = 200;
const SAMPLE_IF_PENDING: u32 = 8;

fn restart(world: &World) -> Pruning {
    let pages = MemoryStore::from_images(world.store.page_size(), world.disk.borrow().clone());
    let pruned =
        world.table.borrow().rows().filter(|row| row.is_pruned).map(|row| row.id).collect();
    Pruning { pages, pruned: RefCell::new(pruned) }
}

fn split_is_pending(store: &Pruning) -> bool {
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

pub fn check_as_it_is(world: &World) {
    check(world, &restart(world), &mut world.table.borrow_mut());
}

fn check(world: &World, store: &Pruning, table: &mut Table) {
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
        for (id, values) in found.iter().filter(|_| question.ranges.is_empty()) {
            if let Some(last) = world.reference(values)
                && let Some(row) = table.get(*id).filter(|row| !row.is_pruned)
            {
                assert_eq!(read_outline(&tree, *id, last).unwrap().as_ref(), Some(&*row.outline));
            }
        }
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
            store.pruned.take();
            world.check_entries(&store.pages.images(), &table);
            assert!(!split_is_pending(&store), "a vacuum left a split pending");
        } else {
            let mut writer = OutlineWriter::default();
            for _ in 0..40 {
                let mut values = world.new_values();
                let id = table.add(values.clone());
                let outline = world.add_outline(&store, &mut writer, id, &mut values);
                table.note_outline(id, &values, outline);
                let outcome = index.insert(values.key.as_deref(), id, &values.payload);
                outcome.expect("an insert failed after a crash");
                table.note_indexed(id);
            }
        }
        check(world, &store, &mut table);
    }
}
