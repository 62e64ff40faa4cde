/* recvmsg and recvmmsg, which may bring descriptors. */
#pragma once

#include "monitor/request.h"

long answer_receive(struct request *request);
