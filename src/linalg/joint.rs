//! Approximate joint diagonalisation (Pham 2001).

use super::dense::{Matrix, flat_mut};
use crate::error::Result;
use crate::interrupt;

const MAX_SWEEPS: usize = 100;
/// Sweeps end when the mean gain of a pair falls below this.
const TOLERANCE: f64 = 1e-9;

/// A `B` that makes every `B Cₖ Bᵀ` as diagonal as it can, by the Gaussian likelihood criterion
/// `Σₖ log det diag(B Cₖ Bᵀ) − log det(B Cₖ Bᵀ)`. The matrices must be positive definite.
pub fn joint_diagonaliser(mut matrices: Vec<Matrix>) -> Result<Matrix> {
    let size = matrices[0].nrows();
    let mut b = Matrix::eye(size);
    for _ in 0..MAX_SWEEPS {
        let mut gain = 0.0;
        for i in 1..size {
            interrupt::check()?;
            for j in 0..i {
                let (step, pair_gain) = newton_step(&matrices, i, j);
                gain += pair_gain;
                mix_rows(&mut b, i, j, step);
                for c in &mut matrices {
                    mix_rows(c, i, j, step);
                    for row in flat_mut(c).chunks_exact_mut(size) {
                        (row[i], row[j]) = (row[i] - step[0] * row[j], row[j] - step[1] * row[i]);
                    }
                }
            }
        }
        if gain < TOLERANCE * (size * size) as f64 {
            break;
        }
    }
    Ok(b)
}

/// How much of row `j` to take from row `i`, and of `i` from `j`; and the expected gain.
fn newton_step(matrices: &[Matrix], i: usize, j: usize) -> ([f64; 2], f64) {
    let mean =
        |f: &dyn Fn(&Matrix) -> f64| matrices.iter().map(f).sum::<f64>() / matrices.len() as f64;
    let gradient = [mean(&|c| c[[i, j]] / c[[i, i]]), mean(&|c| c[[i, j]] / c[[j, j]])];
    let curvature = [mean(&|c| c[[j, j]] / c[[i, i]]), mean(&|c| c[[i, i]] / c[[j, j]])];
    // The damping settles a pair whose variances have the same ratio in every matrix.
    let curvature = curvature.map(|value| value * (1.0 + 1e-9));
    let determinant = curvature[0] * curvature[1] - 1.0;
    let x = (curvature[1] * gradient[0] - gradient[1]) / determinant;
    let y = (curvature[0] * gradient[1] - gradient[0]) / determinant;
    let length = 2.0 / (1.0 + (1.0 - 4.0 * x * y).max(0.0).sqrt());
    ([length * x, length * y], x * gradient[0] + y * gradient[1])
}

/// Mixes rows `i > j`.
fn mix_rows(m: &mut Matrix, i: usize, j: usize, step: [f64; 2]) {
    let size = m.ncols();
    let (above, below) = flat_mut(m).split_at_mut(i * size);
    for (a, b) in below[..size].iter_mut().zip(&mut above[j * size..]) {
        (*a, *b) = (*a - step[0] * *b, *b - step[1] * *a);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::dense::congruence;
    use crate::linalg::testing::noise;

    #[test]
    fn unmixes_matrices_that_share_their_sources() {
        let mixing = noise(6, 6, 1);
        let sources = |seed| Matrix::from_diag(&noise(1, 6, seed).row(0).mapv(f64::exp));
        let matrices: Vec<_> = (2..6).map(|seed| congruence(&mixing, &sources(seed))).collect();
        let b = joint_diagonaliser(matrices.clone()).unwrap();
        for c in matrices {
            let d = congruence(&b, &c);
            for ((i, j), value) in d.indexed_iter().filter(|((i, j), _)| i != j) {
                assert!(value.abs() < 1e-5 * (d[[i, i]] * d[[j, j]]).sqrt());
            }
        }
    }
}
