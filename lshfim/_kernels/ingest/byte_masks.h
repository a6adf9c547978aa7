/* Finding a few byte values in text, 64 bytes at a time. SSE2 is part of x86-64, so it needs no choice at run time. */
#ifndef LSHFIM_BYTE_MASKS_H
#define LSHFIM_BYTE_MASKS_H

#include <stdint.h>
#include <string.h>

#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
#define FIM_HAS_SSE2
#endif

/* The top bit of each byte of `word` that equals `byte`. */
static inline uint64_t fim_equal_bytes(uint64_t word, uint8_t byte) {
    const uint64_t low = 0x7f7f7f7f7f7f7f7fULL, differs = word ^ (byte * 0x0101010101010101ULL);
    return ~(((differs & low) + low) | differs | low);
}

static inline uint64_t fim_marks_by_words(const uint8_t *text, uint8_t a, uint8_t b) {
    uint64_t marks = 0;
    for (int i = 0; i < 64; i += 8) {
        uint64_t word = 0, found;
        for (int j = 0; j < 8; j++) word |= (uint64_t)text[i + j] << 8 * j;
        found = fim_equal_bytes(word, a) | fim_equal_bytes(word, b) | fim_equal_bytes(word, '\n')
                | fim_equal_bytes(word, '"');
        marks |= ((found >> 7) * 0x0102040810204080ULL >> 56) << i; /* gathers the eight bits in the top byte */
    }
    return marks;
}

/* Bit i is set if text[i] is a, b, a line feed or a quote. Only `size` bytes are read; a and b are not zero. */
static inline uint64_t fim_marks(const uint8_t *text, int64_t size, uint8_t a, uint8_t b) {
    if (size < 64) {
        uint8_t padded[64] = {0};
        if (size > 0) memcpy(padded, text, (size_t)size);
        return fim_marks_by_words(padded, a, b);
    }
#ifdef FIM_HAS_SSE2
    uint64_t marks = 0;
    for (int i = 0; i < 64; i += 16) {
        const __m128i bytes = _mm_loadu_si128((const __m128i *)(text + i));
        const __m128i found = _mm_or_si128(
            _mm_or_si128(_mm_cmpeq_epi8(bytes, _mm_set1_epi8((char)a)), _mm_cmpeq_epi8(bytes, _mm_set1_epi8((char)b))),
            _mm_or_si128(_mm_cmpeq_epi8(bytes, _mm_set1_epi8('\n')), _mm_cmpeq_epi8(bytes, _mm_set1_epi8('"'))));
        marks |= (uint64_t)(uint32_t)_mm_movemask_epi8(found) << i;
    }
    return marks;
#else
    return fim_marks_by_words(text, a, b);
#endif
}

#endif
