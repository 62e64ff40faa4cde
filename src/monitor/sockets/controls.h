/* The control messages of a send. */
#pragma once

#include "monitor/sockets/message.h"

/* These give 0 or the answer to the call. */
long controls_judge(struct request *request, struct message *message);
/* Rewrites descriptors and credentials, so that the monitor can send the message. */
long controls_translate(struct request *request, struct message *message);

/* Whether one has this type, at the socket level. */
bool controls_hold(struct message *message, int type);
