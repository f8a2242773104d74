//! Dense linear algebra on symmetric matrices of up to a few hundred rows.

pub mod cholesky;
pub mod dense;
pub mod dots;
pub mod eigen;
pub mod functions;
pub mod generalized;
pub mod joint;
pub mod packed;
mod ql;
pub mod rank;
pub mod riemann;
pub mod rows;
pub mod simd;
#[cfg(test)]
pub(crate) mod testing;
mod tridiagonal;

pub use dense::{Mat, Matrix};
