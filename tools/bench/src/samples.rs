//! Repeated measurements of one thing.

use std::fmt;

#[derive(Clone, Default)]
pub struct Samples(Vec<f64>);

impl Samples {
    pub fn single(value: f64) -> Self {
        Self(vec![value])
    }

    pub fn push(&mut self, value: f64) {
        self.0.insert(self.0.partition_point(|&other| other < value), value);
    }

    pub fn total(&self) -> f64 {
        self.0.iter().sum()
    }

    pub fn scaled(&self, factor: f64) -> Self {
        self.0.iter().map(|value| value * factor).collect()
    }

    /// There must be a sample.
    pub fn median(&self) -> f64 {
        f64::midpoint(self.0[(self.0.len() - 1) / 2], self.0[self.0.len() / 2])
    }
}

impl FromIterator<f64> for Samples {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut samples = Self::default();
        values.into_iter().for_each(|value| samples.push(value));
        samples
    }
}

/// The median, then the range if there is more than one sample.
impl fmt::Display for Samples {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", rounded(self.median()))?;
        match self.0[..] {
            [least, .., most] => write!(f, " ({}–{})", rounded(least), rounded(most)),
            _ => Ok(()),
        }
    }
}

/// A number to three significant digits, or all of its whole part.
pub fn rounded(value: f64) -> String {
    let decimals = [100.0, 10.0, 1.0].iter().filter(|&&bound| value < bound).count();
    format!("{value:.decimals$}")
}

/// The order in which `count` contenders go in a round. Each round, the next one is first.
pub fn turns(count: usize, round: usize) -> impl Iterator<Item = usize> {
    (0..count).map(move |turn| (turn + round) % count)
}

/// So many `rounds` of samples for each of `count` contenders, which take turns.
pub fn by_turns<E>(
    count: usize,
    rounds: usize,
    sample: impl FnMut(usize) -> Result<f64, E>,
) -> Result<Vec<Samples>, E> {
    by_turns_within(f64::INFINITY, count, rounds, sample)
}

/// The same, but a contender stops once its samples add up to `budget`.
pub fn by_turns_within<E>(
    budget: f64,
    count: usize,
    rounds: usize,
    mut sample: impl FnMut(usize) -> Result<f64, E>,
) -> Result<Vec<Samples>, E> {
    let mut samples = vec![Samples::default(); count];
    for turn in (0..rounds).flat_map(|round| turns(count, round)) {
        if samples[turn].total() < budget {
            samples[turn].push(sample(turn)?);
        }
    }
    Ok(samples)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_show_their_median_and_range() {
        assert_eq!(Samples::from_iter([250.0, 0.5, 12.0]).to_string(), "12.0 (0.500–250)");
        assert_eq!(Samples::from_iter([4.0, 1.0]).median(), 2.5);
        assert_eq!(Samples::single(3.0).to_string(), "3.00");
    }
}
