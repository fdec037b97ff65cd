//! Whether an outline's shape lies in another shape, by the boxes of its items from the top down.

use super::format::{IS_PATH, IS_RUN, Item, Node};
use super::read::Outline;
use crate::path::Role;
use crate::relate::{Budget, Large};
use crate::{Rectangle, Shape, Verdict};

/// A pass over the items.
struct Pass<'a> {
    outer: &'a Shape<'a>,
    between_tests: &'a dyn Fn(),
    budget: Budget,
    /// *Yes* while every box has been inside. *No* ends the pass.
    verdict: Verdict,
}

impl Pass<'_> {
    /// Classifies a box that holds a vertex. Outside, that settles it, unless the vertex can be a hole's.
    fn classify(&mut self, bounds: Rectangle, role: Option<Role>) -> Option<Verdict> {
        (self.between_tests)();
        let verdict = self.outer.classify(bounds);
        if verdict == Verdict::No && role.is_some_and(|it| it != Role::Hole) {
            self.verdict = Verdict::No;
            return None;
        }
        Some(verdict)
    }
}

impl Outline<'_> {
    /// As [`Shape::relate`] with [`crate::Relation::Within`], where this is the small shape.
    pub fn lies_in(&self, outer: &Shape<'_>, between_tests: impl Fn()) -> Verdict {
        let Some(root) = self.root() else { return Verdict::Ask };
        let budget = Budget::for_vertices(self.vertices());
        let mut pass = Pass { outer, between_tests: &between_tests, budget, verdict: Verdict::Yes };
        let is_whole = self.pass_over(root, [0; 2], None, 0, &mut pass).is_some();
        // A path that meets none of its edges can still lie inside it.
        let is_outside = |start| {
            between_tests();
            self.classify(start) == Verdict::No
        };
        let frame = self.in_units(root.bounds(), 0.0);
        match pass.verdict {
            Verdict::Yes if is_whole && outer.all_starts(&frame, is_outside) => Verdict::Yes,
            Verdict::No => Verdict::No,
            _ => Verdict::Ask,
        }
    }

    /// `start` and `role` are those of a stretch. A group has neither, and a path its own.
    fn pass_over(
        &self,
        item: Item<'_>,
        mut start: Node,
        mut role: Option<Role>,
        depth: u8,
        pass: &mut Pass<'_>,
    ) -> Option<()> {
        if item.has(IS_PATH) {
            let (label, first) = item.path()?;
            (role, start) = (Some(label.role()), first);
        }
        if pass.classify(self.in_units(item.bounds(), 0.0), role)? == Verdict::Yes {
            return Some(());
        }
        self.with_body(item, depth, |mut body| {
            if item.has(IS_RUN) {
                let error = item.error().iter().sum();
                return item.each_edge(start, body, |edge| {
                    let [from, to] = edge.map(Rectangle::point);
                    if pass.classify(self.in_units(from.hull(to), error), role)? == Verdict::Yes {
                        return Some(());
                    }
                    pass.verdict = Verdict::Ask;
                    pass.classify(self.in_units(to, error), role)?;
                    pass.budget.spend(2)
                });
            }
            while !body.is_empty() {
                let child = Item::take(&mut body)?;
                self.pass_over(child, start, role, depth + 1, pass)?;
                start = child.end();
            }
            Some(())
        })
    }
}
