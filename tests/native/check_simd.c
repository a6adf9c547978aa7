/* Holds every SIMD path that can run here against the portable one, and that against plain loops.
   With EMULATE_AVX512, the x86 paths are compiled against SIMDe, which checks their logic on any CPU. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef EMULATE_AVX512
#define SIMDE_ENABLE_NATIVE_ALIASES
#define SIMDE_NO_NATIVE
#include <simde/x86/avx512.h>
#define _IMMINTRIN_H_INCLUDED
#define _mm_popcnt_u64 __builtin_popcountll
#define _tzcnt_u64(word) __builtin_ctzll((word) | 1ULL << 63)
#define FIM_TARGET(features)
#define _pdep_u64 deposit_one_bit
static uint64_t deposit_one_bit(uint64_t bit, uint64_t mask) {
    for (; bit > 1; bit >>= 1) mask &= mask - 1;
    return mask & -mask;
}
#define _mm512_mask_compress_epi8(rest, mask, bytes) compress_bytes(mask, bytes)
static __m512i compress_bytes(uint64_t mask, __m512i bytes) {
    uint8_t each[64];
    memcpy(each, &bytes, 64);
    for (int i = 0, n = 0; i < 64; i++)
        if (mask >> i & 1) each[n++] = each[i];
    return _mm512_loadu_si512(each);
}
#define _mm512_cvtepu8_epi32(bytes) widen_bytes(bytes)
static __m512i widen_bytes(__m128i bytes) {
    int32_t wide[16];
    for (int i = 0; i < 16; i++) wide[i] = ((const uint8_t *)&bytes)[i];
    return _mm512_loadu_si512(wide);
}
#endif
#include "simd/simd_paths.h"

#define WORDS 150
#define CHECK(condition) if (!(condition)) { printf("%s: line %d\n", path->name, __LINE__); exit(1); }

static uint64_t state = 1;
static uint64_t next(void) { state ^= state << 13; state ^= state >> 7; state ^= state << 17; return state; }

static int64_t plain_count(const uint64_t *a, const uint64_t *b, const uint64_t *shifts, int64_t words) {
    int64_t total = 0;
    for (int64_t w = 0; w < words; w++)
        for (int bit = 0; bit < 64; bit++) total += (int64_t)((a[w] & b[w]) >> bit & 1) << (shifts ? shifts[w] : 0);
    return total;
}

static void check_counts(const fim_simd *path, int all_ones, int offset, int64_t words) {
    uint64_t data[4][WORDS + 8], shifts[WORDS + 8], out[3 * WORDS + 9], expected[3 * WORDS + 9];
    for (int w = 0; w < WORDS + 8; w++) {
        for (int i = 0; i < 4; i++) data[i][w] = all_ones ? ~(uint64_t)0 : next();
        shifts[w] = next() % 31;
    }
    const uint64_t *a = data[0] + offset, *columns[3] = {data[1], data[2] + offset, data[3] + 1};
    CHECK(path->popcount(a, words) == plain_count(a, a, NULL, words));
    CHECK(path->and_count(a, columns[0], words) == plain_count(a, columns[0], NULL, words));
    out[offset + words] = 42;
    CHECK(path->and_store(a, columns[1], out + offset, words) == plain_count(a, columns[1], NULL, words));
    for (int64_t w = 0; w < words; w++) CHECK(out[offset + w] == (a[w] & columns[1][w]));
    CHECK(out[offset + words] == 42);
    for (int weighted = 0; weighted < 2; weighted++) {
        const uint64_t *weights = weighted ? shifts + offset : NULL;
        int64_t counts[3], kept[3], n_kept = 0;
        path->count_many(a, columns, 3, words, weights, counts);
        for (int i = 0; i < 3; i++) CHECK(counts[i] == plain_count(a, columns[i], weights, words));
        path->keep_many(a, columns, 3, words, weights, kept, counts[1], counts[2] + 1, out);
        CHECK(memcmp(counts, kept, sizeof counts) == 0);
        portable_path.keep_many(a, columns, 3, words, weights, kept, counts[1], counts[2] + 1, expected);
        for (int i = 0; i < 3; i++) n_kept += counts[1] <= counts[i] && counts[i] <= counts[2];
        CHECK(memcmp(out, expected, n_kept * words * sizeof *out) == 0);
    }
}

static void check_transpose(const fim_simd *path) {
    uint64_t before[64 * FIM_LANES], after[64 * FIM_LANES];
    for (int i = 0; i < 64 * FIM_LANES; i++) before[i] = after[i] = next();
    path->transpose(after);
    for (int lane = 0; lane < FIM_LANES; lane++)
        for (int i = 0; i < 64; i++)
            for (int j = 0; j < 64; j++)
                CHECK((before[i * FIM_LANES + lane] >> j & 1) == (after[j * FIM_LANES + lane] >> i & 1));
}

static void check_frequent_bits(const fim_simd *path, int64_t n, int n_planes) {
    uint64_t rows[20 * FIM_LANES], starts[32 * FIM_LANES], found[FIM_LANES];
    int32_t picks[800], places[64 * FIM_LANES + FIM_BITS_SLACK], n_found = 0;
    for (int i = 0; i < 20 * FIM_LANES; i++) rows[i] = next() & (i % 4 ? next() : ~(uint64_t)0);
    for (int i = 0; i < n; i++) picks[i] = (int32_t)(next() % 20);
    for (int i = 0; i < 32 * FIM_LANES; i++) starts[i] = i < 7 * FIM_LANES ? next() : ~(next() & next() & next());
    path->frequent_bits(rows, picks, n, starts, n_planes, found);
    const int64_t n_listed = path->list_bits(found, FIM_LANES, places);
    for (int bit = 0; bit < 64 * FIM_LANES; bit++) {
        int64_t count = 0;
        for (int i = 0; i < n; i++) count += rows[picks[i] * FIM_LANES + bit / 64] >> bit % 64 & 1;
        for (int p = 0; p < n_planes; p++) count += (int64_t)(starts[p * FIM_LANES + bit / 64] >> bit % 64 & 1) << p;
        if (count >> n_planes) CHECK(places[n_found++] == bit);
    }
    CHECK(n_listed == n_found);
}

static void check_flags(const fim_simd *path) {
    uint8_t flags[1 + 3 * 64];
    uint64_t bits[3];
    for (int i = 0; i <= 3 * 64; i++) flags[i] = next() % 2 ? (uint8_t)(1 << next() % 8) : 0;
    path->pack_flags(flags + 1, 3, bits);
    for (int i = 0; i < 3 * 64; i++) CHECK((bits[i / 64] >> i % 64 & 1) == (flags[1 + i] != 0));
}

static void check_rows(const fim_simd *path, int n) {
    int32_t values[100 + FIM_SLACK], row[102 + FIM_SLACK] = {-1}, out[300 + FIM_SLACK], copy[102 + FIM_SLACK];
    for (int i = 0; i < n + FIM_SLACK; i++) values[i] = i % 3 ? i * 37 % 101 * 2 : -1 - i;
    const int64_t n_kept = path->sort_row(values, n, out);
    CHECK(n_kept == n - (n + 2) / 3);
    for (int i = 0; i < n_kept; i++) CHECK((!i || out[i - 1] < out[i]) && out[i] / 2 * 71 % 101 < n && out[i] >= 0);

    for (int i = 0; i < n + FIM_SLACK; i++) values[i] = i * 37 % 101 * 2;
    CHECK(path->sort_row(values, n, row + 1) == n);
    for (int i = 0; i < n; i++) CHECK(row[i] < row[i + 1] && row[i + 1] / 2 * 71 % 101 < n); /* 71 = 1 / 37 */

    row[n + 1] = INT32_MAX;
    for (int32_t item = 1; item < 204; item += 2) {
        path->insert_sorted(row + 1, n, item, out, copy);
        for (int i = 0, from = 1; i <= n; i++) {
            CHECK(out[i] == copy[i] && (i == 0 || out[i - 1] < out[i]) && (out[i] == item || out[i] == row[from++]));
        }
        CHECK(out[n + 1] == INT32_MAX);
    }

    row[n + 1] = -1;
    uint32_t starts[3] = {1, 0, 1 + n / 2};
    CHECK(path->gather_rows(row, starts, 3, out) == n + 2 + (n - n / 2) + 1);
    CHECK(memcmp(out, row + 1, (n + 1) * sizeof *out) == 0 && out[n + 1] == -1);
    CHECK(memcmp(out + n + 2, row + 1 + n / 2, (n - n / 2 + 1) * sizeof *out) == 0);
}

