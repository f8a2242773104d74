//! Each kernel of our own beside faer's, on one thread. Run: `cargo bench --bench kernels`.
//!
//! faer gets the best of the ways in which it can do the job, and its eigen-solver a ready workspace.
//! Other numbers of channels can be given as arguments.

use std::hint::black_box;
use std::time::{Duration, Instant};

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularLower};
use faer::linalg::matmul::{matmul, triangular};
use faer::{Accum, Par};
use mudrift::linalg::Matrix;
use mudrift::linalg::cholesky::by_faer;
use mudrift::linalg::dense::{as_faer, flat, product};
use mudrift::linalg::eigen::{
    BatchSolver, Eigen, alternating_ends, selected_eigen, symmetric_eigen,
};
use mudrift::linalg::kernels::dots::{add_dots, packed_len};
use mudrift::linalg::kernels::rows::{Rows, RowsRef};
use mudrift::linalg::kernels::triangles;
use mudrift::signal::trials::{Centring, Trials};
use ndarray::{ArrayView2, Axis};

const CHANNELS: [usize; 4] = [3, 22, 64, 118];
const SAMPLES: usize = 500;
const ROUNDS: usize = 51;
const TURN: Duration = Duration::from_micros(300);

type Job = Box<dyn FnMut()>;
/// For a number of channels: our way first, and then each of faer's.
type Contest = fn(usize) -> Vec<Job>;

fn noise(rows: usize, columns: usize) -> Matrix {
    Matrix::from_shape_fn((rows, columns), |(i, j)| (((i * columns + j) as f64).powi(2)).sin())
}

fn covariance(size: usize) -> Matrix {
    let x = noise(size, SAMPLES);
    product(&x, &x.t()) / SAMPLES as f64
}

fn job<T>(size: usize, mut work: impl FnMut(&Matrix) -> T + 'static) -> Job {
    let c = covariance(size);
    Box::new(move || _ = black_box(work(black_box(&c))))
}

fn faer_eigen(size: usize) -> Job {
    let (all, params) = (ComputeEigenvectors::Yes, Default::default());
    let mut buffer = MemBuffer::new(self_adjoint_evd_scratch::<f64>(size, all, Par::Seq, params));
    let (mut values, mut vectors) = (faer::diag::Diag::zeros(size), faer::Mat::zeros(size, size));
    job(size, move |c| {
        let (c, stack) = (as_faer(c).transpose(), MemStack::new(&mut buffer));
        self_adjoint_evd(c, values.as_mut(), Some(vectors.as_mut()), Par::Seq, stack, params)
    })
}

fn every_pair(size: usize) -> Vec<Job> {
    vec![job(size, |c| symmetric_eigen(c)), faer_eigen(size)]
}

/// Eight different matrices, as a trial of the default decoder has. Here the other way is our own
/// QL, which is faster than faer.
fn eight_at_once(size: usize) -> Vec<Job> {
    let x = noise(8 * size, SAMPLES);
    let of_rows = |rows: ArrayView2<f64>| product(&rows, &rows.t());
    let matrices: Vec<Matrix> = x.axis_chunks_iter(Axis(0), size).map(of_rows).collect();
    let (mut solver, mut out) = (BatchSolver::new(size), vec![Eigen::zeros(size); 8]);
    let each = matrices.clone();
    vec![
        Box::new(move || solver.solve(&matrices, &mut out).unwrap()),
        Box::new(move || each.iter().for_each(|c| _ = black_box(symmetric_eigen(c)))),
    ]
}

fn four_pairs(size: usize) -> Vec<Job> {
    let ends = alternating_ends(size, 4);
    vec![job(size, move |c| selected_eigen(c, &ends)), faer_eigen(size)]
}

fn inverse_factor(size: usize) -> Vec<Job> {
    let ways = [triangles::inverse_factor, by_faer];
    ways.into_iter().map(|way| job(size, move |c| way(Rows::square(c.view())))).collect()
}

