/* The POPCNT, AVX2 and AVX-512 paths. Part of simd_paths.h. */
#include <immintrin.h>
#ifdef _MSC_VER
#include <intrin.h>
#else
#include <cpuid.h>
#endif

#define FIM_POPCNT FIM_TARGET("popcnt")
#define FIM_AVX2 FIM_TARGET("popcnt,avx2,bmi,bmi2")
#define FIM_AVX512F FIM_TARGET("popcnt,avx2,bmi,bmi2,avx512f")
#define FIM_AVX512BW FIM_TARGET("popcnt,avx2,bmi,bmi2,avx512f,avx512bw")
#define FIM_AVX512 FIM_TARGET("popcnt,avx2,bmi,bmi2,avx512f,avx512bw,avx512vl,avx512vbmi2,avx512vpopcntdq")

FIM_POPCNT FIM_INLINE int64_t popcnt_and(FIM_AND_PARAMETERS) {
    int64_t w = 0, total = 0;
    for (; w + 4 <= words && !shifts; w += 4) {
        uint64_t x0 = a[w] & b[w], x1 = a[w + 1] & b[w + 1], x2 = a[w + 2] & b[w + 2], x3 = a[w + 3] & b[w + 3];
        if (out) { out[w] = x0; out[w + 1] = x1; out[w + 2] = x2; out[w + 3] = x3; }
        total += (int64_t)((_mm_popcnt_u64(x0) + _mm_popcnt_u64(x1)) + (_mm_popcnt_u64(x2) + _mm_popcnt_u64(x3)));
    }
    FIM_AND_WORDS(_mm_popcnt_u64)
    return total;
}

FIM_POPCNT FIM_INLINE int popcnt_is_near(FIM_NEAR_PARAMETERS) { FIM_NEAR_BY_WORDS(_mm_popcnt_u64) }

FIM_DEFINE_PATH(popcnt, FIM_POPCNT, portable_gather_rows, portable_list_word, portable)

/* ---- AVX2 ---- */

#define FIM_LOAD256(p) _mm256_loadu_si256((const __m256i *)(p))
#define FIM_STORE256(p, v) _mm256_storeu_si256((__m256i *)(p), v)

/* The set bits of each byte, by looking both its nibbles up in a register. */
FIM_AVX2 FIM_INLINE __m256i avx2_count_bytes(__m256i bytes) {
    const __m256i bits = _mm256_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4,
                                          0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4);
    const __m256i nibble = _mm256_set1_epi8(15);
    return _mm256_add_epi8(_mm256_shuffle_epi8(bits, _mm256_and_si256(bytes, nibble)),
                           _mm256_shuffle_epi8(bits, _mm256_and_si256(_mm256_srli_epi16(bytes, 4), nibble)));
}

/* The same for (a & b)[w..w+4). */
FIM_AVX2 FIM_INLINE __m256i avx2_byte_counts(const uint64_t *a, const uint64_t *b, uint64_t *out, int64_t w) {
    __m256i both = _mm256_and_si256(FIM_LOAD256(a + w), FIM_LOAD256(b + w));
    if (out) FIM_STORE256(out + w, both);
    return avx2_count_bytes(both);
}

