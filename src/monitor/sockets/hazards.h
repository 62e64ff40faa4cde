/*
 * A send that continues finds its socket by number again, and another thread could have put a different one there.
 * That does harm only once the sandbox has a datagram socket whose address the policy limits: a hazard.
 * For the loop's thread.
 */
#pragma once

#include "monitor/request.h"

enum hazard {
    HAZARD_UNIX_DATAGRAMS = 1 << 0,
    HAZARD_IP_DATAGRAMS = 1 << 1,
    HAZARD_DATAGRAMS = HAZARD_UNIX_DATAGRAMS | HAZARD_IP_DATAGRAMS,
};

/* Any thread may ask. */
bool hazards_exist(const struct plan *plan, unsigned any_of);
/* Call before such a socket can be used. False if it may not be made yet. */
bool hazards_add(const struct request *request, int domain, int type);
/* Gives ANSWER_CONTINUE, for a call that is safe only because there is no hazard yet. */
long hazards_let_pass(const struct request *request);
