/* The loops over text that every path shares, and the portable way to look at 64 bytes. Part of simd_paths.h. */
#include <string.h>

/* Plain C, which each path's compiler target turns into vectors. A byte can count the line feeds of one strip. */
FIM_INLINE fim_byte_facts fim_inspect_bytes(const uint8_t *text, int64_t size) {
    enum { LANES = 32, STRIP = 255 * LANES };
    uint8_t highest[LANES] = {0}, lowest[LANES], returns[LANES] = {0};
    fim_byte_facts facts = {0, 1, 0, 0};
    int64_t at = 0;
    memset(lowest, 255, LANES);
    while (size - at >= LANES) {
        uint8_t line_feeds[LANES] = {0};
        for (const int64_t end = size - at < STRIP ? size : at + STRIP; at + LANES <= end; at += LANES) {
            for (int i = 0; i < LANES; i++) {
                const uint8_t byte = text[at + i];
                line_feeds[i] -= (uint8_t)-(byte == '\n');
                returns[i] |= (uint8_t)-(byte == '\r');
                highest[i] |= byte;
                lowest[i] = byte < lowest[i] ? byte : lowest[i];
            }
        }
        for (int i = 0; i < LANES; i++) facts.n_line_feeds += line_feeds[i];
    }
    for (int i = 0; i < LANES; i++) {
        const uint8_t byte = at + i < size ? text[at + i] : ' ';
        facts.n_line_feeds += byte == '\n';
        facts.is_ascii &= (highest[i] | byte) < 0x80;
        facts.has_nul |= !lowest[i] || !byte;
        facts.has_return |= returns[i] || byte == '\r';
    }
    return facts;
}

/* Bit i of each stands for byte i. A line feed ends a cell too. */
typedef struct { uint64_t cells, rows; } fim_ends;

/* One bit for each byte of `word` that equals `byte`. */
FIM_INLINE uint64_t portable_equal_bytes(uint64_t word, uint8_t byte) {
    const uint64_t low = 0x7f7f7f7f7f7f7f7fULL, differs = word ^ (byte * 0x0101010101010101ULL);
    const uint64_t top_bits = ~(((differs & low) + low) | differs | low);
    return (top_bits >> 7) * 0x0102040810204080ULL >> 56;
}

FIM_INLINE uint64_t portable_word(const uint8_t *bytes) {
    uint64_t word = 0;
    for (int i = 0; i < 8; i++) word |= (uint64_t)bytes[i] << 8 * i;
    return word;
}

FIM_INLINE fim_ends portable_ends(const uint8_t *text, uint8_t a, uint8_t b) {
    fim_ends ends = {0, 0};
    for (int i = 0; i < 64; i += 8) {
        const uint64_t word = portable_word(text + i);
        ends.rows |= portable_equal_bytes(word, '\n') << i;
        ends.cells |= (portable_equal_bytes(word, a) | portable_equal_bytes(word, b)) << i;
    }
    ends.cells |= ends.rows;
    return ends;
}

static void portable_pack_flags(const uint8_t *flags, int64_t words, uint64_t *out) {
    for (int64_t w = 0; w < words; w++) {
        uint64_t zeros = 0;
        for (int i = 0; i < 64; i += 8) zeros |= portable_equal_bytes(portable_word(flags + 64 * w + i), 0) << i;
        out[w] = ~zeros;
    }
}

/* At least `usual` places are written for every 64 bytes, wanted or not, so that the loop's end can be predicted.
   `lowest_bit` may give anything for zero. */
#define FIM_DEFINE_LIST_ENDS(NAME, TARGET, count_bits, lowest_bit)                                                   \
    TARGET static int32_t NAME##_list_ends(const uint8_t *text, int32_t size, uint8_t a, uint8_t b, int32_t usual,   \
                                           int32_t *cell_ends, int32_t *row_ends) {                                  \
        int32_t n_cells = 0, n_rows = 0;                                                                             \
        uint8_t last[64] = {0};                                                                                      \
        memcpy(last, text + size / 64 * 64, (size_t)size % 64);                                                      \
        for (int32_t base = 0; base < size; base += 64) {                                                            \
            const fim_ends ends = NAME##_ends(size - base < 64 ? last : text + base, a, b);                          \
            const int32_t n = (int32_t)count_bits(ends.cells);                                                       \
            uint64_t cells = ends.cells, rows = ends.rows;                                                           \
            volatile int32_t *out = cell_ends + n_cells; /* or the compiler packs the stores, which is slower */     \
            for (const int32_t *end = cell_ends + n_cells + (n > usual ? n : usual); out < end; out += 4) {          \
                for (int i = 0; i < 4; i++) {                                                                        \
                    out[i] = base + (int32_t)lowest_bit(cells);                                                      \
                    cells &= cells - 1;                                                                              \
                }                                                                                                    \
            }                                                                                                        \
            do {                                                                                                     \
                row_ends[n_rows] = n_cells + (int32_t)count_bits(ends.cells & (rows ^ (rows - 1)));                  \
                n_rows += rows != 0;                                                                                 \
                rows &= rows - 1;                                                                                    \
            } while (rows);                                                                                          \
            n_cells += n;                                                                                            \
        }                                                                                                            \
        return n_rows;                                                                                               \
    }

/* The next window of text is fetched while this one is looked at. */
enum { FIM_TEXT_AHEAD = 1 << 14 };

#define FIM_DEFINE_PICK_ENDS(NAME, TARGET, count_bits, nth_bit)                                                      \
    TARGET static int32_t NAME##_pick_ends(const uint8_t *text, int32_t size, uint8_t sep, const int32_t *picks,     \
                                           int32_t n_picks, int32_t *out) {                                          \
        const int32_t n_cells = picks[n_picks - 1] + 1;                                                              \
        for (int32_t n_rows = 0, at = 0;; n_rows++) {                                                                \
            const int32_t *pick = picks;                                                                             \
            int32_t seen = 0;                                                                                        \
            fim_ends ends;                                                                                           \
            do {                                                                                                     \
                if (at >= size) return n_rows;                                                                       \
                fim_prefetch((const void *)((uintptr_t)text + (uintptr_t)at + FIM_TEXT_AHEAD));                      \
                ends = NAME##_ends(text + at, sep, sep);                                                             \
                const uint64_t cells = ends.cells & (ends.rows ^ (ends.rows - 1)); /* up to the first line feed */   \
                const int32_t before = seen;                                                                         \
                for (seen += (int32_t)count_bits(cells); *pick < seen; pick++)                                       \
                    *out++ = at + (int32_t)nth_bit(cells, *pick - before);                                           \
                at += ends.rows ? fim_lowest_bit(ends.rows) + 1 : 64; /* the next row need not wait for the picks */ \
            } while (!ends.rows);                                                                                    \
            if (seen != n_cells || at > size) return n_rows;                                                         \
        }                                                                                                            \
    }

FIM_INLINE int portable_nth_bit(uint64_t word, int n) {
    while (n--) word &= word - 1;
    return fim_lowest_bit(word);
}

FIM_INLINE int portable_lowest_bit(uint64_t word) { return fim_lowest_bit(word | 1ULL << 63); }

FIM_DEFINE_LIST_ENDS(portable, , fim_count_bits, portable_lowest_bit)
FIM_DEFINE_PICK_ENDS(portable, , fim_count_bits, portable_nth_bit)
