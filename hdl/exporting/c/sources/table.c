/* A read takes at least a cycle, so counting reads bounds each wait without a timer. */
#define SPARE_READS 100u
#define UNKNOWN_STATUS 0xFFFFFFFFu

typedef struct gridbar_table block_t;
typedef struct gridbar_table_schedule schedule_t;

static void count_ports(block_t *block) {
    uint32_t sizes = GRIDBAR_FIELD(block->network, GRIDBAR_TABLE_NETWORK_SIZES);
    block->inputs = block->outputs = block->ports;
    if (GRIDBAR_FIELD(block->network, GRIDBAR_TABLE_NETWORK_KIND) == GRIDBAR_TABLE_KIND_RECTANGLE) {
        block->inputs = sizes & ((1u << GRIDBAR_TABLE_SIZE_BITS) - 1);
        block->outputs = sizes >> GRIDBAR_TABLE_SIZE_BITS;
    }
}

static enum gridbar_result check(const block_t *block, const schedule_t *schedule) {
    if (schedule->ports != block->ports || schedule->network != block->network || schedule->routes != block->routes)
        return GRIDBAR_WRONG_SCHEDULE;
    if (schedule->slots > block->max_slots || schedule->depth > block->depth || schedule->width > block->width)
        return GRIDBAR_TOO_LARGE;
    return GRIDBAR_OK;
}

enum gridbar_result gridbar_table_init(block_t *block, struct gridbar_bus bus, const schedule_t *built_in) {
    uint32_t shape, sizes;
    if (gridbar_read(&bus, GRIDBAR_TABLE_IDENTITY) != GRIDBAR_TABLE_MAGIC) return GRIDBAR_WRONG_BLOCK;
    shape = gridbar_read(&bus, GRIDBAR_TABLE_SHAPE);
    sizes = gridbar_read(&bus, GRIDBAR_TABLE_SIZES);
    if (GRIDBAR_FIELD(shape, GRIDBAR_TABLE_SHAPE_VERSION) > GRIDBAR_TABLE_MAP_VERSION) return GRIDBAR_WRONG_VERSION;
    block->bus = bus;
    block->ports = GRIDBAR_FIELD(shape, GRIDBAR_TABLE_SHAPE_PORTS);
    block->width = GRIDBAR_FIELD(shape, GRIDBAR_TABLE_SHAPE_WIDTH);
    block->depth = GRIDBAR_FIELD(sizes, GRIDBAR_TABLE_SIZES_DEPTH);
    block->max_slots = GRIDBAR_FIELD(sizes, GRIDBAR_TABLE_SIZES_MAX_SLOTS);
    block->network = gridbar_read(&bus, GRIDBAR_TABLE_NETWORK);
    block->routes = gridbar_read(&bus, GRIDBAR_TABLE_ROUTES);
    block->status = UNKNOWN_STATUS;
    block->built_in = built_in;
    block->running = 0;
    count_ports(block);
    if (block->inputs > GRIDBAR_TABLE_MAX_PORTS) return GRIDBAR_WRONG_BLOCK;
    if (built_in && (check(block, built_in) || built_in->checksum != gridbar_read(&bus, GRIDBAR_TABLE_BOOT)))
        return GRIDBAR_WRONG_SCHEDULE;
    return GRIDBAR_OK;
}

/* The status once no change of table is under way, or UNKNOWN_STATUS if that never comes. */
static uint32_t settle(const block_t *block) {
    uint32_t longest_route = 2 * block->ports + GRIDBAR_FIELD(block->routes, GRIDBAR_TABLE_ROUTES_MAX_WAIT);
    for (uint32_t reads = 2 * block->max_slots + 4 * longest_route + SPARE_READS; reads; reads--) {
        uint32_t status = gridbar_read(&block->bus, GRIDBAR_TABLE_STATUS);
        if (!GRIDBAR_FIELD(status, GRIDBAR_TABLE_STATUS_BUSY)) return status;
    }
    return UNKNOWN_STATUS;
}

/* Wait until each of the input's `queues` has been seen empty, or for so many `reads`. Returns those that were not. */
static uint32_t watch_queues(const block_t *block, uint32_t input, uint32_t queues, uint32_t reads) {
    for (reads += SPARE_READS; queues && reads; reads--)
        queues &= gridbar_read(&block->bus, GRIDBAR_TABLE_WAITING(input));
    return queues;
}

/* The cycles in which one slot a turn serves a full queue, and the two registers before it. */
static uint32_t longest_wait(const block_t *block) {
    return (block->depth + 2) * block->max_slots;
}

/* Whether the input's closed `queues` empty. A long frame may still be coming in. */
static int drain(const block_t *block, uint32_t input, uint32_t queues) {
    uint32_t taken = 0;
    while (queues) {
        uint32_t before = gridbar_read(&block->bus, GRIDBAR_TABLE_ACCEPTED(input)), more;
        queues = watch_queues(block, input, queues, longest_wait(block));
        more = gridbar_read(&block->bus, GRIDBAR_TABLE_ACCEPTED(input)) - before;
        taken += more;
        if (queues && (!more || taken > GRIDBAR_TABLE_LONGEST_FRAME)) return 0;
    }
    return 1;
}

