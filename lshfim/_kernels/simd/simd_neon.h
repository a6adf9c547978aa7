/* The NEON path, which every 64-bit ARM CPU has. Part of simd_paths.h. */
#include <arm_neon.h>

FIM_INLINE uint8x16_t neon_byte_counts(const uint64_t *a, const uint64_t *b, uint64_t *out, int64_t w) {
    uint64x2_t both = vandq_u64(vld1q_u64(a + w), vld1q_u64(b + w));
    if (out) vst1q_u64(out + w, both);
    return vcntq_u8(vreinterpretq_u8_u64(both));
}

FIM_INLINE uint64x2_t neon_word_sums(uint8x16_t bytes) { return vpaddlq_u32(vpaddlq_u16(vpaddlq_u8(bytes))); }

FIM_INLINE uint64_t neon_count_bits(uint64_t word) { return vaddv_u8(vcnt_u8(vcreate_u8(word))); }

FIM_INLINE int64_t neon_and(FIM_AND_PARAMETERS) {
    int64_t w = 0, total;
    uint64x2_t sums = vdupq_n_u64(0);
    for (; w + 8 <= words && !shifts; w += 8) {
        uint8x16_t front = vaddq_u8(neon_byte_counts(a, b, out, w), neon_byte_counts(a, b, out, w + 2));
        uint8x16_t back = vaddq_u8(neon_byte_counts(a, b, out, w + 4), neon_byte_counts(a, b, out, w + 6));
        sums = vaddq_u64(sums, neon_word_sums(vaddq_u8(front, back)));
    }
    for (; w + 2 <= words; w += 2) {
        uint64x2_t counts = neon_word_sums(neon_byte_counts(a, b, out, w));
        sums = vaddq_u64(sums, shifts ? vshlq_u64(counts, vreinterpretq_s64_u64(vld1q_u64(shifts + w))) : counts);
    }
    total = (int64_t)vaddvq_u64(sums);
    FIM_AND_WORDS(neon_count_bits)
    return total;
}

FIM_INLINE int neon_is_near(FIM_NEAR_PARAMETERS) {
    uint64x2_t within = vdupq_n_u64(0);
    int64_t first = 0;
    do {
        const int64_t end = first + FIM_BYTE_SUMS < words ? first + FIM_BYTE_SUMS : words;
        uint8x16_t bytes[FIM_TILE / 2];
        for (int v = 0; v < FIM_TILE / 2; v++) bytes[v] = vdupq_n_u8(0);
        for (int64_t w = first; w < end; w++) {
            const uint64x2_t word = vdupq_n_u64(query[w]);
            for (int v = 0; v < FIM_TILE / 2; v++) {
                const uint64x2_t differ = veorq_u64(vld1q_u64(tile + w * FIM_TILE + 2 * v), word);
                bytes[v] = vaddq_u8(bytes[v], vcntq_u8(vreinterpretq_u8_u64(differ)));
            }
        }
        for (int v = 0; v < FIM_TILE / 2; v++) {
            uint64x2_t sums = neon_word_sums(bytes[v]);
            if (first > 0) sums = vaddq_u64(sums, vld1q_u64(distances + 2 * v));
            if (end == words) within = vorrq_u64(within, vcleq_u64(sums, vdupq_n_u64((uint64_t)radius)));
            vst1q_u64(distances + 2 * v, sums);
        }
        first = end;
    } while (first < words);
    return vmaxvq_u32(vreinterpretq_u32_u64(within)) != 0;
}

static int64_t neon_gather_rows(const int32_t *stream, const uint32_t *starts, int64_t n, int32_t *out) {
    int64_t i, written = 0;
    for (i = 0; i < FIM_ROWS_AHEAD && i < n; i++) FIM_PREFETCH_ROW(i)
    for (i = 0; i < n; i++) {
        const int32_t *row = stream + starts[i];
        FIM_PREFETCH_ROW(i + FIM_ROWS_AHEAD)
        for (;; row += 8, written += 8) {
            int32x4_t front = vld1q_s32(row), back = vld1q_s32(row + 4);
            /* One byte an entry, all ones where it is negative. */
            uint16x8_t negative = vcombine_u16(vmovn_u32(vcltzq_s32(front)), vmovn_u32(vcltzq_s32(back)));
            uint64_t ends = vget_lane_u64(vreinterpret_u64_u8(vmovn_u16(negative)), 0);
            vst1q_s32(out + written, front);
            vst1q_s32(out + written + 4, back);
            if (ends) {
                written += fim_lowest_bit(ends) / 8 + 1;
                break;
            }
        }
    }
    return written;
}

FIM_DEFINE_PATH(neon, , neon_gather_rows, portable_list_word, portable)

static int fim_native_paths(const fim_simd **paths) {
    paths[0] = &neon_path;
    return 1;
}
