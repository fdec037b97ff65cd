//! A whole tree page, decoded.

use std::ops::Range;

use nirtree_geometry::coord::NULL;
use nirtree_geometry::{Coord, Polygon, Rect, Space};

use crate::entries::Entries;
use crate::error::{Error, Result};
use crate::header::{BODY, Header, Kind};
use crate::inner::{self, InnerView, Slots};
use crate::layout::Layout;
use crate::leaf::{self, LeafView, array};
use crate::patch::{Image, PREFIX};
use crate::store::{BlockNumber, Page};

/// What a node holds.
#[derive(Clone, Debug)]
pub enum Content {
    /// A leaf's entries.
    Leaf(Entries),
    /// An inner page's rectangles.
    Inner(Slots),
}

impl Content {
    /// Entries or rectangles.
    pub fn len(&self) -> usize {
        match self {
            Self::Leaf(entries) => entries.len(),
            Self::Inner(slots) => slots.0.len(),
        }
    }

    /// Whether it holds nothing.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The box of each entry, or each rectangle.
    pub fn rects<'a>(&'a self, space: &'a Space) -> impl Iterator<Item = Rect> + 'a {
        (0..self.len()).map(move |index| match self {
            Self::Leaf(entries) => space.rect_of(entries.get(index).key),
            Self::Inner(slots) => slots.0[index].rect.clone(),
        })
    }

    /// Shrinks `region` to this content. Content outside the region is reported as damage in
    /// `block`.
    pub fn needed_of(
        &self,
        space: &Space,
        region: &Polygon,
        block: BlockNumber,
    ) -> Result<Polygon> {
        let needed = match (self, &region.rects[..]) {
            (Self::Leaf(entries), [_]) if !entries.is_empty() => {
                region.tighten([entries.bounding_box(space)])
            }
            _ => region.tighten(self.rects(space)),
        };
        needed.ok_or_else(|| Error::corrupt(block, "content lies outside the page's region"))
    }

    /// Encodes it as a node with this header and centre. It must fit a page.
    pub fn image(&self, layout: &Layout, mut header: Header, centre: &[Coord]) -> Image {
        let body = match self {
            Self::Leaf(entries) => leaf::encode(layout, entries, 0..entries.len()).0,
            Self::Inner(slots) => inner::encode(layout, &mut header, slots),
        };
        finish(layout, body, header, self.len(), centre)
    }
}

/// A tree page.
#[derive(Clone, Debug)]
pub struct Node {
    /// Its header. The count in it is ignored on writing.
    pub header: Header,
    /// The centre of its bounding box when that was last computed afresh, on each axis.
    pub centre: Vec<Coord>,
    /// Its entries or rectangles.
    pub content: Content,
}

impl Node {
    /// A node whose centre is that of `region`.
    pub fn new(space: &Space, header: Header, content: Content, region: &Polygon) -> Self {
        Self { header, centre: Self::centre_of(space, region), content }
    }

    /// A leaf with no entries: the root of an empty tree.
    pub fn empty_leaf(layout: &Layout) -> Self {
        let content = Content::Leaf(Entries::new(layout));
        Self::new(&layout.space, Header::new(0, 0), content, &Polygon::default())
    }

    /// The centre of a region's bounding box. An empty region has [`NULL`] on each axis.
    pub fn centre_of(space: &Space, region: &Polygon) -> Vec<Coord> {
        if region.rects.is_empty() {
            return vec![NULL; space.axes()];
        }
        let bounds = Rect::around(space.axes(), &region.rects);
        bounds.iter().enumerate().map(|(axis, side)| space.middle(axis, *side)).collect()
    }

    /// Decodes a page.
    pub fn read(layout: &Layout, page: &impl Page) -> Result<Self> {
        let header = *Header::of(page)?;
        let content = match header.kind() {
            Kind::Leaf => Content::Leaf(LeafView::new(layout, page)?.entries()?),
            Kind::Inner => Content::Inner(InnerView::new(layout, page)?.slots()),
        };
        Ok(Self {
            header,
            centre: array(page.bytes(), BODY, layout.space.axes()).to_vec(),
            content,
        })
    }

    /// Encodes it. The content must fit a page.
    pub fn image(&self, layout: &Layout) -> Image {
        self.content.image(layout, self.header, &self.centre)
    }

    /// Encodes a leaf of a bulk load straight from `entries`, and gives its bounding box.
    pub fn leaf_image(layout: &Layout, entries: &Entries, range: Range<usize>) -> (Image, Rect) {
        let (body, rect) = leaf::encode(layout, entries, range.clone());
        let centre = Self::centre_of(&layout.space, &Polygon { rects: vec![rect.clone()] });
        (finish(layout, body, Header::new(0, 0), range.len(), &centre), rect)
    }
}

impl Image {
    /// The header of an encoded node.
    pub fn header(&self) -> &Header {
        &array(self.bytes(), PREFIX, 1)[0]
    }

    /// The same, to change.
    pub fn header_mut(&mut self) -> &mut Header {
        &mut self.array(PREFIX, 1)[0]
    }

    /// The bytes of a page after PostgreSQL's own header, whose LSN and checksum can change alone.
    pub fn body_of(page: &[u8]) -> &[u8] {
        &page[PREFIX..]
    }
}

fn finish(
    layout: &Layout,
    mut image: Image,
    mut header: Header,
    count: usize,
    centre: &[Coord],
) -> Image {
    (header.count, header.coords) = (count as u16, layout.tag as u16);
    image.put(PREFIX, &header);
    image.array(BODY, centre.len()).copy_from_slice(centre);
    image
}
