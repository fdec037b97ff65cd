//! Inner pages: columns of rectangles, each with the child whose region it is part of.

use nirtree_geometry::{Coord, Ellipsoid, Interval, Line, Polygon, Rect, Side};
use nirtree_kernels::{Columns, MAX_ROWS};

use crate::error::{Error, Result};
use crate::header::{Header, Kind};
use crate::layout::Layout;
use crate::leaf::array;
use crate::patch::{Image, Patch, hole};
use crate::store::{BlockNumber, META, Page};

/// In the column of twins: none. The metapage is nobody's child.
const NO_TWIN: BlockNumber = META;

/// One rectangle of an inner page.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Slot {
    /// Part or all of the child's region.
    pub rect: Rect,
    /// The child.
    pub child: BlockNumber,
    /// During a downward split, the child's new right half. The part of `rect` to the right of
    /// [`Header::cut`] is then the twin's region, and only the rest is the child's.
    pub twin: Option<BlockNumber>,
    /// If set, the child is a leaf, and its region is only the part of `rect` inside this.
    pub ellipsoid: Option<Ellipsoid>,
}

impl Slot {
    /// A slot with no twin and no ellipsoid.
    pub fn new(rect: Rect, child: BlockNumber) -> Self {
        Self { rect, child, twin: None, ellipsoid: None }
    }
}

/// The rectangles of an inner page, in no particular order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Slots(pub Vec<Slot>);

impl Slots {
    /// Each child once, in the order of their numbers, twins left out.
    pub fn children(&self) -> Vec<BlockNumber> {
        let mut children: Vec<BlockNumber> = self.0.iter().map(|slot| slot.child).collect();
        children.sort_unstable();
        children.dedup();
        children
    }

    /// A child's region. It is empty if the child is not here.
    pub fn region(&self, child: BlockNumber) -> Polygon {
        self.0.iter().filter(|slot| slot.child == child).map(|slot| slot.rect.clone()).collect()
    }

    /// A child's ellipsoid.
    pub fn ellipsoid(&self, child: BlockNumber) -> Option<&Ellipsoid> {
        self.0.iter().find(|slot| slot.child == child)?.ellipsoid.as_ref()
    }

    /// How many have an ellipsoid.
    pub fn ellipsoid_count(&self) -> usize {
        self.0.iter().filter(|slot| slot.ellipsoid.is_some()).count()
    }

    /// The rectangles of every child but these.
    pub fn others<'a>(&'a self, than: &'a [BlockNumber]) -> impl Iterator<Item = &'a Rect> + Clone {
        self.0.iter().filter(|slot| !than.contains(&slot.child)).map(|slot| &slot.rect)
    }

    /// The children that have points on both sides of `line`, and no twin yet.
    pub fn straddling(&self, line: Line) -> Vec<BlockNumber> {
        let reaching = |far: Side| {
            let slots = self.0.iter().filter(|slot| slot.twin.is_none());
            slots.filter(move |slot| slot.rect.side(line) != Some(far)).map(|slot| slot.child)
        };
        let mut children: Vec<BlockNumber> = reaching(Side::Right).collect();
        children.retain(|&child| reaching(Side::Left).any(|other| other == child));
        children.sort_unstable();
        children.dedup();
        children
    }

    /// The slots that lie on one side of the page's cut, once no child straddles it.
    pub fn half(&self, line: Line, side: Side) -> Slots {
        let part = |slot: &Slot| {
            let child = slot.twin.filter(|_| side == Side::Right).unwrap_or(slot.child);
            Some(Slot::new(slot.rect.slice(line, side)?, child))
        };
        Slots(self.0.iter().filter_map(part).collect())
    }

