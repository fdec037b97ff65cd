//! Searches by a shape: classifies keys and regions against a condition's argument.

use nirtree_geometry::coord::to_float;
use nirtree_geometry::{Coord, Form, Interval};
use nirtree_pages::{CHUNK_ROWS, MakeRoom};
use nirtree_shapes::{Ball, Outline, Prepared, Rectangle, Shape, Verdict, Vertices};
use nirtree_trees::Hits;

use super::Condition;
use super::shape_test::{OutlineTest, PathFormat, Question, ShapeTest, Target};
use crate::pg::{Value, Varlena, session};

/// Visiting a page takes as long as preparing about so many bytes of vertices.
const BYTES_PER_PAGE: usize = 8192;
/// So few keys are classified one by one, without a look at the box around them.
const FEW_KEYS: usize = 3;

/// A row of more bytes is left to the query's function, which would otherwise detoast it a second time.
const LARGEST_ROW: usize = 16 << 10;
/// An argument of more bytes than this for each vertex of a row is not traced through the row's outline.
const ARGUMENT_BYTES_PER_VERTEX: usize = 128;

/// One condition's test, and the prepared shape, which lasts from one search of a scan to the next.
#[derive(Default)]
pub struct ShapeSearch {
    test: Option<(ShapeTest, Form)>,
    prepared: Prepared,
    /// The bytes that `prepared` was made from, or none if they are too many to copy.
    copy: Vec<u8>,
    /// Whether `prepared` is known to be of this search's argument.
    is_prepared: bool,
    /// Regions that this search has left untested, to put off preparing.
    untested: usize,
    /// The last row that was classified by its vertices.
    row: Prepared,
}

impl ShapeSearch {
    /// Starts a search among keys of this form.
    #[inline]
    pub fn start(&mut self, test: ShapeTest, form: Form) {
        (self.test, self.is_prepared, self.untested) = (Some((test, form)), false, 0);
    }

