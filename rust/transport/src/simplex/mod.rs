//! The network simplex method: one basis, several starts and several pricing rules.

pub mod basis;
pub mod pricing;
pub mod rows;
pub mod scale;
pub mod shielding;
pub mod shortlist;
pub mod start;

#[cfg(test)]
mod tests;
