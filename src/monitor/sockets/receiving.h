/* recvmsg and recvmmsg, without the promise to receive descriptors. */
#pragma once

#include "monitor/request.h"

long answer_receive(struct request *request);
