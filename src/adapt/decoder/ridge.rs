//! Ridge regression, solved over the trials or over the features, whichever are fewer.

use ndarray::Array1;

use crate::error::{Error, Result};
use crate::linalg::cholesky::InverseFactor;
use crate::linalg::dense::{product, scale_rows};
use crate::linalg::{Mat, Matrix};

/// More trials than this do not weaken a penalty: what limits them is the change of day or person.
/// Chosen on the project's recordings.
const ENOUGH_TRIALS: f64 = 100.0;

/// For each penalty, a row of coefficients for each column of `targets`.
///
/// The rows of `x` are brought to unit length first, so that no trial dominates. A penalty of one
/// weighs as much as one trial.
pub fn solve(
    x: &Mat,
    targets: &Mat,
    weights: &Array1<f64>,
    penalties: &[f64],
) -> Result<Vec<Matrix>> {
    let (mut x, mut targets) = (x.to_owned(), targets.to_owned());
    for (mut row, weight) in x.rows_mut().into_iter().zip(weights) {
        let length = row.dot(&row).sqrt();
        row *= if length > 1e-100 { weight.sqrt() / length } else { 0.0 };
    }
    scale_rows(&mut targets, |i| weights[i].sqrt());
    let dual = x.nrows() <= x.ncols();
    let (gram, right) = if dual {
        (product(&x, &x.t()), targets.reversed_axes())
    } else {
        (product(&x.t(), &x), product(&targets.t(), &x))
    };
    let unit = (weights.sum() / ENOUGH_TRIALS).max(1.0);
    let fit = |penalty: &f64| {
        let mut penalised = gram.clone();
        penalised.diag_mut().map_inplace(|x| *x += penalty * unit);
        let factor = InverseFactor::new(&penalised).ok_or(Error::Breakdown("the ridge fit"))?;
        let solution = factor.unwhiten_filters(&product(&right, &factor.view().t()));
        Ok(if dual { product(&solution, &x) } else { solution })
    };
    penalties.iter().map(fit).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::{distance, noise};

    #[test]
    fn both_forms_solve_the_normal_equations() {
        for (count, width) in [(7, 20), (20, 7)] {
            let (mut x, targets) = (noise(count, width, 1), noise(count, 3, 2));
            let weights = Array1::linspace(0.5, 2.0, count);
            let coef = solve(&x, &targets, &weights, &[0.3]).unwrap().remove(0);
            x.rows_mut().into_iter().for_each(|mut row| row /= row.dot(&row).sqrt());
            let mut errors = targets - product(&x, &coef.t());
            scale_rows(&mut errors, |i| weights[i]);
            assert!(distance(&product(&errors.t(), &x), &(coef * 0.3)) < 1e-10);
        }
    }
}