FIM_AVX2 FIM_INLINE int64_t avx2_and(FIM_AND_PARAMETERS) {
    int64_t w = 0, total = 0;
    if (words >= 8) { /* below this, summing the lanes costs more than they save */
        const __m256i zero = _mm256_setzero_si256();
        __m256i sums = zero;
        __m128i half;
        for (; w + 12 <= words && !shifts; w += 12) {
            /* A third of the words go through POPCNT, whose units would otherwise stand idle. */
            __m256i bytes = _mm256_add_epi8(avx2_byte_counts(a, b, out, w), avx2_byte_counts(a, b, out, w + 4));
            sums = _mm256_add_epi64(sums, _mm256_sad_epu8(bytes, zero));
            total += popcnt_and(a + w + 8, b + w + 8, out ? out + w + 8 : NULL, NULL, 4);
        }
        for (; w + 4 <= words; w += 4) {
            __m256i counts = _mm256_sad_epu8(avx2_byte_counts(a, b, out, w), zero);
            sums = _mm256_add_epi64(sums, shifts ? _mm256_sllv_epi64(counts, FIM_LOAD256(shifts + w)) : counts);
        }
        half = _mm_add_epi64(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
        total += _mm_cvtsi128_si64(_mm_add_epi64(half, _mm_unpackhi_epi64(half, half)));
    }
    FIM_AND_WORDS(_mm_popcnt_u64)
    return total;
}

/* The high half of each distance is zero, so 32-bit minima serve. */
FIM_AVX2 FIM_INLINE int avx2_is_near(FIM_NEAR_PARAMETERS) {
    const __m256i zero = _mm256_setzero_si256();
    __m256i least = _mm256_set1_epi64x(INT32_MAX);
    int64_t first = 0;
    do {
        const int64_t end = first + FIM_BYTE_SUMS < words ? first + FIM_BYTE_SUMS : words;
        __m256i bytes[FIM_TILE / 4];
        for (int v = 0; v < FIM_TILE / 4; v++) bytes[v] = zero;
        for (int64_t w = first; w < end; w++) {
            const __m256i word = _mm256_set1_epi64x((int64_t)query[w]);
            for (int v = 0; v < FIM_TILE / 4; v++) {
                const __m256i differ = _mm256_xor_si256(FIM_LOAD256(tile + w * FIM_TILE + 4 * v), word);
                bytes[v] = _mm256_add_epi8(bytes[v], avx2_count_bytes(differ));
            }
        }
        for (int v = 0; v < FIM_TILE / 4; v++) {
            __m256i sums = _mm256_sad_epu8(bytes[v], zero);
            if (first > 0) sums = _mm256_add_epi64(sums, FIM_LOAD256(distances + 4 * v));
            if (end == words) least = _mm256_min_epi32(least, sums);
            FIM_STORE256(distances + 4 * v, sums);
        }
        first = end;
    } while (first < words);
    return _mm256_movemask_epi8(_mm256_cmpgt_epi64(least, _mm256_set1_epi64x(radius))) != -1;
}

FIM_AVX2 static void avx2_hash_tile(const uint64_t *tile, int64_t words, const uint64_t *mask, const uint64_t *salts,
                                    uint32_t *keys) {
    __m256i sums[FIM_TILE / 4];
    for (int v = 0; v < FIM_TILE / 4; v++) sums[v] = _mm256_setzero_si256();
    for (int64_t w = 0; w < words; w++) {
        const __m256i kept = _mm256_set1_epi64x((int64_t)mask[w]), salt = _mm256_set1_epi64x((int64_t)salts[w]);
        for (int v = 0; v < FIM_TILE / 4; v++) {
            const __m256i masked = _mm256_and_si256(FIM_LOAD256(tile + w * FIM_TILE + 4 * v), kept);
            const __m256i salted = _mm256_xor_si256(masked, salt);
            sums[v] = _mm256_add_epi64(sums[v], _mm256_mul_epu32(salted, _mm256_srli_epi64(salted, 32)));
        }
    }
    for (int v = 0; v < FIM_TILE / 4; v += 2) {
        const __m256 front = _mm256_castsi256_ps(sums[v]), back = _mm256_castsi256_ps(sums[v + 1]);
        const __m256 folded = _mm256_xor_ps(_mm256_shuffle_ps(front, back, 0x88), _mm256_shuffle_ps(front, back, 0xdd));
        FIM_STORE256(keys + 4 * v, _mm256_permute4x64_epi64(_mm256_castps_si256(folded), 0xd8));
    }
}

/* Most rows end within 16 entries, so copying that many blindly leaves the loop's branch predictable. */
FIM_AVX2 static int64_t avx2_gather_rows(const int32_t *stream, const uint32_t *starts, int64_t n, int32_t *out) {
    int64_t i, written = 0;
    for (i = 0; i < FIM_ROWS_AHEAD && i < n; i++) FIM_PREFETCH_ROW(i)
    for (i = 0; i < n; i++) {
        const int32_t *row = stream + starts[i];
        FIM_PREFETCH_ROW(i + FIM_ROWS_AHEAD)
        for (;; row += 16, written += 16) {
            __m256i front = FIM_LOAD256(row), back = FIM_LOAD256(row + 8);
            int ends = _mm256_movemask_ps(_mm256_castsi256_ps(front)) |
                       _mm256_movemask_ps(_mm256_castsi256_ps(back)) << 8;
            FIM_STORE256(out + written, front);
            FIM_STORE256(out + written + 8, back);
            if (ends) {
                written += fim_lowest_bit((uint64_t)ends) + 1;
                break;
            }
        }
    }
    return written;
}

/* One step of a sorting network within a vector: the lanes of `upper` get the larger of their pairs. */
#define FIM_ORDER_LANES(v, partners, upper) \
    _mm256_blend_epi32(_mm256_min_epu32(v, partners), _mm256_max_epu32(v, partners), upper)

FIM_AVX2 FIM_INLINE __m256i avx2_reversed(__m256i v) {
    return _mm256_permutevar8x32_epi32(v, _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0));
}

