//! The choice of method for each eigenproblem, and the memory that it works in.

use faer::Par;
use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};

use super::lanes::LaneSolver;
use super::pairs::Eigen;
use super::tridiagonal::Tridiagonal;
use crate::ensure;
use crate::error::{Error, Result};
use crate::linalg::dense::{Mat, Matrix, as_faer, as_faer_mut, flat_mut};
use crate::linalg::kernels::rows::Rows;

/// Above this many rows faer changes to divide and conquer, which is faster than QL.
const QL_UP_TO: usize = 128;

/// Solves matrices of one size again and again, without allocating.
struct EigenSolver {
    form: Tridiagonal,
    work: Rows,
    vectors: Rows,
    order: Vec<usize>,
}

impl EigenSolver {
    /// A solver for matrices of `size` rows.
    fn new(size: usize) -> Self {
        let (work, vectors) = (Rows::new(4, size), Rows::new(size, size));
        Self { form: Tridiagonal::new(size), work, vectors, order: (0..size).collect() }
    }

    /// Writes every eigenpair of `a`, by ascending eigenvalue, to `out`: see [`Eigen::zeros`].
    fn solve(&mut self, a: &Mat, out: &mut Eigen) -> Result<()> {
        let size = self.order.len();
        ensure!(
            a.dim() == (size, size) && out.vectors.dim() == a.dim() && out.values.len() == size,
            "a solver for {size} rows cannot take a matrix of shape {:?}",
            a.dim()
        );
        if size == 0 {
            return Ok(());
        }
        let scale = self.form.load(a)?;
        if size > QL_UP_TO || self.by_ql(out).is_none() {
            self.form.load(a)?;
            by_faer(&self.form.reflectors.view().as_array(), out)?;
        }
        out.values.iter_mut().for_each(|value| *value *= scale);
        Ok(())
    }

    /// Solves the loaded matrix, and overwrites it; `None` if the iteration stalls.
    fn by_ql(&mut self, out: &mut Eigen) -> Option<()> {
        let Self { form, work, vectors, order } = self;
        form.reduce(work);
        form.diagonalise(vectors)?;
        let values = &form.diagonal;
        order.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]).then(a.cmp(&b)));
        let rows = flat_mut(&mut out.vectors).chunks_exact_mut(order.len());
        for ((value, vector), &index) in out.values.iter_mut().zip(rows).zip(&*order) {
            *value = values[index];
            vector.copy_from_slice(vectors.row(index));
        }
        Some(())
    }
}

/// Solves several matrices of one size at a time, without allocating.
pub struct BatchSolver {
    lanes: Option<LaneSolver>,
    single: EigenSolver,
}

impl BatchSolver {
    /// A solver for row-major matrices of `size` rows.
    pub fn new(size: usize) -> Self {
        let lanes = (1..=QL_UP_TO).contains(&size).then(|| LaneSolver::new(size));
        Self { lanes, single: EigenSolver::new(size) }
    }

    /// Writes every eigenpair of each matrix to `out`, in no order. They do not depend on the other
    /// matrices.
    pub fn solve(&mut self, matrices: &[Matrix], out: &mut [Eigen]) -> Result<()> {
        if let Some(lanes) = &mut self.lanes {
            lanes.solve(matrices, out);
        }
        for (a, out) in matrices.iter().zip(out) {
            if self.lanes.is_none() || !out.values.iter().all(|value| value.is_finite()) {
                self.single.solve(a, out)?;
            }
        }
        Ok(())
    }
}

fn by_faer(a: &Mat, out: &mut Eigen) -> Result<()> {
    let need = self_adjoint_evd_scratch::<f64>(
        a.nrows(),
        ComputeEigenvectors::Yes,
        Par::Seq,
        Default::default(),
    );
    let (mut memory, columns) =
        (MemBuffer::new(need), as_faer_mut(&mut out.vectors).transpose_mut());
    let (a, values) = (as_faer(a).transpose(), DiagMut::from_slice_mut(&mut out.values));
    self_adjoint_evd(
        a,
        values,
        Some(columns),
        Par::Seq,
        MemStack::new(&mut memory),
        Default::default(),
    )
    .map_err(|_| Error::Breakdown("the eigen-solve"))
}

/// Every eigenpair, by ascending eigenvalue.
pub fn symmetric_eigen(a: &Mat) -> Result<Eigen> {
    let mut eigen = Eigen::zeros(a.nrows());
    EigenSolver::new(a.nrows()).solve(a, &mut eigen)?;
    Ok(eigen)
}

/// The eigenpairs at `indices` of the ascending order. Much faster than all, for a few.
pub fn selected_eigen(a: &Mat, indices: &[usize]) -> Result<Eigen> {
    let size = a.nrows();
    ensure!(indices.iter().all(|&i| i < size), "{size} rows have no eigenvalues {indices:?}");
    if 2 * indices.len() < size {
        let mut form = Tridiagonal::new(size);
        let scale = form.load(a)?;
        form.reduce(&mut Rows::new(4, size));
        if let Some(mut eigen) = form.selected(indices) {
            eigen.values.iter_mut().for_each(|value| *value *= scale);
            return Ok(eigen);
        }
    }
    Ok(symmetric_eigen(a)?.pick(indices))
}

