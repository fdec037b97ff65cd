//! Distributes a leaf's entries among its neighbours: to each a slice from the side that faces it.

use nirtree_geometry::{Frame, Line, Rect, Side, measure};
use nirtree_pages::{Entries, Layout};

use crate::kd::Cutter;

/// A leaf that takes a part.
pub(super) struct Recipient {
    /// The box around its region.
    pub rect: Rect,
    /// The share of its page that is free.
    pub room: f64,
}

/// A part for each recipient, in proportion to its room. A line runs between any two parts, so
/// their boxes in a NIR-Tree share no point. Gives `None` if the keys are too much alike for that.
pub(super) fn distribute(
    layout: &Layout,
    entries: &Entries,
    recipients: &[Recipient],
) -> Option<Vec<Entries>> {
    let (mut parts, mut rest) = (Vec::new(), entries.clone());
    for first in 0..recipients.len().checked_sub(1)? {
        let (line, side) = slab(layout, &rest, &recipients[first..])?;
        let [part, others] = [true, false].map(|wanted| {
            let mut part = Entries::new(layout);
            part.extend(rest.iter().filter(|entry| (line.side_of(entry.key) == side) == wanted));
            part
        });
        parts.push(part);
        rest = others;
    }
    parts.push(rest);
    Some(parts)
}

/// The line, and the side of it, that cuts off the first recipient's part with the least perimeter
/// for it and the others.
fn slab(layout: &Layout, entries: &Entries, recipients: &[Recipient]) -> Option<(Line, Side)> {
    let (space, (recipient, others)) = (&layout.space, recipients.split_first()?);
    let share = recipient.room / recipients.iter().map(|recipient| recipient.room).sum::<f64>();
    if entries.len() < 2 || !(share > 0.0 && share < 1.0) {
        return None;
    }
    let mut whole = Rect::empty(space.axes());
    entries.iter().for_each(|entry| space.enclose(&mut whole, entry.key));
    let frame =
        Frame::around(space, recipients.iter().map(|recipient| &recipient.rect).chain([&whole]));
    let cost = |line: Line, side: Side| {
        let (mut grown, mut rest) = (recipient.rect.clone(), Rect::empty(space.axes()));
        for entry in entries.iter() {
            space.enclose(
                if line.side_of(entry.key) == side { &mut grown } else { &mut rest },
                entry.key,
            );
        }
        let perimeter = |rect: &Rect| measure::perimeter(frame.spans(rect));
        let theirs: f64 = others.iter().map(|other| perimeter(&other.rect.hull(&rest))).sum();
        perimeter(&grown) + theirs / others.len() as f64
    };
    let mut cutter = Cutter::new(space, entries.width());
    let ends = [(Side::Left, share), (Side::Right, 1.0 - share)];
    let choices = (0..space.coords()).flat_map(|coord| ends.map(|end| (coord, end)));
    let slabs = choices.filter_map(|(coord, (side, on_left))| {
        let line = cutter.cut_on(entries.records(), coord, on_left, usize::MAX)?;
        Some((cost(line, side), line, side))
    });
    slabs.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, line, side)| (line, side))
}
