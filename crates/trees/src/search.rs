//! Range search: a leaf's matching entries at a time.

use std::collections::VecDeque;

use nirtree_kernels::ones;
use nirtree_pages::{BlockNumber, Header, InnerView, Kind, LeafView, Page, Result, RowWord, Store};

use crate::filter::{Filter, Query};
use crate::hits::{Hits, LeafIdentity, Visibility};
use crate::index::Tree;
use crate::inner_copies::InnerCopies;
use crate::link::{CycleGuard, Link};
use crate::prefetch::prefetch_inner;
use crate::regions::{LEAST_CHILDREN, RegionTest, Regions};

/// A subtree that a search has yet to visit. It is plain data, which processes can share.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    link: Link,
    /// A bit for each test of the filter that is still needed. The subtree's whole region passes
    /// the others.
    active: u64,
}

/// A search in progress. It holds no lock between calls, and keeps its memory for the next search.
#[derive(Debug, Default)]
pub struct Search {
    /// Whether to leave out entries flagged dead. A standby's snapshots may still see their rows.
    pub skip_dead: bool,
    /// Whether to go by boxes alone. The answer is the same, which shows what ellipsoids save.
    pub ignore_ellipsoids: bool,
    /// For a caller whose searches all have one MVCC snapshot, on a primary, and take no predicate locks.
    pub copies: InnerCopies,
    filter: Filter,
    stack: Vec<Piece>,
    children: Vec<BlockNumber>,
    regions: Regions,
    cycle_guard: CycleGuard,
}

impl Search {
    /// Starts a search for the keys that match `query`.
    pub fn start<S: Store>(&mut self, tree: &Tree<'_, S>, query: &Query) {
        self.stop();
        // Even an empty query may resume a piece, from a process whose `or_nan` was wider.
        self.filter.set(tree, query);
        if !query.is_empty() {
            self.stack.push(Piece { link: Link::root(tree.root), active: u64::MAX });
        }
    }

    /// Ends the search.
    pub fn stop(&mut self) {
        self.stack.clear();
        self.cycle_guard = CycleGuard::default();
    }

