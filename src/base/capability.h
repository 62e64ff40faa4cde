/* The calling thread's capabilities (the kernel's kind, not capability mode's). */
#pragma once

#include <linux/capability.h>
#include <stdbool.h>
#include <stdint.h>

typedef uint64_t capability_set;

#define CAPABILITY(name) ((capability_set)1 << CAP_##name)

struct capabilities {
    capability_set effective, permitted, inheritable;
};

bool capabilities_get(struct capabilities *sets);
bool capabilities_set(struct capabilities sets);