static void set_open(const block_t *block, const uint32_t *masks) {
    for (uint32_t input = 0; input < block->inputs; input++)
        gridbar_write(&block->bus, GRIDBAR_TABLE_OPEN(input), masks[input]);
}

/* Close the pairs that lose their last stream, and let the others catch up on what a departed stream left them. */
static enum gridbar_result retire(const block_t *block, const schedule_t *schedule) {
    uint32_t was_open[GRIDBAR_TABLE_MAX_PORTS], input;
    uint32_t spell = block->running ? block->running->busy_spell : longest_wait(block);
    for (input = 0; input < block->inputs; input++) {
        was_open[input] = gridbar_read(&block->bus, GRIDBAR_TABLE_OPEN(input));
        gridbar_write(&block->bus, GRIDBAR_TABLE_OPEN(input), was_open[input] & schedule->open[input]);
    }
    for (input = 0; input < block->inputs; input++) {
        if (!drain(block, input, was_open[input] & ~schedule->open[input])) {
            set_open(block, was_open);
            return GRIDBAR_NOT_DRAINED;
        }
    }
    /* Once one wait has run its full time, that time has passed for every input. */
    for (input = 0; input < block->inputs; input++)
        if (watch_queues(block, input, was_open[input] & schedule->open[input], spell)) break;
    return GRIDBAR_OK;
}

static const uint32_t *entry_of(const schedule_t *schedule, uint32_t input, uint32_t row) {
    return schedule->entries + (input * schedule->slots + row) * schedule->entry_words;
}

static int runs_already(const block_t *block, const schedule_t *schedule, uint32_t input, uint32_t row) {
    if (!block->running || block->running->slots != schedule->slots) return 0;
    for (uint32_t word = 0; word < schedule->entry_words; word++)
        if (entry_of(block->running, input, row)[word] != entry_of(schedule, input, row)[word]) return 0;
    return 1;
}

/* Fill the spare bank and run it: with all of `schedule`, or with only the slots that are running already. */
static enum gridbar_result commit(block_t *block, const schedule_t *schedule, int only_shared) {
    const uint32_t one_commit = 1u << GRIDBAR_TABLE_STATUS_COMMITS_SHIFT;
    uint32_t expected = (block->status + one_commit) & GRIDBAR_TABLE_STATUS_COMMITS_MASK;
    for (uint32_t input = 0; input < block->inputs; input++) {
        for (uint32_t row = 0; row < schedule->slots; row++) {
            int is_kept = !only_shared || runs_already(block, schedule, input, row);
            for (uint32_t word = 0; word < schedule->entry_words; word++)
                gridbar_write(&block->bus, GRIDBAR_TABLE_ENTRY, is_kept ? entry_of(schedule, input, row)[word] : 0);
            gridbar_write(&block->bus, GRIDBAR_TABLE_STORE,
                          input << GRIDBAR_TABLE_STORE_PORT_SHIFT | row << GRIDBAR_TABLE_STORE_ROW_SHIFT);
        }
    }
    gridbar_write(&block->bus, GRIDBAR_TABLE_COMMIT, schedule->slots);
    block->status = settle(block) == expected ? expected : UNKNOWN_STATUS;
    return block->status == expected ? GRIDBAR_OK : GRIDBAR_NO_ANSWER;
}

/* Whether a beat of the old table can meet one of the new: if it can wait, or if the network is no crossbar. */
static int rows_overlap(const block_t *block) {
    return GRIDBAR_FIELD(block->routes, GRIDBAR_TABLE_ROUTES_MAX_WAIT) ||
           GRIDBAR_FIELD(block->network, GRIDBAR_TABLE_NETWORK_KIND) > GRIDBAR_TABLE_KIND_RECTANGLE;
}

enum gridbar_result gridbar_table_load(block_t *block, const schedule_t *schedule) {
    enum gridbar_result result = check(block, schedule);
    uint32_t status;
    if (result) return result;
    status = settle(block);
    if (status == UNKNOWN_STATUS) return GRIDBAR_NO_ANSWER;
    if (status != block->status) /* a reset, or someone else's commit */
        block->running = GRIDBAR_FIELD(status, GRIDBAR_TABLE_STATUS_BUILT_IN) ? block->built_in : 0;
    block->status = status;
    result = retire(block, schedule);
    if (!result && rows_overlap(block)) result = commit(block, schedule, 1);
    if (!result) result = commit(block, schedule, 0);
    if (result) return result;
    block->running = schedule;
    set_open(block, schedule->open);
    return GRIDBAR_OK;
}

struct gridbar_table_counters gridbar_table_read_counters(const block_t *block, uint32_t port) {
    struct gridbar_table_counters counters;
    counters.accepted = gridbar_read(&block->bus, GRIDBAR_TABLE_ACCEPTED(port));
    counters.discarded = gridbar_read(&block->bus, GRIDBAR_TABLE_DISCARDED(port));
    counters.delivered = gridbar_read(&block->bus, GRIDBAR_TABLE_DELIVERED(port));
    return counters;
}

uint32_t gridbar_table_read_collisions(const block_t *block) {
    return gridbar_read(&block->bus, GRIDBAR_TABLE_COLLISIONS);
}
