/* What Python calls. cffi parses this file too, so it holds no preprocessor lines. */

typedef struct cs_plan cs_plan;

enum { CS_SCALAR, CS_PORTABLE, CS_AVX2, CS_AVX512 };

/* Whether this processor can run a kernel. */
int cs_kernel_available(int kernel);

/* A plan from its words (shared/sketch.md). NULL if they are invalid or memory is short. */
cs_plan *cs_plan_new(const uint32_t *words, size_t count, int kernel);
void cs_plan_free(cs_plan *plan);

/* rows[trial * count + i] is the row of keys[i]. */
void cs_locate(const cs_plan *plan, const uint64_t *keys, size_t count, uint32_t *rows);

/* For hashing done outside: a trial's coefficients, highest power first, and the points at which
 * to evaluate them; then the rows that the evaluations give, in place. */
const uint32_t *cs_coefficients(const cs_plan *plan, uint32_t trial);
void cs_points(const cs_plan *plan, uint32_t trial, const uint64_t *keys, size_t count,
               uint32_t *points);
void cs_rows_from(const cs_plan *plan, uint32_t trial, const uint64_t *keys, size_t count,
                  uint32_t *evaluations);

/* Add updates to counters. values may be NULL for ones. */
void cs_encode(const cs_plan *plan, int64_t *counters, const uint64_t *keys,
               const int64_t *values, size_t count);
/* The same, given rows laid out as cs_locate gives them. Not for power sums. */
void cs_encode_at(const cs_plan *plan, int64_t *counters, const uint64_t *keys,
                  const int64_t *values, size_t count, const uint32_t *rows);

typedef struct {
    uint64_t key;
    int64_t value;
    double error;
} cs_entry;

typedef struct {
    const int64_t *counters;
    const uint8_t *missing; /* one flag a row, or NULL */
    int wrapped;            /* counters are known only modulo 2^32 */
} cs_sketch;

typedef struct {
    cs_entry *entries; /* largest magnitude first; release with cs_result_free */
    size_t count;
    size_t found;       /* entries before pruning */
    int solved;         /* those explain every row that is not missing */
    double unexplained; /* share of the sketch that the `count` entries leave */
    double noise;       /* size of a typical contrast that all those found leave, or 0 */
    int out_of_range;   /* power sums were solved, but the values fail the check sum */
} cs_result;

/* These five return 0, or -1 when memory is short. */

/* The profile's own decoder, pruned to `keep` entries. */
int cs_decode(const cs_plan *plan, const cs_sketch *sketch, size_t keep, cs_result *result);
/* For power sums: the same, but it also lists entries that are `out_of_range`, modulo the prime. */
int cs_residues(const cs_plan *plan, const cs_sketch *sketch, cs_result *result);
/* One pass of the paper's Figure 2, up to its medians. Fills `entries` and `count` only. */
int cs_chaining_pass(const cs_plan *plan, const cs_sketch *sketch, uint32_t pass,
                     cs_result *result);
/* Merge, prune and give error bars to entries found some other way. */
int cs_assess(const cs_plan *plan, const cs_sketch *sketch, const cs_entry *entries, size_t count,
              size_t keep, cs_result *result);
/* Values and error bars for some distinct keys, given entries that decoding found in rows of bit
 * tests. Fills `entries`, in no particular order, and `count` only. */
int cs_estimate(const cs_plan *plan, const cs_sketch *sketch, const cs_entry *entries, size_t count,
                const uint64_t *keys, size_t key_count, cs_result *result);
void cs_result_free(cs_result *result);

/* Bytes of a frame to words (shared/frames.md); `words` has room for `size`.
 * Returns their number, or -1 if the bytes are malformed. */
ptrdiff_t cs_unpack(const uint8_t *bytes, size_t size, int32_t *words);
/* Add a frame's records to sums[rows][width], or only check them if `sums` is NULL.
 * Returns -1 if a record is cut short or names a row outside [first, end). */
int cs_add_records(const int32_t *words, size_t count, uint32_t width, uint32_t first,
                   uint32_t end, int is_unsigned, int64_t *sums);

enum { CS_KEYS_DECIMAL, CS_KEYS_HEX, CS_KEYS_BARE_HEX, CS_KEYS_IPV4, CS_KEYS_MAC };

typedef struct {
    int columns, key_column, value_column; /* from 0; -1 gives keys of 0, or values of 1 */
    int keys;
    char delimiter;    /* a space stands for a run of them */
    char decimal_mark; /* 0 leaves every fraction to the caller */
    uint64_t scale, most_key;
    int64_t least_value, most_value;
    int watch_comments; /* stop at a comment that would be a plain row without its mark */
    int comment_headers; /* stop at every comment, because it may be a header */
} cs_table;

/* Read rows from text[*offset] on, until a line is not plain or there is no room for it. Comments
 * and empty rows are skipped even with no room, but not a "#fields" line, which is a header.
 * The text ends in a line feed. Returns the number of rows, and moves *offset past all that. */
size_t cs_read_table(const cs_table *table, const char *text, size_t size, size_t *offset,
                     uint64_t *keys, int64_t *values, size_t room);
