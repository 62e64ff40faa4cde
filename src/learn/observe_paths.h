/* Noting the paths that a call needs. */
#pragma once

#include "learn/record.h"

void observe_path_call(struct record *record, struct request *request);
void observe_listing(struct record *record, const struct request *request);
