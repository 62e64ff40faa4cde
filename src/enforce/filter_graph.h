/* The form in which the build hands the compiled filter to the launcher. */
#pragma once

#include <stdint.h>

/*
 * A label below FIRST_NODE is an outcome: the index of a demand, which the launcher turns into a verdict. Any other is
 * a comparison. A comparison leads only to lower labels.
 */
typedef uint16_t graph_label;

enum {
    FOREIGN_ABI = 0,
    FIRST_NODE = 256
};

struct graph_node {
    uint32_t mask, value;
    graph_label yes, no;
    uint8_t word; /* the offset in struct seccomp_data */
    uint8_t jump; /* BPF_JEQ, BPF_JGT or BPF_JGE */
};

/* These stand in for the values that are known only at launch. */
enum {
    PLACEHOLDER_SELF = 0x7e1f7e1f,
    PLACEHOLDER_UID = 0x7e1f7e20,
    PLACEHOLDER_GID = 0x7e1f7e21,
    PLACEHOLDER_TICKET_HIGH = 0x71c4e701,
    PLACEHOLDER_TICKET_LOW = 0x71c4e702,
};