    /// Whether any key in a region can pass. It has a range for each of the column's coordinates, and
    /// only its part within the ranges `wanted` counts.
    pub fn may_pass<'a>(
        &mut self,
        condition: impl Fn() -> Condition<'a>,
        region: &[Interval],
        wanted: &[Interval],
    ) -> bool {
        match &self.test {
            Some((ShapeTest { allows_no: false, .. }, _)) => return true,
            Some((ShapeTest { target: Target::Paths { bytes, .. }, .. }, _))
                if !self.is_prepared =>
            {
                self.untested += 1;
                if self.untested * BYTES_PER_PAGE < *bytes {
                    return true;
                }
            }
            _ => {}
        }
        let verdict =
            |it: Classifier<'_>| it.classify(region.len(), |c| region[c].intersection(wanted[c]));
        self.with_classifier(condition, verdict) != Some(Verdict::No)
    }

    /// The verdict on one key of the column.
    pub fn classify_key<'a>(
        &mut self,
        condition: impl Fn() -> Condition<'a>,
        key: &[Coord],
    ) -> Verdict {
        let verdict = self.with_classifier(condition, |it| it.classify_key(key));
        let is_doubted = self.doubts_yes().is_some_and(|doubts| doubts(key));
        verdict.filter(|&it| it != Verdict::Yes || !is_doubted).unwrap_or(Verdict::Ask)
    }

    #[inline]
    fn doubts_yes(&self) -> Option<fn(&[Coord]) -> bool> {
        self.test.as_ref()?.0.doubts_yes
    }

    /// Fills `verdicts` with one for each of the hits, whose column has the coordinates `coords`.
    pub fn classify_hits<'a>(
        &mut self,
        condition: impl Fn() -> Condition<'a>,
        hits: &Hits,
        coords: std::ops::Range<usize>,
        verdicts: &mut Vec<Verdict>,
    ) {
        verdicts.clear();
        if !self.test.as_ref().is_some_and(|(test, _)| test.allows_yes || test.allows_no) {
            return verdicts.resize(hits.rows.len(), Verdict::Ask);
        }
        self.with_classifier(condition, |classifier| {
            if let (Figure::Ball(ball), Form::Point, 2) =
                (&classifier.figure, classifier.form, coords.len())
            {
                let points =
                    hits.keys().map(|key| [0, 1].map(|axis| to_float(key[coords.start + axis])));
                return verdicts
                    .extend(ball.classify_points(points).map(|it| classifier.allowed(it)));
            }
            // The entries of a chunk lie close together, and one test mostly decides them all.
            let chunk_of = |slot: u16| usize::from(slot) / CHUNK_ROWS;
            for chunk in hits.rows.chunk_by(|a, b| chunk_of(a.slot) == chunk_of(b.slot)) {
                let places = verdicts.len()..verdicts.len() + chunk.len();
                let keys = places.clone().map(|place| &hits.key(place)[coords.clone()]);
                let hull = |c| {
                    keys.clone().fold(Interval::EMPTY, |all, key| all.hull(Interval::point(key[c])))
                };
                match (chunk.len() > FEW_KEYS).then(|| classifier.classify(coords.len(), hull)) {
                    Some(Verdict::Ask) | None => {
                        verdicts.extend(keys.map(|key| classifier.classify_key(key)))
                    }
                    Some(verdict) => verdicts.resize(places.end, verdict),
                }
            }
        });
        verdicts.resize(hits.rows.len(), Verdict::Ask);
        if let Some(doubts) = self.doubts_yes() {
            for (verdict, key) in verdicts.iter_mut().zip(hits.keys()) {
                if *verdict == Verdict::Yes && doubts(&key[coords.clone()]) {
                    *verdict = Verdict::Ask;
                }
            }
        }
    }

    /// Whether [`Self::classify_outline`] can decide more than a key does.
    #[inline]
    pub fn goes_by_outlines(&self) -> bool {
        self.test.as_ref().is_some_and(|(test, _)| test.by_outline.is_some())
    }

    /// The verdict on a row by its outline.
    pub fn classify_outline<'a>(
        &mut self,
        condition: impl Fn() -> Condition<'a>,
        outline: &Outline<'_>,
    ) -> Verdict {
        let question = match self.test.as_ref().and_then(|(test, _)| test.by_outline) {
            Some(OutlineTest { srid, question }) if srid == outline.srid() => question,
            _ => return Verdict::Ask,
        };
        match question {
            Question::Holds(point) => return outline.classify(Rectangle::point(point)),
            Question::IsNear(point, distance) => return outline.is_within(point, distance),
            _ => {}
        }
        let verdict = self.with_classifier(condition, |classifier| {
            let Figure::Shape(shape, bytes) = classifier.figure else { return None };
            let is_small = bytes.len() <= ARGUMENT_BYTES_PER_VERTEX * outline.vertices();
            match question {
                Question::LiesIn => Some(outline.lies_in(&shape, session::check_for_interrupts)),
                Question::Relates(relation) if is_small => {
                    Some(outline.relate(&shape, relation, session::check_for_interrupts))
                }
                Question::Relates(_) => Some(outline.classify(shape.frame())),
                _ => Some(outline.classify(shape.frame())).filter(|&it| it == Verdict::Yes),
            }
        });
        verdict.flatten().unwrap_or(Verdict::Ask)
    }

    /// Whether [`Self::classify_row`] can decide more than a key does.
    #[inline]
    pub fn goes_by_vertices(&self) -> bool {
        self.test.as_ref().is_some_and(|(test, _)| test.by_vertices.is_some())
    }

    /// The verdict on a row's value. One *ask* makes PostGIS prepare the whole argument for itself,
    /// which takes a hundred times as long as our preparing it.
    pub fn classify_row<'a>(
        &mut self,
        condition: impl Fn() -> Condition<'a>,
        value: Value<'_>,
    ) -> Verdict {
        let mut row = std::mem::take(&mut self.row);
        let verdict = self.with_classifier(condition, |Classifier { test, figure, .. }| {
            let (Figure::Shape(shape, argument), &Target::Paths { format, tolerance, .. }) =
                (figure, &test.target)
            else {
                return None;
            };
            let stored = (value.plain_size() <= LARGEST_ROW).then(|| value.varlena())?;
            let body = Some(stored.body()).filter(|body| format.can_relate(body, argument))?;
            let vertices = format.vertices(body)?;
            row.prepare(vertices, usize::MAX, |each| format.paths(body, each));
            Some(shape.relate(
                &row.shape(vertices, 0.0, tolerance)?,
                test.by_vertices?,
                session::check_for_interrupts,
            ))
        });
        self.row = row;
        verdict.flatten().unwrap_or(Verdict::Ask)
    }

    /// Prepares the shape if need be. Gives `None` if everything is *ask*. No page may be locked.
    #[inline]
    fn with_classifier<'a, T>(
        &mut self,
        condition: impl Fn() -> Condition<'a>,
        work: impl FnOnce(Classifier<'_>) -> T,
    ) -> Option<T> {
        if let Target::Paths { format, .. } = self.test.as_ref()?.0.target
            && !self.is_prepared
        {
            self.prepare(format, &format.stored(condition())?);
        }
        let ((test, form), stored) = (self.test.as_ref()?, &mut None);
        let figure = match test.target {
            Target::Ball(ref ball) => Figure::Ball(ball),
            Target::Paths { format, distance, tolerance, .. } => {
                let body = match &self.copy[..] {
                    [] => stored.insert(format.stored(condition())?).body(),
                    copy => copy,
                };
                Figure::Shape(
                    self.prepared.shape(format.vertices(body)?, distance, tolerance)?,
                    body,
                )
            }
        };
        Some(work(Classifier { test, form: *form, figure }))
    }

    /// The trees get `work_mem`. Half of that may go to a copy of the argument, by which the next
    /// search can tell that it has the same one.
    #[inline(never)]
    fn prepare(&mut self, format: &dyn PathFormat, stored: &Varlena<'_>) {
        let (body, mut memory) = (stored.body(), session::work_memory());
        if body != self.copy {
            self.copy.clear();
            let fits = body.len() <= memory / 2;
            // Without a copy, a toasted argument would be fetched again for each page.
            if (fits || stored.is_copy()) && self.copy.make_room(body.len()).is_ok() {
                self.copy.extend_from_slice(body);
            }
            memory -= if fits { body.len() } else { 0 };
            let vertices = format.vertices(body).unwrap_or(Vertices { bytes: &[], stride: 16 });
            self.prepared.prepare(vertices, memory, |each| format.paths(body, each));
        }
        self.is_prepared = true;
    }
}

