//! Insertion: a descent from the root to a leaf, holding one page lock at a time.
//!
//! Regions grow on the way down, so the tree is valid after every step. A descent that meets an
//! [`Obstacle`], such as a full leaf, gives up. The obstacle is then cleared under the structure
//! lock, and the descent starts again from the root.

use nirtree_geometry::{Interval, Rect};
use nirtree_kernels::{Test, ones};
use nirtree_pages::{
    BlockNumber, Content, Entry, Error, Header, InnerView, Kind, LeafView, Node, Page, Patch,
    Result, Store,
};
use smallvec::SmallVec;

use crate::filter::reaching;
use crate::index::Tree;
use crate::link::Link;
use crate::policy::{Growth, GrowthRequest};
use crate::predicate;
use crate::prefetch::{prefetch_front, prefetch_inner};
use crate::shortcuts::Shortcuts;
use crate::structure::{Editor, PlannedSplit};

/// One insert needs a few changes of structure at each level. Only damage makes it need this many.
const MAX_REPAIRS: usize = 1000;

/// Why a descent stopped at the last page of its path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Obstacle {
    /// The page's region changed after its parent was read, or a downward split is cutting it.
    Outdated,
    /// The page has no room.
    Full,
    /// The page's region has as many rectangles as it may.
    TooManyRects,
    /// The page has lost its last child.
    Childless,
}

/// Where a descent stopped, and why.
struct Stop {
    obstacle: Obstacle,
    path: SmallVec<[BlockNumber; 8]>,
}

/// What a descent does after one page.
#[derive(Clone, Copy)]
enum Step {
    Down(Link),
    Stop(Obstacle),
    Done,
}

/// The state of one entry's descent.
struct Insertion<'a, 't, S> {
    tree: &'a Tree<'t, S>,
    entry: Entry<'a>,
    /// The bounding box of the entry's key.
    rect: Rect,
    /// The kernel's tests for the rectangles that contain `rect`.
    covers: SmallVec<[Test; 4]>,
    /// The pages from the root to the current one.
    path: SmallVec<[BlockNumber; 8]>,
    /// If the next page is an inner one, the rectangle of its region that holds `rect`.
    bounds: Rect,
    shortcuts: &'a mut Shortcuts,
    /// Whether the descent may read the copies in `shortcuts`. It adds to them either way.
    takes_shortcuts: bool,
}

impl<'t, S: Store> Tree<'t, S> {
    /// Adds an entry, without the structure lock if it can.
    pub(crate) fn insert(&self, entry: Entry<'_>, shortcuts: &mut Shortcuts) -> Result<()> {
        self.check_size(entry)?;
        match self.try_insert(entry, shortcuts)? {
            None => Ok(()),
            Some(stop) => self.insert_with_repairs(entry, shortcuts, stop),
        }
    }

    /// Tries without the structure lock: by way of `shortcuts`, and once more without them if the
    /// path was outdated. A full leaf is rid of the entries of pruned rows, if it has enough of
    /// them. Gives `None` if the entry is in.
    #[inline]
    fn try_insert(&self, entry: Entry<'_>, shortcuts: &mut Shortcuts) -> Result<Option<Stop>> {
        self.with_known_units(shortcuts, |tree, shortcuts| {
            let mut insertion = Insertion::new(&tree, entry, shortcuts);
            insertion.prepare();
            let mut obstacle = Obstacle::Outdated;
            for is_first in [true, false] {
                // A copy of an inner page does not show which predicate locks to check now.
                insertion.takes_shortcuts = is_first && !tree.store.is_serializable();
                let outcome = insertion.choose_leaf();
                if outcome == Ok(None) {
                    return Ok(None);
                }
                // The split of a full leaf mostly changes no page above its parent.
                let stale = if outcome == Ok(Some(Obstacle::Full)) { 2 } else { usize::MAX };
                let path = insertion.path.iter().rev().take(stale);
                path.for_each(|&block| insertion.shortcuts.forget(block));
                obstacle = match outcome {
                    // A copy can be so old that a child which it names has been reused.
                    Err(Error::Reused { .. }) if is_first => Obstacle::Outdated,
                    outcome => outcome?.unwrap_or(obstacle),
                };
                if obstacle != Obstacle::Outdated {
                    break;
                }
            }
            if obstacle == Obstacle::Full && tree.prune(insertion.last_page())? {
                insertion.takes_shortcuts = false;
                let Some(next) = insertion.choose_leaf()? else { return Ok(None) };
                obstacle = next;
            }
            Ok(Some(Stop { obstacle, path: insertion.path }))
        })
    }