    /// The same regions with each twin as a child in its own right.
    pub fn without_twins(&self, cut: Option<Line>) -> Slots {
        let Some(line) = cut else { return self.clone() };
        let (twinned, mut slots): (Vec<_>, Vec<_>) =
            self.0.iter().cloned().partition(|slot| slot.twin.is_some());
        let twinned = Slots(twinned);
        slots.extend(
            [Side::Left, Side::Right].into_iter().flat_map(|side| twinned.half(line, side).0),
        );
        Slots(slots)
    }

    /// Adds, replaces or, with an empty polygon, removes a child's region. Other slots move as
    /// little as they can, which keeps the WAL record short. The child is left with no ellipsoid.
    pub fn set_region(&mut self, child: BlockNumber, twin: Option<BlockNumber>, region: Polygon) {
        let mut new = region.rects.into_iter().map(|rect| Slot { twin, ..Slot::new(rect, child) });
        let mut index = 0;
        while index < self.0.len() {
            if self.0[index].child != child {
                index += 1;
            } else if let Some(slot) = new.next() {
                self.0[index] = slot;
                index += 1;
            } else {
                self.0.swap_remove(index);
            }
        }
        self.0.extend(new);
    }
}

/// An inner page, read in place.
#[derive(Clone, Copy)]
pub struct InnerView<'a> {
    /// Its header.
    pub header: &'a Header,
    layout: &'a Layout,
    /// The length of each column in `corners`.
    stride: usize,
    corners: &'a [Coord],
    children: &'a [BlockNumber],
    twins: &'a [BlockNumber],
    /// The slot of each ellipsoid, in ascending order, if the page has such a list.
    ellipsoid_slots: &'a [u32],
    ellipsoids: &'a [u32],
}

impl<'a> InnerView<'a> {
    /// Checks that the page is an inner page of this layout.
    #[inline]
    pub fn new(layout: &'a Layout, page: &'a impl Page) -> Result<Self> {
        let (header, bytes) = (Header::of(page)?, page.bytes());
        let (axes, level) = (layout.space.axes(), header.level);
        header.expect(page.block(), Kind::Inner, layout.tag, layout.capacity_at(level))?;
        if hole(bytes) != (layout.page_size..layout.page_size) {
            return Err(Error::corrupt(page.block(), "inner page declares free space"));
        }
        let listed = listed_ellipsoids(layout, header);
        if listed > 0 && listed > layout.ellipsoid_room(header.count()) {
            return Err(Error::corrupt(page.block(), "page has more ellipsoids than room"));
        }
        let at = layout.inner(level, listed);
        let twins = match header.cut() {
            None => &[],
            Some(line) if layout.twins && line.axis < axes => {
                array(bytes, at.after_children, header.count())
            }
            Some(_) => return Err(Error::corrupt(page.block(), "partition line is impossible")),
        };
        let corners = array(bytes, layout.arrays(), 2 * axes * at.stride);
        let children = array(bytes, at.children, header.count());
        let (ellipsoid_slots, ellipsoids) = match layout.ellipsoid_words(level) {
            0 => (&[][..], &[][..]),
            words => {
                let stored = if layout.lists_ellipsoids(level) { listed } else { header.count() };
                (
                    array(bytes, at.after_children, listed),
                    array(bytes, at.ellipsoids, words * stored),
                )
            }
        };
        let stride = at.stride;
        Ok(Self { header, layout, stride, corners, children, twins, ellipsoid_slots, ellipsoids })
    }

    /// Whether an inner page has twins but no cut. That is damage: the next downward split would
    /// take them for children.
    pub fn has_orphaned_twins(layout: &'a Layout, page: &'a impl Page) -> Result<bool> {
        let header = Self::new(layout, page)?.header;
        let offset = layout.inner(header.level, 0).after_children;
        let twins = || array::<BlockNumber>(page.bytes(), offset, header.count()).iter();
        Ok(layout.twins && header.cut().is_none() && twins().any(|&twin| twin != NO_TWIN))
    }

