//! Every operation on randomly damaged pages. `NIRTREE_SOAK_SECONDS` and `NIRTREE_SEED` work as in
//! the simulation.

use fastrand::Rng;
use nirtree_geometry::{Column, Form};
use nirtree_pages::{Description, Method};

use crate::chains::with_outlines;
use crate::data::Data;
use crate::specimen::{METHODS, PLANE, Specimen};
use crate::{mutate, seeds};

/// Damaged copies of each seed's specimen.
const CASES: u64 = 50;

/// Gives the number of cases in which an operation failed.
fn run(method: Method, seed: u64, has_outlines: bool) -> u64 {
    let mut refused = 0;
    let mut rng = Rng::with_seed(seed);
    let column = Column { form: [Form::Point, Form::Box][rng.usize(..3) / 2], ..PLANE };
    let column = if method == Method::Er { PLANE } else { column };
    let mut description = Description::new(method, vec![column], rng.bool());
    if has_outlines {
        description = with_outlines(description, rng.u8(..3) > 0);
    }
    let (data, spare) = (rng.choice(Data::ALL).unwrap(), [0, 48, 160, 640][rng.usize(..4)]);
    let mut sound = Specimen::new(description, data, seed, spare);
    if method == Method::Nir && rng.bool() {
        sound.interrupt_a_split(rng.u32(..3));
    }
    assert_eq!(sound.findings(), []);
    assert_eq!(sound.exercise(&mut rng).into_iter().find(Result::is_err), None);
    for _ in 0..CASES {
        let mut specimen = sound.clone();
        (0..[1, 1, 2, 3, 8][rng.usize(..5)]).for_each(|_| mutate::damage(&mut specimen, &mut rng));
        let findings = specimen.findings();
        if let Some(error) = specimen.exercise(&mut rng).into_iter().find_map(Result::err) {
            assert_ne!(findings, [], "the verifier misses the cause of {error:?}");
            refused += 1;
        }
    }
    refused
}

fn fuzz(method: Method, quick: u64, has_outlines: bool) {
    let mut refused = 0;
    // One test takes the methods with outlines in turn, so they share its time.
    let share = if has_outlines { 1.0 / METHODS.len() as f64 } else { 1.0 };
    let runs = seeds::each(quick, share, |seed| refused += run(method, seed, has_outlines));
    println!("{method:?}: {} cases, {refused} of them with an error", runs * CASES);
    assert!(refused > runs * CASES / 4, "the damage is too mild");
}

#[test]
fn no_damage_to_a_nir_tree_causes_a_panic_or_a_hang() {
    fuzz(Method::Nir, 100, false);
}

#[test]
fn no_damage_to_an_rrstar_tree_causes_a_panic_or_a_hang() {
    fuzz(Method::RrStar, 100, false);
}

#[test]
fn no_damage_to_an_er_tree_causes_a_panic_or_a_hang() {
    fuzz(Method::Er, 100, false);
}

#[test]
fn no_damage_to_outlines_or_narrow_keys_causes_a_panic_or_a_hang() {
    METHODS.into_iter().for_each(|method| fuzz(method, 12, true));
}
