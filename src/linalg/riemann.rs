//! The affine-invariant geometry of covariances, seen from a reference point.

use super::dense::{Mat, Matrix, congruence, inner, product, trace};
use super::eigen::{Eigen, symmetric_eigen};
use super::functions::positive_eigen;
use crate::error::Result;
use crate::parallel;

/// Whitened eigenvalues below this share of the largest come from a singular trial.
const FLOOR: f64 = 1e-9;
const MAX_STEPS: usize = 30;
const SHORTEST_STRIDE: f64 = 0.05;
/// Matrices summed in one piece, whatever the number of threads.
const CHUNK: usize = 16;

/// `C^(-1/2)`.
pub fn inverse_root(c: &Mat) -> Result<Matrix> {
    Ok(positive_eigen(c)?.map(|value| value.sqrt().recip()))
}

/// The eigenpairs of `log(W C W)`, for the reference's inverse root `W`. Zero for an empty `C`.
pub fn logarithm(whitener: &Mat, c: &Mat) -> Result<Eigen> {
    let mut eigen = symmetric_eigen(&congruence(whitener, c))?;
    let floor = eigen.values.last().map_or(0.0, |top| top * FLOOR);
    for value in &mut eigen.values {
        *value = if floor > 0.0 { value.max(floor).ln() } else { 0.0 };
    }
    Ok(eigen)
}

/// The distance from the reference of the point that has this [`logarithm`].
pub fn length(log: &Eigen) -> f64 {
    log.values.iter().map(|value| value * value).sum::<f64>().sqrt()
}

/// The inverse root of the point `share` of the way along the geodesic to `log`.
pub fn advance(whitener: &Mat, log: &Eigen, share: f64) -> Result<Matrix> {
    Ok(positive_eigen(&congruence(whitener, &log.map(|value| (-share * value).exp())))?
        .map(f64::sqrt))
}

/// The weighted arithmetic mean of `matrix(0..weights.len())`; the weights sum to one.
pub fn weighted_mean(
    weights: &[f64],
    cost: usize,
    matrix: impl Fn(usize) -> Result<Matrix> + Sync,
) -> Result<Matrix> {
    let sum = |chunk: usize| {
        let first = chunk * CHUNK;
        (first + 1..weights.len().min(first + CHUNK))
            .try_fold(matrix(first)? * weights[first], |sum, k| Ok(sum + matrix(k)? * weights[k]))
    };
    let sums = parallel::map(weights.len().div_ceil(CHUNK), CHUNK * cost, sum)?;
    Ok(sums.into_iter().reduce(|total, sum| total + sum).unwrap_or_default())
}

/// The inverse root of the weighted Riemannian mean, found to within `tolerance` in distance.
pub fn mean_whitener(
    weights: &[f64],
    tolerance: f64,
    matrix: impl Fn(usize) -> Matrix + Sync,
) -> Result<Matrix> {
    // Starting at the geometric mean's scale keeps one huge trial from setting the direction.
    let shape = weighted_mean(weights, 1, |k| Ok(super::dense::unit_trace(&matrix(k))))?;
    let log_scale: f64 = weights.iter().enumerate().map(|(k, w)| w * trace(&matrix(k)).ln()).sum();
    let mut whitener = inverse_root(&(shape * log_scale.exp()))?;
    let (cost, mut stride) = (12 * whitener.nrows().pow(3) + 5000, 1.0);
    let mut last: Option<Matrix> = None;
    for _ in 0..MAX_STEPS {
        let pull =
            weighted_mean(weights, cost, |k| Ok(logarithm(&whitener, &matrix(k))?.map(|v| v)))?;
        // Widely spread matrices make a full step overshoot. Barzilai and Borwein's stride is the
        // inverse of the curvature that the last step met, which is at least one.
        if let Some(last) = &last {
            let change = last - &pull;
            let curvature = inner(&change, &change) / (stride * inner(last, &change));
            stride = if curvature > 1.0 { curvature.recip().max(SHORTEST_STRIDE) } else { 1.0 };
        }
        whitener = advance(&whitener, &symmetric_eigen(&pull)?, stride)?;
        if inner(&pull, &pull).sqrt() < tolerance {
            break;
        }
        last = Some(pull);
    }
    Ok(whitener)
}

/// The covariance that has this inverse root.
pub fn from_whitener(whitener: &Mat) -> Result<Matrix> {
    let root = positive_eigen(whitener)?.map(f64::recip);
    Ok(product(&root, &root))
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::linalg::testing::distance;

    #[test]
    fn commuting_matrices_have_their_geometric_mean() {
        let matrices = [array![1.0, 4.0], array![9.0, 64.0]].map(|d| Matrix::from_diag(&d));
        let whitener = mean_whitener(&[0.5; 2], 1e-12, |k| matrices[k].clone()).unwrap();
        assert!(distance(&from_whitener(&whitener).unwrap(), &array![[3., 0.], [0., 16.]]) < 1e-10);
    }
}
