//! The convention for scores: with two classes one score, positive for the second; with more, one
//! for each class.

/// The number of scores of a trial.
pub fn score_count(n_classes: usize) -> usize {
    if n_classes == 2 { 1 } else { n_classes }
}

/// The class that the scores choose; the first, in a tie.
pub fn decide(scores: &[f64]) -> usize {
    match scores {
        [only] => usize::from(*only > 0.0),
        _ => (0..scores.len()).rev().max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0),
    }
}