enum Figure<'a> {
    Ball(&'a Ball),
    /// With the bytes that it was read from.
    Shape(Shape<'a>, &'a [u8]),
}

/// A test that is ready to run.
struct Classifier<'a> {
    test: &'a ShapeTest,
    form: Form,
    figure: Figure<'a>,
}

impl Classifier<'_> {
    #[inline(always)]
    fn classify_key(&self, key: &[Coord]) -> Verdict {
        self.classify(key.len(), |c| Interval::point(key[c]))
    }

    /// The verdict on all keys whose `coords` coordinates lie in the ranges that `range` gives.
    #[inline(always)]
    fn classify(&self, coords: usize, range: impl Fn(usize) -> Interval) -> Verdict {
        let side = |axis: usize| {
            let lower = range(axis);
            let upper = if self.form == Form::Box { range(coords / 2 + axis) } else { lower };
            [lower.lo, upper.hi].map(to_float)
        };
        self.allowed(match &self.figure {
            Figure::Ball(ball) => ball.classify(side),
            Figure::Shape(shape, _) => {
                // One test can take a pass over all the edges.
                session::check_for_interrupts();
                let ([left, right], [bottom, top]) = (side(0), side(1));
                shape.classify(Rectangle { lo: [left, bottom], hi: [right, top] })
            }
        })
    }

    #[inline(always)]
    fn allowed(&self, verdict: Verdict) -> Verdict {
        match verdict {
            Verdict::Yes if !self.test.allows_yes => Verdict::Ask,
            Verdict::No if !self.test.allows_no => Verdict::Ask,
            _ => verdict,
        }
    }
}
