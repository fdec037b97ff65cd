//! What each actor does, and what it checks.

use nirtree_geometry::Interval;
use nirtree_geometry::coord::to_float;
use nirtree_kernels::{Norm, Term};
use nirtree_pages::{Error, Result, RowId};
use nirtree_trees::{Hits, InnerCopies, Metric, Nearest, Part, Search, TidGuarantee, sort_code};

use crate::chains::read_outline;
use crate::coverage::Event;
use crate::scheduler::{Operation, Role, Wait};
use crate::session::Session;
use crate::table::{Time, Values, dead_among};
use crate::world::{World, values_of};

/// Where a reader runs. A standby's holds back no horizon, takes no pins and trusts no dead marks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Server {
    Primary,
    Standby,
}

/// The actors of a run. Readers on the primary hold back the reuse of pages, so some runs have few.
pub fn cast(world: &World) -> Vec<Role> {
    let mut rng = world.rng();
    let mut writers: Vec<Operation> = vec![vacuum, delete];
    writers.extend(vec![insert as Operation; rng.usize(2..=4)]);
    let mut readers: Vec<Operation> = vec![
        |session| read(session, Server::Primary, scan),
        |session| read(session, Server::Primary, rescans),
        |session| read(session, Server::Primary, nearest),
        |session| read(session, Server::Primary, serializable_scan),
        |session| read(session, Server::Primary, serializable_scan),
        |session| read(session, Server::Primary, mark_dead),
        |session| read(session, Server::Primary, inspect),
    ];
    let share = [0.2, 0.6, 1.0][rng.usize(..3)];
    readers.retain(|_| rng.f64() < share);
    readers.push(|session| read(session, Server::Standby, scan));
    readers.push(|session| read(session, Server::Standby, nearest));
    readers.push(|session| read(session, Server::Standby, inspect));
    let paces = [(writers, [64, 256, 1024, 4096]), (readers, [3, 8, 16, 64])];
    let mut roles = Vec::new();
    for (operations, steadiness) in paces {
        let role = |operation| Role { operation, steadiness: steadiness[rng.usize(..4)] };
        roles.extend(operations.into_iter().map(role));
    }
    roles
}

pub fn insert(session: &Session<'_>) {
    let world = session.world;
    if world.table.borrow().live >= world.ceiling.get() {
        return session.wait(Wait::Rest(50));
    }
    world.inserts_left.set(world.inserts_left.get() - 1);
    if world.table.borrow().has_free_address() {
        world.coverage.note(Event::RowReused);
    }
    let mut values = world.new_values();
    let id = world.table.borrow_mut().add(values.clone());
    if world.has_outlines() && !add_outline(session, id, &mut values) {
        return world.table.borrow_mut().delete(id);
    }
    let (index, shortcuts) = (world.index(session), &mut *session.shortcuts.borrow_mut());
    let insert = || index.insert_by(shortcuts, values.key.as_deref(), id, &values.payload);
    let insert = || session.with_snapshot(|| session.cancellable(0.1, insert));
    let (outcome, met) = session.serializably(world.rng().bool().then_some(0), insert);
    let table = &mut *world.table.borrow_mut();
    let Some(outcome) = outcome else { return table.delete(id) };
    outcome.expect("an insert failed");
    table.note_indexed(id);
    if met.is_some_and(|met| world.predicates.borrow_mut().inserted(table, id, met)) {
        world.coverage.note(Event::Conflict);
    }
}

/// Says whether the insert goes on. It can be cancelled at any piece, or fail after the last.
fn add_outline(session: &Session<'_>, id: RowId, values: &mut Values) -> bool {
    let (world, writer) = (session.world, &mut *session.writer.borrow_mut());
    let write = || world.add_outline(session, writer, id, values);
    let Some(outline) = session.with_snapshot(|| session.cancellable(0.02, write)) else {
        return false;
    };
    if !outline.is_empty() && world.rng().u8(..32) == 0 {
        world.coverage.note(Event::OutlineOrphaned);
        return false;
    }
    world.table.borrow_mut().note_outline(id, values, outline);
    true
}

/// Now and then deletes a scattering of rows, or all on one side of a line, or nearly all.
fn delete(session: &Session<'_>) {
    let (world, mut rng) = (session.world, session.world.rng());
    session.rest();
    let mut table = world.table.borrow_mut();
    if table.live < world.ceiling.get() && rng.u8(..8) > 0 {
        return;
    }
    let live: Vec<_> = table.rows().filter(|row| row.is_live()).collect();
    let pivot = rng.choice(&live).map(|row| &row.values.key);
    let (by_key, share) = (rng.u8(..3) == 0, [0.05, 0.3, 0.7, 0.95, 1.0][rng.usize(..5)]);
    let doomed = live.iter().filter(|row| match by_key {
        true => Some(&row.values.key) <= pivot,
        false => rng.f64() < share,
    });
    let doomed: Vec<RowId> = doomed.map(|row| row.id).collect();
    doomed.into_iter().for_each(|id| table.delete(id));
    world.ceiling.set([3, 12, 40, 120, 250, 400][rng.usize(..6)]);
}

