/*
 * Keeping the launch on one processor. The launcher's helpers only take turns with it, yet the scheduler would wake an
 * idle processor for each, and in a virtual machine that costs more than their work. This is for speed alone.
 */
#pragma once

#include "plan/host.h"

void affinity_hold(const struct host *host);
/* Gives the calling process the processors that the launcher was started with. */
bool affinity_release(void);
