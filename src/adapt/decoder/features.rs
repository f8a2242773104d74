//! Which channels the decoder uses, and which entries of their tangent matrix.

use ndarray::{Array1, ArrayView1};

use crate::linalg::dense::{product, trace};
use crate::linalg::packed::packed_len;
use crate::linalg::{Mat, Matrix};
use crate::signal::shrinkage::shrink;

/// Fills the rank of re-referenced data, and bounds the logarithm.
const SHRINKAGE: f64 = 0.01;
/// A channel with less than this share of the mean variance is flat.
const FLAT: f64 = 1e-8;
/// The prior weight of a pair of channels falls as a Gaussian of this many grid steps...
const REACH: f64 = 1.25;
/// ...and ends at this weight, which keeps the eight neighbours of the 10-10 grid.
const LEAST_WEIGHT: f64 = 0.5;
/// Without positions, each channel pairs with this many that correlate most with it.
pub const PARTNERS: usize = 3;
const PARTNER_WEIGHT: f64 = 0.7;

/// Takes channels from a packed covariance, evens their scales and shrinks the result.
pub struct Conditioner {
    /// Ascending.
    pub channels: Vec<usize>,
    pub gains: Vec<f64>,
}

impl Conditioner {
    /// With the reference's `whitener`, a flat channel is predicted from the others.
    pub fn apply(&self, packed: ArrayView1<f64>, whitener: Option<&Matrix>) -> Matrix {
        let size = self.channels.len();
        let mut c = Matrix::from_shape_fn((size, size), |(i, j)| {
            let index = packed_len(self.channels[i.max(j)]) + self.channels[i.min(j)];
            packed[index] * self.gains[i] * self.gains[j]
        });
        let floor = FLAT * trace(&c) / size as f64;
        let flat: Vec<usize> = (0..size).filter(|&i| c[[i, i]] < floor).collect();
        if let Some(w) = whitener.filter(|_| !flat.is_empty()) {
            let precision = product(w, w);
            flat.into_iter().for_each(|channel| fill_in(&mut c, channel, &precision));
        }
        shrink(&mut c, SHRINKAGE);
        c
    }
}

/// Gives a channel its regression on the others, and the residual variance, under `precision`.
fn fill_in(c: &mut Mat, channel: usize, precision: &Mat) {
    let residual = precision[[channel, channel]].recip();
    let mut regression: Array1<f64> = &precision.row(channel) * -residual;
    regression[channel] = 0.0;
    let mut row = c.dot(&regression);
    row[channel] = row.dot(&regression) + residual;
    c.row_mut(channel).assign(&row);
    c.column_mut(channel).assign(&row);
}

/// Each feature is a weighted sum of two entries of a tangent matrix.
#[derive(Default)]
pub struct FeatureMap {
    /// Row-major positions, two for each feature.
    pub entries: Vec<usize>,
    pub weights: Vec<f64>,
}

impl FeatureMap {
    /// Channels and neighbouring pairs at `positions` (rows of x, y; x = 0 is the midline). Where a
    /// pair has a mirror image, the features are their sum and their difference.
    pub fn of_scalp(positions: &Mat) -> Self {
        let (size, mut map) = (positions.nrows(), Self::default());
        let at = |i: usize| (positions[[i, 0]], positions[[i, 1]]);
        let mirror = |i: usize| (0..size).find(|&j| at(j) == (-at(i).0, at(i).1));
        let gap = |i: usize, j: usize| (at(i).0 - at(j).0).hypot(at(i).1 - at(j).1);
        for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let nearness = (-0.5 * (gap(i, j) / REACH).powi(2)).exp();
            // In a sparse montage, the nearest channel is a neighbour however far it is.
            let closest = |a: usize| (0..size).all(|k| k == a || gap(a, k) >= gap(i, j));
            if nearness < LEAST_WEIGHT && !closest(i) && !closest(j) {
                continue;
            }
            let weight = nearness * if i == j { 1.0 } else { std::f64::consts::SQRT_2 };
            let image = mirror(i).zip(mirror(j)).map(|(a, b)| a.max(b) * size + a.min(b));
            let (own, half) = (i * size + j, weight * std::f64::consts::FRAC_1_SQRT_2);
            match image {
                Some(image) if image < own => map.push([own, image], [half, half]),
                Some(image) if image > own => map.push([own, image], [half, -half]),
                _ => map.push([own, own], [weight, 0.0]),
            }
        }
        map
    }

    /// Channels, and each with its `partners`.
    pub fn of_partners(partners: &[Vec<usize>]) -> Self {
        let (size, mut map) = (partners.len(), Self::default());
        for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            if i == j || partners[i].contains(&j) || partners[j].contains(&i) {
                map.push([i * size + j; 2], [if i == j { 1.0 } else { PARTNER_WEIGHT }, 0.0]);
            }
        }
        map
    }

    fn push(&mut self, entries: [usize; 2], weights: [f64; 2]) {
        self.entries.extend(entries);
        self.weights.extend(weights);
    }

    /// For each feature, whether it is a difference between the hemispheres.
    pub fn lateral(&self) -> Vec<bool> {
        self.weights.chunks_exact(2).map(|pair| pair[1] < 0.0).collect()
    }

    /// Appends the features of one tangent matrix.
    pub fn extend(&self, features: &mut Vec<f64>, tangent: &Matrix) {
        let tangent = crate::linalg::dense::flat(tangent);
        let terms = self.entries.chunks_exact(2).zip(self.weights.chunks_exact(2));
        features.extend(terms.map(|(at, w)| w[0] * tangent[at[0]] + w[1] * tangent[at[1]]));
    }
}