fn vacuum(session: &Session<'_>) {
    let world = session.world;
    session.rest();
    if world.rng().u8(..8) == 0 {
        return world.index(session).clean_up(world.fill).map(drop).expect("a clean-up failed");
    }
    vacuum_and_purge(session, 0.001);
}

/// Vacuums the index and then, unless that was cancelled, gives up the dead rows' addresses.
pub fn vacuum_and_purge(session: &Session<'_>, cancel_chance: f64) {
    let (world, doomed) = (session.world, session.world.prune_deleted());
    if let Some(outcome) = session
        .cancellable(cancel_chance, || world.index(session).vacuum(world.fill, dead_among(&doomed)))
    {
        outcome.expect("a vacuum failed");
        doomed.iter().for_each(|&id| world.table.borrow_mut().purge(id));
        world.check_entries(&world.disk.borrow(), &world.table.borrow());
    }
}

pub fn read(session: &Session<'_>, server: Server, reader: fn(&Session<'_>, Server) -> Result<()>) {
    session.rest();
    let outcome = match server {
        Server::Primary => session.with_snapshot(|| reader(session, server)),
        Server::Standby => reader(session, server),
    };
    match outcome {
        Err(Error::Reused { .. }) if server == Server::Standby => {
            session.world.coverage.note(Event::StandbyCancelled);
        }
        outcome => outcome.expect("a reader failed"),
    }
}

/// A range scan, which also checks what an index-only scan takes on trust.
fn scan(session: &Session<'_>, server: Server) -> Result<()> {
    let (world, question) = (session.world, session.world.question());
    let (tree, table) = (world.index(session).tree(question.part).unwrap(), &world.table);
    let (mut search, mut hits, mut found) = (Search::default(), Hits::with_values(), Vec::new());
    search.skip_dead = server == Server::Primary;
    let pins = server == Server::Primary && world.rng().bool();
    let began = table.borrow_mut().next_stamp();
    search.start(&tree, &question.ranges[..].into());
    while let Some(leaf) = search.next_leaf(&tree, &mut hits)? {
        for (index, hit) in hits.rows.iter().enumerate() {
            let values = values_of(&hits, index, question.part);
            let is_current = table.borrow().get(hit.row).is_some_and(|row| row.values == values);
            assert!(
                is_current || hits.leaf.tid_guarantee == TidGuarantee::Never,
                "{hit:?} is stale"
            );
            found.push((hit.row, values));
        }
        match hits.leaf.tid_guarantee {
            TidGuarantee::Never => world.coverage.note(Event::RetiredLeafRead),
            TidGuarantee::WhilePinned if pins => {
                let (_pin, pinned) = (leaf.into_pin(), table.borrow_mut().next_stamp());
                session.wait(Wait::Nothing);
                for hit in &hits.rows {
                    assert!(!table.borrow().purged_since(hit.row, pinned), "a pin lost {hit:?}");
                }
            }
            _ => {}
        }
    }
    read_outlines(session, server, began, &found);
    table.borrow().check(&question, began, found);
    Ok(())
}

/// Several range scans with one snapshot, as in a join. They go by copies of inner pages, of any age.
fn rescans(session: &Session<'_>, _: Server) -> Result<()> {
    let (world, mut search, mut hits) = (session.world, Search::default(), Hits::with_values());
    search.copies = InnerCopies::after_visits(world.rng().usize(1..8), world.rng().u32(1..4));
    let began = world.table.borrow_mut().next_stamp();
    for _ in 0..world.rng().usize(2..12) {
        let (question, mut found) = (world.question(), Vec::new());
        let tree = world.index(session).tree(question.part).unwrap();
        tree.for_each(&mut search, &question.ranges[..].into(), &mut hits, |hits| {
            let rows = hits.rows.iter().enumerate();
            found.extend(rows.map(|(index, hit)| (hit.row, values_of(hits, index, question.part))));
        })?;
        world.table.borrow().check(&question, began, found);
    }
    Ok(())
}

/// Reads the outlines of some of a scan's hits, long after it has left their leaves. That never
/// fails, not even on a standby.
fn read_outlines(session: &Session<'_>, server: Server, began: Time, found: &[(RowId, Values)]) {
    let world = session.world;
    let tree = world.index(session).tree(Part::Keyed).unwrap();
    let outlined = found.iter().filter_map(|(id, values)| Some((*id, world.reference(values)?)));
    for (id, last) in outlined.step_by(found.len() / 16 + 1) {
        let outline = read_outline(&tree, id, last).expect("reading an outline failed");
        match (world.table.borrow().visible_since(id, began), outline, server) {
            (Some(row), outline, _) => {
                assert_eq!(outline.as_ref(), Some(&*row.outline), "the outline of {id:?}");
                world.coverage.note(Event::OutlineRead);
            }
            (None, None, Server::Primary) => world.coverage.note(Event::OutlineGoneOnPrimary),
            (None, None, Server::Standby) => world.coverage.note(Event::OutlineGoneOnStandby),
            (None, Some(_), _) => {}
        }
    }
}

