//! What the experiments ask of any tree.

use crate::data::{Boxes, Corners};

/// The nodes that a search reads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Visits {
    /// Those above the leaves, the root included.
    pub inner: usize,
    /// The leaves.
    pub leaves: usize,
}

/// An index of numbered boxes.
pub trait Tree {
    /// Adds an object.
    fn insert(&mut self, object: Corners<'_>, id: u32);

    /// Appends the objects that share a point with `window` to `found`, and counts the nodes read.
    fn trace(&mut self, window: Corners<'_>, found: &mut Vec<u32>) -> Visits;

    /// As [`Tree::trace`], with no time spent on counting.
    fn search(&mut self, window: Corners<'_>, found: &mut Vec<u32>) {
        self.trace(window, found);
    }

    /// Inserts objects one by one, numbered from 0.
    fn insert_all(&mut self, objects: &Boxes) {
        objects.iter().zip(0..).for_each(|(object, id)| self.insert(object, id));
    }

    /// Searches each window, and gives the number of answers in all.
    fn search_all(&mut self, windows: &Boxes) -> usize {
        count_answers(windows, |window, found| self.search(window, found))
    }

    /// Searches each window, and gives the mean cost.
    fn cost(&mut self, windows: &Boxes) -> Cost {
        let (mut inner, mut leaves, mut checksum) = (0, 0, 0);
        let answers = count_answers(windows, |window, found| {
            let visits = self.trace(window, found);
            (inner, leaves) = (inner + visits.inner, leaves + visits.leaves);
            checksum += found.iter().map(|&id| u64::from(id) + 1).sum::<u64>();
        });
        let mean = |total: usize| total as f64 / windows.len() as f64;
        Cost { leaves: mean(leaves), nodes: mean(inner + leaves), answers: mean(answers), checksum }
    }
}

/// What the searches of a set take, on average.
#[derive(Clone, Copy, Debug)]
pub struct Cost {
    /// Leaves read.
    pub leaves: f64,
    /// Nodes read, leaves included.
    pub nodes: f64,
    /// Objects found.
    pub answers: f64,
    /// Of all objects found. Trees of the same objects agree on it.
    pub checksum: u64,
}

/// Gives `search` each window and an empty list, and adds up the lists' lengths.
pub(crate) fn count_answers(
    windows: &Boxes,
    mut search: impl FnMut(Corners<'_>, &mut Vec<u32>),
) -> usize {
    let mut found = Vec::new();
    let answers = |window| {
        found.clear();
        search(window, &mut found);
        found.len()
    };
    windows.iter().map(answers).sum()
}
