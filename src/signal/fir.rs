//! Convolution with symmetric taps, on one signal in each SIMD lane.

use std::ops::Range;

use pulp::Simd;

use crate::ensure;
use crate::error::Result;

/// Outputs computed together, to hide the latency of a multiply-add.
const BLOCK: usize = 8;

/// The taps of a linear-phase filter.
pub struct Fir(Vec<f64>);

impl Fir {
    pub fn new(taps: Vec<f64>) -> Result<Self> {
        ensure!(
            taps.len() % 2 == 1,
            "a FIR filter needs an odd number of taps, not {}",
            taps.len()
        );
        Ok(Self(taps))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Sets `signal[t] ← Σₖ tapₖ signal[t + k]` for `t` in `window`, and returns its start.
    #[inline(always)]
    pub fn convolve<S: Simd>(
        &self,
        simd: S,
        signal: &mut [S::f64s],
        window: Range<usize>,
    ) -> usize {
        let in_blocks = window.end - window.len() % BLOCK;
        for start in (window.start..in_blocks).step_by(BLOCK) {
            self.block::<S, BLOCK>(simd, &mut signal[start..]);
        }
        for start in in_blocks..window.end {
            self.block::<S, 1>(simd, &mut signal[start..]);
        }
        window.start
    }

    #[inline(always)]
    fn block<S: Simd, const N: usize>(&self, simd: S, signal: &mut [S::f64s]) {
        let mut sums = [simd.splat_f64s(0.0); N];
        for (&tap, samples) in self.0.iter().zip(signal.windows(N)) {
            let tap = simd.splat_f64s(tap);
            for n in 0..N {
                sums[n] = simd.mul_add_e_f64s(tap, samples[n], sums[n]);
            }
        }
        signal[..N].copy_from_slice(&sums);
    }
}
