//! Density-peak clustering, and the choice of its cutoff from labels (Jiang et al., algorithm 2).

use super::cover::distance;
use crate::error::Result;
use crate::interrupt;

/// The quantiles of the positive pairwise distances that are tried as cutoffs.
const QUANTILES: [f64; 6] = [0.02, 0.05, 0.1, 0.2, 0.3, 0.5];

/// The cutoff is chosen on at most this many samples, spread evenly over each class.
const MOST_SAMPLES: usize = 1000;

/// Eq. 10: each point's Gaussian density among the others.
pub fn densities(points: &[&[f64]], cutoff: f64) -> Result<Vec<f64>> {
    let mut densities = vec![0.0; points.len()];
    for (i, a) in points.iter().enumerate() {
        interrupt::check()?;
        for (j, b) in points[..i].iter().enumerate() {
            let weight = (-(distance(a, b) / cutoff).powi(2)).exp();
            densities[i] += weight;
            densities[j] += weight;
        }
    }
    Ok(densities)
}

/// Each point's cluster. The centres are the `count` points with most density × separation
/// (eq. 11); any other point follows its nearest denser one.
fn clusters(points: &[&[f64]], cutoff: f64, count: usize) -> Result<Vec<usize>> {
    // Rounded, so that densities that are equal in exact arithmetic tie whatever the units.
    let density: Vec<f32> = densities(points, cutoff)?.iter().map(|&d| d as f32).collect();
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by(|&a, &b| density[b].total_cmp(&density[a]));
    let (mut leader, mut prominence) = (order.clone(), vec![f64::INFINITY; points.len()]);
    for (rank, &i) in order.iter().enumerate() {
        let denser = order[..rank].iter().map(|&j| (distance(points[i], points[j]), j));
        if let Some((gap, j)) = denser.min_by(|a, b| a.0.total_cmp(&b.0)) {
            (leader[i], prominence[i]) = (j, gap * f64::from(density[i]));
        }
    }
    let mut centres = order.clone();
    centres.sort_by(|&a, &b| prominence[b].total_cmp(&prominence[a]));
    centres.truncate(count);
    let mut cluster = vec![0; points.len()];
    for i in order {
        cluster[i] = centres.iter().position(|&centre| centre == i).unwrap_or(cluster[leader[i]]);
    }
    Ok(cluster)
}

/// The smallest cutoff whose clusters, each named by its majority, agree best with the labels.
pub fn choose_cutoff(points: &[&[f64]], labels: &[usize], n_classes: usize) -> Result<f64> {
    let mut by_class: Vec<usize> = (0..points.len()).collect();
    by_class.sort_by_key(|&index| labels[index]);
    let count = points.len().min(MOST_SAMPLES);
    let chosen = (0..count).map(|k| by_class[k * points.len() / count]);
    let (points, labels): (Vec<_>, Vec<_>) = chosen.map(|i| (points[i], labels[i])).unzip();
    let pairs = (0..count).flat_map(|i| (0..i).map(move |j| (i, j)));
    let mut gaps: Vec<f64> = pairs.map(|(i, j)| distance(points[i], points[j])).collect();
    crate::ensure!(gaps.iter().all(|gap| gap.is_finite()), "X is too large; scale it down");
    gaps.retain(|&gap| gap > 0.0);
    // Where all samples coincide, any cutoff is as good as another.
    let mut best = (0, 1.0);
    for quantile in QUANTILES.iter().take(if gaps.is_empty() { 0 } else { QUANTILES.len() }) {
        let index = (quantile * (gaps.len() - 1) as f64) as usize;
        let cutoff = *gaps.select_nth_unstable_by(index, f64::total_cmp).1;
        let mut table = vec![vec![0_usize; n_classes]; n_classes];
        for (cluster, &label) in clusters(&points, cutoff, n_classes)?.into_iter().zip(&labels) {
            table[cluster][label] += 1;
        }
        let agreed: usize = table.iter().filter_map(|row| row.iter().max()).sum();
        if agreed > best.0 {
            best = (agreed, cutoff);
        }
    }
    Ok(best.1)
}