    /// Inserts with whatever splits that needs. The split of a full leaf is worked out before the
    /// structure lock is taken. Once that leaf has split, by this writer or by another, the entry
    /// is tried again without the lock.
    #[cold]
    fn insert_with_repairs(
        &self,
        entry: Entry<'_>,
        shortcuts: &mut Shortcuts,
        stop: Stop,
    ) -> Result<()> {
        shortcuts.units = None;
        let mut plan = None;
        if stop.obstacle == Obstacle::Full {
            plan = self.with_units(|tree| Ok(tree.plan_split(&stop.path)))?;
        }
        let mut held = None;
        if let Some(planned) = &mut plan {
            if planned.is_current(self.store)? {
                held = self.try_planned_split(planned)?;
            }
            if held.is_none() {
                if self.try_insert(entry, shortcuts)?.is_none() {
                    return Ok(());
                }
                plan = None;
            }
        }
        let (editor, spare) = held.unzip();
        let editor = editor.map_or_else(|| self.lock_for_insert(), Ok)?;
        // A split needs each page's present parent, which a copy may not show.
        let none = &mut Shortcuts::default();
        self.with_units(|tree| {
            let mut insertion = Insertion::new(&tree, entry, none);
            insertion.prepare();
            let editor = &editor.for_tree(tree);
            editor.with_spare(spare, || insertion.make_room_and_insert(editor, plan))
        })
    }

    /// Gets a page, and then holds the structure lock just to split a leaf as planned. If the split
    /// needs more than that, it keeps the lock and gives the editor and the page.
    fn try_planned_split(
        &self,
        plan: &mut PlannedSplit,
    ) -> Result<Option<(Editor<'t, S>, BlockNumber)>> {
        let spare = self.spare_page()?;
        Ok(self.lock_for_insert()?.split_as_planned(plan, spare)?.map(|editor| (editor, spare)))
    }

    fn lock_for_insert(&self) -> Result<Editor<'t, S>> {
        let editor = Editor::lock(*self)?;
        self.refresh_units()?;
        Ok(editor)
    }
}

impl<'a, 't, S: Store> Insertion<'a, 't, S> {
    #[inline(always)]
    fn new(tree: &'a Tree<'t, S>, entry: Entry<'a>, shortcuts: &'a mut Shortcuts) -> Self {
        let (rect, bounds) = Default::default();
        let (covers, path) = Default::default();
        Self { tree, entry, rect, covers, path, bounds, shortcuts, takes_shortcuts: false }
    }

    /// Computes `rect` and `covers`. They are filled in place, since moving them afterwards stalls
    /// the CPU.
    #[inline]
    fn prepare(&mut self) {
        let space = self.tree.space();
        self.rect.reset(space.axes(), Interval::EMPTY);
        space.enclose(&mut self.rect, self.entry.key);
        for (axis, side) in self.rect.iter().enumerate() {
            self.covers.push(reaching(axis, side.hi, side.lo));
        }
    }

    /// The papers' ChooseLeaf, which here also adds the entry to the leaf. Gives `None` if it did,
    /// or else what is in the way.
    fn choose_leaf(&mut self) -> Result<Option<Obstacle>> {
        let mut link = Link::root(self.tree.root);
        self.bounds.reset(self.rect.len(), Interval::ALL);
        self.path.clear();
        loop {
            self.path.push(link.block);
            let shared = if link.level == Some(0) { None } else { self.step_shared(&link)? };
            match shared.map_or_else(|| self.step_exclusive(&link), Ok)? {
                Step::Down(child) => link = child,
                Step::Stop(obstacle) => return Ok(Some(obstacle)),
                Step::Done => return Ok(None),
            }
        }
    }

