/* sendmsg, sendmmsg, and sendto with an address. */
#pragma once

#include "monitor/sockets/message.h"

long answer_send(struct request *request);
/* Reads all of a message but its data. Gives 0 or a negated errno. */
int sending_read(const struct request *request, size_t index, struct message *message);
