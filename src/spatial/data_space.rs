//! Data space adaptation: the linear map that gives a session the calibration's mean covariance.

use super::sensors::sensor_scales;
use crate::error::Result;
use crate::linalg::cholesky::InverseFactor;
use crate::linalg::dense::{combine, congruence, product};
use crate::linalg::functions::positive_eigen;
use crate::linalg::rank::range_basis;
use crate::linalg::{Mat, Matrix};

/// `R^½ S^-½` within the range of `R`, the `reference`, where `S` is the mean of the `count`
/// covariances in `sum` and `prior` copies of `R`. A singular `S` gets one more copy.
pub fn alignment(reference: &Mat, sum: &Mat, count: f64, prior: f64) -> Result<Matrix> {
    if count == 0.0 {
        return Ok(Matrix::eye(reference.nrows()));
    }
    let scales = ndarray::Array1::from(sensor_scales(&reference.diag().to_vec()));
    let inverse = scales.mapv(|scale| if scale > 0.0 { scale.recip() } else { 0.0 });
    let basis = range_basis(&congruence(&Matrix::from_diag(&inverse), reference))?;
    let (enter, leave) = (&basis * &inverse, &basis * &scales);
    let (reference, sum) = (congruence(&enter, reference), congruence(&enter, sum));
    let mean = |prior: f64| combine(prior, &reference, 1.0, &sum) / (count + prior);
    let mut session = mean(prior);
    if InverseFactor::new(&session).is_none() {
        session = mean(prior + 1.0);
    }
    let whiten = positive_eigen(&session)?.map(|value| value.sqrt().recip());
    let colour = positive_eigen(&reference)?.map(f64::sqrt);
    Ok(product(&product(&leave.t(), &product(&colour, &whiten)), &enter))
}
