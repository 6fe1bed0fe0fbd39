//! Sixteen columns of sixteen bits, which the compiler keeps in a vector register.

use std::array::from_fn;
use std::ops::{BitAnd, BitOr, BitXor, Not, Shl, Shr};

pub const SIDE: usize = 16;

/// Some nodes of a tile's layer: a number for each column, with a bit for each row.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Set(pub [u16; SIDE]);

impl Set {
    pub const NONE: Self = Self([0; SIDE]);

    #[inline(always)]
    pub fn load(columns: &[u16]) -> Self {
        Self(*columns.first_chunk().expect("a whole row of columns"))
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.0.iter().fold(0, |bits, column| bits | column) != 0
    }

    /// Each column gets the one after it, or with `-1` the one before.
    #[inline(always)]
    pub fn slid<const BY: isize>(self) -> Self {
        Self(from_fn(|k| self.0.get(k.wrapping_add_signed(BY)).copied().unwrap_or(0)))
    }
}

macro_rules! by_column {
    ($($trait:ident::$method:ident($other:ty) = $each:expr;)*) => {$(
        impl $trait<$other> for Set {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: $other) -> Self {
                for k in 0..SIDE {
                    self.0[k] = $trait::$method(self.0[k], $each(&other, k));
                }
                self
            }
        }
    )*};
}

by_column! {
    BitAnd::bitand(Set) = |other: &Set, k: usize| other.0[k];
    BitOr::bitor(Set) = |other: &Set, k: usize| other.0[k];
    BitXor::bitxor(Set) = |other: &Set, k: usize| other.0[k];
    Shl::shl(usize) = |rows: &usize, _| *rows;
    Shr::shr(usize) = |rows: &usize, _| *rows;
}

impl Not for Set {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ Self([u16::MAX; SIDE])
    }
}
