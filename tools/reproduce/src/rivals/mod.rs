//! The trees that the papers compare theirs with: in memory only, and with no deletion.

mod guttman;
mod hilbert;
mod nir;
mod nodes;
mod quad;
mod rect;
mod rplus;
mod rstar;

pub use hilbert::hilbert_value;
pub use nir::{NirPolygon, NirTree};
pub(crate) use nodes::Nodes;

use crate::tree::Tree;

/// A kind of tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rival {
    /// Guttman's R-tree with the quadratic split.
    Quadratic,
    /// Guttman's R-tree with the linear split.
    Linear,
    /// The R*-tree.
    RStar,
    /// The Hilbert R-tree, for objects in or near the unit cube.
    Hilbert,
    /// The R+-tree, for points.
    RPlus,
    /// The point quad-tree.
    Quad,
    /// The NIR-Tree as its thesis has it, for points.
    Nir,
}

/// How many entries a node holds. The quad-tree has no use for it, and the NIR-Tree has
/// a leaf's *M* on every level.
#[derive(Clone, Copy, Debug)]
pub struct Fanout {
    /// *M* of a leaf.
    pub leaf: usize,
    /// *M* of an inner node.
    pub inner: usize,
    /// *m*, as a share of *M*, for the trees that have a choice.
    pub least: f64,
}

impl Fanout {
    /// The same *M* on every level.
    pub fn new(most: usize, least: f64) -> Self {
        Self { leaf: most, inner: most, least }
    }

    fn most(&self, level: usize) -> usize {
        if level == 0 { self.leaf } else { self.inner }
    }

    fn fewest(&self, level: usize) -> usize {
        ((self.most(level) as f64 * self.least) as usize).clamp(2, self.most(level) / 2)
    }
}

impl Rival {
    /// All seven.
    pub const ALL: [Self; 7] = [
        Self::Quadratic,
        Self::Linear,
        Self::RStar,
        Self::Hilbert,
        Self::RPlus,
        Self::Quad,
        Self::Nir,
    ];

    /// Its name in a table.
    pub fn name(self) -> &'static str {
        match self {
            Self::Quadratic => "Quadratic R-tree",
            Self::Linear => "Linear R-tree",
            Self::RStar => "R\\*-tree",
            Self::Hilbert => "Hilbert R-tree",
            Self::RPlus => "R+-tree",
            Self::Quad => "Quad-tree",
            Self::Nir => "Thesis's NIR-Tree",
        }
    }

    /// An empty tree, in 2, 3, 5 or 9 dimensions. Each number has code of its own, so that the
    /// rivals' loops are unrolled as they are in the papers' programs.
    pub fn empty(self, dims: usize, fanout: Fanout) -> Box<dyn Tree> {
        match dims {
            2 => self.empty_in::<2>(fanout),
            3 => self.empty_in::<3>(fanout),
            5 => self.empty_in::<5>(fanout),
            9 => self.empty_in::<9>(fanout),
            _ => panic!("no paper has an experiment in {dims} dimensions"),
        }
    }

    fn empty_in<const D: usize>(self, fanout: Fanout) -> Box<dyn Tree> {
        match self {
            Self::Quadratic => Box::new(guttman::RTree::<D>::new(fanout, guttman::quadratic)),
            Self::Linear => Box::new(guttman::RTree::<D>::new(fanout, guttman::linear)),
            Self::RStar => Box::new(rstar::RStar::<D>::new(fanout)),
            Self::Hilbert => Box::new(hilbert::Hilbert::<D>::new(fanout)),
            Self::RPlus => Box::new(rplus::RPlus::<D>::new(fanout)),
            Self::Quad => Box::new(quad::Quad::<D>::default()),
            Self::Nir => Box::new(NirTree::<D>::new(fanout.leaf)),
        }
    }
}

/// The place of the first of the least costs.
fn cheapest<C: PartialOrd>(costs: impl IntoIterator<Item = C>) -> usize {
    let costs = costs.into_iter().enumerate();
    costs.reduce(|best, next| if next.1 < best.1 { next } else { best }).map_or(0, |best| best.0)
}

/// The places of `keys`, from the least key up. All rivals share this one sort.
fn ascending(keys: Vec<f64>) -> Vec<usize> {
    let mut order: Vec<usize> = (0..keys.len()).collect();
    order.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
    order
}
