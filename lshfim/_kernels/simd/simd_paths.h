/* The SIMD paths and the choice among them. Plain C, so that it can be cross-compiled and tested on its own.

   Each path defines NAME_and, the one loop behind all its counting: set bits of a & b, stored to out unless that is
   NULL, weighted by shifts unless that is NULL. It is inlined with those two known, which removes the tests.
   Each also defines NAME_is_near, which compares one query with a tile. */
#ifndef LSHFIM_SIMD_PATHS_H
#define LSHFIM_SIMD_PATHS_H

#include <stddef.h>

#include "base/system.h"
#include "simd/simd_table.h"

#if defined(__GNUC__) || defined(__clang__)
#define FIM_INLINE static inline __attribute__((always_inline))
#ifndef FIM_TARGET
#define FIM_TARGET(features) __attribute__((target(features)))
#endif
#else
#define FIM_INLINE static __forceinline
#define FIM_TARGET(features)
#endif

/* All the lanes as one value, where the compiler has vectors of its own; else one lane. */
#if defined(__GNUC__) || defined(__clang__)
typedef uint64_t fim_lanes __attribute__((vector_size(8 * FIM_LANES), aligned(8), may_alias));
#else
typedef uint64_t fim_lanes;
#endif
#define FIM_LANES_AT(words) (*(const fim_lanes *)(words))

#define FIM_AND_PARAMETERS const uint64_t *a, const uint64_t *b, uint64_t *out, const uint64_t *shifts, int64_t words

/* Adds words [w, words) to total, one at a time. */
#define FIM_AND_WORDS(count_bits)                                \
    for (; w < words; w++) {                                     \
        uint64_t both = a[w] & b[w];                             \
        if (out) out[w] = both;                                  \
        total += (int64_t)count_bits(both) << (shifts ? shifts[w] : 0); \
    }

/* Rows are scattered over the stream, so each is fetched this many rows ahead of its turn. */
#define FIM_ROWS_AHEAD 48
#define FIM_PREFETCH_ROW(row)                                    \
    if ((row) < n) {                                             \
        fim_prefetch(stream + starts[row]);                      \
        fim_prefetch(stream + starts[row] + 15);                 \
    }

/* One round of the recursive transpose: swaps the off-diagonal quarters of every square of side 2 * half. */
FIM_INLINE void fim_swap_quarters(uint64_t *blocks, int half, uint64_t low_halves) {
    int square, i;
    for (square = 0; square < 64; square += 2 * half) {
        uint64_t *top = blocks + square * FIM_LANES, *bottom = top + half * FIM_LANES;
        for (i = 0; i < half * FIM_LANES; i++) {
            uint64_t differ = ((top[i] >> half) ^ bottom[i]) & low_halves;
            top[i] ^= differ << half;
            bottom[i] ^= differ;
        }
    }
}

/* Counters in bit planes, one for each bit of a row. Eight rows go through a tree of full adders (Harley and Seal)
   before any carry ripples. The low planes stay in registers, and overflow at most once in a batch of rows. */
#define FIM_ADD_BITS(carry, sum, a, b)                     \
    do {                                                   \
        const fim_lanes one = (a), differ = one ^ (b);     \
        carry = (differ & sum) | (~differ & one);          \
        sum ^= differ;                                     \
    } while (0)

#define FIM_RIPPLE(carry, plane)                           \
    do {                                                   \
        const fim_lanes before = plane;                    \
        plane = before ^ carry;                            \
        carry &= before;                                   \
    } while (0)

