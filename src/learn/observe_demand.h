/* Noting what the table demands of a call. */
#pragma once

#include "learn/record.h"

void observe_demand(struct record *record, struct request *request, const char *subject);
