//! A prepared shape with its bytes.

use std::rc::Rc;

use nirtree_pages::PieceAddress;
use nirtree_shapes::{
    MAX_PIECE, Outline, Path, Pieces, Prepared, Rectangle, Relation, Role, Shape, Tolerance,
    Verdict, Vertices,
};

pub struct Sample {
    bytes: Vec<u8>,
    stride: usize,
    paths: Vec<Path>,
    pub prepared: Prepared,
}

impl Sample {
    pub fn new(paths: &[(Role, Vec<[f64; 2]>)], stride: usize, memory: usize) -> Self {
        // The vertices are not aligned.
        let (mut bytes, mut listed, mut prepared) = (vec![0], Vec::new(), Prepared::default());
        for (role, vertices) in paths {
            listed.push(Path {
                start: bytes.len() as u32,
                len: vertices.len() as u32,
                role: *role,
            });
            for vertex in vertices {
                bytes.extend(vertex.map(f64::to_ne_bytes).as_flattened());
                bytes.resize(bytes.len() + stride - 16, 0xff);
            }
        }
        let vertices = Vertices { bytes: &bytes, stride };
        prepared.prepare(vertices, memory, |add| listed.iter().copied().try_for_each(add));
        Self { bytes, stride, paths: listed, prepared }
    }

    pub fn of(paths: &[(Role, Vec<[f64; 2]>)]) -> Self {
        Self::new(paths, 16, usize::MAX)
    }

    pub fn classify(&self, bounds: Rectangle, distance: f64, tolerance: Tolerance) -> Verdict {
        let shape = self.prepared.shape(self.vertices(), distance, tolerance);
        shape.map_or(Verdict::Ask, |shape| shape.classify(bounds))
    }

    pub fn relate(&self, small: &Self, relation: Relation) -> Verdict {
        self.relate_with(small, relation, || ())
    }

    pub fn relate_with(&self, small: &Self, relation: Relation, between: impl Fn()) -> Verdict {
        self.shape().relate(&small.shape(), relation, between)
    }

    pub fn shape(&self) -> Shape<'_> {
        self.prepared.shape(self.vertices(), 0.0, Tolerance::default()).unwrap()
    }

    fn vertices(&self) -> Vertices<'_> {
        Vertices { bytes: &self.bytes, stride: self.stride }
    }

    /// The pieces of its outline, which are none if it gets no outline.
    pub fn outline(&self) -> Stored {
        let mut stored = Stored::default();
        let keep = |bytes: &[u8]| {
            assert!((1..=MAX_PIECE).contains(&bytes.len()));
            stored.0.push(Rc::new(bytes.to_vec()));
            Ok::<_, ()>(stored.last())
        };
        let paths =
            |add: &mut dyn FnMut(Path) -> Option<()>| self.paths.iter().copied().try_for_each(add);
        Prepared::default().write_outline(self.vertices(), 0, paths, keep).unwrap();
        stored
    }

    pub fn at(&self, point: [f64; 2], distance: f64) -> Verdict {
        self.classify(Rectangle::point(point), distance, Tolerance::default())
    }
}

/// The pieces of an outline. The first has block 1.
#[derive(Default)]
pub struct Stored(pub Vec<Rc<Vec<u8>>>);

impl Stored {
    fn last(&self) -> PieceAddress {
        PieceAddress { block: self.0.len() as u32, slot: 0 }
    }

    pub fn open(&self) -> Option<Outline<'_>> {
        Outline::open(self, self.last())
    }
}

impl Pieces for Stored {
    fn get(&self, address: PieceAddress) -> Option<Rc<Vec<u8>>> {
        self.0.get((address.block as usize).checked_sub(1)?).cloned()
    }
}
