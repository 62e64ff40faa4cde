/* The form in which the build hands the compiled filter to the launcher. */
#pragma once

#include <stdint.h>

/*
 * A label below FIRST_NODE is an outcome: the index of a demand, which the launcher turns into a verdict. Any other is
 * a test of a masked argument for equality, and leads only to lower labels.
 */
typedef uint16_t graph_label;

enum {
    FOREIGN_ABI = 0,
    FIRST_NODE = 128
};

struct graph_node {
    uint32_t mask, value;
    graph_label yes, no;
    uint8_t word; /* the offset in struct seccomp_data */
};

/* These stand in for the values that are known only at launch. */
enum {
    PLACEHOLDER_SELF = 0x7e1f7e1f,
    PLACEHOLDER_UID = 0x7e1f7e20,
    PLACEHOLDER_GID = 0x7e1f7e21,
    PLACEHOLDER_TICKET_HIGH = 0x71c4e701,
    PLACEHOLDER_TICKET_LOW = 0x71c4e702,
};
