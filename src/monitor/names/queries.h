/* What becomes of a query of the command's. For the reactor's thread. */
#pragma once

#include "monitor/names/dns.h"
#include "monitor/tell.h"

struct asker {
    struct culprit culprit;
    /* Called once, perhaps at once. Both are NULL if the message was no query. */
    void (*deliver)(struct asker *asker, const struct dns_query *query, struct dns_reply *reply);
};

void query_answer(struct asker *asker, const uint8_t *bytes, size_t size);
/* Whether a greeting may ask for this name at this endpoint. */
bool name_may_be_greeted(const struct plan *plan, const char *name, const struct endpoint *endpoint);
