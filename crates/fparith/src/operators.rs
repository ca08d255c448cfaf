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

/// The arithmetic of a hardware type's lanes, written out lane by lane. It comes to the same instructions as a loop,
/// but a formula is then not hundreds of loops, which take the compiler several times as long to unroll.
macro_rules! unrolled_arithmetic {
    () => {
        unrolled_arithmetic!(
            pack_neg(a) => -a,
            pack_abs(a) => Real::abs(a),
            pack_add(a, b) => a + b,
            pack_sub(a, b) => a - b,
            pack_mul(a, b) => a * b,
            pack_div(a, b) => a / b,
            pack_mul_add(a, b, c) => Real::mul_add(a, b, c),
            pack_if_less(a, b, then, otherwise) => a.if_less(b, then, otherwise),
            pack_sqrt(a) => Real::sqrt(a),
        );
    };
    ($($name:ident $arguments:tt => $body:expr,)+) => {$(
        unrolled_arithmetic!(@function $name $arguments $arguments $body, [0 1 2 3 4 5 6 7]);
    )+};
    (@function $name:ident($($argument:ident),*) $arguments:tt $body:expr, [$($lane:literal)*]) => {
        #[inline(always)]
        fn $name($($argument: Self::Pack),*) -> Self::Pack {
            [$(unrolled_arithmetic!(@lane $lane $arguments $body)),*]
        }
    };
    (@lane $lane:literal ($($argument:ident),*) $body:expr) => {{
        $(let $argument = $argument[$lane];)*
        $body
    }};
}
