//! Counts the comparisons that a pruning scan leaves out.

use crate::data::{Boxes, Corners};
use crate::shipped::PlainNode;

/// Comparisons of one end of an entry with a window.
#[derive(Default)]
pub struct Comparisons {
    /// Those of a full-node scan.
    pub all: usize,
    /// Those that the node's box settles. The thesis skips them.
    pub settled: usize,
    /// Those on an axis that is settled at both ends. A kernel's test covers both.
    pub on_settled_axes: usize,
}

impl Comparisons {
    pub fn count(nodes: &[PlainNode], windows: &Boxes) -> Self {
        let mut counts = Self::default();
        windows.iter().for_each(|window| counts.visit(nodes, &nodes[0], None, window));
        counts
    }

    fn visit(
        &mut self,
        nodes: &[PlainNode],
        node: &PlainNode,
        own: Option<Corners>,
        window: Corners,
    ) {
        let (axes, entries) = (0..node.boxes.dims(), node.ids.len());
        for a in axes.clone() {
            let lower = own.is_some_and(|own| window.lo[a] <= own.lo[a]);
            let upper = own.is_some_and(|own| own.hi[a] <= window.hi[a]);
            self.all += 2 * entries;
            self.settled += (usize::from(lower) + usize::from(upper)) * entries;
            self.on_settled_axes += 2 * usize::from(lower && upper) * entries;
        }
        if node.level == 0 {
            return;
        }
        for (child, &id) in node.boxes.iter().zip(&node.ids) {
            if axes.clone().all(|a| child.lo[a] <= window.hi[a] && window.lo[a] <= child.hi[a]) {
                self.visit(nodes, &nodes[id as usize], Some(child), window);
            }
        }
    }
}