    /// Whether the page's list of the slots with ellipsoids is in order, and names only slots that
    /// it has.
    pub fn ellipsoid_list_is_sound(&self) -> bool {
        self.ellipsoid_slots.is_sorted_by(|a, b| a < b)
            && self.ellipsoid_slots.iter().all(|&slot| (slot as usize) < self.children.len())
    }

    /// The child of each slot.
    #[inline]
    pub fn children(&self) -> &'a [BlockNumber] {
        self.children
    }

    /// A slot's twin.
    #[inline]
    pub fn twin(&self, slot: usize) -> Option<BlockNumber> {
        self.twins.get(slot).copied().filter(|&twin| twin != NO_TWIN)
    }

    /// A slot's ellipsoid.
    #[inline]
    pub fn ellipsoid(&self, slot: usize) -> Option<Ellipsoid<&'a [u32]>> {
        let words = &self.ellipsoids[self.ellipsoid_start(slot)?..];
        (words[0] != Ellipsoid::NONE).then(|| Ellipsoid(&words[..self.layout.ellipsoid_words(1)]))
    }

    /// Where a slot's ellipsoid starts among the words of them all.
    #[inline]
    fn ellipsoid_start(&self, slot: usize) -> Option<usize> {
        let index = match (self.ellipsoids, self.ellipsoid_slots) {
            ([], _) => return None,
            (_, []) => slot,
            (_, listed) => listed.binary_search(&(slot as u32)).ok()?,
        };
        Some(index * self.layout.ellipsoid_words(1))
    }

    /// The rectangles in runs that a kernel can take, each with its first slot. The lower ends on
    /// axis `a` are column `2a`, the upper `2a + 1`.
    #[inline]
    pub fn runs(&self) -> impl DoubleEndedIterator<Item = (usize, Columns<'a>)> + use<'a> {
        let (corners, stride, count) = (self.corners, self.stride, self.children.len());
        (0..count.div_ceil(MAX_ROWS)).map(move |run| {
            let first = run * MAX_ROWS;
            (first, Columns::new(&corners[first..], stride, MAX_ROWS.min(count - first)))
        })
    }

    /// The lower and the upper ends of all rectangles on one axis.
    #[inline]
    pub fn ends(&self, axis: usize) -> [&'a [Coord]; 2] {
        [2 * axis, 2 * axis + 1]
            .map(|column| &self.corners[column * self.stride..][..self.children.len()])
    }

    /// One side of a slot's rectangle.
    #[inline]
    pub fn side(&self, slot: usize, axis: usize) -> Interval {
        let lo = 2 * axis * self.stride + slot;
        Interval { lo: self.corners[lo], hi: self.corners[lo + self.stride] }
    }

    /// A slot's rectangle.
    #[inline]
    pub fn rect(&self, slot: usize) -> Rect {
        (0..self.layout.space.axes()).map(|axis| self.side(slot, axis)).collect()
    }

    /// A child's region. It is empty if the child is not here.
    pub fn region(&self, child: BlockNumber) -> Polygon {
        self.slots_of(child).map(|slot| self.rect(slot)).collect()
    }

    /// A child's slots.
    #[inline]
    pub fn slots_of(&self, child: BlockNumber) -> impl Iterator<Item = usize> + use<'a> {
        let slots = self.children.iter().enumerate();
        slots.filter_map(move |(slot, &other)| (other == child).then_some(slot))
    }

    /// Decodes every slot.
    pub fn slots(&self) -> Slots {
        let slot = |(i, &child)| Slot {
            rect: self.rect(i),
            child,
            twin: self.twin(i),
            ellipsoid: self.ellipsoid(i).map(|stored| Ellipsoid(stored.0.into())),
        };
        Slots(self.children.iter().enumerate().map(slot).collect())
    }

    /// Replaces a slot's rectangle.
    pub fn set_rect(&self, slot: usize, rect: &Rect) -> Patch {
        let mut patch = Patch::default();
        self.put_rect(&mut patch, slot, rect);
        patch
    }

    fn put_rect(&self, patch: &mut Patch, slot: usize, rect: &Rect) {
        for (column, code) in rect.iter().flat_map(|side| [side.lo, side.hi]).enumerate() {
            let word = column * self.stride + slot;
            if self.corners[word] != code {
                patch.put(self.layout.arrays() + 8 * word, &code);
            }
        }
    }

    /// Whether any of its room is given to ellipsoids.
    pub fn has_ellipsoids(&self) -> bool {
        !self.ellipsoids.is_empty()
    }

    /// Gives each of `slots` a rectangle and a child, and the page `header`. A slot may be the one
    /// just past the last. The page must have room for that, no cut and no ellipsoids.
    pub fn set_slots(&self, mut header: Header, slots: &[(usize, &Rect, BlockNumber)]) -> Patch {
        assert!(self.header.cut().is_none() && !self.has_ellipsoids());
        let (mut patch, at) = (Patch::default(), self.layout.inner(self.header.level, 0));
        header.count = self.header.count;
        for &(slot, rect, child) in slots {
            assert!(slot <= header.count() && slot < at.stride);
            header.count = header.count.max(slot as u16 + 1);
            self.put_rect(&mut patch, slot, rect);
            patch.put(at.children + 4 * slot, &child);
            if self.layout.twins {
                patch.put(at.after_children + 4 * slot, &NO_TWIN);
            }
        }
        header.put(&mut patch);
        patch
    }

    /// Adds to `patch` a new radius for a slot's ellipsoid. An infinite one leaves it with none.
    pub fn set_radius(&self, patch: &mut Patch, slot: usize, radius: f32) {
        let word = self.ellipsoid_start(slot).expect("the slot has an ellipsoid");
        patch.put(self.layout.inner(1, self.ellipsoid_slots.len()).ellipsoids + 4 * word, &radius);
    }
}

