/* Noting the addresses and descriptors that a call needs. */
#pragma once

#include "learn/record.h"

void observe_socket_call(struct record *record, struct request *request);
