/* The operations that each SIMD path provides. No pointer needs more than its type's alignment. */
#ifndef LSHFIM_SIMD_TABLE_H
#define LSHFIM_SIMD_TABLE_H

#include <stdint.h>

/* gather_rows, sort_row and insert_sorted may read and write this many elements past the end of their data. */
#define FIM_SLACK 16
/* Up to this length, a quadratic sort with no branches is the faster. */
#define FIM_SHORT_ROW 512
/* list_ends and pick_ends take this many bytes at a time, so they may read and write as many past the end. */
#define FIM_TEXT_SLACK 64
/* list_bits may write this many entries past the end. */
#define FIM_BITS_SLACK 16
/* transpose works on this many 64 x 64 blocks at once, one in each vector lane. */
#define FIM_LANES 4
/* The counters of frequent_bits have at least this many bits. */
#define FIM_LOW_PLANES 8
/* write_subsets takes at most this many optional items, and makes sets of at most this size. */
#define FIM_SUBSET_ITEMS 8
#define FIM_SUBSET_SIZE 32
/* A tile holds this many bit vectors side by side: word w of vector i is at tile[w * FIM_TILE + i]. */
#define FIM_TILE 32

typedef struct { int64_t n_line_feeds; int is_ascii, has_nul, has_return; } fim_byte_facts;

typedef struct {
    const char *name;

    /* Set bits in a; in a & b; and in a & b while storing it to out, which may be a or b. */
    int64_t (*popcount)(const uint64_t *a, int64_t words);
    int64_t (*and_count)(const uint64_t *a, const uint64_t *b, int64_t words);
    int64_t (*and_store)(const uint64_t *a, const uint64_t *b, uint64_t *out, int64_t words);

    /* counts[i] = set bits in base & columns[i]. With shifts, a bit of word w counts 2^shifts[w] times. */
    void (*count_many)(const uint64_t *base, const uint64_t *const *columns, int64_t n, int64_t words,
                       const uint64_t *shifts, int64_t *counts);

    /* count_many that also stores to out, back to back, each AND whose count is in [low, high).
       out has room for n vectors. */
    void (*keep_many)(const uint64_t *base, const uint64_t *const *columns, int64_t n, int64_t words,
                      const uint64_t *shifts, int64_t *counts, int64_t low, int64_t high, uint64_t *out);

    /* Swaps bit j of blocks[i * FIM_LANES + lane] with bit i of blocks[j * FIM_LANES + lane], for i, j < 64. */
    void (*transpose)(uint64_t *blocks);

    /* Adds the picked rows to a counter for each bit, and sets the bits of out[0..FIM_LANES) whose counters overflow.
       Row r is the FIM_LANES words at rows + r * FIM_LANES, and n is a multiple of 8. The counters have n_planes bits,
       at most 32. Bit p of their first values is laid out as a row, at starts + p * FIM_LANES. */
    void (*frequent_bits)(const uint64_t *rows, const int32_t *picks, int64_t n, const uint64_t *starts, int n_planes,
                          uint64_t *out);

    /* Writes the places of the set bits in ascending order, and returns their number. */
    int64_t (*list_bits)(const uint64_t *bits, int64_t words, int32_t *out);

    /* Copies stream[starts[i]...] up to and including the first negative entry, for each i, to out back to back.
       Returns the number of entries written. */
    int64_t (*gather_rows)(const int32_t *stream, const uint32_t *starts, int64_t n, int32_t *out);

    /* Writes those of n values that are not negative to out in ascending order, and returns their number. They are
       distinct. It takes time n^2, and n is at most FIM_SHORT_ROW. */
    int64_t (*sort_row)(const int32_t *values, int64_t n, int32_t *out);

    /* Writes the ascending sorted[0..n) with item in its place to out and to copy. sorted[-1] must be negative,
       and sorted[n] must be INT32_MAX; out[n + 1] becomes so. */
    void (*insert_sorted)(const int32_t *sorted, int64_t n, int32_t item, int32_t *out, int32_t *copy);

    /* Writes `base`, laid out as for insert_sorted, with each non-empty subset of the optional items, depth first.
       The sets go to ids from `at` on, their ends to offsets[1...], and `count` to counts[0...].
       It may read FIM_SUBSET_SIZE ids at `base`, and write as many past the end of the sets. */
    void (*write_subsets)(const int32_t *base, int64_t n_base, const int32_t *optional, int64_t n_optional,
                          int64_t count, int32_t *ids, int64_t *offsets, int64_t *counts, int64_t at);

    /* Writes the place of each a, b and line feed in the text to cell_ends, and for each line feed the number of those
       places up to it to row_ends. Returns the number of line feeds. Each array has room for size + FIM_TEXT_SLACK.
       a and b are not zero. `usual`, at most 32, is a hint: few runs of 64 bytes have more places than that. */
    int32_t (*list_ends)(const uint8_t *text, int32_t size, uint8_t a, uint8_t b, int32_t usual, int32_t *cell_ends,
                         int32_t *row_ends);

    /* For each line, writes the places of some of its separators: those whose numbers `picks` lists in ascending order.
       The last pick is the line feed, and INT32_MAX follows it. It stops at a line that has another number of cells or
       does not end within `size`, and returns the lines before. FIM_TEXT_SLACK more bytes must be readable,
       and out must have room for size + FIM_TEXT_SLACK entries. */
    int32_t (*pick_ends)(const uint8_t *text, int32_t size, uint8_t sep, const int32_t *picks, int32_t n_picks,
                         int32_t *out);

    /* Sets a bit of `out` for each of 64 * words bytes that is not zero. */
    void (*pack_flags)(const uint8_t *flags, int64_t words, uint64_t *out);

    fim_byte_facts (*inspect_bytes)(const uint8_t *text, int64_t size);

    /* Query q is the `words` words at queries + q * stride. Lists in `found` the queries that differ from some vector of
       the tile in at most `radius` bits, and returns their number. Each of those gets FIM_TILE entries of `distances`.
       Both arrays have room for all n queries. Distances and the radius are below 2^31. */
    int64_t (*scan_tile)(const uint64_t *tile, int64_t words, const uint64_t *queries, int64_t stride, int64_t n,
                         int64_t radius, int32_t *found, uint64_t *distances);

    /* Hashes each vector of the tile, ANDed with the mask, to one of FIM_TILE keys. Each word has a random salt. */
    void (*hash_tile)(const uint64_t *tile, int64_t words, const uint64_t *mask, const uint64_t *salts,
                      uint32_t *keys);
} fim_simd;

#endif
