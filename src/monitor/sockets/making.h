/* socket and socketpair. */
#pragma once

#include "monitor/request.h"

long answer_socket(struct request *request);
long answer_datagram_pair(struct request *request);
