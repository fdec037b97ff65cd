//! Looks at a whole tree, one lock at a time, while others change it.

mod extent;
mod outlines;
mod stats;
mod verify;

use nirtree_geometry::{Ellipsoid, Polygon};
use nirtree_pages::{BlockNumber, Content, Node, Page, Result, Slots, Store};

pub use stats::{LevelStats, Region};
pub use verify::Finding;

use crate::index::Tree;
use crate::link::{CycleGuard, Link};

/// A page on a walk.
struct Stop {
    link: Link,
    /// Its parent and its region there. A root has none, nor has a page that a split made during
    /// the walk.
    above: Option<(BlockNumber, ChildRegion)>,
}

/// A child's region, as its parent records it.
struct ChildRegion {
    polygon: Polygon,
    ellipsoid: Option<Ellipsoid>,
}

impl ChildRegion {
    fn of(slots: &Slots, child: BlockNumber) -> Self {
        Self { polygon: slots.region(child), ellipsoid: slots.ellipsoid(child).cloned() }
    }
}

/// A node's rectangles, with twins as children in their own right. A leaf has none.
fn slots_of(node: &Node) -> Slots {
    match &node.content {
        Content::Leaf(_) => Slots::default(),
        Content::Inner(slots) => slots.without_twins(node.header.cut()),
    }
}

impl<S: Store> Tree<'_, S> {
    /// Calls `visit` for every page, parents first. It goes on from the node that `visit` gives.
    fn walk(&self, mut visit: impl FnMut(&Stop) -> Result<Option<Node>>) -> Result<()> {
        let mut stack = vec![Stop { link: Link::root(self.root), above: None }];
        while let Some(stop) = stack.pop() {
            self.store.check_for_interrupts();
            let Some(node) = visit(&stop)? else { continue };
            stack.extend(stop.link.right(&node.header).map(|link| Stop { link, above: None }));
            let slots = slots_of(&node);
            stack.extend(slots.children().into_iter().rev().map(|child| Stop {
                link: Link::down(&node.header, child),
                above: Some((stop.link.block, ChildRegion::of(&slots, child))),
            }));
        }
        Ok(())
    }

    /// Shows `visit` every node. The first damage ends the walk.
    fn each_node(&self, mut visit: impl FnMut(&Stop, &Node)) -> Result<()> {
        let mut cycle_guard = CycleGuard::default();
        self.walk(|stop| {
            cycle_guard.count(self.store, stop.link.block)?;
            let node = self.node_at(&stop.link, &self.store.read(stop.link.block)?)?;
            visit(stop, &node);
            Ok(Some(node))
        })
    }

    fn node_at(&self, link: &Link, page: &impl Page) -> Result<Node> {
        link.check_page(page)?;
        Node::read(self.layout, page)
    }
}
