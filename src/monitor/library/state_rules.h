/* The path rules for a set of terms. */
#pragma once

#include "monitor/library/terms.h"
#include "monitor/monitor.h"

/* Where an unveiled directory was when the rules were made. */
struct whereabouts {
    int directory;
    const char *path;
};

struct veil_places {
    LIST(struct whereabouts) directories;
    bool narrows;
};

/* Fills in plan->paths, once its promises are set. */
bool state_rules_add(const struct monitor *monitor, const struct terms *terms, struct plan *plan,
                     struct veil_places *places);
