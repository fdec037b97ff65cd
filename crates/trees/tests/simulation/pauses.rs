//! Races that the scheduler seldom comes upon, mostly over freed outlines. One operation stops at each of
//! its steps in turn, while others change the pages that it knows, or free them and use them again.

use std::rc::Rc;

use corosensei::{Coroutine, CoroutineResult};
use nirtree_pages::{
    BlockNumber, Header, KEYLESS_ROOT, Kind, META, Meta, Method, OutlineView, RowId, Stamp, Store,
};
use nirtree_trees::{OutlineWriter, Part};

use crate::actors::{self, Server, insert, vacuum_and_purge};
use crate::chains::write_outline;
use crate::scheduler::{Operation, Wait};
use crate::session::Session;
use crate::table::{Values, dead_among};
use crate::world::{DiskPage, Outlines, World};
use crate::{crash, seeds};

/// An operation that stands still between its steps. Dropping it aborts it.
struct Paused {
    world: Rc<World>,
    coroutine: Coroutine<(), Wait, ()>,
}

impl Paused {
    fn new(world: &Rc<World>, operation: Operation) -> Self {
        let own = world.clone();
        let coroutine = Coroutine::new(move |yielder, ()| operation(&Session::new(&own, yielder)));
        Self { world: world.clone(), coroutine }
    }

    /// Goes on up to a step that `is_due`, and says whether one came.
    fn run_until(&mut self, mut is_due: impl FnMut(&World, Wait) -> bool) -> bool {
        while let CoroutineResult::Yield(wait) = self.coroutine.resume(()) {
            if is_due(&self.world, wait) {
                return true;
            }
        }
        false
    }

    fn finish(mut self) {
        self.run_until(|_, _| false);
    }
}

/// A race between `operation` and `meanwhile`, in a world that `prepare` has set up.
#[derive(Clone, Copy)]
struct Race {
    prepare: fn(&Rc<World>),
    operation: Operation,
    /// Whether `meanwhile` should be tried ahead of this step.
    is_of_interest: fn(&World, Wait) -> bool,
    meanwhile: Operation,
}

impl Race {
    /// Runs `meanwhile` ahead of step `pause`, among those of interest that hold no lock. Says whether
    /// there are so many.
    fn run(&self, method: Method, seed: u64, pause: usize) -> bool {
        let mut world = World::new(method, seed, false, Outlines::Some);
        world.pruned_share = 1.0;
        world.ceiling.set(usize::MAX);
        let (world, mut steps) = (Rc::new(world), 0..);
        (self.prepare)(&world);
        let mut operation = Paused::new(&world, self.operation);
        let has_paused = operation.run_until(|world, wait| {
            let counts = world.locks.borrow().are_free() && (self.is_of_interest)(world, wait);
            counts && steps.next() == Some(pause)
        });
        if has_paused {
            Paused::new(&world, self.meanwhile).finish();
            operation.finish();
            crash::check_as_it_is(&world);
        }
        has_paused
    }

    /// Tries every third step for each of `quick` seeds. The methods take turns. The races are so
    /// small that they need little of a soak's time.
    fn run_at_each_step(&self, quick: u64) {
        seeds::each(quick, 0.1, |seed| {
            let method = [Method::Nir, Method::RrStar, Method::Er][seed as usize % 3];
            let pauses = (seed as usize / 3 % 3..).step_by(3);
            pauses.take_while(|&pause| self.run(method, seed, pause)).for_each(drop);
        });
    }
}

fn insert_many<const COUNT: usize>(session: &Session<'_>) {
    (0..COUNT).for_each(|_| insert(session));
}

fn delete_all(world: &World) {
    let table = &mut *world.table.borrow_mut();
    let live: Vec<RowId> = table.rows().filter(|row| row.is_live()).map(|row| row.id).collect();
    live.into_iter().for_each(|id| table.delete(id));
}

fn fill_with_dead_rows<const COUNT: usize>(world: &Rc<World>) {
    Paused::new(world, insert_many::<COUNT>).finish();
    delete_all(world);
}

fn vacuum(session: &Session<'_>) {
    vacuum_and_purge(session, 0.0);
}

/// A VACUUM that is through with the index, and has yet to give up the rows' addresses.
fn vacuum_only_the_index(session: &Session<'_>) {
    let doomed = session.world.prune_deleted();
    session.world.index(session).vacuum(0.9, dead_among(&doomed)).unwrap();
}

/// Writes one outline that is as large as the whole file.
fn reuse_every_free_page(session: &Session<'_>) {
    let (world, pages) = (session.world, session.block_count() as usize);
    let row = world.table.borrow_mut().add(world.new_values());
    let outline = vec![vec![0; OutlineView::max_piece(session.page_size())]; pages];
    let tree = world.index(session).tree(Part::Keyed).unwrap();
    write_outline(&tree, &mut OutlineWriter::default(), row, &outline).unwrap();
}

/// Whether `block` is an inner page in use that has lost its last child, and no root.
fn is_childless(world: &World, block: BlockNumber) -> bool {
    let is_empty = |it: &Header| it.kind() == Kind::Inner && !it.is_retired() && it.count() == 0;
    block > KEYLESS_ROOT
        && Header::of(&DiskPage(block, &world.disk.borrow()[block as usize])).is_ok_and(is_empty)
}

