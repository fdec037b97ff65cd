//! Scans, inserts, vacuum and the verifier, interleaved at page locks by a seeded scheduler.
//!
//! `NIRTREE_SOAK_SECONDS` adds further seeds for that long, from a start that the clock picks.
//! `NIRTREE_SEED` runs one seed alone.

mod actors;
#[path = "../support/chains.rs"]
mod chains;
mod coverage;
mod crash;
#[path = "../trees/data.rs"]
mod data;
mod pauses;
mod predicates;
#[path = "../support/pruning.rs"]
mod pruning;
mod scheduler;
#[path = "../support/seeds.rs"]
mod seeds;
mod session;
mod standby;
mod table;
mod world;

use std::rc::Rc;

use nirtree_pages::Method;

use coverage::{Coverage, Event};
use world::{Outlines, World};

fn run(world: World, total: &Coverage) {
    let world = Rc::new(world);
    scheduler::run(&world, actors::cast(&world));
    crash::check_and_go_on(&world);
    total.add(&world.coverage);
}

/// Runs `quick` seeds, and more in a soak. With `cuts`, it checks what a crash would leave after
/// every write.
fn simulate(method: Method, quick: u64, cuts: bool) {
    let total = Coverage::default();
    let runs =
        seeds::each(quick, 1.0, |seed| run(World::new(method, seed, cuts, Outlines::None), &total));
    println!("{method:?}, {runs} seeds: {total:?}");
    if runs >= quick {
        let mut expected = Event::ALWAYS.to_vec();
        expected.extend(if cuts { &[Event::Cut, Event::Recovery][..] } else { &Event::RACES });
        if method == Method::Nir {
            expected.extend([Event::DownwardSplit, Event::SplitInterrupted]);
        } else if method == Method::RrStar || !cuts {
            // On pages this small, a NIR-Tree's regions seldom have room for a three-way merge.
            // An eR-tree's leaves are fewer, and it takes a soak to cut one of theirs short.
            expected.push(if cuts { Event::MergeInterrupted } else { Event::MergeAheadOfParent });
        }
        if method == Method::Er {
            expected.push(Event::EllipsoidDropped);
        }
        expected.retain(|&event| total.count(event) == 0);
        assert_eq!(expected, [], "the runs never reached these");
    }
}

/// As [`simulate`], in worlds with outlines. The methods take turns.
fn simulate_outlines(quick: u64, cuts: bool) {
    let total = Coverage::default();
    let runs = seeds::each(quick, 1.0, |seed| {
        let method = [Method::Nir, Method::RrStar, Method::Er, Method::Nir, Method::RrStar]
            [seed as usize % 5];
        run(World::new(method, seed, cuts, Outlines::Some), &total);
    });
    println!("Outlines, {runs} seeds: {total:?}");
    if runs >= quick {
        let mut expected = Event::OUTLINES.to_vec();
        expected.extend([Event::Merge, Event::RowReused]);
        expected.extend(if cuts {
            &[Event::Cut, Event::Recovery][..]
        } else {
            &Event::OUTLINE_RACES
        });
        expected.retain(|&event| total.count(event) == 0);
        assert_eq!(expected, [], "the runs never reached these");
    }
}

#[test]
fn a_nir_tree_is_right_under_any_interleaving() {
    simulate(Method::Nir, 150, false);
}

#[test]
fn an_rrstar_tree_is_right_under_any_interleaving() {
    simulate(Method::RrStar, 60, false);
}

#[test]
fn an_er_tree_is_right_under_any_interleaving() {
    simulate(Method::Er, 60, false);
}

#[test]
fn a_nir_tree_survives_a_crash_after_any_write() {
    simulate(Method::Nir, 8, true);
}

#[test]
fn an_rrstar_tree_survives_a_crash_after_any_write() {
    simulate(Method::RrStar, 16, true);
}

#[test]
fn an_er_tree_survives_a_crash_after_any_write() {
    simulate(Method::Er, 9, true);
}

#[test]
fn outlines_are_right_under_any_interleaving() {
    simulate_outlines(60, false);
}

#[test]
fn outlines_survive_a_crash_after_any_write() {
    simulate_outlines(5, true);
}

#[test]
fn a_seed_gives_the_same_history_every_time() {
    for outlines in [Outlines::None, Outlines::Some] {
        let [first, second] = [(); 2].map(|()| {
            let world = Rc::new(World::new(Method::Nir, 7, false, outlines));
            scheduler::run(&world, actors::cast(&world));
            world.disk.take()
        });
        assert!(first == second);
    }
}