    /// Descends again and again, each time clearing the obstacle that it met, until the entry is
    /// in.
    fn make_room_and_insert(
        &mut self,
        editor: &Editor<'_, S>,
        mut plan: Option<PlannedSplit>,
    ) -> Result<()> {
        for _ in 0..MAX_REPAIRS {
            match self.choose_leaf()? {
                None => return Ok(()),
                Some(Obstacle::Full) => editor.split(&self.path, plan.take())?,
                Some(Obstacle::TooManyRects) => editor.split_region(&self.path)?,
                Some(Obstacle::Childless) => editor.tighten(&self.path).map(drop)?,
                // We hold the structure lock, so only damage can outdate a link.
                Some(Obstacle::Outdated) => break,
            }
            self.tree.store.check_for_interrupts();
        }
        Err(Error::corrupt(self.last_page(), "page does not agree with its parent"))
    }

    fn last_page(&self) -> BlockNumber {
        self.path.last().copied().unwrap_or(self.tree.root)
    }

    /// Chooses a child from a copy of the page, or under a share lock. Gives `None` if the page has
    /// to be changed: it is a leaf, or no child's region holds the entry.
    #[inline]
    fn step_shared(&mut self, link: &Link) -> Result<Option<Step>> {
        // The copy may be of an earlier use of the page, even in the other tree.
        if let Some(copy) = self.shortcuts.get(link.block).filter(|_| self.takes_shortcuts)
            && let Ok(node) = InnerView::new(self.tree.layout, copy)
            && link.level.is_none_or(|level| level == node.header.level)
            && let Some(slot) = self.covering(&node)
        {
            return Ok(Some(down(&node, slot, &mut self.bounds)));
        }
        let page = self.tree.store.read(link.block)?;
        let header = link.check_page(&page)?;
        if !link.region_is_current(header) || header.cut().is_some() {
            return Ok(Some(Step::Stop(Obstacle::Outdated)));
        }
        if header.kind() == Kind::Leaf {
            return Ok(None);
        }
        let node = InnerView::new(self.tree.layout, &page)?;
        // Unlike a copy, the page is seldom in the CPU's cache.
        prefetch_inner(self.tree, &node);
        let Some(slot) = self.covering(&node) else { return Ok(None) };
        predicate::check_inner(self.tree.store, link.block, header.growth(), node.children()[slot]);
        self.shortcuts.keep(&page);
        Ok(Some(down(&node, slot, &mut self.bounds)))
    }

    /// The slot of a child whose region holds the entry as it is.
    #[inline]
    fn covering(&self, node: &InnerView<'_>) -> Option<usize> {
        self.covering_slot(node).filter(|&slot| self.radius_needed(node, slot).is_none())
    }

    /// A slot whose rectangle holds the entry as it is.
    #[inline]
    fn covering_slot(&self, node: &InnerView<'_>) -> Option<usize> {
        let mut slots: SmallVec<[usize; 8]> = SmallVec::new();
        for (first, rects) in node.runs().rev() {
            let mask = self.tree.kernel.select(rects, &self.covers, u64::MAX);
            ones(mask).for_each(|row| slots.push(first + row));
            if mask != 0 && self.tree.policy.is_disjoint() {
                break;
            }
        }
        match slots[..] {
            [] => None,
            [only] => Some(only),
            _ => {
                Some(self.tree.policy.choose_covering(self.tree.space(), node, &slots, &self.rect))
            }
        }
    }

    /// The radius to which a slot's ellipsoid has to grow, if it leaves the entry out.
    #[inline]
    fn radius_needed(&self, node: &InnerView<'_>, slot: usize) -> Option<f32> {
        let ellipsoid = node.ellipsoid(slot).filter(|it| !it.covers(self.entry.key))?;
        Some(ellipsoid.radius_for(self.entry.key))
    }

