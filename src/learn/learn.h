/* --learn: from the calls of one run to a profile under which it repeats. */
#pragma once

#include "monitor/monitor.h"

/* Checks that the profile can be written, before anything runs. NULL after fail(). */
const struct observer *learn_start(const struct plan *plan);
