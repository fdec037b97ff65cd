//! Columns whose coordinates take four bytes in a leaf, alone and beside wide ones.

use fastrand::Rng;
use nirtree_geometry::coord::{EMPTY, INFINITY, NEG_INFINITY, NULL, from_float, to_float};
use nirtree_geometry::{Column, Coord, Form, Interval, Number};
use nirtree_pages::{Description, MemoryStore, Method, Storage, Store};
use nirtree_trees::{Hits, IndexLayout, Part, Query, Search};

use crate::data::{Data, Keys};
use crate::model::{METHODS, Model, column, exactly, inside, window};

const INTEGER: Column = Column { form: Form::Point, number: Number::Integer, dims: 1 };
const SPECIAL_FLOATS: [Coord; 8] = [
    NULL,
    EMPTY,
    EMPTY + 1,
    INFINITY,
    NEG_INFINITY,
    from_float(f64::NAN),
    from_float(-f64::NAN),
    from_float(-0.0),
];
const SPECIAL_INTEGERS: [Coord; 5] =
    [NULL, NULL - 1, Coord::MIN, i32::MIN as Coord + 1, i32::MAX as Coord - 2];

fn describe(method: Method, columns: &[Column], narrow_columns: u32, values: bool) -> Description {
    let storage = Some(Storage { narrow_columns, ..Storage::default() });
    Description { storage, ..Description::new(method, columns.to_vec(), values) }
}

/// Keys for `description`, of which some columns have special codes.
fn keys(description: &Description, data: Data, count: usize, rng: &mut Rng) -> Vec<Vec<Coord>> {
    let mut keys = vec![Vec::new(); count];
    for (number, &column) in description.columns.iter().enumerate() {
        let is_narrow = description.storage.as_ref().unwrap().narrow_columns >> number & 1 == 1;
        let mut source = Keys::new(data, column, rng.u64(..));
        for key in &mut keys {
            let (mut codes, mut special) = (source.next(), &SPECIAL_FLOATS[..]);
            if column.number == Number::Integer {
                codes.iter_mut().for_each(|code| *code = ((to_float(*code) - 0.5) * 1e4) as Coord);
                special = &SPECIAL_INTEGERS;
            }
            if let Some(&code) = special.get(rng.usize(..100)) {
                let first = if column.form == Form::Box { 0 } else { rng.usize(..codes.len()) };
                codes[first..].fill(code);
            }
            let round = |code| if is_narrow { column.number.round_to_narrow(code) } else { code };
            key.extend(codes.into_iter().map(round));
        }
    }
    keys
}

/// Moves the ends of some ranges to codes that have no narrow form.
fn nudged(mut ranges: Vec<Interval>, rng: &mut Rng) -> Vec<Interval> {
    for _ in 0..3 {
        let place = rng.usize(..ranges.len());
        let end = if rng.bool() { &mut ranges[place].lo } else { &mut ranges[place].hi };
        *end = end.saturating_add([-1, 1, rng.i64(-1 << 30..1 << 30), rng.i64(..)][rng.usize(..4)]);
    }
    ranges
}

/// Gives the number of exceptions found.
fn assert_finds_exceptions(model: &Model, query: &Query, context: &str) -> usize {
    let is_exception = |key: &[Coord]| {
        key.iter().enumerate().any(|(c, &code)| match code {
            EMPTY => query.or_empty >> c & 1 == 1,
            _ => query.or_nan >> c & 1 == 1 && Interval::NAN.contains(Interval::point(code)),
        })
    };
    let rows = model.rows.iter().filter_map(|(&id, row)| Some((id, row.0.as_ref()?)));
    let rows = rows.filter(|(_, key)| is_exception(key) || inside(key, &query.ranges));
    let expected: Vec<_> = rows.map(|(id, key)| (id, is_exception(key))).collect();
    let mut found = Vec::new();
    let collect = |hits: &Hits| found.extend(hits.rows.iter().map(|it| (it.row, it.is_exception)));
    model.keyed().for_each(&mut Search::default(), query, &mut Hits::default(), collect).unwrap();
    found.sort();
    assert!(found == expected, "{context}: {} rows for {}", found.len(), expected.len());
    found.iter().filter(|(_, is_exception)| *is_exception).count()
}

