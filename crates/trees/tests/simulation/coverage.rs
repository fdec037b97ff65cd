//! Counts the rare events that a run is there to reach.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt;

use nirtree_pages::{BlockNumber, Header, KEYLESS_ROOT};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Event {
    RootSplit,
    RootLowered,
    /// A leaf was split as planned, in a commit after the structure lock was released.
    PlannedSplit,
    /// An insert did not use the page that it had got for a planned split.
    PageGivenBack,
    /// A child was split as a twin, ahead of its parent.
    DownwardSplit,
    /// A cancel left a split pending.
    SplitInterrupted,
    Merge,
    /// One commit merged a leaf into two others.
    MergeIntoTwo,
    /// A merge wrote a target in a commit of its own.
    MergeAheadOfParent,
    /// After a crash, a leaf was ahead of its parent.
    MergeInterrupted,
    /// A parent took away the ellipsoid of a leaf that did not change, for want of room.
    EllipsoidDropped,
    PageReused,
    RowReused,
    RightLinkFollowed,
    RetiredLeafRead,
    MarkedDead,
    /// An insert dropped entries from a full leaf.
    Pruned,
    /// An insert met the predicate lock of a search that would have found its row.
    Conflict,
    WaitedForPin,
    /// A standby's reader got `Error::Reused`.
    StandbyCancelled,
    /// A retired page was reused for outlines.
    TreePageToOutlines,
    /// An empty outline page was reused for a tree.
    OutlinePageToTree,
    /// An insert freed a piece of an entry that it had dropped.
    PieceFreedByInsert,
    /// An insert was aborted after the last piece of its outline, and before its entry.
    OutlineOrphaned,
    /// A reader read the outline of a row that it could see.
    OutlineRead,
    /// A primary's reader came to an outline after it was freed.
    OutlineGoneOnPrimary,
    OutlineGoneOnStandby,
    Cut,
    Recovery,
}

impl Event {
    /// What any kind of run must reach, with any method.
    pub const ALWAYS: [Self; 11] = [
        Self::PlannedSplit,
        Self::PageGivenBack,
        Self::RootSplit,
        Self::RootLowered,
        Self::Merge,
        Self::MergeIntoTwo,
        Self::PageReused,
        Self::RowReused,
        Self::RightLinkFollowed,
        Self::Pruned,
        Self::Conflict,
    ];

    /// What takes many seeds to reach for certain.
    pub const RACES: [Self; 4] =
        [Self::RetiredLeafRead, Self::MarkedDead, Self::WaitedForPin, Self::StandbyCancelled];

    /// What any kind of run with outlines must reach.
    pub const OUTLINES: [Self; 5] = [
        Self::TreePageToOutlines,
        Self::OutlinePageToTree,
        Self::PieceFreedByInsert,
        Self::OutlineOrphaned,
        Self::OutlineRead,
    ];

    /// What takes many of those to reach for certain.
    pub const OUTLINE_RACES: [Self; 2] = [Self::OutlineGoneOnPrimary, Self::OutlineGoneOnStandby];

    /// What a commit did, judged by one page's header before and after.
    pub fn of_change(block: BlockNumber, old: &Header, new: &Header) -> Option<Self> {
        if block <= KEYLESS_ROOT && new.level != old.level {
            Some(if new.level > old.level { Self::RootSplit } else { Self::RootLowered })
        } else if new.born != old.born {
            Some(Self::PageReused)
        } else if new.level == 0 && new.clock != old.clock {
            Some(Self::Merge)
        } else if new.cut().is_some() && new.clock != old.clock {
            Some(Self::DownwardSplit)
        } else {
            None
        }
    }
}

#[derive(Default)]
pub struct Coverage(RefCell<BTreeMap<Event, u64>>);

impl Coverage {
    pub fn note(&self, event: Event) {
        *self.0.borrow_mut().entry(event).or_default() += 1;
    }

    pub fn count(&self, event: Event) -> u64 {
        self.0.borrow().get(&event).copied().unwrap_or(0)
    }

    pub fn add(&self, other: &Self) {
        for (&event, count) in other.0.borrow().iter() {
            *self.0.borrow_mut().entry(event).or_default() += count;
        }
    }
}

impl fmt::Debug for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.borrow().fmt(f)
    }
}
