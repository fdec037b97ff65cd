//! Keeps the [`Units`] of a tree of several columns, the weights that make their lengths
//! comparable, in step with its keys.
//!
//! A load measures them from its rows. After that, an insert that has to split a page measures them
//! again from a few leaves, once the tree has changed enough. They affect only where nodes are
//! split and keys are placed, so nothing depends on when a writer sees new ones.

use fastrand::Rng;
use nirtree_geometry::{Coord, Units};
use nirtree_pages::{InnerView, Kind, Layout, LeafView, META, Meta, Result, Store};

use crate::index::{Index, IndexLayout, Part, Tree};
use crate::link::Link;
use crate::shortcuts::Shortcuts;

/// Units are measured again after one change of structure for so many pages.
const PAGES_PER_CHANGE: u64 = 16;
/// A tree is measured by so many random descents, each of which takes so many keys.
const DESCENTS: usize = 128;
const KEYS_PER_LEAF: usize = 4;
/// A load is measured by so many keys.
const LOAD_SAMPLE: usize = 2048;

/// A uniform sample of keys, by reservoir sampling. The same keys always give the same sample.
pub(crate) struct Reservoir {
    pub keys: Vec<Coord>,
    offered: usize,
    rng: Rng,
}

impl Default for Reservoir {
    fn default() -> Self {
        Self { keys: Vec::new(), offered: 0, rng: Rng::with_seed(0) }
    }
}

impl Reservoir {
    pub fn offer(&mut self, key: &[Coord]) {
        self.offered += 1;
        if self.offered <= LOAD_SAMPLE {
            self.keys.extend_from_slice(key);
        } else if let place @ ..LOAD_SAMPLE = self.rng.usize(..self.offered) {
            self.keys[place * key.len()..][..key.len()].copy_from_slice(key);
        }
    }
}

impl<S: Store> Index<'_, S> {
    /// Measures the units of an index that is about to be loaded, unless that has been done.
    /// `sample` holds keys, one after another. The parts of a load must share one measure.
    pub fn measure_units(&self, sample: &[Coord]) -> Result<()> {
        match self.tree(Part::Keyed).filter(Tree::has_units) {
            Some(tree) if tree.meta()?.measured == 0 => tree.save_units(sample),
            _ => Ok(()),
        }
    }

    /// The index's layout, with the units as last measured. No page may be locked.
    pub(crate) fn layout_with_units(&self) -> Result<IndexLayout> {
        let mut index_layout = *self.index_layout;
        if let Some(tree) = self.tree(Part::Keyed).filter(Tree::has_units) {
            index_layout.keyed = Some(tree.with_units(|tree| Ok(*tree.layout))?);
        }
        Ok(index_layout)
    }
}

impl<S: Store> Tree<'_, S> {
    /// The axes of one column share their unit, so it takes several columns to need any.
    #[inline]
    pub(crate) fn has_units(&self) -> bool {
        self.space().columns() > 1
    }

    /// Gives `work` this tree with its units as last measured. No page may be locked.
    #[inline]
    pub(crate) fn with_units<T>(&self, work: impl FnOnce(Tree<'_, S>) -> Result<T>) -> Result<T> {
        self.with_known_units(&mut Shortcuts::default(), |tree, _| work(tree))
    }

    /// As [`Tree::with_units`], but goes by the units in `shortcuts` if it has any.
    #[inline]
    pub(crate) fn with_known_units<T>(
        &self,
        shortcuts: &mut Shortcuts,
        work: impl FnOnce(Tree<'_, S>, &mut Shortcuts) -> Result<T>,
    ) -> Result<T> {
        let mut weighted: Layout;
        let mut layout = self.layout;
        if self.has_units() {
            weighted = *self.layout;
            weighted.space.units = match shortcuts.units {
                Some(units) => units,
                None => *shortcuts.units.insert(self.meta()?.units()),
            };
            layout = &weighted;
        }
        work(Tree { layout, ..*self }, shortcuts)
    }

    /// Measures the units again if they are due. Needs the structure lock, and no split pending.
    pub(crate) fn refresh_units(&self) -> Result<()> {
        if !self.has_units() {
            return Ok(());
        }
        let meta = self.meta()?;
        let changes = meta.clock.abs_diff(meta.measured);
        if changes.saturating_mul(PAGES_PER_CHANGE) < self.store.block_count().into() {
            return Ok(());
        }
        let (mut rng, mut sample) = (Rng::with_seed(meta.clock), Vec::new());
        for _ in 0..DESCENTS {
            self.store.check_for_interrupts();
            self.sample_leaf(&mut rng, &mut sample)?;
        }
        self.save_units(&sample)
    }

    fn sample_leaf(&self, rng: &mut Rng, sample: &mut Vec<Coord>) -> Result<()> {
        let mut link = Link::root(self.root);
        loop {
            let page = self.store.read(link.block)?;
            if link.check_page(&page)?.kind() == Kind::Leaf {
                let leaf = LeafView::new(self.layout, &page)?;
                let count = leaf.header.count();
                (0..KEYS_PER_LEAF.min(count))
                    .for_each(|_| sample.extend(leaf.key(rng.usize(..count))));
                return Ok(());
            }
            let node = InnerView::new(self.layout, &page)?;
            match rng.choice(node.children()) {
                Some(&child) => link = Link::down(node.header, child),
                None => return Ok(()),
            }
        }
    }

    fn meta(&self) -> Result<Meta> {
        Meta::of(&self.store.read(META)?)
    }

    fn save_units(&self, sample: &[Coord]) -> Result<()> {
        let (units, mut page) = (Units::measure(self.space(), sample), self.store.write(META)?);
        let patch = Meta::of(&page)?.set_units(units);
        self.store.commit(&mut [(&mut page, &patch)]);
        Ok(())
    }
}