/// Builds an index of none, half or all of its rows, inserts the rest, and vacuums some away.
fn assert_agrees_with_a_list(description: &Description, page_size: usize, seed: u64) {
    let (mut rng, context) = (Rng::with_seed(seed), &format!("{description:?}, seed {seed}"));
    let keys = keys(description, Data::ALL[seed as usize % Data::ALL.len()], 1200, &mut rng);
    let mut model = Model::described(MemoryStore::new(page_size), description);
    let payload = |n: usize| vec![n as u8; if description.payloads { n % 5 } else { 0 }];
    let mut rows = keys.iter().enumerate().map(|(n, key)| (Some(key.clone()), payload(n)));
    model.load(rows.by_ref().take(seed as usize % 3 * 600), 0.9, 20_000);
    rows.for_each(|row| model.insert(row));
    let mut exceptions = 0;
    for share in [0.0, 0.7] {
        model.delete(|_, _| rng.f64() < share);
        model.assert_sound(context);
        model.assert_finds(Part::Keyed, &[], context);
        for _ in 0..12 {
            let [a, b] = [(); 2].map(|()| &keys[rng.usize(..keys.len())]);
            let mut ranges = window(&mut rng, a, b);
            // With many coordinates, a window on all of them would hold next to nothing.
            ranges.iter_mut().filter(|_| rng.usize(..a.len()) > 3).for_each(|r| *r = Interval::ALL);
            let (near, between) = (nudged(exactly(a), &mut rng), nudged(ranges.clone(), &mut rng));
            for ranges in [&exactly(a), &near, &ranges, &between] {
                model.assert_finds(Part::Keyed, ranges, context);
            }
            model.assert_orders(&between, rng.f64(), context);
            let query = Query { ranges: between, or_nan: rng.u64(..), or_empty: rng.u64(..) };
            exceptions += assert_finds_exceptions(&model, &query, context);
        }
    }
    assert!(exceptions > 0, "{context}: no search met an exception");
}

#[test]
fn searches_of_narrow_and_mixed_columns_agree_with_a_list() {
    let [line, plane] = [1, 2].map(|dims| column(Form::Point, dims));
    let cases: [(&[Column], u32); 7] = [
        (&[plane], 0b1),
        (&[column(Form::Point, 3)], 0b1),
        (&[column(Form::Box, 2)], 0b1),
        (&[plane, INTEGER], 0b10),
        (&[plane, INTEGER], 0b01),
        (&[line, INTEGER, INTEGER], 0b111),
        (&[line, INTEGER, column(Form::Box, 1), line, INTEGER], 0b10101),
    ];
    let mut seeds = 0..;
    for (columns, narrow) in cases {
        for method in METHODS.into_iter().filter(|&method| IndexLayout::takes(method, columns)) {
            for seed in seeds.by_ref().take(6) {
                let description = describe(method, columns, narrow, seed % 2 == 1);
                assert_agrees_with_a_list(&description, [1024, 2048][seed as usize / 2 % 2], seed);
            }
        }
    }
}

#[test]
fn the_last_of_64_coordinates_can_be_narrow_or_wide() {
    let [half, whole] = [16, 32].map(|dims| column(Form::Box, dims));
    let cases: [(&[Column], u32); 3] = [(&[whole], 1), (&[half; 2], 0b01), (&[half; 2], 0b10)];
    for (seed, (columns, narrow)) in (0..).zip(cases) {
        assert_agrees_with_a_list(&describe(Method::RrStar, columns, narrow, false), 8192, seed);
    }
}

/// An entry of four coordinates takes 22 bytes in place of 38.
#[test]
fn narrow_boxes_take_under_two_thirds_of_the_pages() {
    let boxes = column(Form::Box, 2);
    let [wide, narrow] = [0, 1].map(|narrow_columns| {
        let description = describe(Method::RrStar, &[boxes], narrow_columns, false);
        let mut model = Model::described(MemoryStore::new(8192), &description);
        let mut keys = Keys::new(Data::Uniform, boxes, 1).narrowed(true);
        model.load((0..30_000).map(|_| (Some(keys.next()), Vec::new())), 0.9, usize::MAX);
        model.store.block_count()
    });
    assert!(3 * narrow < 2 * wide, "{narrow} pages for {wide}");
}