FIM_AVX2 FIM_INLINE __m256i avx2_order_quads(__m256i v) {
    v = FIM_ORDER_LANES(v, _mm256_shuffle_epi32(v, 0x4e), 0xcc);
    return FIM_ORDER_LANES(v, _mm256_shuffle_epi32(v, 0xb1), 0xaa);
}

FIM_AVX2 FIM_INLINE __m256i avx2_sort_vector(__m256i v) {
    v = FIM_ORDER_LANES(v, _mm256_shuffle_epi32(v, 0xb1), 0xaa);
    v = FIM_ORDER_LANES(v, _mm256_shuffle_epi32(v, 0x1b), 0xcc);
    v = FIM_ORDER_LANES(v, _mm256_shuffle_epi32(v, 0xb1), 0xaa);
    return avx2_order_quads(FIM_ORDER_LANES(v, avx2_reversed(v), 0xf0));
}

/* Splits a sequence of two vectors that rises and then falls, or the reverse, into its low and high halves, sorted. */
FIM_AVX2 FIM_INLINE void avx2_sort_bitonic(__m256i front, __m256i back, __m256i *out) {
    const __m256i low = _mm256_min_epu32(front, back), high = _mm256_max_epu32(front, back);
    out[0] = avx2_order_quads(FIM_ORDER_LANES(low, _mm256_permute4x64_epi64(low, 0x4e), 0xf0));
    out[1] = avx2_order_quads(FIM_ORDER_LANES(high, _mm256_permute4x64_epi64(high, 0x4e), 0xf0));
}

/* Batcher's bitonic sort of up to 16 values, with no branch. As unsigned numbers, the negative ones come last. */
FIM_AVX2 FIM_INLINE void avx2_sort_sixteen(const int32_t *values, int64_t n, __m256i *out) {
    const __m256i places = _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 8);
    const __m256i front = _mm256_cmpgt_epi32(places, _mm256_set1_epi32((int32_t)n));
    const __m256i back = _mm256_cmpgt_epi32(places, _mm256_set1_epi32((int32_t)n - 8));
    avx2_sort_bitonic(avx2_sort_vector(_mm256_or_si256(FIM_LOAD256(values), front)),
                      avx2_reversed(avx2_sort_vector(_mm256_or_si256(FIM_LOAD256(values + 8), back))), out);
}

FIM_AVX2 FIM_INLINE int64_t avx2_store_ranks(const __m256i *sorted, int n_vectors, int32_t *out) {
    int64_t n = 8 * n_vectors;
    for (int v = 0; v < n_vectors; v++) {
        FIM_STORE256(out + 8 * v, sorted[v]);
        n -= _mm_popcnt_u64((uint64_t)_mm256_movemask_ps(_mm256_castsi256_ps(sorted[v])));
    }
    return n;
}

