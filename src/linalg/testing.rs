//! Seeded inputs for the unit tests.

use proptest::test_runner::{Config, RngSeed};

use super::dense::{Mat, Matrix, product};

/// A property-test configuration that draws the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

/// A matrix of numbers spread evenly over (-1, 1).
pub fn noise(rows: usize, columns: usize, seed: u64) -> Matrix {
    let mut state = seed.wrapping_mul(0x9E37_79B9_7F4A_7C15) | 1;
    Matrix::from_shape_simple_fn((rows, columns), || {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        (state >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    })
}

/// The covariance of `samples` random vectors: singular if they are fewer than `size`.
pub fn covariance(size: usize, samples: usize, seed: u64) -> Matrix {
    let x = noise(size, samples, seed);
    product(&x, &x.t()) / samples as f64
}

/// The largest difference between two matrices; NaN if there is one.
pub fn distance(a: &Mat, b: &Mat) -> f64 {
    assert_eq!(a.dim(), b.dim());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}
