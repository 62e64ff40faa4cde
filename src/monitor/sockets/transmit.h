/* Sending a message that has been judged, as the kernel would have for the caller. */
#pragma once

#include "monitor/sockets/message.h"

/* Starts after request->sent.bytes, and keeps that up to date. Gives the answer to a call with this one message. */
long transmit(struct request *request, const struct held_socket *held, struct message *message);
