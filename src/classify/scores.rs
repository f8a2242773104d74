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

/// Scores from each class's log-probability.
pub fn from_logits(logits: Vec<f64>) -> Vec<f64> {
    if let [first, second] = logits[..] { vec![second - first] } else { logits }
}

/// Probabilities from log-probabilities that are known up to a constant.
pub fn softmax(logits: &[f64]) -> Vec<f64> {
    let top = logits.iter().fold(f64::MIN, |top, &logit| top.max(logit));
    let total: f64 = logits.iter().map(|logit| (logit - top).exp()).sum();
    logits.iter().map(|logit| (logit - top).exp() / total).collect()
}
