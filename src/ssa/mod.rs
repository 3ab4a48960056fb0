//! Plain SSA: the trajectory matrix and its solvers. The only folder that knows LAPACK.

pub mod decomposition;
pub mod recurrence;
pub mod svd;
pub mod trajectory;
