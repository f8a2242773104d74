//! The cover of biomimetic pattern recognition (Wu & Ge): thickened segments, and their operators.

use std::borrow::Cow;

use crate::error::Result;
use crate::interrupt;

/// The Euclidean distance.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// The points within `beta` lengths of a segment.
pub struct Neuron<'a> {
    pub start: Cow<'a, [f64]>,
    pub end: Cow<'a, [f64]>,
    pub beta: f64,
    pub class: usize,
    squared_length: f64,
}

impl<'a> Neuron<'a> {
    pub fn new(start: Cow<'a, [f64]>, end: Cow<'a, [f64]>, beta: f64, class: usize) -> Self {
        let squared_length = start.iter().zip(&*end).map(|(a, b)| (b - a) * (b - a)).sum();
        Self { start, end, beta, class, squared_length }
    }

    /// The distance to the segment, which is exactly 0 at either end.
    fn distance(&self, x: &[f64]) -> f64 {
        let terms = || self.start.iter().zip(&*self.end).zip(x);
        let along: f64 = terms().map(|((a, b), x)| (x - a) * (b - a)).sum();
        let t = if along > 0.0 { (along / self.squared_length).min(1.0) } else { 0.0 };
        terms().map(|((a, b), x)| ((1.0 - t) * a + t * b - x).powi(2)).sum::<f64>().sqrt()
    }

    /// The least β that covers a point this far away; infinite if the segment has no length.
    fn beta_for(&self, distance: f64) -> f64 {
        if distance == 0.0 { 0.0 } else { distance / self.squared_length.sqrt() }
    }

    fn reaches(&self, distance: f64) -> bool {
        self.beta_for(distance) <= self.beta
    }
}

fn nearest<'a>(points: impl Iterator<Item = &'a [f64]>, x: &[f64]) -> &'a [f64] {
    let measured = points.map(|point| (distance(point, x), point));
    measured.min_by(|a, b| a.0.total_cmp(&b.0)).expect("every class has a node").1
}

/// Section 2.2: neurons that cover one class's points, of which there is at least one.
pub fn build<'a>(points: &[&'a [f64]], beta: f64, class: usize) -> Result<Vec<Neuron<'a>>> {
    let mut closest = (f64::INFINITY, points[0], points[0]);
    for (index, &a) in points.iter().enumerate() {
        interrupt::check()?;
        for &b in &points[index + 1..] {
            let gap = distance(a, b);
            if gap > 0.0 && gap < closest.0 {
                closest = (gap, a, b);
            }
        }
    }
    let (_, mut start, mut end) = closest;
    let (mut nodes, mut neurons) = (vec![start], Vec::new());
    let mut uncovered: Vec<_> = points.iter().map(|&point| (f64::INFINITY, point)).collect();
    loop {
        interrupt::check()?;
        let neuron = Neuron::new(start.into(), end.into(), beta, class);
        uncovered.retain_mut(|(least, point)| {
            let gap = neuron.distance(point);
            *least = least.min(gap);
            *point != end && !neuron.reaches(gap)
        });
        neurons.push(neuron);
        nodes.push(end);
        let Some(&(_, next)) = uncovered.iter().min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return Ok(neurons);
        };
        (start, end) = (nearest(nodes.iter().copied(), next), next);
    }
}

/// The neurons of every class.
pub struct Cover<'a> {
    /// The calibration's `n_built` neurons, then at most `limit` adjoined ones, oldest first.
    pub neurons: Vec<Neuron<'a>>,
    pub n_built: usize,
    pub limit: usize,
    pub n_classes: usize,
    /// The largest β that expansion may give.
    pub delta: f64,
    /// How far contraction goes beyond just excluding the sample.
    pub epsilon: f64,
}

impl Cover<'_> {
    /// The scores of a point, and whether exactly one class covers it.
    ///
    /// That class scores 0; any other scores minus the mean distance to its segments (eq. 4).
    pub fn scores(&self, x: &[f64]) -> (Vec<f64>, bool) {
        let mut classes = vec![(0.0, 0.0, false); self.n_classes];
        for neuron in &self.neurons {
            let (gap, (sum, count, inside)) = (neuron.distance(x), &mut classes[neuron.class]);
            *sum += gap;
            *count += 1.0;
            *inside |= neuron.reaches(gap);
        }
        let alone = classes.iter().filter(|class| class.2).count() == 1;
        let score = |&(sum, count, inside): &(f64, f64, bool)| {
            if alone && inside { 0.0 } else { -sum / count }
        };
        match &classes[..] {
            [first, second] => (vec![score(second) - score(first)], alone),
            _ => (classes.iter().map(score).collect(), alone),
        }
    }

    /// Section 3.3: contracts the wrong neurons, then expands or adjoins one of the class's own.
    pub fn learn(&mut self, x: &[f64], class: usize) {
        let (mut covered, mut closest) = (false, None);
        for (index, neuron) in self.neurons.iter_mut().enumerate() {
            let gap = neuron.distance(x);
            if neuron.class == class {
                covered |= neuron.reaches(gap);
                if closest.is_none_or(|(least, _)| gap < least) {
                    closest = Some((gap, index));
                }
            } else if neuron.reaches(gap) {
                neuron.beta = (neuron.beta_for(gap) - self.epsilon).max(0.0);
            }
        }
        if let (false, Some((gap, index))) = (covered, closest) {
            match self.neurons[index].beta_for(gap) {
                beta if beta <= self.delta => self.neurons[index].beta = beta,
                _ => self.adjoin(x, class),
            }
        }
    }

    fn adjoin(&mut self, x: &[f64], class: usize) {
        let beta = self.neurons.iter().map(|n| n.beta).sum::<f64>() / self.neurons.len() as f64;
        let own = self.neurons.iter().filter(|neuron| neuron.class == class);
        let node = nearest(own.flat_map(|neuron| [&neuron.start[..], &neuron.end[..]]), x);
        let neuron = Neuron::new(node.to_vec().into(), x.to_vec().into(), beta, class);
        self.neurons.push(neuron);
        if self.neurons.len() - self.n_built > self.limit {
            self.neurons.remove(self.n_built);
        }
    }
}