/// `count` indices from both ends of an ascending order: last, first, second to last, second…
pub fn alternating_ends(size: usize, count: usize) -> Vec<usize> {
    (0..count.min(size)).map(|k| if k % 2 == 0 { size - 1 - k / 2 } else { k / 2 }).collect()
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;
    use proptest::prelude::*;

    use super::*;
    use crate::linalg::dense::{congruence, product, scale_rows};
    use crate::linalg::testing::{covariance, distance, noise, seeded};

    /// Diagonal, repeated, singular, badly scaled, tiny and plain matrices.
    fn awkward(size: usize, seed: u64) -> Vec<Matrix> {
        let plain = covariance(size, 2 * size, seed);
        let rotation = symmetric_eigen(&plain).unwrap().vectors;
        let repeated = Matrix::from_diag(&Array1::from_shape_fn(size, |i| (i % 3) as f64));
        let graded = Array1::from_shape_fn(size, |i| 1e-8_f64.powf(i as f64 / size as f64));
        vec![
            Matrix::zeros((size, size)),
            Matrix::eye(size),
            Matrix::from_diag(&noise(1, size, seed).row(0)),
            congruence(&rotation, &repeated),
            repeated,
            covariance(size, size.div_ceil(3), seed),
            congruence(&Matrix::from_diag(&graded), &plain),
            &plain * 1e-26,
            plain,
        ]
    }

    fn assert_solves(a: &Matrix, eigen: &Eigen) {
        let scale = a.fold(1e-300_f64, |top, x| top.max(x.abs())) * a.nrows() as f64;
        let mut stretched = eigen.vectors.clone();
        scale_rows(&mut stretched, |i| eigen.values[i]);
        assert!(distance(&product(&eigen.vectors, a), &stretched) < 1e-12 * scale);
        let overlap = product(&eigen.vectors, &eigen.vectors.t());
        assert!(distance(&overlap, &Matrix::eye(eigen.values.len())) < 1e-11);
    }

    fn check(size: usize, seed: u64) {
        for a in awkward(size, seed) {
            let all = symmetric_eigen(&a).unwrap();
            assert!(all.values.is_sorted());
            assert_solves(&a, &all);
            let indices = alternating_ends(size, 6);
            let some = selected_eigen(&a, &indices).unwrap();
            assert_solves(&a, &some);
            let scale = all.values[0].abs().max(all.values[size - 1].abs());
            for (found, &index) in some.values.iter().zip(&indices) {
                assert!((found - all.values[index]).abs() <= 1e-12 * scale + 1e-300);
            }
        }
    }

    #[test]
    fn solves_the_sizes_where_algorithms_change() {
        for size in [1, 2, 3, 64, 128, 129, 256, 306] {
            check(size, 3);
        }
    }

    proptest! {
        #![proptest_config(seeded(24))]
        #[test]
        fn solves_awkward_matrices(size in 1..48usize, seed in 0..1000u64) {
            check(size, seed);
        }
    }

    /// The fallback to faer would hide a dead solver from the other tests.
    #[test]
    fn converges_without_the_fallback() {
        for size in [5, 22, 118] {
            let (a, mut solver) = (covariance(size, 2 * size, 1), EigenSolver::new(size));
            solver.form.load(&a).unwrap();
            assert!(solver.by_ql(&mut Eigen::zeros(size)).is_some());
            solver.form.load(&a).unwrap();
            solver.form.reduce(&mut solver.work);
            assert!(solver.form.selected(&[size - 1, 0, size - 2, 1]).is_some());
        }
    }

    #[test]
    fn a_used_solver_gives_what_a_new_one_gives() {
        for size in [1, 3, 10, 22] {
            let (mut solver, mut eigen) = (EigenSolver::new(size), Eigen::zeros(size));
            for a in awkward(size, 5) {
                assert!(solver.solve(&(&a * f64::NAN), &mut eigen).is_err());
                solver.solve(&a, &mut eigen).unwrap();
                let fresh = symmetric_eigen(&a).unwrap();
                assert_eq!((&eigen.values, &eigen.vectors), (&fresh.values, &fresh.vectors));
            }
            assert!(solver.solve(&Matrix::eye(size + 1), &mut eigen).is_err());
        }
    }

    /// Without the fallback, which would hide a dead solver.
    #[test]
    fn lanes_solve_each_matrix_as_they_would_alone() {
        for size in [1, 2, 3, 8, 21, 40] {
            let (matrices, mut solver) = (awkward(size, 7), LaneSolver::new(size));
            let (mut all, mut alone) = (vec![Eigen::zeros(size); 9], [Eigen::zeros(size)]);
            solver.solve(&matrices, &mut all);
            for (a, eigen) in matrices.iter().zip(&all) {
                assert_solves(a, eigen);
                solver.solve(std::slice::from_ref(a), &mut alone);
                assert_eq!((&eigen.values, &eigen.vectors), (&alone[0].values, &alone[0].vectors));
            }
        }
    }

    #[test]
    fn refuses_nan() {
        for (at, bad) in
            [(0, 0), (2, 0), (2, 1)].into_iter().zip([f64::INFINITY, f64::NAN, f64::NAN])
        {
            let (mut a, mut out) = (Matrix::eye(3), vec![Eigen::zeros(3); 2]);
            (a[at], a[(at.1, at.0)]) = (bad, bad);
            assert!(BatchSolver::new(3).solve(&[Matrix::eye(3), a], &mut out).is_err());
        }
        assert!(symmetric_eigen(&Matrix::from_elem((3, 3), f64::NAN)).is_err());
    }
}
