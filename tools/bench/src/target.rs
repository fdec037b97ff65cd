//! Targets, and whether a figure meets them.

use std::fmt;

use crate::figure::{Figure, Line};
use crate::method::{Method, Peer};

#[derive(Clone, Copy)]
pub enum Target {
    /// Better than the peer by this factor.
    Beats(Peer, f64),
    AtMost(f64),
    /// No more than this many times the same method's other figure.
    Within(f64, Figure),
}

/// The targets of one figure.
#[derive(Default)]
pub struct Targets {
    pub first_release: Vec<Target>,
    pub tuned: Vec<Target>,
}

impl Targets {
    pub fn tuned<const N: usize>(targets: [Target; N]) -> Self {
        Self { first_release: Vec::new(), tuned: targets.into() }
    }

    /// Adds the factor by which the first release must beat GiST.
    pub fn first_release(self, factor: f64) -> Self {
        Self { first_release: vec![Target::Beats(Peer::Gist, factor)], ..self }
    }
}

impl Target {
    /// `None` if the run lacks a figure to judge by.
    pub fn is_met(self, method: Method, line: &Line, all: &[Line]) -> Option<bool> {
        let bound = match self {
            Self::Beats(peer, factor) => line.best(peer)? / factor,
            Self::AtMost(bound) => bound,
            Self::Within(factor, other) => {
                factor * all.iter().find(|line| line.figure == other)?.samples(method)?.median()
            }
        };
        Some(line.samples(method)?.median() <= bound)
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Beats(peer, factor) => write!(f, "{factor}× {}", peer.title()),
            Self::AtMost(bound) => write!(f, "at most {bound}"),
            Self::Within(factor, _) => write!(f, "within {factor}× of rebuilt"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::method::{GIST, NIRTREE, RRSTAR};
    use crate::samples::Samples;

    #[test]
    fn a_target_is_judged_against_the_best_variant_of_a_peer_that_ran() {
        let slow_gist = Method { name: "slow", ..GIST };
        let cells = [(NIRTREE, 2.0), (slow_gist, 60.0), (GIST, 6.0)];
        let cells = cells.map(|(method, value)| (method, Samples::single(value))).into();
        let line = Line { figure: Figure::Build, cells };
        let judge = |target: Target, method| target.is_met(method, &line, &[]);

        assert_eq!(judge(Target::Beats(Peer::Gist, 3.0), NIRTREE), Some(true));
        assert_eq!(judge(Target::Beats(Peer::Gist, 3.1), NIRTREE), Some(false));
        assert_eq!(judge(Target::Beats(Peer::SpGist, 1.0), NIRTREE), None);
        assert_eq!(judge(Target::AtMost(9.0), RRSTAR), None);
    }
}