    /// Fills `hits` from the next leaf that has any, and gives that leaf, still locked.
    pub fn next_leaf<'s, S: Store>(
        &mut self,
        tree: &Tree<'s, S>,
        hits: &mut Hits,
    ) -> Result<Option<S::Read<'s>>> {
        self.next_leaf_where(tree, hits, None)
    }

    /// As [`Search::next_leaf`], but it may leave out subtrees that fail `test`.
    #[inline]
    pub fn next_leaf_where<'s, S: Store>(
        &mut self,
        tree: &Tree<'s, S>,
        hits: &mut Hits,
        mut test: Option<&mut RegionTest<'_>>,
    ) -> Result<Option<S::Read<'s>>> {
        hits.clear();
        while let Some(piece) = self.stack.pop() {
            let Some(page) = self.visit(tree, &piece, test.as_deref_mut())? else { continue };
            self.scan_leaf(tree, &piece.link, &LeafView::new(tree.layout, &page)?, hits)?;
            if !hits.rows.is_empty() {
                return Ok(Some(page));
            }
        }
        Ok(None)
    }

    /// As [`Search::next_leaf`], but adds to `count` the matches whose rows are sure to be visible, and
    /// leaves only the others in `hits`.
    pub fn count_to_next_leaf<'s, S: Store>(
        &mut self,
        tree: &Tree<'s, S>,
        hits: &mut Hits,
        count: &mut u64,
        visibility: &mut impl Visibility,
    ) -> Result<Option<S::Read<'s>>> {
        hits.clear();
        while let Some(piece) = self.stack.pop() {
            let Some(page) = self.visit(tree, &piece, None)? else { continue };
            let (link, leaf) = (&piece.link, LeafView::new(tree.layout, &page)?);
            // VACUUM may have freed the rows of a retired leaf, and marked their pages.
            if leaf.header.is_retired() {
                self.scan_leaf(tree, link, &leaf, hits)?;
            } else {
                let skip = skipped_flags(link, leaf.header, self.skip_dead)?;
                let counts_all = skip & RowWord::MOVED == 0 && visibility.vouches_for(page.bytes());
                let visibility = (!counts_all).then_some(&mut *visibility);
                *count += hits.fill_or_count(tree, &self.filter, &leaf, skip, visibility);
                hits.leaf = LeafIdentity::new(link, leaf.header);
                hits.finish(tree, &leaf)?;
            }
            if !hits.rows.is_empty() {
                return Ok(Some(page));
            }
        }
        Ok(None)
    }

    /// For a parallel scan: reads inner pages breadth first, until about `wanted` subtrees are left
    /// to visit, and gives those away. [`Search::resume`] takes one up, in this process or another.
    pub fn divide<S: Store>(&mut self, tree: &Tree<'_, S>, wanted: usize) -> Result<Vec<Piece>> {
        let mut pieces: VecDeque<Piece> = self.stack.drain(..).collect();
        let mut leaves = Vec::new();
        while pieces.len() + leaves.len() < wanted
            && let Some(piece) = pieces.pop_front()
        {
            if piece.link.level == Some(0) || self.visit(tree, &piece, None)?.is_some() {
                // Whoever takes the leaf up will follow its right link.
                self.stack.clear();
                leaves.push(piece);
            }
            pieces.extend(self.stack.drain(..).rev());
        }
        Ok(pieces.into_iter().chain(leaves).collect())
    }

    /// Goes on with a piece of a search that was started on the same ranges and snapshot.
    pub fn resume(&mut self, piece: Piece) {
        self.stack.clear();
        self.stack.push(piece);
    }

    /// The pages that the search will read next, as far as it knows.
    pub fn upcoming(&self) -> impl Iterator<Item = BlockNumber> {
        self.stack.iter().rev().map(|piece| piece.link.block)
    }

    /// Reads a page, and stacks the pages that it leads to. Gives it back if it is a leaf.
    #[inline(always)]
    fn visit<'s, S: Store>(
        &mut self,
        tree: &Tree<'s, S>,
        piece: &Piece,
        test: Option<&mut RegionTest<'_>>,
    ) -> Result<Option<S::Read<'s>>> {
        let Piece { link, active } = piece;
        if link.level == Some(0) {
            // The next page arrives while this one is scanned.
            self.stack.last().inspect(|next| tree.store.will_read(next.link.block));
        } else if self.scan_copy(tree, piece, test.is_some()) {
            return Ok(None);
        }
        let (page, header) = link.visit(tree.store, &mut self.cycle_guard)?;
        if let Some(link) = link.right(&header) {
            self.stack.push(Piece { link, active: *active });
            self.copies.forget();
        }
        if header.kind() == Kind::Leaf {
            return Ok(Some(page));
        }
        self.visit_inner(tree, piece, page, test).map(|()| None)
    }

    #[inline(never)]
    fn visit_inner<'s, S: Store>(
        &mut self,
        tree: &Tree<'s, S>,
        &Piece { ref link, active }: &Piece,
        page: S::Read<'s>,
        test: Option<&mut RegionTest<'_>>,
    ) -> Result<()> {
        let (node, earlier) = (InnerView::new(tree.layout, &page)?, self.stack.len());
        if link.right(node.header).is_none() {
            self.copies.note_visit(tree, link, &node);
        }
        self.scan_inner(tree, &node, active);
        if let Some(test) = test.filter(|_| self.children.len() >= LEAST_CHILDREN) {
            self.regions.copy(tree, &node, &self.filter, active);
            drop(page);
            let is_kept = self.regions.test(test);
            self.stack.extract_if(earlier.., |piece| !is_kept(piece.link.block)).for_each(drop);
        }
        Ok(())
    }

    /// As [`Self::scan_inner`], from a copy. Says whether that was done. Children that are worth a test of
    /// their regions are left to the page itself.
    #[inline]
    fn scan_copy<S>(&mut self, tree: &Tree<'_, S>, piece: &Piece, has_test: bool) -> bool {
        let Some(copy) = self.copies.get(&piece.link) else { return false };
        self.children.clear();
        copy.select(tree, &self.filter, piece.active, &mut self.children);
        sort_and_dedup(&mut self.children);
        if has_test && self.children.len() >= LEAST_CHILDREN {
            return false;
        }
        for &child in self.children.iter().rev() {
            self.stack.push(Piece { link: Link::down(&copy.header, child), ..*piece });
        }
        true
    }

    /// Stacks the children that can hold a match.
    fn scan_inner<S>(&mut self, tree: &Tree<'_, S>, node: &InnerView<'_>, active: u64) {
        let ellipsoids = tree.layout.has_ellipsoids() && !self.ignore_ellipsoids;
        matching_children(tree, node, &self.filter, active, ellipsoids, &mut self.children);
        // Drop the tests that a child's whole region passes. Leaves use their chunks' boxes for
        // that instead, since a concurrent insert can outdate the parent's rectangle.
        let prunes =
            node.header.level > 1 && self.children.len() > 2 && node.header.cut().is_none();
        for &child in self.children.iter().rev() {
            let active = if prunes { self.filter.undecided(node, child, active) } else { active };
            self.stack.push(Piece { link: Link::down(node.header, child), active });
        }
    }

    #[inline]
    fn scan_leaf<S>(
        &self,
        tree: &Tree<'_, S>,
        link: &Link,
        leaf: &LeafView<'_>,
        hits: &mut Hits,
    ) -> Result<()> {
        let skip = skipped_flags(link, leaf.header, self.skip_dead)?;
        hits.fill(tree, &self.filter, leaf, skip);
        hits.leaf = LeafIdentity::new(link, leaf.header);
        hits.finish(tree, leaf)
    }
}

/// The flags of the entries that a search passes over in this leaf.
#[inline]
pub(crate) fn skipped_flags(link: &Link, leaf: &Header, skip_dead: bool) -> Result<u16> {
    Ok(link.found_elsewhere(leaf)? | if skip_dead { RowWord::DEAD } else { 0 })
}

/// Each child that can hold a match, once, in the order of their numbers.
#[inline]
fn matching_children<S>(
    tree: &Tree<'_, S>,
    node: &InnerView<'_>,
    filter: &Filter,
    active: u64,
    ellipsoids: bool,
    children: &mut Vec<BlockNumber>,
) {
    children.clear();
    prefetch_inner(tree, node);
    for (first, rects) in node.runs() {
        let slots = filter.rects(tree, rects, active);
        let slots = if ellipsoids { filter.ellipsoids(tree, node, first, slots) } else { slots };
        for slot in ones(slots).map(|row| first + row) {
            children.push(node.children()[slot]);
            children.extend(node.twin(slot));
        }
    }
    sort_and_dedup(children);
}

#[inline]
fn sort_and_dedup(children: &mut Vec<BlockNumber>) {
    if children.len() > 1 {
        children.sort_unstable();
        children.dedup();
    }
}

impl<S: Store> Tree<'_, S> {
    /// Calls `each` with every leaf's matches, and no page locked.
    pub fn for_each(
        &self,
        search: &mut Search,
        query: &Query,
        hits: &mut Hits,
        mut each: impl FnMut(&Hits),
    ) -> Result<()> {
        search.start(self, query);
        while search.next_leaf(self, hits)?.is_some() {
            each(hits);
        }
        Ok(())
    }
}
