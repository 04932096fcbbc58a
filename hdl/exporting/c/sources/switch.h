#ifdef __cplusplus
extern "C" {
#endif

/* A saved schedule, as `gridbar c-table` writes it. */
struct gridbar_switch_schedule {
    uint32_t inputs, outputs, max_frame; /* what the block's registers must say */
    uint32_t width, depth;               /* the least that the block must have */
    const uint32_t *policing;            /* by input, then output: RATE, SAVINGS, BEATS and RANK */
};

/* A block. You may read its sizes. */
struct gridbar_switch {
    struct gridbar_bus bus;
    uint32_t inputs, outputs, max_frame, width, depth;
};

/* Each counter wraps at 2^32. The last three of an input count dropped frames. */
struct gridbar_switch_input_counters {
    uint32_t frames, beats, stalls, unrouted, too_long, bad;
};

struct gridbar_switch_output_counters {
    uint32_t frames, beats, stalls;
};

/* Check that `bus` leads to a switch, and read its sizes. */
enum gridbar_result gridbar_switch_init(struct gridbar_switch *block, struct gridbar_bus bus);

/* Make `schedule` the running one, while frames flow. Streams that are in both keep their promises. Stop a stream
   before loading a schedule without it, and start a new one after this returns GRIDBAR_OK. GRIDBAR_NO_ANSWER means that
   an output always has a stream's frame waiting: see that it is taking beats, and load again. */
enum gridbar_result gridbar_switch_load(const struct gridbar_switch *block,
                                        const struct gridbar_switch_schedule *schedule);

struct gridbar_switch_input_counters gridbar_switch_read_input(const struct gridbar_switch *block, uint32_t input);

struct gridbar_switch_output_counters gridbar_switch_read_output(const struct gridbar_switch *block, uint32_t output);

/* The most beats that the pair's queue has held since reset, or since the last call with `restart`. Under
   --queues input, all the pairs of an input share one queue. */
uint32_t gridbar_switch_high_water(const struct gridbar_switch *block, uint32_t input, uint32_t output, int restart);

#ifdef __cplusplus
}
#endif