    /// Goes down through `slot`, whose rectangle is `rect` after `patch`, and adds to the patch any
    /// growth of its ellipsoid. That is never fitted anew here: it must keep covering the entries
    /// of other inserts that have passed this page, and not yet reached the leaf.
    fn enter(
        &mut self,
        node: &InnerView<'_>,
        slot: usize,
        rect: Rect,
        mut patch: Option<Patch>,
    ) -> (Step, Option<Patch>) {
        if let Some(radius) = self.radius_needed(node, slot) {
            node.set_radius(patch.get_or_insert_default(), slot, radius);
        }
        self.bounds = rect;
        (Step::Down(Link::down(node.header, node.children()[slot])), patch)
    }

    /// Adds the entry to a leaf, or grows a region in an inner page, under an exclusive lock.
    fn step_exclusive(&mut self, link: &Link) -> Result<Step> {
        let Tree { store, layout, .. } = *self.tree;
        let mut page = store.write(link.block)?;
        prefetch_front(&page);
        let header = link.check_page(&page)?;
        if !link.region_is_current(header) || header.cut().is_some() {
            return Ok(Step::Stop(Obstacle::Outdated));
        }
        let (step, mut patch) = match header.kind() {
            Kind::Inner => self.grow(&page)?,
            Kind::Leaf => match LeafView::new(layout, &page)?.append(self.entry, &self.rect) {
                None => (Step::Stop(Obstacle::Full), None),
                patch => (Step::Done, patch),
            },
        };
        match step {
            Step::Down(child) => {
                let mut log = header.growth();
                if let Some(patch) = &mut patch {
                    log = predicate::note_growth(store, link.block, log, child.block);
                    Header::put_growth(patch, log);
                }
                predicate::check_inner(store, link.block, log, child.block);
            }
            Step::Done if store.is_serializable() => store.check_for_conflict(link.block),
            _ => {}
        }
        if let Some(patch) = patch {
            store.commit(&mut [(&mut page, &patch)]);
        }
        Ok(step)
    }

    /// Chooses a child of a locked inner page, and gives the patch that makes its region hold the
    /// entry.
    #[inline(never)]
    fn grow(&mut self, page: &impl Page) -> Result<(Step, Option<Patch>)> {
        let Tree { layout, policy, kernel, .. } = *self.tree;
        let node = InnerView::new(layout, page)?;
        if node.children().is_empty() {
            return Ok((Step::Stop(Obstacle::Childless), None));
        }
        if let Some(slot) = self.covering_slot(&node) {
            return Ok(self.enter(&node, slot, node.rect(slot), None));
        }
        Ok(
            match policy.grow(&GrowthRequest {
                layout,
                kernel,
                node,
                key: &self.rect,
                bounds: &self.bounds,
            }) {
                Growth::Enlarge { slot, rect } => {
                    let patch = node.set_rect(slot, &rect);
                    self.enter(&node, slot, rect, Some(patch))
                }
                Growth::Reshape { child, region } => {
                    let way = region.rects.iter().find(|rect| rect.contains(&self.rect)).cloned();
                    let way = way.ok_or_else(|| Error::corrupt(page.block(), "regions overlap"))?;
                    let mut slots = node.slots();
                    slots.set_region(child, None, region);
                    let limit = self.tree.inner_limit(node.header.level);
                    if slots.0.len() > limit.max(node.children().len()) {
                        return Ok((Step::Stop(Obstacle::Full), None));
                    }
                    let reshaped =
                        Node { content: Content::Inner(slots), ..Node::read(layout, page)? };
                    let patch = Patch::between(page.bytes(), &reshaped.image(layout));
                    self.bounds = way;
                    (Step::Down(Link::down(node.header, child)), Some(patch))
                }
                Growth::SplitFirst { child } => {
                    self.path.push(child);
                    (Step::Stop(Obstacle::TooManyRects), None)
                }
            },
        )
    }
}

/// The step through a slot. Its rectangle goes into `bounds`, unless it leads to a leaf.
#[inline]
fn down(node: &InnerView<'_>, slot: usize, bounds: &mut Rect) -> Step {
    if node.header.level > 1 {
        bounds.iter_mut().enumerate().for_each(|(axis, side)| *side = node.side(slot, axis));
    }
    Step::Down(Link::down(node.header, node.children()[slot]))
}
