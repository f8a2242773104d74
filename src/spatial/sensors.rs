//! Telling sensor types apart by their scale.

/// Channels of two types lie at least this far apart in variance, with no channel between.
const GAP: f64 = 1e4;

/// For each channel, the root mean variance of the channels of its type; zero for a flat one.
///
/// With one type this is one number for all, and scaling by it changes nothing. With several, it
/// keeps a multiple of the identity from drowning the smaller sensors.
pub fn sensor_scales(variances: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..variances.len()).filter(|&i| variances[i] > 0.0).collect();
    order.sort_by(|&a, &b| variances[a].total_cmp(&variances[b]));
    let mut scales = vec![0.0; variances.len()];
    for kind in order.chunk_by(|&a, &b| variances[b] < GAP * variances[a]) {
        let mean = kind.iter().map(|&i| variances[i]).sum::<f64>() / kind.len() as f64;
        kind.iter().for_each(|&i| scales[i] = mean.sqrt());
    }
    scales
}
