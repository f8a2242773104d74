//! SIMD building blocks. They import nothing else from `linalg`.

pub mod definite;
pub mod dots;
pub mod panels;
pub mod prefetch;
pub mod real;
pub mod rows;
pub mod simd;
pub mod transpose;
pub mod triangles;
