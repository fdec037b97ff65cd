//! The contenders.

/// What a method is in the comparison.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// One of ours.
    Tree,
    /// A spatial index of PostgreSQL's.
    Peer(Peer),
    /// The B-tree on `id`, which shows the practical limit.
    Limit,
}

/// The peers that targets are set against. Each figure counts a peer's best variant.
#[derive(Clone, Copy, PartialEq)]
pub enum Peer {
    Gist,
    SpGist,
}

impl Peer {
    pub const ALL: [Self; 2] = [Self::Gist, Self::SpGist];

    pub fn title(self) -> &'static str {
        match self {
            Self::Gist => "GiST",
            Self::SpGist => "SP-GiST",
        }
    }
}

/// An access method with its settings.
#[derive(Clone, Copy, PartialEq)]
pub struct Method {
    pub name: &'static str,
    pub role: Role,
    pub access_method: &'static str,
    /// Empty for the type's default operator class.
    pub opclass: &'static str,
    /// A `WITH` clause, or empty.
    pub options: &'static str,
}

impl Method {
    const fn plain(name: &'static str, role: Role) -> Self {
        Self { name, role, access_method: name, opclass: "", options: "" }
    }
}

pub const NIRTREE: Method = Method::plain("nirtree", Role::Tree);
pub const RRSTAR: Method = Method::plain("rrstar", Role::Tree);
pub const ERTREE: Method = Method::plain("ertree", Role::Tree);
pub const GIST: Method = Method::plain("gist", Role::Peer(Peer::Gist));
const SPGIST: Method = Method::plain("spgist", Role::Peer(Peer::SpGist));
const BTREE: Method = Method::plain("btree", Role::Limit);

/// The methods of a default run.
pub const STANDARD: [Method; 5] = [NIRTREE, RRSTAR, GIST, SPGIST, BTREE];

/// The eR-tree and the peers' other settings, which run on request.
pub const VARIANTS: [Method; 5] = [
    ERTREE,
    Method { name: "gist-full", options: "WITH (fillfactor = 100)", ..GIST },
    Method { name: "gist-buffered", options: "WITH (buffering = on)", ..GIST },
    Method { name: "spgist-full", options: "WITH (fillfactor = 100)", ..SPGIST },
    Method { name: "spgist-kd", opclass: "kd_point_ops", ..SPGIST },
];