FIM_AVX2 FIM_INLINE int64_t avx2_sort_by_network(const int32_t *values, int64_t n, int32_t *out) {
    __m256i sorted[4];
    avx2_sort_sixteen(values, n, sorted);
    if (n <= 16) return avx2_store_ranks(sorted, 2, out);
    avx2_sort_sixteen(values + 16, n - 16, sorted + 2);
    const __m256i a = sorted[0], b = sorted[1], c = avx2_reversed(sorted[3]), d = avx2_reversed(sorted[2]);
    avx2_sort_bitonic(_mm256_min_epu32(a, c), _mm256_min_epu32(b, d), sorted);
    avx2_sort_bitonic(_mm256_max_epu32(a, c), _mm256_max_epu32(b, d), sorted + 2);
    return avx2_store_ranks(sorted, 4, out);
}

/* Finds the places of 16 values at a time. */
FIM_AVX2 static int64_t avx2_sort_by_places(const int32_t *given, int64_t n_given, int32_t *out) {
    int32_t values[FIM_SHORT_ROW + FIM_SLACK];
    const int64_t n = fim_keep_ranks(given, n_given, values);
    if (n <= 32) return avx2_sort_by_network(values, n, out);
    int32_t places[16];
    int64_t first, i;
    for (first = 0; first < n; first += 16) {
        __m256i front = FIM_LOAD256(values + first), back = FIM_LOAD256(values + first + 8);
        __m256i below_front = _mm256_setzero_si256(), below_back = below_front;
        for (i = 0; i < n; i++) {
            __m256i other = _mm256_set1_epi32(values[i]);
            below_front = _mm256_sub_epi32(below_front, _mm256_cmpgt_epi32(front, other));
            below_back = _mm256_sub_epi32(below_back, _mm256_cmpgt_epi32(back, other));
        }
        FIM_STORE256(places, below_front);
        FIM_STORE256(places + 8, below_back);
        for (i = 0; i < 16; i++) out[places[i]] = values[first + i]; /* the padding lands on out[n] */
    }
    return n;
}

FIM_AVX2 static int64_t avx2_sort_row(const int32_t *values, int64_t n, int32_t *out) {
    return n <= 32 ? avx2_sort_by_network(values, n, out) : avx2_sort_by_places(values, n, out);
}

FIM_AVX2 static void avx2_insert_sorted(const int32_t *sorted, int64_t n, int32_t item, int32_t *out, int32_t *copy) {
    const __m256i items = _mm256_set1_epi32(item);
    int64_t i;
    for (i = 0; i <= n; i += 8) {
        const __m256i at_least = _mm256_max_epi32(FIM_LOAD256(sorted + i - 1), items);
        const __m256i merged = _mm256_min_epi32(at_least, FIM_LOAD256(sorted + i));
        FIM_STORE256(out + i, merged);
        FIM_STORE256(copy + i, merged);
    }
    out[n + 1] = INT32_MAX;
}

/* A set that is padded with INT32_MAX. It is shifted in registers: a load across two fresh stores would stall. */
typedef struct { __m256i vectors[FIM_SUBSET_SIZE / 8]; } avx2_set;

/* Makes `longer` of a set and an item, and writes it to out. */
FIM_AVX2 FIM_INLINE void avx2_add_item(int n_vectors, const avx2_set *set, int32_t item, avx2_set *longer,
                                       int32_t *out) {
    const __m256i items = _mm256_set1_epi32(item), turn = _mm256_setr_epi32(7, 0, 1, 2, 3, 4, 5, 6);
    __m256i carried = items;
    for (int v = 0; v < n_vectors; v++) {
        const __m256i own = set->vectors[v], turned = _mm256_permutevar8x32_epi32(own, turn);
        const __m256i merged = _mm256_min_epi32(_mm256_max_epi32(_mm256_blend_epi32(turned, carried, 1), items), own);
        FIM_STORE256(out + 8 * v, longer->vectors[v] = merged);
        carried = turned;
    }
}

#define FIM_WRITE_SUBSET(set, item, longer, size)            \
    avx2_add_item(n_vectors, set, item, longer, ids + at);   \
    *++offsets = at += n_base + (size);                      \
    *counts++ = count

