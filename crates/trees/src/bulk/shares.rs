//! The top cuts of a bulk load, taken from a sample. They divide the keys into shares that can be
//! loaded apart: one after another from files, or side by side in several processes.

use nirtree_geometry::{Coord, Line, Space};
use nirtree_pages::{Result, Store};

use super::pack::{Forest, Packer};
use crate::index::{Index, Part};
use crate::kd::Cutter;

/// A k-d tree whose cells are numbered from the left. The same sample always gives the same one.
pub struct Shares {
    root: Cell,
    count: usize,
}

enum Cell {
    Cut(Line, Box<[Cell; 2]>),
    Share(usize),
}

impl<S: Store> Index<'_, S> {
    /// Up to `wanted` shares of about equal size. `sample` holds keys, one after another. The
    /// dimensions must be settled, and the units measured.
    pub fn shares(&self, sample: &mut [Coord], wanted: usize) -> Result<Shares> {
        let tree = self.tree(Part::Keyed).expect("the dimensions are settled");
        tree.with_units(|tree| Ok(Shares::new(tree.space(), sample, wanted)))
    }
}

impl Shares {
    /// As [`Index::shares`], for a space whose units are known.
    pub(super) fn new(space: &Space, sample: &mut [Coord], wanted: usize) -> Self {
        let mut count = 0;
        let root = Cell::new(
            &mut Cutter::new(space, space.coords()),
            space.coords(),
            sample,
            wanted,
            &mut count,
        );
        Self { root, count }
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The share that a key belongs to.
    #[inline]
    pub fn of(&self, key: &[Coord]) -> usize {
        let mut cell = &self.root;
        loop {
            match cell {
                Cell::Share(number) => return *number,
                Cell::Cut(line, sides) => cell = &sides[line.side_of(key) as usize],
            }
        }
    }

    /// One forest from that of each share.
    pub(super) fn join<S: Store>(
        &self,
        packer: &Packer<'_, S>,
        forests: &mut dyn Iterator<Item = Forest>,
    ) -> Result<Forest> {
        self.root.join(packer, forests)
    }
}

impl Cell {
    fn new(
        cutter: &mut Cutter<'_>,
        coords: usize,
        sample: &mut [Coord],
        wanted: usize,
        count: &mut usize,
    ) -> Self {
        let share = (wanted / 2) as f64 / wanted as f64;
        let line =
            (wanted > 1 && !sample.is_empty()).then(|| cutter.cut(sample, share, usize::MAX));
        let Some(line) = line.flatten() else {
            *count += 1;
            return Self::Share(*count - 1);
        };
        let middle = cutter.partition(sample, line) * coords;
        let (left, right) = sample.split_at_mut(middle);
        let sides = [(left, wanted / 2), (right, wanted - wanted / 2)];
        Self::Cut(
            line,
            Box::new(
                sides.map(|(sample, wanted)| Self::new(cutter, coords, sample, wanted, count)),
            ),
        )
    }

    fn join<S: Store>(
        &self,
        packer: &Packer<'_, S>,
        forests: &mut dyn Iterator<Item = Forest>,
    ) -> Result<Forest> {
        match self {
            Self::Share(_) => Ok(forests.next().unwrap_or_default()),
            Self::Cut(_, sides) => {
                packer.join(sides[0].join(packer, forests)?, sides[1].join(packer, forests)?)
            }
        }
    }
}
