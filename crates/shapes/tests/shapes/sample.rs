//! A prepared shape with its bytes.

use nirtree_shapes::{Path, Prepared, Rectangle, Relation, Role, Tolerance, Verdict, Vertices};

pub struct Sample {
    bytes: Vec<u8>,
    stride: usize,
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
        prepared.prepare(vertices, memory, |add| listed.into_iter().try_for_each(add));
        Self { bytes, stride, prepared }
    }

    pub fn of(paths: &[(Role, Vec<[f64; 2]>)]) -> Self {
        Self::new(paths, 16, usize::MAX)
    }

    pub fn classify(&self, bounds: Rectangle, distance: f64, tolerance: Tolerance) -> Verdict {
        let vertices = Vertices { bytes: &self.bytes, stride: self.stride };
        let shape = self.prepared.shape(vertices, distance, tolerance);
        shape.map_or(Verdict::Ask, |shape| shape.classify(bounds))
    }

    pub fn relate(&self, small: &Self, relation: Relation) -> Verdict {
        self.relate_with(small, relation, || ())
    }

    pub fn relate_with(&self, small: &Self, relation: Relation, between: impl Fn()) -> Verdict {
        let [large, small] = [self, small].map(|it| {
            it.prepared
                .shape(Vertices { bytes: &it.bytes, stride: it.stride }, 0.0, Tolerance::default())
                .unwrap()
        });
        large.relate(&small, relation, between)
    }

    pub fn at(&self, point: [f64; 2], distance: f64) -> Verdict {
        self.classify(Rectangle::point(point), distance, Tolerance::default())
    }
}
