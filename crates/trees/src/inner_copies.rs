//! A scan's own copies of the inner pages that its searches read again and again, as in a join.
//!
//! A search that reads a copy is like one that read the page and was then paused. That finds every row
//! which was indexed by then, and so every row of a snapshot that is older than the copy. A copy serves
//! only links from a parent with the same clock as when it was made. A later parent may also list the
//! new half of a split, whose children the copy has too.

use nirtree_geometry::{Coord, Interval};
use nirtree_kernels::{Columns, MAX_ROWS, ones};
use nirtree_pages::{BlockNumber, CHUNK_ROWS, Header, InnerView, Stamp};
use rustc_hash::FxHashMap;

use crate::filter::Filter;
use crate::index::Tree;
use crate::kd::Cutter;
use crate::link::Link;

/// Copying a page takes about as long as so many visits to it.
const LEAST_VISITS: u32 = 48;

/// Copies of one index's inner pages, for searches that share an MVCC snapshot.
#[derive(Debug, Default)]
pub struct InnerCopies {
    /// How many more pages may be copied.
    room: usize,
    /// How many visits to a page pay for its copy.
    least_visits: u32,
    visits: FxHashMap<BlockNumber, u32>,
    pages: FxHashMap<BlockNumber, InnerCopy>,
}

/// An inner page whose rectangles are sorted into chunks, as the entries of a leaf are.
#[derive(Debug)]
pub(crate) struct InnerCopy {
    pub header: Header,
    /// The [`Link::seen`] and [`Link::level`] that it was read by.
    read_by: (Stamp, Option<u8>),
    /// The chunks' boxes, with a column for each end of each axis.
    directory: Vec<Coord>,
    /// The rectangles, in the same columns.
    corners: Vec<Coord>,
    children: Vec<BlockNumber>,
}

impl InnerCopies {
    /// Room for so many pages. The default has none.
    pub fn new(most: usize) -> Self {
        Self::after_visits(most, LEAST_VISITS)
    }

    /// The same, for pages that are copied at that visit to them.
    pub fn after_visits(most: usize, least_visits: u32) -> Self {
        Self { room: most, least_visits, ..Self::default() }
    }

    /// The copy that stands for a link's page.
    #[inline]
    pub(crate) fn get(&self, link: &Link) -> Option<&InnerCopy> {
        let copy = (link.level != Some(0)).then(|| self.pages.get(&link.block))??;
        (copy.read_by == (link.seen, link.level)).then_some(copy)
    }

    /// Counts a visit to a page that has not split since its parent was read, and copies it in time.
    #[inline]
    pub(crate) fn note_visit<S>(&mut self, tree: &Tree<'_, S>, link: &Link, node: &InnerView<'_>) {
        if self.room == 0 || self.get(link).is_some() {
            return;
        }
        let visits = self.visits.entry(link.block).or_default();
        *visits += 1;
        if *visits >= self.least_visits {
            *visits = 0;
            if let Some(copy) = InnerCopy::of(tree, link, node) {
                self.room -= usize::from(self.pages.insert(link.block, copy).is_none());
            }
        }
    }

    /// Drops the copies, once a search has had to follow a right link: those would grow ever longer. The
    /// next are made later, so that busy writers cannot keep a scan copying.
    #[cold]
    pub(crate) fn forget(&mut self) {
        if !self.pages.is_empty() {
            self.room += self.pages.drain().len();
            self.least_visits = self.least_visits.saturating_mul(2);
        }
    }
}

impl InnerCopy {
    /// Gives `None` for a page with twins or ellipsoids.
    #[inline(never)]
    fn of<S>(tree: &Tree<'_, S>, link: &Link, node: &InnerView<'_>) -> Option<Self> {
        let (space, count) = (tree.space(), node.children().len());
        let is_plain = node.header.cut().is_none()
            && count <= MAX_ROWS * CHUNK_ROWS
            && (0..count).all(|slot| node.ellipsoid(slot).is_none());
        is_plain.then_some(())?;
        // A record is a key at the centre of a rectangle, and then its slot.
        let (width, mut records) = (space.coords() + 1, Vec::new());
        for slot in 0..count {
            let sides = (0..space.coords()).map(|c| node.side(slot, space.axis_of(c)));
            records.extend(sides.map(|side| side.lo.midpoint(side.hi)).chain([slot as Coord]));
        }
        Cutter::new(space, width).order_chunks(&mut records);
        let slots: Vec<_> = records.chunks(width).map(|it| it[width - 1] as usize).collect();
        let boxes_around = |size: usize| {
            let mut columns = Vec::with_capacity(2 * space.axes() * count.div_ceil(size));
            for axis in 0..space.axes() {
                let hulls = slots.chunks(size).map(|slots| {
                    slots.iter().fold(Interval::EMPTY, |all, &it| all.hull(node.side(it, axis)))
                });
                columns.extend(hulls.clone().map(|it| it.lo).chain(hulls.map(|it| it.hi)));
            }
            columns
        };
        Some(Self {
            header: *node.header,
            read_by: (link.seen, link.level),
            directory: boxes_around(CHUNK_ROWS),
            corners: boxes_around(1),
            children: slots.iter().map(|&slot| node.children()[slot]).collect(),
        })
    }

    /// Adds the child of each rectangle that passes the tests of `filter` with a bit in `active`.
    #[inline]
    pub fn select<S>(
        &self,
        tree: &Tree<'_, S>,
        filter: &Filter,
        active: u64,
        children: &mut Vec<BlockNumber>,
    ) {
        let (count, chunks) = (self.children.len(), self.children.len().div_ceil(CHUNK_ROWS));
        let reached = match chunks {
            1 => 1,
            _ => filter.rects(tree, Columns::new(&self.directory, chunks, chunks), active),
        };
        for first in ones(reached).map(|chunk| chunk * CHUNK_ROWS) {
            let rects = Columns::new(&self.corners[first..], count, CHUNK_ROWS.min(count - first));
            let rows = ones(filter.rects(tree, rects, active));
            rows.for_each(|row| children.push(self.children[first + row]));
        }
    }
}