/// How many ellipsoids a page lists.
#[inline]
fn listed_ellipsoids(layout: &Layout, header: &Header) -> usize {
    if layout.lists_ellipsoids(header.level) { header.axis_or_ellipsoids.into() } else { 0 }
}

/// An inner page without header or centre. The slots and their ellipsoids must fit. It records in
/// `header` how many of those the page lists.
pub(crate) fn encode(layout: &Layout, header: &mut Header, slots: &Slots) -> Image {
    let (level, count) = (header.level, slots.0.len());
    if layout.lists_ellipsoids(level) {
        assert!(slots.ellipsoid_count() <= layout.ellipsoid_room(count));
        header.axis_or_ellipsoids = slots.ellipsoid_count() as u8;
    }
    let at = layout.inner(level, listed_ellipsoids(layout, header));
    assert!(count <= at.stride);
    let mut image = Image::with_hole(layout.page_size, layout.page_size..layout.page_size);
    for (index, slot) in slots.0.iter().enumerate() {
        for (axis, side) in slot.rect.iter().enumerate() {
            let lo = layout.arrays() + 8 * (2 * axis * at.stride + index);
            image.put(lo, &side.lo);
            image.put(lo + 8 * at.stride, &side.hi);
        }
        image.put(at.children + 4 * index, &slot.child);
        if let Some(twin) = slot.twin {
            assert!(layout.twins);
            image.put(at.after_children + 4 * index, &twin);
        }
    }
    let (words, is_listed) = (layout.ellipsoid_words(level), layout.lists_ellipsoids(level));
    let stored = (0_u32..).zip(&slots.0).filter(|(_, slot)| !is_listed || slot.ellipsoid.is_some());
    for (index, (number, slot)) in stored.take_while(|_| words > 0).enumerate() {
        if is_listed {
            image.put(at.after_children + 4 * index, &number);
        }
        let place = image.array(at.ellipsoids + 4 * index * words, words);
        match &slot.ellipsoid {
            Some(ellipsoid) => place.copy_from_slice(&ellipsoid.0),
            None => place[0] = Ellipsoid::NONE,
        }
    }
    image
}
