//! The crate's one error type.

/// Why a call gave no result.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// A bad series or option, or a request past a stated limit.
    #[error("{0}")]
    Invalid(String),
    /// A bad value or break. The message says "position" and this number, which a caller may put in its own terms.
    #[error("{message}")]
    At { position: usize, message: String },
    /// The process cannot obtain the memory that the job needs.
    #[error("this job needs about {} MB of memory, which is not available", .bytes.div_ceil(1_000_000))]
    OutOfMemory { bytes: usize },
    /// LAPACK or the Lanczos iteration gave up.
    #[error("{0} did not converge; try another window or a lower rank")]
    NoConvergence(&'static str),
    /// The job's [`Cancel`](crate::base::control::Cancel) flag was raised.
    #[error("the job was cancelled")]
    Cancelled,
}

pub type Result<T> = std::result::Result<T, Error>;

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds, or
/// [`Error::At`] if `at` and a position follow the condition.
macro_rules! require {
    ($condition:expr, at $position:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::base::error::Error::At { position: $position, message: format!($($message)+) });
        }
    };
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::base::error::Error::Invalid(format!($($message)+)));
        }
    };
}
pub(crate) use require;
