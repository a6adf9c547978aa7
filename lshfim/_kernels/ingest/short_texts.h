/* Hashing and comparing texts of up to 32 bytes, with no branch on their size. All 32 bytes must be readable. */
#ifndef LSHFIM_SHORT_TEXTS_H
#define LSHFIM_SHORT_TEXTS_H

#include <stdint.h>
#include <string.h>

/* Word `number` of the text, with zeros in place of the bytes past `size`. */
static inline uint64_t fim_front_word(const void *text, int64_t size, int number) {
    static const uint64_t ones_then_zeros[8] = {~0ULL, ~0ULL, ~0ULL, ~0ULL};
    uint64_t word, mask;
    memcpy(&word, (const char *)text + 8 * number, 8);
    memcpy(&mask, (const char *)ones_then_zeros + 32 - size + 8 * number, 8);
    return word & mask;
}

static inline uint64_t fim_front_hash(const void *text, int64_t size) {
    const uint64_t mixed =
        fim_front_word(text, size, 0) * 0xbf58476d1ce4e5b9ULL + fim_front_word(text, size, 1) * 0x94d049bb133111ebULL +
        fim_front_word(text, size, 2) * 0xd6e8feb86659fd93ULL + fim_front_word(text, size, 3) * 0xff51afd7ed558ccdULL;
    return (mixed ^ mixed >> 32) * 0x9e3779b97f4a7c15ULL;
}

#if defined(__SSE2__) || defined(_M_X64) /* part of x86-64, so it needs no choice at run time */
#include <emmintrin.h>

static inline uint64_t fim_equal_bytes(const void *a, const void *b, int half) {
    const __m128i left = _mm_loadu_si128((const __m128i *)a + half), right = _mm_loadu_si128((const __m128i *)b + half);
    return (uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(left, right));
}

static inline int fim_same_front(const void *a, const void *b, int64_t size) {
    return ((~(fim_equal_bytes(a, b, 0) | fim_equal_bytes(a, b, 1) << 16)) & ((1ULL << size) - 1)) == 0;
}
#else
static inline int fim_same_front(const void *a, const void *b, int64_t size) {
    uint64_t differences = 0;
    for (int i = 0; i < 4; i++) differences |= fim_front_word(a, size, i) ^ fim_front_word(b, size, i);
    return differences == 0;
}
#endif

#endif