fn has_childless_page(world: &World) -> bool {
    (0..world.store.block_count()).any(|block| is_childless(world, block))
}

/// Inserts that drop the entries of dead rows from a full leaf, and then free their outlines.
const PRUNING: Race = Race {
    prepare: fill_with_dead_rows::<8>,
    operation: insert_many::<8>,
    is_of_interest: |_, _| true,
    meanwhile: vacuum,
};

#[test]
fn an_insert_frees_no_piece_that_has_gone_to_another_row() {
    let meanwhile: Operation = |session| {
        vacuum_only_the_index(session);
        insert_many::<12>(session);
    };
    Race { meanwhile, ..PRUNING }.run_at_each_step(18);
}

#[test]
fn an_insert_frees_no_piece_of_a_new_row_with_the_same_addresses() {
    let meanwhile: Operation = |session| {
        vacuum(session);
        insert_many::<12>(session);
    };
    Race { meanwhile, ..PRUNING }.run_at_each_step(36);
}

#[test]
fn an_outline_that_is_vacuumed_under_the_verifier_is_no_finding() {
    let operation: Operation = |session| actors::read(session, Server::Primary, actors::verify);
    Race { operation, ..PRUNING }.run_at_each_step(9);
}

/// An insert retires an inner page that has lost its last child, and then perhaps its parent.
#[test]
fn vacuum_passes_over_inner_pages_that_are_reused_for_outlines_under_it() {
    let race = Race {
        prepare: |world| {
            fill_with_dead_rows::<500>(world);
            Paused::new(world, vacuum)
                .run_until(|world, wait| wait == Wait::Structure && has_childless_page(world));
        },
        operation: vacuum,
        is_of_interest: |world, wait| match wait {
            Wait::Share(block) => is_childless(world, block),
            Wait::Structure => has_childless_page(world),
            _ => false,
        },
        meanwhile: |session| {
            insert_many::<60>(session);
            reuse_every_free_page(session);
        },
    };
    race.run_at_each_step(12);
}

#[test]
fn a_pending_split_whose_page_is_reused_for_outlines_is_no_finding_on_a_standby() {
    fn pending_below_a_root(world: &World) -> Option<BlockNumber> {
        let pending = Meta::of(&DiskPage(META, &world.disk.borrow()[0])).unwrap().pending();
        pending.map(|split| split.node).filter(|&node| node > KEYLESS_ROOT)
    }
    // With no snapshot, which an abort would leave behind.
    fn insert_plainly(session: &Session<'_>) {
        let world = session.world;
        for _ in 0..1000 {
            let values = Values { payload: Vec::new(), ..world.new_values() };
            let id = world.table.borrow_mut().add(values.clone());
            world.index(session).insert(values.key.as_deref(), id, &[]).unwrap();
            world.table.borrow_mut().note_indexed(id);
        }
    }
    let race = Race {
        prepare: |world| {
            let mut inserts = Paused::new(world, insert_plainly);
            inserts.run_until(|world, _| pending_below_a_root(world).is_some());
        },
        operation: |session| actors::read(session, Server::Standby, actors::verify),
        is_of_interest: |world, wait| pending_below_a_root(world).map(Wait::Share) == Some(wait),
        meanwhile: |session| {
            delete_all(session.world);
            vacuum(session);
            reuse_every_free_page(session);
        },
    };
    let raced = (0..12).filter(|&seed| {
        println!("seed {seed}");
        race.run(Method::Nir, seed, 0)
    });
    assert!(raced.count() > 0, "no split was left pending");
}

/// Here the standby has replayed many stamps, and replays their splits all through the verifier's walks.
#[test]
fn splits_that_a_standby_replays_long_after_their_stamps_are_no_finding() {
    const LAST_STAMP: Stamp = 1 << 20;
    fn swap_clock(world: &World, new: Stamp) -> Stamp {
        let mut page = world.store.write(META).unwrap();
        let old = Meta::of(&page).unwrap().clock;
        world.store.commit(&mut [(&mut page, &Meta::set_clock(new))]);
        old
    }
    for seed in 0..12 {
        println!("seed {seed}");
        let world = Rc::new(World::new(Method::RrStar, seed, false, Outlines::None));
        world.ceiling.set(usize::MAX);
        Paused::new(&world, insert_many::<50>).finish();
        let (mut clock, mut pauses) = (swap_clock(&world, LAST_STAMP), 0);
        let mut verifier =
            Paused::new(&world, |session| actors::read(session, Server::Standby, actors::verify));
        // After each walk it asks for the size of the file, to look for the pages that it has missed.
        while verifier.run_until(|_, wait| wait == Wait::Nothing) {
            swap_clock(&world, clock);
            Paused::new(&world, insert_many::<60>).finish();
            (clock, pauses) = (swap_clock(&world, LAST_STAMP), pauses + 1);
        }
        assert_eq!(pauses, 2, "the first walk missed no page");
    }
}