FIM_INLINE void fim_frequent_lanes(const uint64_t *rows, const int32_t *picks, int64_t n, const uint64_t *starts,
                                   int n_planes, uint64_t *out) {
    const fim_lanes zero = {0};
    fim_lanes low[FIM_LOW_PLANES], high[32], reached = zero;
    for (int plane = 0; plane < FIM_LOW_PLANES; plane++) low[plane] = FIM_LANES_AT(starts + plane * FIM_LANES);
    for (int64_t first = 0; first < n; first += 1 << FIM_LOW_PLANES) {
        const int64_t end = n - first < 1 << FIM_LOW_PLANES ? n : first + (1 << FIM_LOW_PLANES);
        fim_lanes overflow = zero;
        for (int64_t at = first; at < end; at += 8) {
#define FIM_PICKED(i) FIM_LANES_AT(rows + (int64_t)picks[at + i] * FIM_LANES)
            fim_lanes two, other_two, four, other_four, carry;
            FIM_ADD_BITS(two, low[0], FIM_PICKED(0), FIM_PICKED(1));
            FIM_ADD_BITS(other_two, low[0], FIM_PICKED(2), FIM_PICKED(3));
            FIM_ADD_BITS(four, low[1], two, other_two);
            FIM_ADD_BITS(two, low[0], FIM_PICKED(4), FIM_PICKED(5));
            FIM_ADD_BITS(other_two, low[0], FIM_PICKED(6), FIM_PICKED(7));
            FIM_ADD_BITS(other_four, low[1], two, other_two);
            FIM_ADD_BITS(carry, low[2], four, other_four);
#undef FIM_PICKED
            for (int plane = 3; plane < FIM_LOW_PLANES; plane++) FIM_RIPPLE(carry, low[plane]);
            overflow |= carry;
        }
        for (int plane = FIM_LOW_PLANES; plane < n_planes; plane++) {
            if (first == 0) high[plane] = FIM_LANES_AT(starts + plane * FIM_LANES);
            FIM_RIPPLE(overflow, high[plane]);
        }
        reached |= overflow;
    }
    *(fim_lanes *)out = reached;
}

/* Four places are written for every word, wanted or not, so that the loop's end can mostly be predicted. */
FIM_INLINE void portable_list_word(uint64_t word, int64_t n_bits, int32_t first, int32_t *out) {
    volatile int32_t *place = out; /* as in list_ends */
    (void)n_bits;
    do {
        for (int i = 0; i < 4; i++, word &= word - 1) *place++ = first + fim_lowest_bit(word | 1ULL << 63);
    } while (word);
}

#define FIM_LIST_BITS(name, list_word)                                            \
    int64_t n = 0;                                                                \
    for (int64_t w = 0; w < words; w++) {                                         \
        const int64_t n_bits = name##_and(bits + w, bits + w, NULL, NULL, 1);     \
        list_word(bits[w], n_bits, (int32_t)w * 64, out + n);                     \
        n += n_bits;                                                              \
    }                                                                             \
    return n;

/* NAME_is_near says whether any vector of the tile is within the query's radius. If so, it writes all distances. */
#define FIM_NEAR_PARAMETERS \
    const uint64_t *tile, int64_t words, const uint64_t *query, int64_t radius, uint64_t *distances

/* Without vectors. Eight sums at a time stay in registers. */
#define FIM_NEAR_BY_WORDS(count_bits)                                                                          \
    int is_near = 0;                                                                                           \
    for (int first = 0; first < FIM_TILE; first += 8) {                                                        \
        uint64_t sums[8] = {0};                                                                                \
        for (int64_t w = 0; w < words; w++)                                                                    \
            for (int i = 0; i < 8; i++) sums[i] += (uint64_t)count_bits(tile[w * FIM_TILE + first + i] ^ query[w]); \
        for (int i = 0; i < 8; i++) is_near |= (distances[first + i] = sums[i]) <= (uint64_t)radius;           \
    }                                                                                                          \
    return is_near;

/* A byte can sum the counts of this many bytes. */
#define FIM_BYTE_SUMS 31

#define FIM_KEEP_LOOP(name, shifts)                                               \
    for (i = 0; i < n; i++) {                                                     \
        int64_t count = counts[i] = name##_and(base, columns[i], out, shifts, words); \
        out += words & -(int64_t)((count >= low) & (count < high));               \
    }

