//! A few eigenpairs of a tridiagonal form, by bisection and inverse iteration. faer solves only for
//! all pairs, and a CSP step needs four.

use super::pairs::Eigen;
use super::tridiagonal::Tridiagonal;
use crate::linalg::dense::{Matrix, flat_mut};
use crate::linalg::kernels::simd::{add_scaled, dot, vectorised};

impl Tridiagonal {
    /// The eigenpairs of `A` at `indices`; `None` if inverse iteration misses its accuracy.
    pub fn selected(&self, indices: &[usize]) -> Option<Eigen> {
        let size = self.diagonal.len();
        let radius = (0..size)
            .map(|k| self.diagonal[k].abs() + self.beside[k].abs() + self.after(k).abs())
            .fold(0.0, f64::max);
        if radius == 0.0 {
            return None;
        }
        let values: Vec<f64> = indices
            .chunks(4)
            .flat_map(|group| {
                vectorised(
                    #[inline(always)]
                    || self.bisect(group, radius),
                )
            })
            .take(indices.len())
            .collect();
        let mut vectors = Matrix::zeros((indices.len(), size));
        for (index, &value) in values.iter().enumerate() {
            let (found, rest) = flat_mut(&mut vectors).split_at_mut(index * size);
            self.inverse_iteration(value, radius, found, &mut rest[..size])?;
        }
        for k in 2..size {
            let v = &self.reflectors.row(k)[..k];
            for vector in flat_mut(&mut vectors).chunks_exact_mut(size) {
                let along = dot(v, &vector[..k]);
                add_scaled(&mut vector[..k], -along, v);
            }
        }
        Some(Eigen { values, vectors })
    }

    fn after(&self, k: usize) -> f64 {
        self.beside.get(k + 1).copied().unwrap_or(0.0)
    }

    /// Up to four eigenvalues at once, by counting the negative pivots of `T − x I`. A round tries
    /// two `x` for each and keeps a third of its interval: one `x` would only wait for the division.
    #[inline(always)]
    fn bisect(&self, indices: &[usize], radius: f64) -> [f64; 4] {
        let wanted: [f64; 4] = std::array::from_fn(|k| indices[k.min(indices.len() - 1)] as f64);
        let (mut low, mut step) = ([-radius; 4], 2.0 * radius);
        for _ in 0..32 {
            step /= 3.0;
            let x: [f64; 8] = std::array::from_fn(|k| low[k % 4] + step * (1 + k / 4) as f64);
            let (mut pivot, mut below) = ([1.0; 8], [0.0; 8]);
            for (d, e) in self.diagonal.iter().zip(&self.beside) {
                // Never zero, so that a zero pivot gives an infinite one and not NaN.
                let square = e * e + f64::MIN_POSITIVE;
                for k in 0..8 {
                    pivot[k] = d - x[k] - square / pivot[k];
                    below[k] += if pivot[k] < 0.0 { 1.0 } else { 0.0 };
                }
            }
            (0..8).filter(|&k| below[k] <= wanted[k % 4]).for_each(|k| low[k % 4] = x[k]);
        }
        low.map(|low| low + 0.5 * step)
    }

    /// Finds the unit eigenvector of `T` for `value` that is orthogonal to the rows of `found`.
    fn inverse_iteration(
        &self,
        value: f64,
        radius: f64,
        found: &[f64],
        x: &mut [f64],
    ) -> Option<()> {
        let size = x.len();
        let factors = self.factorise(value, radius * f64::EPSILON);
        // Any start works that is unlike every eigenvector, and unlike the earlier starts.
        for (k, x) in x.iter_mut().enumerate() {
            let seed = (k + found.len() + 1).pow(2) as u32;
            *x = f64::from(seed.wrapping_mul(0x9E37_79B9)) / f64::from(u32::MAX) - 0.5;
        }
        for round in 0..5 {
            solve(&factors, x);
            for earlier in found.chunks_exact(size).chain(found.chunks_exact(size)) {
                let along = dot(earlier, x);
                add_scaled(x, -along, earlier);
            }
            let shrink = dot(x, x).sqrt().recip();
            x.iter_mut().for_each(|x| *x *= shrink);
            let residual = |k: usize| {
                (self.diagonal[k] - value) * x[k]
                    + self.beside[k] * x[k.saturating_sub(1)]
                    + self.after(k) * x[(k + 1).min(size - 1)]
            };
            let accurate = |k| residual(k).abs() < 1e-14 * radius;
            if round > 0 && shrink > 0.0 && (0..size).all(accurate) {
                return Some(());
            }
        }
        None
    }

    /// Gaussian elimination of `T − shift I` with row exchanges; no pivot is below `tiny`.
    fn factorise(&self, shift: f64, tiny: f64) -> Vec<Elimination> {
        let size = self.diagonal.len();
        let mut row = [self.diagonal[0] - shift, self.after(0), 0.0];
        (0..size)
            .map(|k| {
                let mut next = match self.diagonal.get(k + 1) {
                    Some(d) => [self.after(k), d - shift, self.after(k + 1)],
                    None => [0.0; 3],
                };
                let exchanged = next[0].abs() > row[0].abs();
                if exchanged {
                    std::mem::swap(&mut row, &mut next);
                }
                let over_pivot = if row[0].abs() < tiny { tiny } else { row[0] }.recip();
                let multiplier = next[0] * over_pivot;
                let right = [row[1], row[2]];
                row = [next[1] - multiplier * row[1], next[2] - multiplier * row[2], 0.0];
                Elimination { exchanged, multiplier, over_pivot, right }
            })
            .collect()
    }
}

/// One step of Gaussian elimination on a tridiagonal matrix.
struct Elimination {
    exchanged: bool,
    multiplier: f64,
    over_pivot: f64,
    right: [f64; 2],
}

fn solve(factors: &[Elimination], x: &mut [f64]) {
    for (k, step) in factors[..x.len() - 1].iter().enumerate() {
        if step.exchanged {
            x.swap(k, k + 1);
        }
        x[k + 1] -= step.multiplier * x[k];
    }
    let mut later = [0.0; 2];
    for (x, step) in x.iter_mut().zip(factors).rev() {
        *x = (*x - step.right[1] * later[1] - step.right[0] * later[0]) * step.over_pivot;
        later = [*x, later[0]];
    }
}
