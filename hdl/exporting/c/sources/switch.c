enum { RATE, SAVINGS, BEATS, RANK, POLICING_WORDS };

typedef struct gridbar_switch block_t;
typedef struct gridbar_switch_schedule schedule_t;

enum gridbar_result gridbar_switch_init(block_t *block, struct gridbar_bus bus) {
    uint32_t shape, sizes;
    if (gridbar_read(&bus, GRIDBAR_SWITCH_IDENTITY) != GRIDBAR_SWITCH_MAGIC) return GRIDBAR_WRONG_BLOCK;
    shape = gridbar_read(&bus, GRIDBAR_SWITCH_SHAPE);
    sizes = gridbar_read(&bus, GRIDBAR_SWITCH_SIZES);
    if (GRIDBAR_FIELD(shape, GRIDBAR_SWITCH_SHAPE_VERSION) > GRIDBAR_SWITCH_MAP_VERSION) return GRIDBAR_WRONG_VERSION;
    block->bus = bus;
    block->inputs = GRIDBAR_FIELD(shape, GRIDBAR_SWITCH_SHAPE_INPUTS);
    block->outputs = GRIDBAR_FIELD(shape, GRIDBAR_SWITCH_SHAPE_OUTPUTS);
    block->max_frame = GRIDBAR_FIELD(sizes, GRIDBAR_SWITCH_SIZES_MAX_FRAME);
    block->depth = GRIDBAR_FIELD(sizes, GRIDBAR_SWITCH_SIZES_DEPTH);
    block->width = gridbar_read(&bus, GRIDBAR_SWITCH_WIDTH);
    return GRIDBAR_OK;
}

static void select_pair(const block_t *block, uint32_t input, uint32_t output) {
    gridbar_write(&block->bus, GRIDBAR_SWITCH_PAIR,
                  input << GRIDBAR_SWITCH_PAIR_INPUT_SHIFT | output << GRIDBAR_SWITCH_PAIR_OUTPUT_SHIFT);
}

/* Pairs are numbered by input, then output. This leaves the pair selected. */
static int is_policed(const block_t *block, uint32_t pair) {
    select_pair(block, pair / block->outputs, pair % block->outputs);
    return gridbar_read(&block->bus, GRIDBAR_SWITCH_POLICED) != 0;
}

static enum gridbar_result check(const block_t *block, const schedule_t *schedule) {
    if (schedule->inputs != block->inputs || schedule->outputs != block->outputs ||
        schedule->max_frame != block->max_frame)
        return GRIDBAR_WRONG_SCHEDULE;
    if (schedule->depth > block->depth || schedule->width > block->width) return GRIDBAR_TOO_LARGE;
    for (uint32_t pair = 0; pair < block->inputs * block->outputs; pair++)
        if (schedule->policing[pair * POLICING_WORDS + BEATS] && !is_policed(block, pair)) return GRIDBAR_TOO_LARGE;
    return GRIDBAR_OK;
}

/* A read takes at least a cycle, so counting reads bounds the wait without a timer. */
static enum gridbar_result settle(const block_t *block) {
    for (uint32_t reads = GRIDBAR_SWITCH_COMMIT_POLLS; reads; reads--)
        if (!gridbar_read(&block->bus, GRIDBAR_SWITCH_COMMIT)) return GRIDBAR_OK;
    return GRIDBAR_NO_ANSWER;
}

enum gridbar_result gridbar_switch_load(const block_t *block, const schedule_t *schedule) {
    enum gridbar_result result = check(block, schedule);
    int staged = 0;
    if (result || (result = settle(block))) return result;
    for (uint32_t pair = 0; pair < block->inputs * block->outputs; pair++) {
        const uint32_t *words = schedule->policing + pair * POLICING_WORDS;
        if (!is_policed(block, pair)) continue;
        gridbar_write(&block->bus, GRIDBAR_SWITCH_RATE, words[RATE]);
        gridbar_write(&block->bus, GRIDBAR_SWITCH_SAVINGS, words[SAVINGS]);
        gridbar_write(&block->bus, GRIDBAR_SWITCH_BEATS, words[BEATS]);
        gridbar_write(&block->bus, GRIDBAR_SWITCH_RANK, words[RANK]);
        staged = 1;
    }
    if (staged) gridbar_write(&block->bus, GRIDBAR_SWITCH_COMMIT, 0);
    return settle(block);
}

struct gridbar_switch_input_counters gridbar_switch_read_input(const block_t *block, uint32_t input) {
    struct gridbar_switch_input_counters counters;
    counters.frames = gridbar_read(&block->bus, GRIDBAR_SWITCH_FRAMES_IN(input));
    counters.beats = gridbar_read(&block->bus, GRIDBAR_SWITCH_BEATS_IN(input));
    counters.stalls = gridbar_read(&block->bus, GRIDBAR_SWITCH_STALLS_IN(input));
    counters.unrouted = gridbar_read(&block->bus, GRIDBAR_SWITCH_UNROUTED(input));
    counters.too_long = gridbar_read(&block->bus, GRIDBAR_SWITCH_TOO_LONG(input));
    counters.bad = gridbar_read(&block->bus, GRIDBAR_SWITCH_BAD(input));
    return counters;
}

struct gridbar_switch_output_counters gridbar_switch_read_output(const block_t *block, uint32_t output) {
    struct gridbar_switch_output_counters counters;
    counters.frames = gridbar_read(&block->bus, GRIDBAR_SWITCH_FRAMES_OUT(output));
    counters.beats = gridbar_read(&block->bus, GRIDBAR_SWITCH_BEATS_OUT(output));
    counters.stalls = gridbar_read(&block->bus, GRIDBAR_SWITCH_STALLS_OUT(output));
    return counters;
}

uint32_t gridbar_switch_high_water(const block_t *block, uint32_t input, uint32_t output, int restart) {
    uint32_t mark;
    select_pair(block, input, output);
    mark = gridbar_read(&block->bus, GRIDBAR_SWITCH_HIGH_WATER);
    if (restart) gridbar_write(&block->bus, GRIDBAR_SWITCH_HIGH_WATER, 0);
    return mark;
}