/* The seven subsets of the last three items are made in registers, so that none waits for a store. */
FIM_AVX2 FIM_INLINE void avx2_write_subsets_in(int n_vectors, FIM_SUBSET_PARAMETERS) {
    const __m256i places = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    avx2_set sets[FIM_SUBSET_ITEMS + 1], one, two, three;
    for (int v = 0; v < n_vectors; v++) {
        const __m256i is_kept = _mm256_cmpgt_epi32(_mm256_set1_epi32((int32_t)n_base - 8 * v), places);
        sets[0].vectors[v] = _mm256_blendv_epi8(_mm256_set1_epi32(INT32_MAX), FIM_LOAD256(base + 8 * v), is_kept);
    }
    for (int64_t step = 256 - (1 << n_optional); step < 255; step++) {
        const int64_t size = fim_subset_steps[step].size;
        const int32_t *items = optional + n_optional - fim_subset_steps[step].last;
        if (fim_subset_steps[step].last != 3) {
            FIM_WRITE_SUBSET(&sets[size - 1], items[0], &sets[size], size);
            continue;
        }
        const int32_t a = items[0], b = items[1], c = items[2];
        FIM_WRITE_SUBSET(&sets[size - 1], a, &one, size);
        FIM_WRITE_SUBSET(&one, b, &two, size + 1);
        FIM_WRITE_SUBSET(&two, c, &three, size + 2);
        FIM_WRITE_SUBSET(&one, c, &two, size + 1);
        FIM_WRITE_SUBSET(&sets[size - 1], b, &one, size);
        FIM_WRITE_SUBSET(&one, c, &two, size + 1);
        FIM_WRITE_SUBSET(&sets[size - 1], c, &one, size);
        step += 6;
    }
}

FIM_AVX2 static void avx2_write_subsets(FIM_SUBSET_PARAMETERS) {
    if (n_base + n_optional <= 16)
        avx2_write_subsets_in(2, base, n_base, optional, n_optional, count, ids, offsets, counts, at);
    else
        avx2_write_subsets_in(4, base, n_base, optional, n_optional, count, ids, offsets, counts, at);
}

FIM_AVX2 FIM_INLINE uint64_t avx2_top_bits(__m256i low, __m256i high) {
    return (uint32_t)_mm256_movemask_epi8(low) | (uint64_t)(uint32_t)_mm256_movemask_epi8(high) << 32;
}

FIM_AVX2 FIM_INLINE fim_ends avx2_ends(const uint8_t *text, uint8_t a, uint8_t b) {
    const __m256i low = FIM_LOAD256(text), high = FIM_LOAD256(text + 32), line_feeds = _mm256_set1_epi8('\n');
    const __m256i as = _mm256_set1_epi8((char)a), bs = _mm256_set1_epi8((char)b);
    fim_ends ends;
    ends.rows = avx2_top_bits(_mm256_cmpeq_epi8(low, line_feeds), _mm256_cmpeq_epi8(high, line_feeds));
    ends.cells = ends.rows | avx2_top_bits(_mm256_or_si256(_mm256_cmpeq_epi8(low, as), _mm256_cmpeq_epi8(low, bs)),
                                           _mm256_or_si256(_mm256_cmpeq_epi8(high, as), _mm256_cmpeq_epi8(high, bs)));
    return ends;
}

FIM_AVX2 static void avx2_pack_flags(const uint8_t *flags, int64_t words, uint64_t *out) {
    const __m256i zero = _mm256_setzero_si256();
    for (int64_t w = 0; w < words; w++, flags += 64) {
        const __m256i low = FIM_LOAD256(flags), high = FIM_LOAD256(flags + 32);
        out[w] = ~avx2_top_bits(_mm256_cmpeq_epi8(low, zero), _mm256_cmpeq_epi8(high, zero));
    }
}

FIM_AVX2 FIM_INLINE uint64_t avx2_nth_bit(uint64_t word, int n) { return _tzcnt_u64(_pdep_u64(1ULL << n, word)); }

FIM_DEFINE_LIST_ENDS(avx2, FIM_AVX2, _mm_popcnt_u64, _tzcnt_u64)
FIM_DEFINE_PICK_ENDS(avx2, FIM_AVX2, _mm_popcnt_u64, avx2_nth_bit)

FIM_DEFINE_PATH(avx2, FIM_AVX2, avx2_gather_rows, portable_list_word, avx2)

/* ---- AVX-512BW, on CPUs that cannot count the bits of a vector ---- */

