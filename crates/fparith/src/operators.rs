//! The operators that follow from `+ - * /` between two values of a type.

/// Implements the assigning operators, and all operators with an `f64` on the right.
macro_rules! derived_operators {
    ([$($generics:tt)*] $ty:ty) => {
        derived_operators!(@one [$($generics)*] $ty, Add add AddAssign add_assign);
        derived_operators!(@one [$($generics)*] $ty, Sub sub SubAssign sub_assign);
        derived_operators!(@one [$($generics)*] $ty, Mul mul MulAssign mul_assign);
        derived_operators!(@one [$($generics)*] $ty, Div div DivAssign div_assign);
    };
    (@one [$($generics:tt)*] $ty:ty, $Op:ident $op:ident $Assign:ident $assign:ident) => {
        impl<$($generics)*> std::ops::$Op<f64> for $ty {
            type Output = Self;
            #[inline(always)]
            fn $op(self, literal: f64) -> Self {
                std::ops::$Op::$op(self, <Self as crate::Real>::of(literal))
            }
        }
        impl<$($generics)*> std::ops::$Assign for $ty {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = std::ops::$Op::$op(*self, other);
            }
        }
    };
}

/// Works out an expression in a function of its own if the constant `$is_large` holds, and else in place. Long formulas on
/// large numbers take several times as long to compile with every operation in place, and gain nothing by it.
macro_rules! compact {
    ($is_large:expr, $body:expr) => {
        if const { $is_large } { crate::operators::out_of_line(|| $body) } else { $body }
    };
}

#[inline(never)]
pub(crate) fn out_of_line<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Implements a binary operator between two values of a type.
macro_rules! binary_operator {
    ([$($generics:tt)*] $ty:ty, $Op:ident $op:ident, |$a:ident, $b:ident| $body:expr) => {
        impl<$($generics)*> std::ops::$Op for $ty {
            type Output = Self;
            #[inline(always)]
            fn $op(self, $b: Self) -> Self {
                let $a = self;
                $body
            }
        }
    };
}

/// Defines methods of one argument from an expression each.
macro_rules! unary_functions {
    ($x:ident; $($name:ident => $body:expr),* $(,)?) => {$(
        #[inline(always)]
        fn $name(self) -> Self {
            let $x = self;
            $body
        }
    )*};
}

/// Stores a type's lanes as a plain array.
macro_rules! array_pack {
    () => {
        type Pack = [Self; crate::LANES];

        #[inline(always)]
        fn pack(mut lane: impl FnMut(usize) -> Self) -> Self::Pack {
            let mut pack = [lane(0); crate::LANES];
            for i in 1..crate::LANES {
                pack[i] = lane(i);
            }
            pack
        }

        #[inline(always)]
        fn splat(self) -> Self::Pack {
            [self; crate::LANES]
        }

        #[inline(always)]
        fn unpack(pack: &Self::Pack, i: usize) -> Self {
            pack[i]
        }
    };
}
