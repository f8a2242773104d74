//! The numerical core of mudrift.