FIM_AVX512BW FIM_INLINE __m512i avx512bw_lane_counts(__m512i bits) {
    const __m512i table = _mm512_broadcast_i32x4(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    const __m512i nibble = _mm512_set1_epi8(15);
    const __m512i low = _mm512_shuffle_epi8(table, _mm512_and_si512(bits, nibble));
    const __m512i high = _mm512_shuffle_epi8(table, _mm512_and_si512(_mm512_srli_epi16(bits, 4), nibble));
    return _mm512_sad_epu8(_mm512_add_epi8(low, high), _mm512_setzero_si512());
}

FIM_AVX512F FIM_INLINE int64_t avx512_sum_lanes(__m512i sums) {
    const __m256i half = _mm256_add_epi64(_mm512_castsi512_si256(sums), _mm512_extracti64x4_epi64(sums, 1));
    const __m128i quarter = _mm_add_epi64(_mm256_castsi256_si128(half), _mm256_extracti128_si256(half, 1));
    return _mm_cvtsi128_si64(_mm_add_epi64(quarter, _mm_unpackhi_epi64(quarter, quarter)));
}

/* Adds words [w, words) to total, eight at a time. */
#define FIM_AND_VECTORS(lane_counts)                                                                     \
    __m512i sums = _mm512_setzero_si512();                                                               \
    for (; w + 8 <= words; w += 8) {                                                                     \
        const __m512i both = _mm512_and_si512(_mm512_loadu_si512(a + w), _mm512_loadu_si512(b + w));     \
        const __m512i counts = lane_counts(both);                                                        \
        if (out) _mm512_storeu_si512(out + w, both);                                                     \
        sums = _mm512_add_epi64(sums, shifts ? _mm512_sllv_epi64(counts, _mm512_loadu_si512(shifts + w)) : counts); \
    }                                                                                                    \
    total += avx512_sum_lanes(sums);

#define FIM_NEAR_BY_VECTORS(lane_counts)                                                                 \
    __m512i sums[FIM_TILE / 8], least = _mm512_set1_epi64(INT32_MAX);                                    \
    for (int v = 0; v < FIM_TILE / 8; v++) sums[v] = _mm512_setzero_si512();                             \
    for (int64_t w = 0; w < words; w++) {                                                                \
        const __m512i word = _mm512_set1_epi64((int64_t)query[w]);                                       \
        for (int v = 0; v < FIM_TILE / 8; v++) {                                                         \
            const __m512i differ = _mm512_xor_si512(_mm512_loadu_si512(tile + w * FIM_TILE + 8 * v), word); \
            sums[v] = _mm512_add_epi64(sums[v], lane_counts(differ));                                    \
        }                                                                                                \
    }                                                                                                    \
    for (int v = 0; v < FIM_TILE / 8; v++) least = _mm512_min_epu64(least, sums[v]);                     \
    if (!_mm512_cmple_epu64_mask(least, _mm512_set1_epi64(radius))) return 0;                            \
    for (int v = 0; v < FIM_TILE / 8; v++) _mm512_storeu_si512(distances + 8 * v, sums[v]);              \
    return 1;

/* These CPUs lower their clock for 512-bit vectors, so short columns stay with AVX2. */
FIM_AVX512BW FIM_INLINE int64_t avx512bw_and(FIM_AND_PARAMETERS) {
    int64_t w = 0, total = 0;
    if (words < 32) return avx2_and(a, b, out, shifts, words);
    FIM_AND_VECTORS(avx512bw_lane_counts)
    FIM_AND_WORDS(_mm_popcnt_u64)
    return total;
}

FIM_AVX512BW FIM_INLINE int avx512bw_is_near(FIM_NEAR_PARAMETERS) { FIM_NEAR_BY_VECTORS(avx512bw_lane_counts) }

FIM_DEFINE_PATH(avx512bw, FIM_AVX512BW, avx2_gather_rows, portable_list_word, avx2)

/* ---- AVX-512 with VPOPCNTDQ ---- */

FIM_AVX512 FIM_INLINE int64_t avx512_and(FIM_AND_PARAMETERS) {
    int64_t w = 0, total = 0;
    if (words >= 8) {
        FIM_AND_VECTORS(_mm512_popcnt_epi64)
    }
    FIM_AND_WORDS(_mm_popcnt_u64)
    return total;
}

FIM_AVX512 FIM_INLINE int avx512_is_near(FIM_NEAR_PARAMETERS) { FIM_NEAR_BY_VECTORS(_mm512_popcnt_epi64) }

/* The places are packed as bytes, and widened sixteen at a time. */
FIM_AVX512 FIM_INLINE void avx512_list_word(uint64_t word, int64_t n_bits, int32_t first, int32_t *out) {
    const __m512i eighths = _mm512_set1_epi64(0x0706050403020100), step = _mm512_set1_epi32(first);
    const __m512i starts = _mm512_setr_epi64(0, 0x0808080808080808, 0x1010101010101010, 0x1818181818181818,
                                             0x2020202020202020, 0x2828282828282828, 0x3030303030303030,
                                             0x3838383838383838);
    const __m512i all = _mm512_or_si512(eighths, starts);
    __m512i places = _mm512_mask_compress_epi8(all, word, all);
    do {
        _mm512_storeu_si512(out, _mm512_add_epi32(_mm512_cvtepu8_epi32(_mm512_castsi512_si128(places)), step));
        places = _mm512_shuffle_i32x4(places, places, 0x39);
        out += 16;
    } while ((n_bits -= 16) > 0);
}

FIM_DEFINE_PATH(avx512, FIM_AVX512, avx2_gather_rows, avx512_list_word, avx2)

/* ---- detection ---- */

typedef struct { uint32_t eax, ebx, ecx, edx; } fim_cpuid_leaf;

static fim_cpuid_leaf fim_cpuid(int leaf) {
    fim_cpuid_leaf r;
#ifdef _MSC_VER
    int values[4];
    __cpuidex(values, leaf, 0);
    r.eax = values[0]; r.ebx = values[1]; r.ecx = values[2]; r.edx = values[3];
#else
    __cpuid_count(leaf, 0, r.eax, r.ebx, r.ecx, r.edx);
#endif
    return r;
}

/* Which registers the OS saves on a context switch. A CPU feature is useless without its registers. */
static uint64_t fim_saved_registers(void) {
#if defined(_MSC_VER) && !defined(__clang__)
    return _xgetbv(0);
#else
    uint32_t low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return (uint64_t)high << 32 | low;
#endif
}

#define FIM_HAS(value, bits) (((value) & (bits)) == (bits))

static int fim_native_paths(const fim_simd **paths) {
    const uint32_t popcnt = 1u << 23, osxsave_avx = 3u << 27;                        /* leaf 1, ECX */
    const uint32_t bmi1_avx2_bmi2 = 1u << 3 | 1u << 5 | 1u << 8, avx512f = 1u << 16; /* leaf 7, EBX */
    const uint32_t avx512bw = 1u << 30, avx512vl = 1u << 31;                         /* leaf 7, EBX */
    const uint32_t vbmi2_vpopcntdq = 1u << 6 | 1u << 14;                             /* leaf 7, ECX */
    const uint64_t ymm_state = 0x06, zmm_state = 0xe6;
    fim_cpuid_leaf basic = fim_cpuid(1), extended;
    int n = 2;

    if (!FIM_HAS(basic.ecx, popcnt)) return 0;
    paths[0] = &popcnt_path;
    if (!FIM_HAS(basic.ecx, osxsave_avx) || fim_cpuid(0).eax < 7) return 1;
    extended = fim_cpuid(7);
    if (!FIM_HAS(extended.ebx, bmi1_avx2_bmi2) || !FIM_HAS(fim_saved_registers(), ymm_state)) return 1;
    paths[1] = &avx2_path;
    if (!FIM_HAS(extended.ebx, avx512f) || !FIM_HAS(fim_saved_registers(), zmm_state)) return 2;
    if (FIM_HAS(extended.ebx, avx512bw)) paths[n++] = &avx512bw_path;
    if (FIM_HAS(extended.ecx, vbmi2_vpopcntdq) && FIM_HAS(extended.ebx, avx512bw | avx512vl)) paths[n++] = &avx512_path;
    return n;
}
