/* Noting what one call would need under a policy. The call has not been made yet. */
#pragma once

#include "learn/record.h"

void observe_call(struct record *record, struct request *request);

void observe_path_call(struct record *record, struct request *request);
void observe_listing(struct record *record, const struct request *request);
void observe_socket_call(struct record *record, struct request *request);
/* Notes what the table demands. */
void observe_demand(struct record *record, struct request *request, const char *subject);
