//! About how many entries match a query, from a few pages of each level.
//!
//! Where more pages could hold a match than may be read, some are drawn, each with a chance that
//! grows with the share of its region in the query, and each stands for the inverse of its chance.
//! Splits under way are not followed, and entries of dead rows count.

use nirtree_geometry::{Interval, Space};
use nirtree_kernels::ones;
use nirtree_pages::{InnerView, Kind, LeafView, Result, Store};

use crate::filter::{Filter, Query};
use crate::hits::Hits;
use crate::index::Tree;
use crate::link::Link;
use crate::regions::{LEAST_CHILDREN, RegionTest, Regions};

/// The most pages read on the level of the leaves, and on each level above.
const LEAVES: usize = 8;
const INNER_PAGES: usize = 4;
/// Keeps the chance of a region that the query only grazes from vanishing.
const LEAST_SHARE: f64 = 1e-4;

/// A page that can hold a match.
#[derive(Clone, Copy)]
struct Candidate {
    link: Link,
    /// How many pages it stands for.
    weight: f64,
    /// Its chance of being drawn is in proportion to this.
    draw_weight: f64,
}

impl<S: Store> Tree<'_, S> {
    /// About how many entries match. The count is exact if they lie in few leaves, and the same
    /// tree and query always give the same one.
    pub fn estimate(&self, query: &Query) -> Result<f64> {
        let mut count = 0.0;
        self.sample(query, None, |page, filter, weight| {
            count += weight * self.count(&LeafView::new(self.layout, &page)?, filter);
            Ok(())
        })?;
        Ok(count)
    }

    /// The matches of a few leaves whose regions pass `test`, with their values, and how many leaves
    /// each stands for.
    pub fn sample_hits(
        &self,
        query: &Query,
        test: &mut RegionTest<'_>,
    ) -> Result<Vec<(Hits, f64)>> {
        let mut sample = Vec::new();
        self.sample(query, Some(test), |page, filter, weight| {
            let mut hits = Hits::with_values();
            hits.fill(self, filter, &LeafView::new(self.layout, &page)?, 0);
            sample.push((hits, weight));
            Ok(())
        })?;
        Ok(sample)
    }

    /// Gives `at_leaf` each leaf that is drawn, locked, and its weight.
    fn sample(
        &self,
        query: &Query,
        mut test: Option<&mut RegionTest<'_>>,
        mut at_leaf: impl FnMut(S::Read<'_>, &Filter, f64) -> Result<()>,
    ) -> Result<()> {
        if query.is_empty() {
            return Ok(());
        }
        let (mut filter, mut regions) = (Filter::default(), Regions::default());
        filter.set(self, query);
        let mut level =
            vec![Candidate { link: Link::root(self.root), weight: 1.0, draw_weight: 1.0 }];
        let mut below = Vec::new();
        while !level.is_empty() {
            for Candidate { link, weight, .. } in level.drain(..) {
                let page = self.store.read(link.block)?;
                if link.check_page(&page)?.kind() == Kind::Leaf {
                    at_leaf(page, &filter, weight)?;
                    continue;
                }
                let (node, earlier) = (InnerView::new(self.layout, &page)?, below.len());
                self.add_children(&node, &filter, query, weight, &mut below);
                if let Some(test) = test.as_deref_mut().filter(|_| below.len() >= LEAST_CHILDREN) {
                    regions.copy(self, &node, &filter, u64::MAX);
                    drop(page);
                    let is_kept = regions.test(test);
                    below.extract_if(earlier.., |it| !is_kept(it.link.block)).for_each(drop);
                }
            }
            draw(&mut below, &mut level);
        }
        Ok(())
    }

    fn count(&self, leaf: &LeafView<'_>, filter: &Filter) -> f64 {
        let boxes = leaf.directory();
        let matching = |chunk| filter.entries(self, boxes, chunk, &leaf.chunk(chunk));
        let chunks = ones(filter.rects(self, boxes, u64::MAX));
        chunks.map(|chunk| matching(chunk).count_ones()).sum::<u32>().into()
    }

    /// Adds each child of `node` that can hold a match, once.
    fn add_children(
        &self,
        node: &InnerView<'_>,
        filter: &Filter,
        query: &Query,
        weight: f64,
        found: &mut Vec<Candidate>,
    ) {
        let start = found.len();
        for (first, rects) in node.runs() {
            for slot in ones(filter.rects(self, rects, u64::MAX)).map(|row| first + row) {
                let shares = query.ranges.iter().enumerate().map(|(c, &range)| {
                    let axis = self.space().axis_of(c);
                    share_in(self.space(), axis, node.side(slot, axis), range)
                });
                // The square root hedges against entries that crowd into one part of their region.
                let draw_weight = weight * shares.product::<f64>().max(LEAST_SHARE).sqrt();
                let link = Link::down(node.header, node.children()[slot]);
                found.push(Candidate { link, weight, draw_weight });
            }
        }
        found[start..].sort_unstable_by_key(|candidate| candidate.link.block);
        found.dedup_by_key(|candidate| candidate.link.block);
    }
}

/// The share of `side` that lies in `range`, or a half if infinities and NaNs leave that open.
#[inline]
fn share_in(space: &Space, axis: usize, side: Interval, range: Interval) -> f64 {
    if range.contains(side) {
        return 1.0;
    }
    let length =
        |interval: Interval| space.value(axis, interval.hi) - space.value(axis, interval.lo);
    let share = length(side.intersection(range)) / length(side);
    if share.is_finite() { share.clamp(0.0, 1.0) } else { 0.5 }
}

/// Empties `candidates`, and puts as many as may be read into `drawn`.
fn draw(candidates: &mut Vec<Candidate>, drawn: &mut Vec<Candidate>) {
    let Some(first) = candidates.first() else { return };
    let most = if first.link.level == Some(0) { LEAVES } else { INNER_PAGES };
    while candidates.len() + drawn.len() > most && drawn.len() < most {
        let total: f64 = candidates.iter().map(|candidate| candidate.draw_weight).sum();
        let stride = total / (most - drawn.len()) as f64;
        // One that is sure to be drawn stands for itself alone.
        if let Some(sure) = candidates.iter().position(|candidate| candidate.draw_weight > stride) {
            drawn.push(candidates.remove(sure));
            continue;
        }
        let mut ahead = stride / 2.0;
        for candidate in candidates.drain(..) {
            ahead -= candidate.draw_weight;
            if ahead < 0.0 {
                ahead += stride;
                let weight = candidate.weight * stride / candidate.draw_weight;
                drawn.push(Candidate { weight, ..candidate });
            }
        }
    }
    candidates.truncate(most.saturating_sub(drawn.len()));
    drawn.append(candidates);
}
