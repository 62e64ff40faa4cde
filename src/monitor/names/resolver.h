/* Asking the host's name servers, with c-ares. For the reactor's thread. */
#pragma once

#include "plan/plan.h"

struct lookup {
    /* Called once, perhaps at once. answer is NULL if no server gave one. */
    void (*on_answer)(struct lookup *lookup, const uint8_t *answer, size_t size);
};

/* Reads resolv.conf if it has changed. Call before the others. */
void resolver_refresh(const struct plan *plan);
void resolver_ask(struct lookup *lookup, const char *name, uint16_t type);
/* The search domains in turn, and then NULL. */
const char *resolver_domain(size_t index);