/* The base is the multiples of 3, and optional item i is 3 * (5 * i % 8) + 1. */
static void check_subsets(const fim_simd *path, int n_base, int n_optional) {
    int32_t base[2 + FIM_SUBSET_SIZE] = {-1}, optional[FIM_SUBSET_ITEMS], ids[256 * FIM_SUBSET_SIZE + 5];
    int64_t offsets[256] = {5}, counts[255];
    int chosen[FIM_SUBSET_ITEMS + 1], size = 0;
    for (int i = 0; i <= n_base; i++) base[1 + i] = i < n_base ? 3 * i : INT32_MAX;
    for (int i = 0; i < n_optional; i++) optional[i] = 3 * (5 * i % 8) + 1;
    path->write_subsets(base + 1, n_base, optional, n_optional, 77, ids, offsets, counts, 5);
    for (int set = 0; set < (1 << n_optional) - 1; set++) {
        if (size && chosen[size - 1] == n_optional - 1) chosen[--size - 1]++;
        else chosen[size] = size ? chosen[size - 1] + 1 : 0, size++;
        int64_t at = offsets[set];
        for (int32_t id = 0; id < 3 * FIM_SUBSET_SIZE; id++) {
            int is_in = id % 3 == 0 && id < 3 * n_base;
            for (int i = 0; i < size; i++) is_in |= optional[chosen[i]] == id;
            if (is_in) CHECK(ids[at++] == id);
        }
        CHECK(offsets[set + 1] == at && counts[set] == 77);
    }
}

