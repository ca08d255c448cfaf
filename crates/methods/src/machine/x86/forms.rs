//! The encodings of each instruction.

use iced_x86::Code::{self, *};

/// For one lane; four with AVX2; and four and eight with AVX-512.
pub(super) type Forms = [Code; 4];

#[rustfmt::skip]
mod table {
    use super::*;

    pub const ADD: Forms = [
        VEX_Vaddsd_xmm_xmm_xmmm64, VEX_Vaddpd_ymm_ymm_ymmm256,
        EVEX_Vaddpd_ymm_k1z_ymm_ymmm256b64, EVEX_Vaddpd_zmm_k1z_zmm_zmmm512b64_er];
    pub const SUBTRACT: Forms = [
        VEX_Vsubsd_xmm_xmm_xmmm64, VEX_Vsubpd_ymm_ymm_ymmm256,
        EVEX_Vsubpd_ymm_k1z_ymm_ymmm256b64, EVEX_Vsubpd_zmm_k1z_zmm_zmmm512b64_er];
    pub const MULTIPLY: Forms = [
        VEX_Vmulsd_xmm_xmm_xmmm64, VEX_Vmulpd_ymm_ymm_ymmm256,
        EVEX_Vmulpd_ymm_k1z_ymm_ymmm256b64, EVEX_Vmulpd_zmm_k1z_zmm_zmmm512b64_er];
    pub const DIVIDE: Forms = [
        VEX_Vdivsd_xmm_xmm_xmmm64, VEX_Vdivpd_ymm_ymm_ymmm256,
        EVEX_Vdivpd_ymm_k1z_ymm_ymmm256b64, EVEX_Vdivpd_zmm_k1z_zmm_zmmm512b64_er];
    pub const SMALLER: Forms = [
        VEX_Vminsd_xmm_xmm_xmmm64, VEX_Vminpd_ymm_ymm_ymmm256,
        EVEX_Vminpd_ymm_k1z_ymm_ymmm256b64, EVEX_Vminpd_zmm_k1z_zmm_zmmm512b64_sae];
    pub const LARGER: Forms = [
        VEX_Vmaxsd_xmm_xmm_xmmm64, VEX_Vmaxpd_ymm_ymm_ymmm256,
        EVEX_Vmaxpd_ymm_k1z_ymm_ymmm256b64, EVEX_Vmaxpd_zmm_k1z_zmm_zmmm512b64_sae];
    pub const SQRT: Forms = [
        VEX_Vsqrtsd_xmm_xmm_xmmm64, VEX_Vsqrtpd_ymm_ymmm256,
        EVEX_Vsqrtpd_ymm_k1z_ymmm256b64, EVEX_Vsqrtpd_zmm_k1z_zmmm512b64_er];
    pub const AND: Forms = [
        VEX_Vandpd_xmm_xmm_xmmm128, VEX_Vandpd_ymm_ymm_ymmm256,
        EVEX_Vandpd_ymm_k1z_ymm_ymmm256b64, EVEX_Vandpd_zmm_k1z_zmm_zmmm512b64];
    pub const XOR: Forms = [
        VEX_Vxorpd_xmm_xmm_xmmm128, VEX_Vxorpd_ymm_ymm_ymmm256,
        EVEX_Vxorpd_ymm_k1z_ymm_ymmm256b64, EVEX_Vxorpd_zmm_k1z_zmm_zmmm512b64];
    pub const ADD_BITS: Forms = [
        VEX_Vpaddq_xmm_xmm_xmmm128, VEX_Vpaddq_ymm_ymm_ymmm256,
        EVEX_Vpaddq_ymm_k1z_ymm_ymmm256b64, EVEX_Vpaddq_zmm_k1z_zmm_zmmm512b64];
    pub const SHIFT_LEFT: Forms = [
        VEX_Vpsllq_xmm_xmm_imm8, VEX_Vpsllq_ymm_ymm_imm8,
        EVEX_Vpsllq_ymm_k1z_ymmm256b64_imm8, EVEX_Vpsllq_zmm_k1z_zmmm512b64_imm8];
    pub const SHIFT_RIGHT: Forms = [
        VEX_Vpsrlq_xmm_xmm_imm8, VEX_Vpsrlq_ymm_ymm_imm8,
        EVEX_Vpsrlq_ymm_k1z_ymmm256b64_imm8, EVEX_Vpsrlq_zmm_k1z_zmmm512b64_imm8];
    pub const COPY: Forms = [
        VEX_Vmovapd_xmm_xmmm128, VEX_Vmovapd_ymm_ymmm256,
        EVEX_Vmovapd_ymm_k1z_ymmm256, EVEX_Vmovapd_zmm_k1z_zmmm512];
    pub const SPLAT: Forms = [
        VEX_Vmovsd_xmm_m64, VEX_Vbroadcastsd_ymm_m64,
        EVEX_Vbroadcastsd_ymm_k1z_xmmm64, EVEX_Vbroadcastsd_zmm_k1z_xmmm64];
    pub const COMPARE: Forms = [
        VEX_Vcmpsd_xmm_xmm_xmmm64_imm8, VEX_Vcmppd_ymm_ymm_ymmm256_imm8,
        EVEX_Vcmppd_kr_k1_ymm_ymmm256b64_imm8, EVEX_Vcmppd_kr_k1_zmm_zmmm512b64_imm8_sae];
    pub const BLEND: Forms = [
        VEX_Vblendvpd_xmm_xmm_xmmm128_xmm, VEX_Vblendvpd_ymm_ymm_ymmm256_ymm,
        EVEX_Vblendmpd_ymm_k1z_ymm_ymmm256b64, EVEX_Vblendmpd_zmm_k1z_zmm_zmmm512b64];
    pub const WITHIN_PAIRS: Forms = [
        VEX_Vshufpd_xmm_xmm_xmmm128_imm8, VEX_Vshufpd_ymm_ymm_ymmm256_imm8,
        EVEX_Vshufpd_ymm_k1z_ymm_ymmm256b64_imm8, EVEX_Vshufpd_zmm_k1z_zmm_zmmm512b64_imm8];
    pub const OF_PAIRS: Forms = [
        INVALID, VEX_Vperm2f128_ymm_ymm_ymmm256_imm8, INVALID, EVEX_Vshuff64x2_zmm_k1z_zmm_zmmm512b64_imm8];

