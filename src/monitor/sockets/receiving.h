/* recvmsg and recvmmsg, without the promise to receive descriptors or under name rules. */
#pragma once

#include "monitor/request.h"

long answer_receive(struct request *request);
/* getpeername, and recvfrom with room for the sender. */
long answer_peer(struct request *request);