static void check_ends(const fim_simd *path, int32_t size) {
    uint8_t text[300] = {0};
    int32_t cell_ends[364], row_ends[364], n_cells = 0, n_rows = 0;
    for (int32_t at = 0; at < size; at++) text[at] = (uint8_t)",\n\t\xac\x8a" "abcdefgh"[next() % (1 + size % 13)];
    int32_t n_listed = path->list_ends(text, size, ',', '\t', size % 33, cell_ends, row_ends);
    for (int32_t at = 0; at < size; at++) {
        if (text[at] == ',' || text[at] == '\t' || text[at] == '\n') CHECK(cell_ends[n_cells++] == at);
        if (text[at] == '\n') CHECK(row_ends[n_rows++] == n_cells);
    }
    CHECK(n_listed == n_rows);
    if (size) text[next() % size] = size % 3 ? '\r' : 0;
    fim_byte_facts facts = path->inspect_bytes(text, size);
    CHECK(facts.n_line_feeds >= n_rows - 1 && facts.n_line_feeds <= n_rows);
    CHECK(facts.has_return == (size % 3 != 0) && facts.has_nul == (size && size % 3 == 0));
    CHECK(facts.is_ascii == !(memchr(text, 0xac, size) || memchr(text, 0x8a, size)));
}

static void check_picks(const fim_simd *path, int32_t width) {
    uint8_t text[1200] = {0};
    int32_t picks[] = {1, 4, 5, INT32_MAX}, expected[9], out[1200], size = 0, n = 0;
    for (int cell = 0; cell < 3 * 6 + 7; cell++) { /* three lines of six cells, and one of seven */
        size += (int32_t)(next() % width);
        text[size] = (cell % 6 == 5 && cell < 18) || cell == 24 ? '\n' : ',';
        if (cell < 18 && (cell % 6 == 1 || cell % 6 >= 4)) expected[n++] = size;
        size++;
    }
    CHECK(path->pick_ends(text, size, ',', picks, 3, out) == 3 && memcmp(out, expected, sizeof expected) == 0);
    CHECK(path->pick_ends(text, expected[8], ',', picks, 3, out) == 2);
}

