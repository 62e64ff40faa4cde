/* sendmsg, sendmmsg, and sendto with an address. */
#pragma once

#include "monitor/request.h"

long answer_send(struct request *request);
/* The call that makes a socket receive its senders' credentials. */
long answer_credentials(struct request *request);
