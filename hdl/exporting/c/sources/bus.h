#include <stdint.h>

/* How a driver reaches a block: a 32-bit word at a time, at an offset in bytes from the block's base. */
struct gridbar_bus {
    uint32_t (*read)(void *context, uint32_t offset);
    void (*write)(void *context, uint32_t offset, uint32_t word);
    void *context;
};

enum gridbar_result {
    GRIDBAR_OK = 0,
    GRIDBAR_WRONG_BLOCK,    /* the identity register is not this kind of block's: check the base address */
    GRIDBAR_WRONG_VERSION,  /* the block's register map is newer than this driver */
    GRIDBAR_WRONG_SCHEDULE, /* the schedule was made for another network, or is not the one that is built in */
    GRIDBAR_TOO_LARGE,      /* the schedule needs more than the block was built with */
    GRIDBAR_NOT_DRAINED,    /* the frames of a stream that is to go do not leave, so the old schedule stays */
    GRIDBAR_NO_ANSWER       /* the block did not take the change: check its clock, its reset and the bus */
};

/* A field of a register's word, as in GRIDBAR_FIELD(word, GRIDBAR_TABLE_SHAPE_PORTS). */
#define GRIDBAR_FIELD(word, field) (((word) & field##_MASK) >> field##_SHIFT)

static inline uint32_t gridbar_read(const struct gridbar_bus *bus, uint32_t offset) {
    return bus->read(bus->context, offset);
}

static inline void gridbar_write(const struct gridbar_bus *bus, uint32_t offset, uint32_t word) {
    bus->write(bus->context, offset, word);
}

static inline uint32_t gridbar_memory_read(void *base, uint32_t offset) {
    return ((volatile uint32_t *)base)[offset / 4];
}

static inline void gridbar_memory_write(void *base, uint32_t offset, uint32_t word) {
    ((volatile uint32_t *)base)[offset / 4] = word;
}

/* The bus of a block that is mapped into memory, uncached, at `base`. */
static inline struct gridbar_bus gridbar_memory_bus(uintptr_t base) {
    struct gridbar_bus bus = {gridbar_memory_read, gridbar_memory_write, (void *)base};
    return bus;
}