/// `A Bᵀ` by faer, with the result in either order, and only its lower triangle if `A` is `B`.
fn faer_products(a: &Matrix, b: &Matrix) -> Vec<Job> {
    let mut jobs = Vec::<Job>::new();
    for (left, right, lower) in [(a, b, false), (b, a, false), (a, b, true)] {
        if lower && a != b {
            continue;
        }
        // faer's own matrices have aligned columns, as our rows are.
        let [left, right] = [left, right].map(|m| as_faer(m).transpose().to_owned());
        let mut out = faer::Mat::zeros(left.ncols(), right.ncols());
        jobs.push(Box::new(move || {
            let (out, a, b, add) = (out.as_mut(), left.transpose(), right.as_ref(), Accum::Add);
            if lower {
                let full = Rectangular;
                triangular::matmul(out, TriangularLower, add, a, full, b, full, 1.0, Par::Seq);
            } else {
                matmul(out, add, a, b, 1.0, Par::Seq);
            }
        }));
    }
    jobs
}

fn aligned(m: &Matrix) -> Rows {
    let mut rows = Rows::new(m.nrows(), m.ncols());
    for (index, row) in flat(m).chunks(m.ncols()).enumerate() {
        rows.row_mut(index).copy_from_slice(row);
    }
    rows
}

fn gram(size: usize) -> Vec<Job> {
    let x = noise(size, SAMPLES);
    let (trial, mut out) = (x.clone().insert_axis(ndarray::Axis(0)), vec![0.0; packed_len(size)]);
    let ours: Job = Box::new(move || {
        Trials::F64(trial.view()).scatter_into(0, Centring::Always, &mut out).unwrap();
    });
    [ours].into_iter().chain(faer_products(&x, &x)).collect()
}

/// Twelve packed covariances behind four filters, as `packed_variances` takes them.
fn variances(size: usize) -> Vec<Job> {
    let len = packed_len(size);
    let (stored, filters) = (noise(12, len), noise(4, len));
    let theirs = faer_products(&stored, &filters);
    let (filters, mut out) = (aligned(&filters), vec![0.0; 12 * 4]);
    let ours: Job = Box::new(move || {
        add_dots(RowsRef::contiguous(flat(&stored), len), filters.view(), &mut out);
    });
    [ours].into_iter().chain(theirs).collect()
}

/// Each job's time in seconds, in the fastest of its turns: the one that nothing interrupted.
fn best_times(jobs: &mut [Job]) -> Vec<f64> {
    let mut best = vec![f64::INFINITY; jobs.len()];
    for _ in 0..ROUNDS {
        for (job, best) in jobs.iter_mut().zip(&mut best) {
            let (start, mut calls) = (Instant::now(), 0);
            while start.elapsed() < TURN {
                // Reading the clock takes as long as the smallest jobs do.
                let batch = calls + 1;
                (0..batch).for_each(|_| job());
                calls += batch;
            }
            *best = best.min(start.elapsed().as_secs_f64() / f64::from(calls));
        }
    }
    best
}

fn main() {
    let contests: [(&str, Contest); 6] = [
        ("every eigenpair, by QL", every_pair),
        ("eight matrices in lanes, beside our QL", eight_at_once),
        ("four eigenpairs, by bisection", four_pairs),
        ("inverse Cholesky factor, by elimination", inverse_factor),
        ("covariance of 500 samples, in tiles", gram),
        ("variances behind four filters, in tiles", variances),
    ];
    let asked: Vec<usize> = std::env::args().filter_map(|word| word.parse().ok()).collect();
    let sizes = if asked.is_empty() { CHANNELS.to_vec() } else { asked };
    let header: Vec<_> = sizes.iter().map(|size| format!("{size} channels")).collect();
    println!("| kernel | {} |\n|{}", header.join(" | "), " --- |".repeat(sizes.len() + 1));
    for (name, contest) in contests {
        let cell = |&size: &usize| {
            let times = best_times(&mut contest(size));
            let faer = times[1..].iter().copied().fold(f64::INFINITY, f64::min);
            format!("{:.1}× ({:.2} µs)", faer / times[0], 1e6 * times[0])
        };
        println!("| {name} | {} |", sizes.iter().map(cell).collect::<Vec<_>>().join(" | "));
    }
}
