//! What can go wrong in a kernel.

/// The result of a kernel.
pub type Result<T> = std::result::Result<T, Error>;

/// An error, worded for the user of the Python package.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// A sample is NaN, infinite or too large to square.
    #[error("X holds NaN or infinity in trial {trial}, channel {channel}")]
    NonFinite { trial: usize, channel: usize },
    /// A parameter or an array that the kernel cannot work with.
    #[error("{0}")]
    Invalid(String),
    /// A matrix that must have variance has none.
    #[error("the data has no variance: every channel is flat. Check the recording and its band")]
    NoVariance,
    /// A factorisation broke down.
    #[error("{0} failed; the data is not finite or too badly conditioned")]
    Breakdown(&'static str),
    /// The caller asked to stop.
    #[error("interrupted")]
    Interrupted,
}

/// Returns [`Error::Invalid`], with a `format!` message, unless the condition holds.
#[macro_export]
macro_rules! ensure {
    ($holds:expr, $($message:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err($crate::error::Error::Invalid(format!($($message)+)).into());
        }
    };
}
