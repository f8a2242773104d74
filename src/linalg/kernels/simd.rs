//! The instruction set, chosen at run time.

use std::sync::OnceLock;

use pulp::{Arch, Simd, WithSimd};

static ARCH: OnceLock<InstructionSet> = OnceLock::new();

/// What the kernels run on. Tests can also emulate the register widths of other processors.
#[derive(Clone, Copy)]
pub enum InstructionSet {
    Native(Arch),
    /// As wide as ARM's NEON.
    #[cfg(test)]
    TwoLanes,
    /// As wide as AVX-512.
    #[cfg(test)]
    EightLanes,
}

impl InstructionSet {
    /// The bits in a register.
    pub fn register_bits(self) -> usize {
        struct Bits;
        impl WithSimd for Bits {
            type Output = usize;
            fn with_simd<S: Simd>(self, _: S) -> usize {
                64 * S::F64_LANES
            }
        }
        self.dispatch(Bits)
    }

    /// Runs a kernel.
    #[inline(always)]
    pub fn dispatch<Kernel: WithSimd>(self, kernel: Kernel) -> Kernel::Output {
        match self {
            Self::Native(arch) => arch.dispatch(kernel),
            #[cfg(test)]
            Self::TwoLanes => Simd::vectorize(pulp::Scalar128b, kernel),
            #[cfg(test)]
            Self::EightLanes => Simd::vectorize(pulp::Scalar512b, kernel),
        }
    }
}

/// The widest instruction set of this processor, unless `MUDRIFT_SIMD` is `avx2` (no wider than
/// that) or `off`. For `cargo test` it may also be `2` or `8`, the lanes to emulate.
pub fn arch() -> InstructionSet {
    *ARCH.get_or_init(|| match std::env::var("MUDRIFT_SIMD").as_deref() {
        Ok("off") => InstructionSet::Native(Arch::Scalar),
        #[cfg(target_arch = "x86_64")]
        Ok("avx2") => {
            InstructionSet::Native(pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3))
        }
        #[cfg(test)]
        Ok("2") => InstructionSet::TwoLanes,
        #[cfg(test)]
        Ok("8") => InstructionSet::EightLanes,
        _ => InstructionSet::Native(Arch::new()),
    })
}

/// Runs plain loops, which the compiler vectorises, on the chosen instruction set. The closure must
/// be `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(loops: impl FnOnce() -> T) -> T {
    arch().dispatch(loops)
}

/// Repeats `$body` for each `$index` below `$count`, a constant of at most 16, or else for each
/// listed one. The compiler leaves long loops rolled, and their registers would then live in memory.
/// The test is made before code is generated, which keeps the build quick.
macro_rules! unrolled {
    ($index:ident < $count:expr => $body:expr) => {
        unrolled!($index < $count, [0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15] => $body)
    };
    ($index:ident < $count:expr, [$($value:literal)*] => $body:expr) => {{
        $(if const { $value < $count } {
            let $index: usize = $value;
            $body
        })*
    }};
}
pub(crate) use unrolled;

/// `a · b`, for use inside a kernel that has already chosen its instruction set.
#[inline(always)]
pub fn dot_with<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let (a, a_tail) = S::as_simd_f64s(a);
    let (b, b_tail) = S::as_simd_f64s(b);
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [simd.splat_f64s(0.0); 4];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for k in 0..4 {
            sums[k] = simd.mul_add_e_f64s(a[k], b[k], sums[k]);
        }
    }
    let mut sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        sum = simd.mul_add_e_f64s(a, b, sum);
    }
    let mut sum = simd.reduce_sum_f64s(sum);
    for (a, b) in a_tail.iter().zip(b_tail) {
        sum += a * b;
    }
    sum
}

/// `y += factor × x`, for use inside a kernel that has already chosen its instruction set.
#[inline(always)]
pub fn add_scaled_with<S: Simd>(simd: S, y: &mut [f64], factor: f64, x: &[f64]) {
    let (y, y_tail) = S::as_mut_simd_f64s(y);
    let (x, x_tail) = S::as_simd_f64s(x);
    let factors = simd.splat_f64s(factor);
    for (y, &x) in y.iter_mut().zip(x) {
        *y = simd.mul_add_e_f64s(factors, x, *y);
    }
    for (y, x) in y_tail.iter_mut().zip(x_tail) {
        *y += factor * x;
    }
}

/// `a · b` for slices of one length.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    struct Dot<'a>(&'a [f64], &'a [f64]);
    impl WithSimd for Dot<'_> {
        type Output = f64;
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            dot_with(simd, self.0, self.1)
        }
    }
    arch().dispatch(Dot(a, b))
}

/// `y += factor × x` for slices of one length.
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    struct AddScaled<'a>(&'a mut [f64], f64, &'a [f64]);
    impl WithSimd for AddScaled<'_> {
        type Output = ();
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            add_scaled_with(simd, self.0, self.1, self.2);
        }
    }
    arch().dispatch(AddScaled(y, factor, x));
}
