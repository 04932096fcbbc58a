#ifdef __cplusplus
extern "C" {
#endif

/* A saved schedule, as `gridbar c-table` writes it. */
struct gridbar_table_schedule {
    uint32_t ports, network, routes; /* what the block's registers must say */
    uint32_t width, depth, slots;    /* the least that the block must have */
    uint32_t checksum;
    uint32_t busy_spell; /* the most cycles for which a queue stays occupied */
    uint32_t entry_words;
    const uint32_t *entries; /* by input, then row; an entry's highest word first */
    const uint32_t *open;    /* by input: a bit for each output that it has a stream to */
};

/* A block. You may read `inputs` and `outputs`; the rest is the driver's. */
struct gridbar_table {
    struct gridbar_bus bus;
    uint32_t inputs, outputs;
    uint32_t ports, network, routes, width, depth, max_slots;
    uint32_t status; /* as the driver last left it */
    const struct gridbar_table_schedule *built_in, *running;
};

/* Each counts beats and wraps at 2^32. The first two are of an input, and `delivered` is of an output. */
struct gridbar_table_counters {
    uint32_t accepted, discarded, delivered;
};

/* Check that `bus` leads to a table-driven block, and that it was exported with `built_in` unless that is null. */
enum gridbar_result gridbar_table_init(struct gridbar_table *block, struct gridbar_bus bus,
                                       const struct gridbar_table_schedule *built_in);

/* Make `schedule` the running one; it must stay in memory while it runs. A slot that is in both the old and the new
   one is never missed. Stop a stream's source before loading a schedule without it. */
enum gridbar_result gridbar_table_load(struct gridbar_table *block, const struct gridbar_table_schedule *schedule);

struct gridbar_table_counters gridbar_table_read_counters(const struct gridbar_table *block, uint32_t port);

/* The cycles in which the fabric dropped a beat. Only a faulty table does that. */
uint32_t gridbar_table_read_collisions(const struct gridbar_table *block);

#ifdef __cplusplus
}
#endif