#define FIM_DEFINE_PATH(name, target, gather_rows, list_word, plain)                                               \
    target static int64_t name##_popcount(const uint64_t *a, int64_t words) {                                      \
        return name##_and(a, a, NULL, NULL, words);                                                                \
    }                                                                                                              \
    target static int64_t name##_and_count(const uint64_t *a, const uint64_t *b, int64_t words) {                  \
        return name##_and(a, b, NULL, NULL, words);                                                                \
    }                                                                                                              \
    target static int64_t name##_and_store(const uint64_t *a, const uint64_t *b, uint64_t *out, int64_t words) {   \
        return out ? name##_and(a, b, out, NULL, words) : 0;                                                       \
    }                                                                                                              \
    target static void name##_count_many(const uint64_t *base, const uint64_t *const *columns, int64_t n,          \
                                         int64_t words, const uint64_t *shifts, int64_t *counts) {                 \
        int64_t i;                                                                                                 \
        if (shifts) for (i = 0; i < n; i++) counts[i] = name##_and(base, columns[i], NULL, shifts, words);         \
        else for (i = 0; i < n; i++) counts[i] = name##_and(base, columns[i], NULL, NULL, words);                  \
    }                                                                                                              \
    target static void name##_keep_many(const uint64_t *base, const uint64_t *const *columns, int64_t n,           \
                                        int64_t words, const uint64_t *shifts, int64_t *counts, int64_t low,       \
                                        int64_t high, uint64_t *out) {                                             \
        int64_t i;                                                                                                 \
        if (!out) return;                                                                                          \
        if (shifts) FIM_KEEP_LOOP(name, shifts)                                                                    \
        else FIM_KEEP_LOOP(name, NULL)                                                                             \
    }                                                                                                              \
    target static void name##_transpose(uint64_t *blocks) {                                                        \
        fim_swap_quarters(blocks, 32, 0x00000000ffffffffu);                                                        \
        fim_swap_quarters(blocks, 16, 0x0000ffff0000ffffu);                                                        \
        fim_swap_quarters(blocks, 8, 0x00ff00ff00ff00ffu);                                                         \
        fim_swap_quarters(blocks, 4, 0x0f0f0f0f0f0f0f0fu);                                                         \
        fim_swap_quarters(blocks, 2, 0x3333333333333333u);                                                         \
        fim_swap_quarters(blocks, 1, 0x5555555555555555u);                                                         \
    }                                                                                                              \
    target static void name##_frequent_bits(const uint64_t *rows, const int32_t *picks, int64_t n,                 \
                                            const uint64_t *starts, int n_planes, uint64_t *out) {                 \
        for (size_t lane = 0; lane < FIM_LANES; lane += sizeof(fim_lanes) / 8)                                     \
            fim_frequent_lanes(rows + lane, picks, n, starts + lane, n_planes, out + lane);                        \
    }                                                                                                              \
    target static int64_t name##_list_bits(const uint64_t *bits, int64_t words, int32_t *out) {                    \
        FIM_LIST_BITS(name, list_word)                                                                             \
    }                                                                                                              \
    target static fim_byte_facts name##_inspect_bytes(const uint8_t *text, int64_t size) {                         \
        return fim_inspect_bytes(text, size);                                                                      \
    }                                                                                                              \
    target static int64_t name##_scan_tile(const uint64_t *tile, int64_t words, const uint64_t *queries,           \
                                           int64_t stride, int64_t n, int64_t radius, int32_t *found,              \
                                           uint64_t *distances) {                                                  \
        int64_t n_near = 0;                                                                                        \
        for (int64_t q = 0; q < n; q++) {                                                                          \
            if (!name##_is_near(tile, words, queries + q * stride, radius, distances + n_near * FIM_TILE)) continue; \
            found[n_near++] = (int32_t)q;                                                                          \
        }                                                                                                          \
        return n_near;                                                                                             \
    }                                                                                                              \
    static const fim_simd name##_path = {#name, name##_popcount, name##_and_count, name##_and_store,               \
        name##_count_many, name##_keep_many, name##_transpose, name##_frequent_bits, name##_list_bits,             \
        gather_rows, plain##_sort_row, plain##_insert_sorted, plain##_write_subsets, plain##_list_ends,            \
        plain##_pick_ends, plain##_pack_flags, name##_inspect_bytes, name##_scan_tile, plain##_hash_tile};

/* ---- portable ---- */

FIM_INLINE int64_t portable_and(FIM_AND_PARAMETERS) {
    int64_t w = 0, total = 0;
    FIM_AND_WORDS(fim_count_bits)
    return total;
}

FIM_INLINE int portable_is_near(FIM_NEAR_PARAMETERS) { FIM_NEAR_BY_WORDS(fim_count_bits) }

/* The sum of the products of each salted word's halves, as in UMAC's hash NH, folded to 32 bits. */
static void portable_hash_tile(const uint64_t *tile, int64_t words, const uint64_t *mask, const uint64_t *salts,
                               uint32_t *keys) {
    uint64_t sums[FIM_TILE] = {0};
    for (int64_t w = 0; w < words; w++) {
        for (int i = 0; i < FIM_TILE; i++) {
            const uint64_t salted = (tile[w * FIM_TILE + i] & mask[w]) ^ salts[w];
            sums[i] += (uint64_t)(uint32_t)salted * (uint32_t)(salted >> 32);
        }
    }
    for (int i = 0; i < FIM_TILE; i++) keys[i] = (uint32_t)(sums[i] ^ sums[i] >> 32);
}

static int64_t portable_gather_rows(const int32_t *stream, const uint32_t *starts, int64_t n, int32_t *out) {
    int64_t i, written = 0;
    for (i = 0; i < FIM_ROWS_AHEAD && i < n; i++) FIM_PREFETCH_ROW(i)
    for (i = 0; i < n; i++) {
        const int32_t *row = stream + starts[i];
        FIM_PREFETCH_ROW(i + FIM_ROWS_AHEAD)
        while ((out[written++] = *row++) >= 0) {}
    }
    return written;
}

/* Copies the values that are not negative, and returns their number. FIM_SLACK times INT32_MAX follow them. */
FIM_INLINE int64_t fim_keep_ranks(const int32_t *values, int64_t n, int32_t *kept) {
    int64_t n_kept = 0;
    for (int64_t i = 0; i < n; i++) {
        kept[n_kept] = values[i];
        n_kept += values[i] >= 0;
    }
    for (int i = 0; i < FIM_SLACK; i++) kept[n_kept + i] = INT32_MAX;
    return n_kept;
}

/* A value's place is the number of smaller ones. */
static int64_t portable_sort_row(const int32_t *given, int64_t n_given, int32_t *out) {
    int32_t values[FIM_SHORT_ROW + FIM_SLACK];
    int64_t i, j, n = fim_keep_ranks(given, n_given, values), padded = (n + 3) / 4 * 4;
    for (i = 0; i < n; i++) {
        int32_t smaller = 0;
        for (j = 0; j < padded; j++) smaller += values[j] < values[i];
        out[smaller] = values[i];
    }
    return n;
}

/* out[i] = the median of sorted[i - 1], item and sorted[i]: no branch depends on the data. */
static void portable_insert_sorted(const int32_t *sorted, int64_t n, int32_t item, int32_t *out, int32_t *copy) {
    int64_t i;
    for (i = 0; i <= n; i++) {
        int32_t at_least = sorted[i - 1] > item ? sorted[i - 1] : item;
        out[i] = copy[i] = at_least < sorted[i] ? at_least : sorted[i];
    }
    out[n + 1] = INT32_MAX;
}

/* The non-empty subsets of eight items, depth first: the size of each, and its last item counted from the end.
   Those of fewer items are the end of the list. */
#define FIM_STEPS1(size) {size, 1}
#define FIM_STEPS2(size) {size, 2}, FIM_STEPS1(size + 1), FIM_STEPS1(size)
#define FIM_STEPS3(size) {size, 3}, FIM_STEPS2(size + 1), FIM_STEPS2(size)
#define FIM_STEPS4(size) {size, 4}, FIM_STEPS3(size + 1), FIM_STEPS3(size)
#define FIM_STEPS5(size) {size, 5}, FIM_STEPS4(size + 1), FIM_STEPS4(size)
#define FIM_STEPS6(size) {size, 6}, FIM_STEPS5(size + 1), FIM_STEPS5(size)
#define FIM_STEPS7(size) {size, 7}, FIM_STEPS6(size + 1), FIM_STEPS6(size)
static const struct { uint8_t size, last; } fim_subset_steps[255] = {{1, 8}, FIM_STEPS7(2), FIM_STEPS7(1)};

#define FIM_SUBSET_PARAMETERS const int32_t *base, int64_t n_base, const int32_t *optional, int64_t n_optional, \
                              int64_t count, int32_t *ids, int64_t *offsets, int64_t *counts, int64_t at

static void portable_write_subsets(FIM_SUBSET_PARAMETERS) {
    int32_t rows[FIM_SUBSET_ITEMS + 1][FIM_SUBSET_SIZE + 2];
    for (int64_t step = 256 - (1 << n_optional); step < 255; step++) {
        const int64_t size = fim_subset_steps[step].size;
        rows[size][0] = -1;
        portable_insert_sorted(size > 1 ? rows[size - 1] + 1 : base, n_base + size - 1,
                               optional[n_optional - fim_subset_steps[step].last], rows[size] + 1, ids + at);
        *++offsets = at += n_base + size;
        *counts++ = count;
    }
}

#include "simd/simd_text.h"

FIM_DEFINE_PATH(portable, , portable_gather_rows, portable_list_word, portable)

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#include "simd/simd_x86.h"
#elif defined(__aarch64__) || defined(_M_ARM64)
#include "simd/simd_neon.h"
#else
static int fim_native_paths(const fim_simd **paths) { (void)paths; return 0; }
#endif

#define FIM_MAX_PATHS 5

/* Lists the paths that this CPU and OS can run, slowest first, and returns their number. */
static int fim_usable_paths(const fim_simd **paths) {
    paths[0] = &portable_path;
    return 1 + fim_native_paths(paths + 1);
}

#endif
