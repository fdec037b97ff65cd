//! Runs one actor at a time, each as a coroutine that yields before it takes a lock.
//!
//! Races need one actor to stand still while the others do a great deal, so the scheduler stalls
//! actors for spells of very different lengths.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;

use corosensei::{Coroutine, CoroutineResult};
use fastrand::Rng;
use nirtree_pages::BlockNumber;

use crate::session::Session;
use crate::world::World;

/// Many times what any run takes.
const MAX_STEPS: u64 = 20_000_000;

/// What an actor needs before it can go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    Nothing,
    /// So many steps of the others.
    Rest(u64),
    Share(BlockNumber),
    Exclusive(BlockNumber),
    /// An exclusive lock, and no pins.
    Cleanup(BlockNumber),
    Structure,
}

#[derive(Clone, Copy, Default)]
pub struct PageLock {
    pub readers: u32,
    pub writer: bool,
    pub pins: u32,
}

/// Who holds what. An actor takes a real lock only once this says that it is free.
#[derive(Default)]
pub struct Locks {
    pages: Vec<PageLock>,
    pub structure: bool,
}

impl Locks {
    pub fn page(&mut self, block: BlockNumber) -> &mut PageLock {
        self.pages.resize(self.pages.len().max(block as usize + 1), PageLock::default());
        &mut self.pages[block as usize]
    }

    pub fn are_free(&self) -> bool {
        !self.structure && self.pages.iter().all(|page| !page.writer && page.readers == 0)
    }

    fn grant(&self, wait: Wait) -> bool {
        let page = |block: BlockNumber| self.pages.get(block as usize).copied().unwrap_or_default();
        match wait {
            Wait::Nothing | Wait::Rest(_) => true,
            Wait::Share(block) => !page(block).writer,
            Wait::Exclusive(block) => !page(block).writer && page(block).readers == 0,
            Wait::Cleanup(block) => self.grant(Wait::Exclusive(block)) && page(block).pins == 0,
            Wait::Structure => !self.structure,
        }
    }
}

pub type Operation = fn(&Session<'_>);

/// What an actor is there for.
#[derive(Clone, Copy)]
pub struct Role {
    /// It repeats this until the run is over.
    pub operation: Operation,
    /// It stalls once in so many steps.
    pub steadiness: u32,
}

struct Actor {
    coroutine: Coroutine<(), Wait, ()>,
    wait: Wait,
    stalled_until: u64,
    steadiness: u32,
}

pub fn run(world: &Rc<World>, roles: Vec<Role>) {
    let actor = |Role { operation, steadiness }| {
        let world = world.clone();
        let coroutine = Coroutine::new(move |yielder, ()| {
            let session = Session::new(&world, yielder);
            while !world.is_over() {
                operation(&session);
            }
        });
        Actor { coroutine, wait: Wait::Nothing, stalled_until: 0, steadiness }
    };
    let mut actors: Vec<Actor> = roles.into_iter().map(actor).collect();
    // Dropping a coroutine unwinds it, which must not happen during a panic.
    let outcome = catch_unwind(AssertUnwindSafe(|| interleave(world, &mut actors, world.rng())));
    drop(actors);
    outcome.unwrap_or_else(|panic| resume_unwind(panic));
}

fn interleave(world: &World, actors: &mut Vec<Actor>, mut rng: Rng) {
    let (mut now, mut ready) = (0, Vec::new());
    for _ in 0..MAX_STEPS {
        if actors.is_empty() {
            return;
        }
        ready.clear();
        ready.extend((0..actors.len()).filter(|&i| world.locks.borrow().grant(actors[i].wait)));
        let Some(first) = ready.iter().map(|&i| actors[i].stalled_until).min() else {
            panic!("deadlock: {:?}", actors.iter().map(|actor| actor.wait).collect::<Vec<_>>())
        };
        now = first.max(now + 1);
        ready.retain(|&i| actors[i].stalled_until <= now);
        let index = ready[rng.usize(..ready.len())];
        let actor = &mut actors[index];
        match actor.coroutine.resume(()) {
            CoroutineResult::Return(()) => drop(actors.swap_remove(index)),
            CoroutineResult::Yield(wait) => {
                actor.wait = wait;
                if let Wait::Rest(steps) = wait {
                    actor.stalled_until = now + steps;
                } else if rng.u32(..actor.steadiness) == 0 {
                    actor.stalled_until = now + spell(&mut rng);
                }
            }
        }
    }
    panic!("the run does not end");
}

/// A number of steps, as likely to be a few as a few thousand.
pub fn spell(rng: &mut Rng) -> u64 {
    let most = 2 << rng.u32(..13);
    rng.u64(1..most)
}
