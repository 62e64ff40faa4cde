/* Noting the paths that a call needs. */
#pragma once

#include "learn/record.h"

/* The files that start the command, for a policy that does not grant them by itself. */
void observe_launch(struct record *record);
void observe_path_call(struct record *record, struct request *request);
void observe_listing(struct record *record, const struct request *request);