/* Query 0 is far from every vector, and query 1 differs from vector `lane` in just one bit of each word. */
static void check_tile(const fim_simd *path, int64_t words, int lane) {
    static uint64_t tile[WORDS * FIM_TILE + 1], queries[2][WORDS], distances[2 * FIM_TILE];
    uint32_t keys[FIM_TILE], expected[FIM_TILE];
    int32_t found[2];
    for (int64_t w = 0; w < words; w++) {
        for (int i = 0; i < FIM_TILE; i++) tile[1 + w * FIM_TILE + i] = i == 31 - lane ? 0 : next() & ~(uint64_t)0xffff;
        queries[0][w] = ~(uint64_t)0;
        queries[1][w] = tile[1 + w * FIM_TILE + lane] ^ 1;
    }
    CHECK(path->scan_tile(tile + 1, words, queries[0], WORDS, 2, words - 1, found, distances) == 0);
    CHECK(path->scan_tile(tile + 1, words, queries[0], WORDS, 2, words, found, distances) == 1 && found[0] == 1);
    CHECK(path->scan_tile(tile + 1, words, queries[0], WORDS, 2, INT32_MAX, found, distances) == 2);
    for (int i = 0; i < 2 * FIM_TILE; i++) {
        int64_t distance = 0;
        for (int64_t w = 0; w < words; w++) {
            const uint64_t differ = tile[1 + w * FIM_TILE + i % FIM_TILE] ^ queries[i / FIM_TILE][w];
            distance += plain_count(&differ, &differ, NULL, 1);
        }
        CHECK(distances[i] == (uint64_t)distance);
    }
    for (int64_t w = 0; w < words; w++) queries[0][w] = next();
    path->hash_tile(tile + 1, words, queries[1], queries[0], keys);
    portable_path.hash_tile(tile + 1, words, queries[1], queries[0], expected);
    CHECK(memcmp(keys, expected, sizeof keys) == 0 && keys[lane] != keys[31 - lane]);
}

int main(void) {
    const fim_simd *paths[FIM_MAX_PATHS];
    int n_paths = fim_usable_paths(paths);
#ifdef EMULATE_AVX512
    paths[0] = &avx512bw_path;
    paths[1] = &avx512_path;
    n_paths = 2;
#endif
    for (int p = 0; p < n_paths; p++) {
        for (int words = 0; words <= WORDS; words++)
            for (int offset = 0; offset < 8; offset++) check_counts(paths[p], offset == 7, offset, words);
        for (int words = 1; words <= WORDS; words++) check_tile(paths[p], words, words % FIM_TILE);
        check_transpose(paths[p]);
        check_flags(paths[p]);
        for (int n = 0; n <= 800; n += n < 160 ? 8 : 64)
            for (int n_planes = FIM_LOW_PLANES; n_planes <= 32; n_planes++) check_frequent_bits(paths[p], n, n_planes);
        for (int n = 0; n < 100; n++) check_rows(paths[p], n);
        for (int n = 1; n <= FIM_SUBSET_ITEMS; n++)
            for (int n_base = 0; n_base + n <= FIM_SUBSET_SIZE; n_base++) check_subsets(paths[p], n_base, n);
        for (int size = 0; size < 300; size++) check_ends(paths[p], size);
        for (int width = 1; width < 40; width++) check_picks(paths[p], width);
        printf("%s\n", paths[p]->name);
    }
    return 0;
}