/// A range scan whose predicate locks outlast it. Half of them look beside the keys, where the
/// regions have yet to grow.
fn serializable_scan(session: &Session<'_>, _: Server) -> Result<()> {
    let (world, mut question, mut found) = (session.world, session.world.question(), Vec::new());
    if world.rng().bool() {
        for range in &mut question.ranges {
            let beside = [
                Interval { lo: range.hi, ..Interval::ALL },
                Interval { hi: range.lo, ..Interval::ALL },
                *range,
            ];
            *range = world.rng().choice(beside).unwrap();
        }
    }
    let (tree, own) = (
        world.index(session).tree(question.part).unwrap(),
        world.predicates.borrow_mut().begin(&question),
    );
    let (query, collect) = (question.ranges[..].into(), |hits: &Hits| {
        found.extend(hits.rows.iter().map(|hit| hit.row))
    });
    let search = || tree.for_each(&mut Search::default(), &query, &mut Hits::default(), collect);
    session.serializably(Some(own), search).0?;
    world.predicates.borrow_mut().end(own, &world.table.borrow(), found);
    Ok(())
}

fn nearest(session: &Session<'_>, server: Server) -> Result<()> {
    let (world, question) = (session.world, session.world.question());
    let (tree, table) = (world.index(session).tree(question.part).unwrap(), &world.table);
    let (keyed, target) = (question.part == Part::Keyed, world.rng().f64());
    let terms = Vec::from_iter(keyed.then_some(Term { lo: 0, hi: 0, min: target, max: target }));
    let (mut nearest, mut found) = (Nearest::default(), Vec::new());
    nearest.skip_dead = server == Server::Primary;
    let query = question.ranges[..].into();
    let metric = Metric { norm: Norm::Taxicab, terms, ..Metric::default() };
    // After a search that gave one entry, the next takes few from a leaf, and has to come back.
    nearest.start(&tree, &query, &metric);
    while nearest.least().is_some() && nearest.step(&tree, Some(&mut |_| true))?.is_none() {}
    let began = table.borrow_mut().next_stamp();
    nearest.start(&tree, &query, &metric);
    let mut is_all_visible = |id: RowId| {
        assert!(table.borrow().get(id).is_some(), "{id:?} is looked up after its vacuum");
        true
    };
    let mut farthest = 0.0;
    while nearest.least().is_some() {
        let Some(next) = nearest.step(&tree, Some(&mut is_all_visible))? else { continue };
        let distance = if keyed { (to_float(nearest.key[0]) - target).abs() } else { 0.0 };
        // A row that came during the scan may lie where the scan has already been.
        if distance.is_finite() && table.borrow().lasts_since(next.hit.row, began) {
            assert!(
                next.least == sort_code(distance) && distance >= farthest,
                "{next:?} is out of order"
            );
            farthest = distance;
        }
        let key = keyed.then(|| nearest.key.clone());
        found.push((next.hit.row, Values { key, payload: nearest.payload.clone() }));
    }
    read_outlines(session, server, began, &found);
    table.borrow().check(&question, began, found);
    Ok(())
}

/// A plain scan, which visits the table with no lock or pin, and marks what it found dead there.
fn mark_dead(session: &Session<'_>, _: Server) -> Result<()> {
    let (world, question) = (session.world, session.world.question());
    let tree = world.index(session).tree(question.part).unwrap();
    let (mut search, mut hits) = (Search::default(), Hits::default());
    search.start(&tree, &question.ranges[..].into());
    while search.next_leaf(&tree, &mut hits)?.is_some() {
        session.wait(Wait::Nothing);
        let is_dead = |id| world.table.borrow().get(id).is_none_or(|row| row.is_deleted());
        let dead = hits.rows.iter().filter(|hit| is_dead(hit.row));
        let slots: Vec<u16> = dead.map(|hit| hit.slot).collect();
        if !slots.is_empty() {
            tree.mark_dead(hits.leaf, &slots)?;
            world.coverage.note(Event::MarkedDead);
        }
    }
    Ok(())
}

fn inspect(session: &Session<'_>, server: Server) -> Result<()> {
    let index = session.world.index(session);
    match session.world.rng().u8(..8) {
        0 => index.tree(Part::Keyed).unwrap().stats().map(drop),
        1 if session.world.has_outlines() => {
            index.tree(Part::Keyed).unwrap().outline_stats().map(drop)
        }
        _ => verify(session, server),
    }
}

pub fn verify(session: &Session<'_>, _: Server) -> Result<()> {
    let findings = session.world.index(session).verify()?;
    assert_eq!(findings, [], "a false finding");
    Ok(())
}