    /// By whether the product is negated and the term is; then by what is overwritten: a factor with the other factor
    /// last, a factor with the term last, or the term.
    pub const MUL_ADD: [[Forms; 3]; 4] = [
        [[VEX_Vfmadd132sd_xmm_xmm_xmmm64, VEX_Vfmadd132pd_ymm_ymm_ymmm256,
          EVEX_Vfmadd132pd_ymm_k1z_ymm_ymmm256b64, EVEX_Vfmadd132pd_zmm_k1z_zmm_zmmm512b64_er],
         [VEX_Vfmadd213sd_xmm_xmm_xmmm64, VEX_Vfmadd213pd_ymm_ymm_ymmm256,
          EVEX_Vfmadd213pd_ymm_k1z_ymm_ymmm256b64, EVEX_Vfmadd213pd_zmm_k1z_zmm_zmmm512b64_er],
         [VEX_Vfmadd231sd_xmm_xmm_xmmm64, VEX_Vfmadd231pd_ymm_ymm_ymmm256,
          EVEX_Vfmadd231pd_ymm_k1z_ymm_ymmm256b64, EVEX_Vfmadd231pd_zmm_k1z_zmm_zmmm512b64_er]],
        [[VEX_Vfmsub132sd_xmm_xmm_xmmm64, VEX_Vfmsub132pd_ymm_ymm_ymmm256,
          EVEX_Vfmsub132pd_ymm_k1z_ymm_ymmm256b64, EVEX_Vfmsub132pd_zmm_k1z_zmm_zmmm512b64_er],
         [VEX_Vfmsub213sd_xmm_xmm_xmmm64, VEX_Vfmsub213pd_ymm_ymm_ymmm256,
          EVEX_Vfmsub213pd_ymm_k1z_ymm_ymmm256b64, EVEX_Vfmsub213pd_zmm_k1z_zmm_zmmm512b64_er],
         [VEX_Vfmsub231sd_xmm_xmm_xmmm64, VEX_Vfmsub231pd_ymm_ymm_ymmm256,
          EVEX_Vfmsub231pd_ymm_k1z_ymm_ymmm256b64, EVEX_Vfmsub231pd_zmm_k1z_zmm_zmmm512b64_er]],
        [[VEX_Vfnmadd132sd_xmm_xmm_xmmm64, VEX_Vfnmadd132pd_ymm_ymm_ymmm256,
          EVEX_Vfnmadd132pd_ymm_k1z_ymm_ymmm256b64, EVEX_Vfnmadd132pd_zmm_k1z_zmm_zmmm512b64_er],
         [VEX_Vfnmadd213sd_xmm_xmm_xmmm64, VEX_Vfnmadd213pd_ymm_ymm_ymmm256,
          EVEX_Vfnmadd213pd_ymm_k1z_ymm_ymmm256b64, EVEX_Vfnmadd213pd_zmm_k1z_zmm_zmmm512b64_er],
         [VEX_Vfnmadd231sd_xmm_xmm_xmmm64, VEX_Vfnmadd231pd_ymm_ymm_ymmm256,
          EVEX_Vfnmadd231pd_ymm_k1z_ymm_ymmm256b64, EVEX_Vfnmadd231pd_zmm_k1z_zmm_zmmm512b64_er]],
        [[VEX_Vfnmsub132sd_xmm_xmm_xmmm64, VEX_Vfnmsub132pd_ymm_ymm_ymmm256,
          EVEX_Vfnmsub132pd_ymm_k1z_ymm_ymmm256b64, EVEX_Vfnmsub132pd_zmm_k1z_zmm_zmmm512b64_er],
         [VEX_Vfnmsub213sd_xmm_xmm_xmmm64, VEX_Vfnmsub213pd_ymm_ymm_ymmm256,
          EVEX_Vfnmsub213pd_ymm_k1z_ymm_ymmm256b64, EVEX_Vfnmsub213pd_zmm_k1z_zmm_zmmm512b64_er],
         [VEX_Vfnmsub231sd_xmm_xmm_xmmm64, VEX_Vfnmsub231pd_ymm_ymm_ymmm256,
          EVEX_Vfnmsub231pd_ymm_k1z_ymm_ymmm256b64, EVEX_Vfnmsub231pd_zmm_k1z_zmm_zmmm512b64_er]],
    ];

    /// For 1, 2, 4 and 8 numbers: with AVX2, which has no eight, and with AVX-512.
    pub const LOAD: [Forms; 2] = [
        [VEX_Vmovsd_xmm_m64, VEX_Vmovupd_xmm_xmmm128, VEX_Vmovupd_ymm_ymmm256, INVALID],
        [EVEX_Vmovsd_xmm_k1z_m64, EVEX_Vmovupd_xmm_k1z_xmmm128,
         EVEX_Vmovupd_ymm_k1z_ymmm256, EVEX_Vmovupd_zmm_k1z_zmmm512]];
    pub const STORE: [Forms; 2] = [
        [VEX_Vmovsd_m64_xmm, VEX_Vmovupd_xmmm128_xmm, VEX_Vmovupd_ymmm256_ymm, INVALID],
        [EVEX_Vmovsd_m64_k1_xmm, EVEX_Vmovupd_xmmm128_k1z_xmm,
         EVEX_Vmovupd_ymmm256_k1z_ymm, EVEX_Vmovupd_zmmm512_k1z_zmm]];
}

pub(super) use table::*;
