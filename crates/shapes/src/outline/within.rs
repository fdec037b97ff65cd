//! Whether an outline's shape lies in another shape, by the boxes of its items from the top down.

use super::format::{IS_PATH, IS_RUN, Item, Node};
use super::read::Outline;
use crate::path::Role;
use crate::relate::{Budget, Large, has_no_vertex_near};
use crate::{Rectangle, Shape, Verdict};

/// A pass over the items.
struct Pass<'a> {
    outer: &'a Shape<'a>,
    between_tests: &'a dyn Fn(),
    budget: Budget,
    /// Whether every box has been inside.
    is_inside: bool,
    /// Whether a vertex of a line or a shell has been outside.
    reaches_outside: bool,
}

impl Pass<'_> {
    /// Classifies a box that holds a vertex of a path, or of a group if it has no `role`.
    fn classify(&mut self, bounds: Rectangle, role: Option<Role>) -> Verdict {
        (self.between_tests)();
        let verdict = self.outer.classify(bounds);
        self.is_inside &= verdict != Verdict::No;
        self.reaches_outside |= verdict == Verdict::No && role.is_some_and(|it| it != Role::Hole);
        verdict
    }
}

impl Outline<'_> {
    /// As [`Shape::relate`] with [`crate::Relation::Within`], where this is the small shape.
    pub fn lies_in(&self, outer: &Shape<'_>, between_tests: impl Fn()) -> Verdict {
        let mut pass = Pass {
            outer,
            between_tests: &between_tests,
            budget: Budget::for_vertices(self.vertices()),
            is_inside: true,
            reaches_outside: false,
        };
        let passed = |&root: &Item<'_>| self.pass_over(root, [0; 2], None, 0, &mut pass).is_some();
        let Some(root) = self.root().filter(passed) else { return Verdict::Ask };
        let frame = &self.in_units(root.bounds(), 0.0);
        let classify = |bounds| {
            between_tests();
            self.classify(bounds)
        };
        // A path that meets none of its edges can still lie inside it.
        if pass.is_inside && outer.all_starts(frame, |start| classify(start) == Verdict::No) {
            Verdict::Yes
        } else if pass.reaches_outside
            && has_no_vertex_near(outer, (frame, self.vertices()), classify)
        {
            Verdict::No
        } else {
            Verdict::Ask
        }
    }

    /// Gives `None` if a vertex is near the outer shape's border, or too many edges are.
    ///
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
        match pass.classify(self.in_units(item.bounds(), 0.0), role) {
            Verdict::Ask => {}
            Verdict::No if role.is_none() && !pass.reaches_outside => {}
            _ => return Some(()),
        }
        self.with_body(item, depth, |mut body| {
            if item.has(IS_RUN) {
                let error = item.error().iter().sum();
                return item.each_edge(start, body, |edge| {
                    let [from, to] = edge.map(Rectangle::point);
                    let mut is_clear =
                        |bounds| pass.classify(self.in_units(bounds, error), role) != Verdict::Ask;
                    if is_clear(from.hull(to)) {
                        return Some(());
                    }
                    (is_clear(from) && is_clear(to)).then_some(())?;
                    pass.is_inside = false;
                    pass.budget.spend(1)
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
